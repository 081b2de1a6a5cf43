//! Finding planted passages, beside tantivy's phrase queries; and what a filter costs.

use std::fs;
use std::ops::Range;
use std::process::Command;

use anyhow::{Result, ensure};
use densetext::{Filter, OverlapOptions, Query, SearchOptions};
use fastrand::Rng;
use rayon::prelude::*;
use serde::Deserialize;

use super::Bench;
use crate::collection::Document;
use crate::engines::Peer;
use crate::engines::densetext::Layout;
use crate::process::output;
use crate::race::{interleave, timed};
use crate::report::Target;
use crate::table::{Table, duration, figure, times};

const TEXTS: usize = 10_000;
const TEXT_WORDS: usize = 50;
const WINDOW: usize = 8;
const MAX_PLANTED_WORDS: usize = 24;
/// The rest of a text is runs of this many words, each from another place.
const FILLER_WORDS: usize = 3;
/// The texts that each contestant does before it is timed.
const WARM_UP: usize = 500;

struct Text {
    text: String,
    /// The bytes of the planted passage.
    planted: Option<Range<usize>>,
}

/// A line of `overlap --json`.
#[derive(Deserialize)]
struct Found {
    covered: usize,
    spans: Vec<Span>,
}

#[derive(Deserialize)]
struct Span {
    text_start: usize,
    text_end: usize,
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty())
}

/// Every other text has a passage of the collection, with other case and punctuation.
fn texts(documents: &[Document], rng: &mut Rng) -> Result<Vec<Text>> {
    // In ASCII, the two engines agree on what a word is.
    let lines = documents.iter().flat_map(|document| document.contents.lines());
    let is_usable = |line: &&str| line.is_ascii() && words(line).nth(MAX_PLANTED_WORDS).is_some();
    let lines: Vec<&str> = lines.filter(is_usable).collect();
    ensure!(!lines.is_empty(), "no line of ASCII is long enough to draw passages from");
    let draw = |rng: &mut Rng, len: usize| {
        let all: Vec<&str> = words(lines[rng.usize(..lines.len())]).collect();
        all[rng.usize(..=all.len() - len)..][..len].to_vec()
    };
    let text = |number: usize| {
        let mut own = Vec::new();
        while own.len() < TEXT_WORDS {
            own.extend(draw(rng, FILLER_WORDS));
        }
        let len = if number.is_multiple_of(2) { rng.usize(WINDOW..=MAX_PLANTED_WORDS) } else { 0 };
        let first = rng.usize(..=TEXT_WORDS - len);
        own[first..first + len].copy_from_slice(&draw(rng, len));
        let (mut text, mut planted) = (String::new(), None::<Range<usize>>);
        for (place, word) in own[..TEXT_WORDS].iter().enumerate() {
            let start = text.len();
            text += &if rng.u8(..4) == 0 { word.to_uppercase() } else { word.to_lowercase() };
            if (first..first + len).contains(&place) {
                planted.get_or_insert(start..start).end = text.len();
            }
            text += [" ", " ", " ", ", ", "; ", " - ", ". "][rng.usize(..7)];
        }
        Text { text, planted }
    };
    Ok((0..TEXTS).map(text).collect())
}

