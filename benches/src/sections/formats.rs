//! Building from the collection in each kind of markup, beside an earlier binary.

use std::fs::{self, File};
use std::io::{BufWriter, Write};

use anyhow::{Context, Result};

use super::Bench;
use super::binaries::build_times;
use crate::collection::Document;
use crate::engines::remove_folder;
use crate::report::Target;
use crate::table::{Table, duration, megabytes};

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

fn trec(document: &Document) -> String {
    format!(
        "<DOC>\n<DOCNO>{}</DOCNO>\n<TEXT>\n{}\n</TEXT>\n</DOC>\n",
        document.id,
        escaped(&document.contents)
    )
}

/// A crawled page, in which a line is a paragraph and every tenth word a link.
fn crawled(document: &Document) -> String {
    let mut page =
        "HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<!DOCTYPE html><title>Page</title>"
            .to_owned();
    for line in escaped(&document.contents).lines() {
        page += "<p class=\"text\">";
        for (index, word) in line.split(' ').enumerate() {
            match index % 10 == 9 && word.chars().all(char::is_alphanumeric) {
                true => page += &format!("<a href=\"/wiki/{word}\">{word}</a> "),
                false => page.extend([word, " "]),
            }
        }
        page += "</p>\n";
    }
    let (id, len) = (&document.id, page.len());
    format!(
        "WARC/1.0\r\nWARC-Type: response\r\nWARC-TREC-ID: {id}\r\nContent-Length: {len}\r\n\r\n{page}\r\n\r\n"
    )
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let other = bench.options.earlier_binary.clone().context("pass --earlier-binary")?;
    let (folder, jsonl) = (&bench.collection.folder, bench.collection.jsonl());
    let [file, this, earlier] =
        ["marked.txt", "this.db", "earlier.db"].map(|name| folder.join(name));
    let (paths, mut table) =
        ([this, earlier], Table::new(&["Input", "Size", "This binary", "The other", "Ratio"]));
    let formats = [
        ("JSONL", None),
        ("TREC", Some(trec as fn(&Document) -> String)),
        ("HTML in WARC", Some(crawled)),
    ];
    for (name, write) in formats {
        if let Some(write) = write {
            let mut out = BufWriter::new(File::create(&file)?);
            bench
                .collection
                .documents()?
                .iter()
                .try_for_each(|it| out.write_all(write(it).as_bytes()))?;
            out.into_inner()?.sync_all()?;
        }
        let input = if write.is_some() { &file } else { &jsonl };
        let [own, before] = build_times(
            [&bench.options.binary, &other],
            input,
            &paths,
            bench.options.runs as usize,
        )?;
        table.row([
            name.to_owned(),
            megabytes(fs::metadata(input)?.len()),
            duration(own),
            duration(before),
            format!("{:.2}", own / before),
        ]);
        bench.report.target(
            format!("Building from {name}, over the other binary"),
            own / before,
            Target::Ratio(1.1),
        );
    }
    bench.report.say("### Formats, beside an earlier binary");
    bench.report.say(table);
    fs::remove_file(file)?;
    paths.iter().try_for_each(|path| remove_folder(path))
}
