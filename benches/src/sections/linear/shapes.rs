//! Inputs that are large in one way each, and the commands that are timed on them.

use std::fs;
use std::path::Path;

use anyhow::Result;
use serde_json::json;

use crate::collection::Document;

pub struct Shape {
    /// What there are `size` of.
    pub name: &'static str,
    pub size: usize,
    /// Writes the files for some size into a folder.
    pub write: fn(&[Document], &Path, usize) -> Result<()>,
    /// The first makes `db`. The others may change `copy`, which is made anew for each run.
    pub commands: &'static [&'static [&'static str]],
}

const INDEX: &[&str] = &["index -f db input"];

/// What is asked of every shape. Its files `query`, `phrase` and `ids` say of what.
const READING: &[&str] = &[
    "search db \"$(cat query)\"",
    "search db \"$(cat query)\" --all --in title",
    "search db \"$(cat query)\" --stem --snippets 5 --show '*' --explain",
    "search db \"$(cat phrase)\" --as phrase --exact",
    "count db \"$(cat query)\" --where 'year=1990..'",
    "count db \"$(cat query)\" --by id",
    "count db --queries ids --as words",
    "grep db \"$(cat query)\"",
    "grep db \"$(cat query)\" --sample 100",
    "next db \"$(cat phrase)\"",
    "terms db '*' --case-sensitive",
    "overlap db phrase --min-words 2",
    "run db topics",
];

const WHOLE: &[&str] = &[
    "get db --ids ids",
    "export db",
    "stats db",
    "verify db",
    "add copy input --replace",
    "add copy input --duplicates rename",
    "delete copy --ids ids",
    "compact copy",
    "sync copy",
    "archive -f db db.dta",
    "restore -f db.dta copy",
    "compress -f input",
    "scan -c \"$(cat query)\" input.dtz",
];

pub const SHAPES: &[Shape] = &[
    Shape {
        name: "bytes of articles",
        size: 30_000_000,
        write: articles,
        commands: &[
            INDEX,
            &["count db '\"the of and in\"~1000'", "count db 'the NEAR/1000 river'"],
        ],
    },
    Shape {
        name: "slop, on 30 MB of articles",
        size: 1000,
        write: |documents, folder, slop| {
            fs::write(folder.join("slop"), slop.to_string())?;
            articles(documents, folder, 30_000_000)
        },
        commands: &[INDEX, &["count db \"\\\"the of and in\\\"~$(cat slop)\""]],
    },
    Shape {
        name: "times `0, `",
        size: 20_000,
        write: |_, folder, times| {
            fs::write(folder.join("longer"), "0, ".repeat(2 * times))?;
            Ok(fs::write(folder.join("input"), "0, ".repeat(times))?)
        },
        commands: &[
            &["index -f db input --format text"],
            &["overlap db input", "overlap db longer"],
        ],
    },
    Shape {
        name: "tiny documents",
        size: 5_000_000,
        write: |_, folder, count| {
            // In no order, so that a segment's range of ids tells nothing.
            let line = |n: usize| json!({"id": format!("{:x}", n.wrapping_mul(0x9E37_79B9_7F4A_7C15)), "text": "an otter"});
            write_lines(folder, (0..count).map(line))
        },
        commands: &[&["index -f db input --memory 32M"]],
    },
    Shape {
        name: "files, named one by one",
        size: 20_000,
        write: files,
        commands: &[&["index -f db input/*"], &["sync copy"]],
    },
    Shape {
        name: "files in a folder",
        size: 20_000,
        write: files,
        commands: &[INDEX, &["sync copy"]],
    },
    Shape {
        name: "documents",
        size: 200_000,
        write: |_, folder, count| {
            records(folder, count, "otter w7", |n| json!({"text": format!("a river otter w{n}")}))
        },
        commands: &[INDEX, READING, WHOLE],
    },
    Shape {
        name: "field names",
        size: 10_000,
        write: |_, folder, count| {
            records(
                folder,
                count,
                "otter",
                |n| json!({"text": "a river otter", format!("f{n}"): n}),
            )
        },
        commands: &[INDEX, READING, WHOLE],
    },
    Shape {
        name: "fields in each of two documents",
        size: 20_000,
        write: |_, folder, count| {
            let fields = (0..count).map(|n| (format!("f{n}"), json!("a river otter swam by")));
            let fields = serde_json::Value::from_iter(fields);
            records(folder, 2, "otter", |_| fields.clone())
        },
        commands: &[INDEX, READING, WHOLE],
    },
    Shape { name: "query words", size: 1000, write: query_words, commands: &[INDEX, READING] },
    Shape {
        name: "documents, in many small segments",
        size: 50_000,
        write: |_, folder, count| {
            records(folder, count, "otter w7", |n| json!({"text": format!("a river otter w{n}")}))
        },
        commands: &[&["index -f db input --memory 64K"], READING, WHOLE],
    },
    Shape {
        name: "matches in one document",
        size: 2_000_000,
        write: |_, folder, count| {
            records(folder, 1, "otter", |_| json!({"text": "a river otter. ".repeat(count)}))
        },
        commands: &[
            INDEX,
            READING,
            WHOLE,
            &["count db '\"otter otter river\"~1000'", "count db 'a NEAR/1000 otter'"],
        ],
    },
];

fn write_lines(folder: &Path, lines: impl Iterator<Item = serde_json::Value>) -> Result<()> {
    Ok(fs::write(folder.join("input"), lines.map(|line| format!("{line}\n")).collect::<String>())?)
}

fn articles(documents: &[Document], folder: &Path, mut bytes: usize) -> Result<()> {
    let fits = |document: &&Document| {
        bytes = bytes.saturating_sub(document.contents.len());
        bytes > 0
    };
    write_lines(folder, documents.iter().take_while(fits).map(|document| json!(document)))
}

fn files(_: &[Document], folder: &Path, count: usize) -> Result<()> {
    fs::create_dir(folder.join("input"))?;
    let write =
        |n| fs::write(folder.join(format!("input/{n}.txt")), format!("An otter, number {n}."));
    Ok((0..count).try_for_each(write)?)
}

/// Records with an id, a title, a year and the fields that `own` gives, and what to ask of them.
fn records(
    folder: &Path,
    count: usize,
    query: &str,
    own: impl Fn(usize) -> serde_json::Value,
) -> Result<()> {
    let record = |n: usize| {
        let mut record =
            json!({"id": format!("d{n}"), "title": "otter w7", "year": 1980 + (n + 15) % 20});
        record
            .as_object_mut()
            .into_iter()
            .zip(own(n).as_object())
            .for_each(|(all, own)| all.extend(own.clone()));
        record
    };
    write_lines(folder, (0..count).map(record))?;
    fs::write(
        folder.join("ids"),
        (0..count).step_by(100).map(|n| format!("d{n}\n")).collect::<String>(),
    )?;
    fs::write(folder.join("query"), query)?;
    fs::write(folder.join("topics"), format!("1\t{query}\n"))?;
    Ok(fs::write(folder.join("phrase"), "river otter")?)
}

/// The documents have the same thousand words at both sizes. Only the query grows.
fn query_words(_: &[Document], folder: &Path, count: usize) -> Result<()> {
    let words = |count| Vec::from_iter((0..count).map(|n| format!("w{n}"))).join(" ");
    records(folder, 100, &words(count), |_| json!({"title": words(1000), "text": words(1000)}))?;
    Ok(fs::write(folder.join("phrase"), words(count))?)
}
