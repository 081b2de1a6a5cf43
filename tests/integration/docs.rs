//! The `console` examples of the README and of `docs/`, run as a reader would type them.
//!
//! A page's commands run in order, in one directory that starts with the sample collection.
//! The lines under a command are its standard output.

#![cfg(unix)]

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::support::Scratch;

struct Example<'a> {
    line: usize,
    command: &'a str,
    output: String,
}

fn examples(page: &str) -> Vec<Example<'_>> {
    let mut examples = Vec::new();
    let mut lines = (1..).zip(page.lines());
    while lines.any(|(_, text)| text == "```console") {
        let mut block: Vec<Example<'_>> = Vec::new();
        for (line, text) in lines.by_ref().take_while(|(_, text)| *text != "```") {
            match (text.strip_prefix("$ "), block.last_mut()) {
                (Some(command), _) => block.push(Example { line, command, output: String::new() }),
                (None, Some(example)) => example.output.extend([text, "\n"]),
                (None, None) => panic!("line {line}: a console block must start with `$ `"),
            }
        }
        // Other blocks show other programs, which need not be installed.
        if block.iter().any(|example| example.command.starts_with("densetext ")) {
            examples.append(&mut block);
        }
    }
    examples
}

/// The lines of `output` without timings, and without the spaces at their ends that editors drop.
fn comparable(output: &str) -> Vec<String> {
    let mask = |line: &str| match line.split_once("\"micros\":") {
        Some((before, after)) => {
            let rest = after.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
            format!("{before}\"micros\":0{rest}")
        }
        None => line.to_owned(),
    };
    output.trim_end().lines().map(|line| mask(line.trim_end())).collect()
}

/// Runs an example in `dir`, and says what is wrong with it.
fn fault(example: &Example<'_>, dir: &Path) -> Option<String> {
    let binaries = Path::new(env!("CARGO_BIN_EXE_densetext")).parent().unwrap().to_owned();
    let inherited = env::var_os("PATH").unwrap_or_default();
    let path = env::join_paths([binaries].into_iter().chain(env::split_paths(&inherited))).unwrap();
    let mut shell = Command::new("sh");
    let ran = shell.args(["-c", example.command]).current_dir(dir).env("PATH", path).output();
    let ran = ran.unwrap();
    let (stdout, stderr) =
        (String::from_utf8_lossy(&ran.stdout), String::from_utf8_lossy(&ran.stderr));
    let is_right = matches!(ran.status.code(), Some(0 | 1))
        && comparable(&stdout) == comparable(&example.output);
    let Example { command, output, .. } = example;
    (!is_right).then(|| {
        format!("$ {command}\n{output}-- but it gave ({}) --\n{stdout}{stderr}", ran.status)
    })
}

#[test]
fn examples_print_what_the_pages_show() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut pages: Vec<PathBuf> = docs.chain([root.join("README.md")]).collect();
    pages.retain(|page| page.is_file() && page.extension().is_some_and(|ending| ending == "md"));
    pages.sort();

    let (mut count, mut faults) = (0, Vec::new());
    for page in pages {
        let scratch = Scratch::new();
        for name in ["datasets/sample.trec", "datasets/sample.topics", "datasets/sample.qrels"] {
            scratch.write(name, fs::read(root.join(name)).unwrap());
        }
        for example in examples(&fs::read_to_string(&page).unwrap()) {
            count += 1;
            let place = |fault| format!("{}:{}\n{fault}", page.display(), example.line);
            faults.extend(fault(&example, &scratch.path(".")).map(place));
        }
    }
    assert!(count > 0, "no page has an example");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
