//! Whether time grows no faster than the job: each command at some size, and at a tenth of it.

mod shapes;

use std::fs;
use std::net::TcpStream;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use densetext::{Document, Error, Query, Writer};

use super::Bench;
use crate::engines::{files, remove_folder};
use crate::load::{Request, Server};
use crate::process::output;
use crate::race::timed;
use crate::report::Target;
use crate::table::{Table, duration, times};
use shapes::SHAPES;

/// Ten times the job may take this many times as long.
const MAX_GROWTH: f64 = 15.0;
/// A command that takes longer than this many seconds is not run again.
const LONG: f64 = 10.0;

pub fn run(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Ten times the size");
    let root = bench.collection.folder.join("linear");
    let mut rows = Vec::new();
    for shape in SHAPES {
        remove_folder(&root)?;
        let folders = [root.join("tenth"), root.join("whole")];
        for (folder, size) in folders.iter().zip([shape.size / 10, shape.size]) {
            fs::create_dir_all(folder)?;
            (shape.write)(bench.collection.documents()?, folder, size)?;
        }
        for command in shape.commands.concat() {
            let seconds = best_of(bench, |size| time(bench, &folders[size], command))?;
            rows.push((format!("{} {}", shape.size, shape.name), format!("`{command}`"), seconds));
        }
    }
    let server = Server::start(&bench.options.binary, &root.join("whole/db"))?;
    let seconds = best_of(bench, |size| beside_idle(&server, [52, 520][size]))?;
    rows.push(("520 idle connections".to_owned(), "`/api/count`".to_owned(), seconds));
    drop(server);
    let work = "`*x*`, which matches none, with 1 ms".to_owned();
    rows.push(("2000000 words".to_owned(), work, past_a_deadline(bench, &root)?));
    remove_folder(&root)?;

    let mut table = Table::new(&["Input", "Work", "At a tenth", "Time", "Growth"]);
    let mut worst = (0.0, String::new());
    for (input, work, [tenth, whole]) in rows {
        if whole / tenth > worst.0 {
            worst = (whole / tenth, format!("{input}, {work}"));
        }
        table.row([input, work, duration(tenth), duration(whole), times(whole / tenth)]);
    }
    bench.report.say(
        "Each command is a whole process under `sh`, with its output thrown away. The two sizes take \
         turns, and the best of up to three runs counts.",
    );
    bench.report.say(table);
    let name = format!("The most that ten times the size takes ({})", worst.1);
    bench.report.target(name, worst.0, Target::Ratio(MAX_GROWTH));
    Ok(())
}

/// The least seconds that `work` gives for the sizes 0 and 1.
fn best_of(bench: &Bench, work: impl Fn(usize) -> Result<f64>) -> Result<[f64; 2]> {
    let mut best = [f64::MAX; 2];
    for _ in 0..bench.options.runs.min(3) {
        best = [best[0].min(work(0)?), best[1].min(work(1)?)];
        if best[1] > LONG {
            break;
        }
    }
    Ok(best)
}

fn time(bench: &Bench, folder: &Path, command: &str) -> Result<f64> {
    let (database, copy) = (folder.join("db"), folder.join("copy"));
    if command.contains("copy") {
        // A database never changes a file, so links will do.
        remove_folder(&copy)?;
        fs::create_dir(&copy)?;
        for file in files(&database)? {
            fs::hard_link(&file, copy.join(file.strip_prefix(&database)?))?;
        }
    }
    let mut shell = Command::new("sh");
    shell.current_dir(folder).args(["-c", &format!("exec \"$0\" {command} >/dev/null")]);
    Ok(timed(|| output(shell.arg(&bench.options.binary)))?.0)
}

/// The time for a request on a new connection, while `count` others have been idle for a second.
fn beside_idle(server: &Server, count: usize) -> Result<f64> {
    let _idle = (0..count).map(|_| server.connect()).collect::<Result<Vec<TcpStream>>>()?;
    std::thread::sleep(Duration::from_secs(1));
    Ok(timed(|| server.ask(&Request::new("count", "absent", "documents".into())))?.0)
}

fn past_a_deadline(bench: &Bench, root: &Path) -> Result<[f64; 2]> {
    let mut databases = Vec::new();
    for words in [200_000, 2_000_000] {
        let mut writer = Writer::create(root.join(words.to_string()))?;
        writer.add(
            Document::new("d")
                .with_text("text", (0..words).map(|n| format!("w{n} ")).collect::<String>()),
        )?;
        databases.push(writer.commit()?);
    }
    let pattern = Query::parse("*x*")?;
    best_of(bench, |size| {
        let query = pattern.clone().deadline(Instant::now() + Duration::from_millis(1));
        let (seconds, count) = timed(|| Ok(databases[size].count(&query)))?;
        ensure!(matches!(count, Err(Error::Deadline)), "the pattern was not stopped");
        Ok(seconds)
    })
}
