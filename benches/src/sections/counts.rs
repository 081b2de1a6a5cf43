//! Lists the queries whose hit counts differ from tantivy's, each with its cause.

use std::collections::BTreeSet;

use anyhow::Result;
use rayon::prelude::*;

use super::Bench;
use crate::engines::densetext::Layout;
use crate::engines::{Engine, Peer, Task};
use crate::reference::{self, Rules};
use crate::table::Table;

pub fn run(bench: &mut Bench) -> Result<()> {
    let (database, tantivy) = (bench.database(Layout::Default)?, bench.tantivy(Peer::TantivyLz4)?);
    let all: BTreeSet<_> = bench.queries.all().collect();
    let (mut queries, mut counts) = (Vec::new(), Vec::new());
    for query in &all {
        let (ours, theirs) =
            (database.answer(Task::Count, query)?, tantivy.answer(Task::Count, query)?);
        if ours != theirs {
            queries.push(query.as_str());
            counts.push((ours, theirs));
        }
    }
    bench.report.say("### Hit counts");
    if queries.is_empty() {
        bench
            .report
            .say(format!("densetext and tantivy agree on all {} distinct queries.", all.len()));
        return Ok(());
    }

    let texts: Vec<_> =
        bench.collection.documents()?.iter().map(|document| document.contents.as_str()).collect();
    let scans: Vec<_> =
        Rules::STEPS.par_iter().map(|&rules| reference::count(rules, &texts, &queries)).collect();
    let heading = ["Query", "densetext", "tantivy", "Cause"];
    let (mut explained, mut unexplained) = (Table::new(&heading), Table::new(&heading));
    let mut confirmed = 0;
    for (i, (query, (ours, theirs))) in queries.iter().zip(counts).enumerate() {
        let steps: Vec<_> = scans.iter().map(|counts| counts[i]).collect();
        let row = |cause| [format!("`{query}`"), ours.to_string(), theirs.to_string(), cause];
        let (first, last) = (steps[0], steps[steps.len() - 1]);
        if (last, first) == (ours, theirs) {
            confirmed += 1;
            explained.row(row(causes(&steps)));
        } else {
            unexplained.row(row(format!("**unexplained**: the scan finds {last} and {first}")));
        }
    }

    bench.report.say(format!(
        "densetext and tantivy differ on {} of {} distinct queries. Each of those is counted again \
         by a scan of the plain text, changing tantivy's word rules to densetext's a step at a time. \
         The scan reproduces both engines' counts for {confirmed} of them.",
        queries.len(),
        all.len()
    ));
    if !unexplained.is_empty() {
        bench.report.say(unexplained);
    }
    if !explained.is_empty() {
        bench.report.say(format!("<details><summary>The differences and their causes</summary>\n\n{explained}\n</details>"));
    }
    Ok(())
}

/// Names each step that changed the count, and by how much.
fn causes(counts: &[u64]) -> String {
    let changes = counts.windows(2).map(|pair| pair[1] as i64 - pair[0] as i64);
    let causes = Rules::STEPS[1..].iter().zip(changes).filter(|&(_, change)| change != 0);
    causes
        .map(|(rules, change)| format!("{} ({change:+})", rules.name()))
        .collect::<Vec<_>>()
        .join(", ")
}
