//! Each matcher's throughput on the coded text, beside `memmem` and the memory bandwidth.

use std::fs;
use std::hint::black_box;

use anyhow::{Result, ensure};
use densetext::{Database, Matcher, Query};
use memchr::memmem;

use super::Bench;
use crate::engines::densetext::Layout;
use crate::race::interleave;
use crate::table::{Table, figure, megabytes, throughput};

/// From the commonest word to a phrase that is seldom found. All are in many blocks.
const PATTERNS: [&str; 5] = ["the", "however", "of the", "one of the most", "to be or not to be"];

pub fn run(bench: &mut Bench) -> Result<()> {
    let runs = bench.options.runs.min(3);
    let text = fs::read(bench.collection.plain_text()?)?;
    let text_bytes = text.len() as u64;
    let [plain] = interleave(PATTERNS.len(), runs, |_, pattern| {
        Ok(memmem::find_iter(&text, PATTERNS[pattern]).count() as u64)
    })?;
    // Valid UTF-8 never holds this byte, so the search is a vectorized read of the whole buffer.
    let [read] =
        interleave(1, runs, |_, _| Ok(memchr::memchr(0xFF, black_box(&text)).is_some().into()))?;

    let mut table = Table::new(&[
        "Layout",
        "Pattern",
        "Scanned",
        "Horspool",
        "Shift-Or",
        "SIMD",
        "`memmem`, plain text",
    ]);
    for (name, layout) in [("compact", Layout::Compact), ("default", Layout::Default)] {
        let database = bench.database(layout)?;
        for (pattern, &seconds) in PATTERNS.iter().zip(&plain.seconds) {
            let names = [name.to_owned(), format!("`{pattern}`")];
            table.row(
                names
                    .into_iter()
                    .chain(scan(&database, pattern, runs)?)
                    .chain([throughput(text_bytes, seconds)]),
            );
        }
    }

    let coded =
        bench.database(Layout::Compact)?.stats()?.sections.get("text").copied().unwrap_or(0);
    bench.report.say("### Matchers");
    bench.report.say(format!(
        "Coded bytes scanned, over the whole time to count every occurrence with one matcher forced, \
         so the time includes choosing the blocks. A coded byte stands for {} bytes of text. `memmem` \
         counts the exact bytes in all the plain text, with no regard for case or word boundaries. \
         One thread reads {} from memory at {}.",
        figure(text_bytes as f64 / coded as f64),
        megabytes(text_bytes),
        throughput(text_bytes, read.total()),
    ));
    bench.report.say(table);
    Ok(())
}

/// The cells for one pattern: the bytes scanned, then each matcher's speed.
fn scan(database: &Database, pattern: &str, runs: u32) -> Result<Vec<String>> {
    let forced =
        |matcher| Query::phrase(pattern).map(|query| query.matcher(matcher).parallel(false));
    let queries = [forced(Matcher::Horspool)?, forced(Matcher::ShiftOr)?, forced(Matcher::Simd)?];
    let results: [_; 3] =
        interleave(1, runs, |matcher, _| Ok(database.count(&queries[matcher])?.occurrences))?;
    ensure!(
        results.iter().all(|result| result.answers == results[0].answers),
        "the matchers disagree on {pattern}"
    );

    let mut cells = vec![megabytes(database.explain(&queries[0])?.bytes_scanned)];
    for (query, result) in queries.iter().zip(results) {
        cells.push(throughput(database.explain(query)?.bytes_scanned, result.total()));
    }
    Ok(cells)
}
