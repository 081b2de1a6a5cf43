//! The densetext binary beside `zstd` and `rg`, each timed as a whole process.

use std::fs;
use std::process::{Command, Stdio};

use anyhow::Result;

use super::Bench;
use crate::engines::densetext::Layout;
use crate::engines::{Engine, Peer, Task};
use crate::process::{self, output};
use crate::queries::Drawer;
use crate::race::interleave;
use crate::report::Target;
use crate::table::{Table, duration, megabytes, throughput, times};

const RARE_WORDS: usize = 8;
/// The most documents that a rare word is in.
const RARE: u64 = 20;

pub fn export(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Export");
    if process::version("zstd").is_none() {
        bench.report.say("Skipped: `zstd` is not on the PATH.");
        return Ok(());
    }
    let mut commands = [Command::new(&bench.options.binary), Command::new("zstd")];
    commands[0].arg("export").arg(bench.database_path(Layout::Default)?).args(["--threads", "1"]);
    commands[1].arg("-dc").arg(bench.collection.compressed_jsonl()?);
    let written =
        [output(&mut commands[0])?.len() as u64, fs::metadata(bench.collection.jsonl())?.len()];
    let results: [_; 2] = interleave(1, bench.options.runs, |program, _| {
        output(commands[program].stdout(Stdio::null())).map(|_| 0)
    })?;

    let mut table = Table::new(&["Command", "Output", "Time", "Speed"]);
    for ((name, result), bytes) in
        ["`densetext export --threads 1`", "`zstd -d`"].iter().zip(&results).zip(written)
    {
        table.row([
            name.to_string(),
            megabytes(bytes),
            duration(result.total()),
            throughput(bytes, result.total()),
        ]);
    }
    bench.report.say(
        "Both write the collection as JSONL to `/dev/null`. zstd reads it compressed at level 3.",
    );
    bench.report.say(table);
    bench.report.target(
        "Export, over `zstd -d`",
        results[0].speedup_over(&results[1]).total,
        Target::Speedup(1.5),
    );
    Ok(())
}

pub fn count(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Counting a rare word, as a whole process");
    if process::version("rg").is_none() {
        bench.report.say("Skipped: `rg` is not on the PATH.");
        return Ok(());
    }
    let words = rare_words(bench)?;
    if words.is_empty() {
        bench.report.say("Skipped: no rare word was found.");
        return Ok(());
    }
    let (database, text) = (bench.database_path(Layout::Default)?, bench.collection.plain_text()?);
    let [ours, theirs] = interleave(words.len(), bench.options.runs, |program, word| {
        let word = words[word];
        let printed = if program == 0 {
            output(Command::new(&bench.options.binary).arg("count").arg(&database).arg(word))?
        } else {
            output(Command::new("rg").args(["--no-config", "-cw", word]).arg(&text))?
        };
        Ok(printed.len() as u64)
    })?;

    let mut table = Table::new(&["Word", "`densetext count`", "`rg -cw`", "Speed-up"]);
    for ((word, &ours), &theirs) in words.iter().zip(&ours.seconds).zip(&theirs.seconds) {
        table.row([word.to_string(), duration(ours), duration(theirs), times(theirs / ours)]);
    }
    bench.report.say(format!("Words drawn from the text that are in at most {RARE} documents. ripgrep reads the plain text as one file."));
    bench.report.say(table);
    let speedup = ours.speedup_over(&theirs).geometric_mean;
    bench.report.target(
        "Count of a rare word as a process, over `rg -cw`",
        speedup,
        Target::Speedup(10.0),
    );
    Ok(())
}

/// Rare words that `rg -w` is sure to find, since a failed search is a failed process.
pub fn rare_words<'a>(bench: &Bench<'a>) -> Result<Vec<&'a str>> {
    let tantivy = bench.tantivy(Peer::TantivyLz4)?;
    let documents = bench.collection.documents()?;
    let mut words = Vec::new();
    for word in Drawer::new(documents, bench.options.seed).draw(1, 2000)?.concat() {
        let plain = word.len() >= 5 && word.bytes().all(|byte| byte.is_ascii_alphabetic());
        if words.len() < RARE_WORDS
            && plain
            && !words.contains(&word)
            && tantivy.answer(Task::Count, word)? <= RARE
        {
            let spaced = format!(" {word} ");
            if documents.iter().any(|document| document.contents.contains(&spaced)) {
                words.push(word);
            }
        }
    }
    Ok(words)
}
