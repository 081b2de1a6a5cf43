//! Size on small collections of marked-up text.

use std::{fs, slice};

use anyhow::{Context, Result};

use crate::collection::{Collection, Document};
use crate::engines::densetext::Layout;
use crate::engines::{Peer, disk_bytes};
use crate::options::Options;
use crate::report::Report;
use crate::table::{Table, percent};

pub fn run(options: &Options, report: &mut Report) -> Result<()> {
    report.say("## Size on marked-up text");
    let (layouts, peers) =
        ([Layout::Default, Layout::Compact], [Peer::TantivyZstd, Peer::TantivyLz4]);
    let mut table = Table::new(&[
        "Collection",
        "File bytes",
        &layouts[0].name(),
        &layouts[1].name(),
        peers[0].name(),
        peers[1].name(),
    ]);
    for name in ["vaswani", "cacm"] {
        let Some(file) = options.data_path(&format!("{name}/docs.trec")) else {
            report.say(format!("Skipped {name}: DENSETEXT_DATA does not hold it."));
            continue;
        };
        let bytes = fs::read(&file)?;
        let collection =
            Collection::prepare(&options.work, name.to_owned(), slice::from_ref(&file), |sink| {
                String::from_utf8_lossy(&bytes)
                    .split("<DOC>")
                    .skip(1)
                    .try_for_each(|record| sink(&parse(record)?))
            })?;
        let mut folders = Vec::new();
        for layout in layouts {
            layout.build(&options.binary, &collection, &file)?;
            folders.push(layout.path(&collection));
        }
        for peer in peers {
            folders.push(peer.index(&collection)?);
        }
        let mut row = vec![name.to_owned(), bytes.len().to_string()];
        for folder in folders {
            row.push(percent(disk_bytes(&folder)? as f64 / bytes.len() as f64));
        }
        table.row(row);
    }
    if !table.is_empty() {
        report.say(
            "Shares of the TREC file. densetext keeps every record byte for byte. tantivy is given \
             less to keep: the id, and the text without its tags.",
        );
        report.say(table);
    }
    Ok(())
}

fn parse(record: &str) -> Result<Document> {
    let (id, body) = record
        .split_once("<DOCNO>")
        .and_then(|(_, rest)| rest.split_once("</DOCNO>"))
        .context("a TREC record has no <DOCNO>")?;
    Ok(Document::new(id.trim().to_owned(), without_tags(body).trim().to_owned()))
}

/// Puts a space for each tag. CACM's formulas hold `<` signs that open none.
fn without_tags(marked_up: &str) -> String {
    let mut pieces = marked_up.split('<');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.split_once('>') {
            Some((tag, rest))
                if tag.bytes().all(|byte| byte == b'/' || byte.is_ascii_alphabetic()) =>
            {
                text.extend([" ", rest])
            }
            _ => text.extend(["<", piece]),
        }
    }
    text
}