pub fn overlap(bench: &mut Bench) -> Result<()> {
    let texts = texts(bench.collection.documents()?, &mut Rng::with_seed(bench.options.seed))?;
    let lines: Vec<&str> = texts.iter().map(|text| text.text.as_str()).collect();
    let (path, file) =
        (bench.database_path(Layout::Default)?, bench.collection.folder.join("texts.txt"));
    let (database, tantivy) = (bench.database(Layout::Default)?, bench.tantivy(Peer::TantivyLz4)?);

    let by_library = |lines: &[&str]| -> Result<_> {
        Ok(database.overlaps(lines, &OverlapOptions::new().min_words(WINDOW))?)
    };
    let by_process = |lines: &[&str]| -> Result<_> {
        fs::write(&file, lines.join("\n"))?;
        let mut command = Command::new(&bench.options.binary);
        command.arg("overlap").arg(&path).arg(&file).arg("--json");
        timed(|| output(command.args(["--min-words", &WINDOW.to_string()])))
    };
    // The number of each text's words that lie in a window that tantivy finds.
    let by_tantivy = |lines: &[&str]| -> Result<Vec<usize>> {
        let covered = |line: &&str| {
            let words: Vec<String> = words(line).map(str::to_ascii_lowercase).collect();
            let mut is_covered = vec![false; words.len()];
            for (first, window) in words.windows(WINDOW).enumerate() {
                if tantivy.has_phrase(window)? {
                    is_covered[first..first + WINDOW].fill(true);
                }
            }
            Ok(is_covered.into_iter().filter(|&is| is).count())
        };
        lines.par_iter().map(covered).collect()
    };
    by_library(&lines[..WARM_UP])?;
    by_process(&lines[..WARM_UP])?;
    by_tantivy(&lines[..WARM_UP])?;
    let (library_seconds, overlaps) = timed(|| by_library(&lines))?;
    let (process_seconds, printed) = by_process(&lines)?;
    let (tantivy_seconds, theirs) = timed(|| by_tantivy(&lines))?;

    let found = serde_json::Deserializer::from_slice(&printed).into_iter();
    let found: Vec<Found> = found.collect::<Result<_, _>>()?;
    let covered = || found.iter().map(|found| found.covered);
    ensure!(
        covered().eq(overlaps.iter().map(|it| it.covered)),
        "the binary and the library differ"
    );
    for (Text { text, planted }, found) in texts.iter().zip(&found) {
        let Some(planted) = planted else { continue };
        let holds = |span: &Span| span.text_start <= planted.start && planted.end <= span.text_end;
        ensure!(found.spans.iter().any(holds), "missed the passage {:?}", &text[planted.clone()]);
    }

    let mut table = Table::new(&["Way", "Time", "Speed-up"]);
    for (way, seconds) in [
        ("tantivy, a phrase query for each window", tantivy_seconds),
        ("`densetext overlap --json`, as a whole process", process_seconds),
        ("`Database::overlaps`", library_seconds),
    ] {
        table.row([way.to_owned(), duration(seconds), times(tantivy_seconds / seconds)]);
    }
    bench.report.say("### Overlap");
    bench.report.say(format!(
        "{TEXTS} texts of {TEXT_WORDS} words. All {} planted passages of {WINDOW} to \
         {MAX_PLANTED_WORDS} words are found. The covered words differ from tantivy's for {} texts. \
         Each way runs once, on {} threads, after a warm-up.",
        texts.iter().filter(|text| text.planted.is_some()).count(),
        covered().zip(theirs).filter(|(ours, theirs)| ours != theirs).count(),
        rayon::current_num_threads(),
    ));
    bench.report.say(table);
    let speedup = tantivy_seconds / process_seconds;
    bench.report.target("Overlap, as a whole process", speedup, Target::Speedup(5.0));
    Ok(())
}

pub fn filters(bench: &mut Bench) -> Result<()> {
    const FILTER: &str = "id=*[02468]";
    let (database, filter) = (bench.database(Layout::Default)?, Filter::parse(FILTER)?);
    let rare = bench.queries.five_words.sample(100).queries;
    let mut table = Table::new(&[
        "Queries",
        "Documents whose fields are read",
        "Count",
        "Filtered",
        "Top 10",
        "Filtered",
    ]);
    let mut reads = Vec::new();
    for (name, queries) in [("5-word phrases", rare), ("`the`", vec!["the".to_owned()])] {
        let query = |job: usize, is_filtered: bool| -> Result<Query> {
            let query = Query::parse(&queries[job])?.parallel(false);
            Ok(if is_filtered { query.filter(filter.clone()) } else { query })
        };
        let read = |job| -> Result<u64> { Ok(database.explain(&query(job, true)?)?.fields_read) };
        let mean = |total: f64| total / queries.len() as f64;
        let read = mean((0..queries.len()).map(read).sum::<Result<u64>>()? as f64);
        let results = interleave::<4>(queries.len(), bench.options.runs.min(3), |way, job| {
            let query = query(job, way % 2 == 1)?;
            Ok(match way {
                0 | 1 => database.count_documents(&query)?,
                _ => database.search(&query, &SearchOptions::new().snippets(0))?.len() as u64,
            })
        })?;
        let seconds = results.iter().map(|result| duration(mean(result.total())));
        table.row([name.to_owned(), figure(read)].into_iter().chain(seconds));
        reads.push(read);
    }
    bench.report.say("### Filters");
    bench.report.say(format!(
        "Arithmetic means for a query, without and with `--where '{FILTER}'`, on {} documents.",
        database.len()
    ));
    bench.report.say(table);
    let share = reads[0] / database.len() as f64;
    let what = "Share of the documents whose fields a filtered 5-word phrase reads";
    bench.report.target(what, share, Target::Share(0.01));
    Ok(())
}
