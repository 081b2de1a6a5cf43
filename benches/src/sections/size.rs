//! Size on disk, and where densetext's bytes go.

use std::collections::BTreeSet;

use anyhow::Result;

use super::Bench;
use crate::chart::{self, Bar, OURS, THEIRS};
use crate::engines::densetext::Layout;
use crate::engines::{Peer, disk_bytes, lucene};
use crate::options::Kind;
use crate::report::Target;
use crate::table::{Table, figure, percent};

pub fn run(bench: &mut Bench) -> Result<()> {
    let collection = bench.collection;
    let text = collection.text_bytes()? as f64;
    let ours = |layout| disk_bytes(&bench.database_path(layout)?);
    let theirs = |peer: Peer| disk_bytes(&peer.index(collection)?);
    let (default, compact) = (ours(Layout::Default)?, ours(Layout::Compact)?);
    let fast = ours(Layout::Fast)?;
    let zstd = theirs(Peer::TantivyZstd)?;

    let mut table =
        Table::new(&["Engine", "Bytes", "Share of the text", "Against tantivy with zstd"]);
    let mut bars = Vec::new();
    let mut sizes = vec![
        (Layout::Compact.name(), compact, OURS),
        (Layout::Default.name(), default, OURS),
        (Layout::Fast.name(), fast, OURS),
    ];
    let others = [
        (Peer::TantivyZstd, true),
        (Peer::TantivyLz4, true),
        (Peer::Lucene, lucene::is_installed()),
        (Peer::Fts5, collection.kind != Kind::Tenfold),
    ];
    for (peer, _) in others.into_iter().filter(|other| other.1) {
        sizes.push((peer.name().to_owned(), theirs(peer)?, THEIRS));
    }
    for (name, bytes, colour) in sizes {
        let share = bytes as f64 / text;
        table.row([
            name.clone(),
            bytes.to_string(),
            percent(share),
            figure(bytes as f64 / zstd as f64),
        ]);
        bars.push(Bar { label: name, value: share, colour });
    }

    let breakdown = breakdown(bench, text)?;
    let report = &mut bench.report;
    report.say("### Size");
    report.say(
        "All files of each index. Every engine holds the ids and the text, and answers phrases.",
    );
    report.say(table);
    let title = format!("Size on {}, as a share of the text", collection.name);
    report.chart("size", chart::bars(&title, &bars, percent));
    report.say(breakdown);

    report.target(
        "Size, against tantivy with zstd",
        default as f64 / zstd as f64,
        Target::Ratio(0.62),
    );
    report.target(
        "Size with `--fast`, against tantivy with zstd",
        fast as f64 / zstd as f64,
        Target::Ratio(0.75),
    );
    if collection.has_long_documents()? {
        report.target("Size, share of the text", default as f64 / text, Target::Share(0.48));
        report.target(
            "Size with `--compact`, share of the text",
            compact as f64 / text,
            Target::Share(0.37),
        );
    }
    Ok(())
}

fn breakdown(bench: &Bench, text: f64) -> Result<Table> {
    let default = bench.database(Layout::Default)?.stats()?.sections;
    let compact = bench.database(Layout::Compact)?.stats()?.sections;
    let mut table = Table::new(&["Section, as a share of the text", "Default", "`--compact`"]);
    for name in default.keys().chain(compact.keys()).collect::<BTreeSet<_>>() {
        let [default, compact] = [&default, &compact]
            .map(|sections| sections.get(name).map_or(0.0, |&bytes| bytes as f64));
        table.row([name.clone(), percent(default / text), percent(compact / text)]);
    }
    Ok(table)
}
