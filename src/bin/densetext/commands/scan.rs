//! `densetext scan`

use std::cell::RefCell;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::Context;
use densetext::compress::{Line, Scanner};
use densetext::{Query, Warnings};

use crate::files::Source;
use crate::flags::{Matching, Reading};
use crate::output::escape::{harmless, one_line};
use crate::output::report::{self, Outcome};
use crate::output::terminal::{self, Palette};

/// The flags of `Matching` that are about documents. The library says why it refuses them.
const FOR_DATABASES: [&str; 8] =
    ["all", "fields", "filters", "where_exact", "dates", "within", "segmented", "regex"];

/// Print the matching lines of a file or live stream that `compress` wrote
#[derive(clap::Args)]
#[command(
    override_usage = "densetext scan [OPTIONS] PATTERN [FILE]...\n       \
                      densetext scan [OPTIONS] <-e PATTERN|-f FILE>... [FILE]...",
    mut_args = |arg| if FOR_DATABASES.contains(&arg.get_id().as_str()) { arg.hide(true) } else { arg },
    after_help = "\
A pattern has words, \"phrases\" and word patterns such as ott*, otter~1 and /ott(er|o)/, of \
which any one may match. Case, accents and punctuation are ignored unless a flag says otherwise.

Examples:
  densetext scan '\"river otter\"' news.txt.dtz
  densetext scan -c -f species.txt --as phrase news.txt.dtz
  tail -c +1 -f server.dtz | densetext scan -e timeout -e 'refus*'"
)]
pub struct Args {
    /// The pattern, unless -e or -f gives some; then the files, where - or none is standard input
    #[arg(value_name = "PATTERN|FILE", required_unless_present_any = ["patterns", "lists"])]
    arguments: Vec<OsString>,
    /// Look for this pattern; repeatable
    #[arg(short = 'e', long = "pattern", value_name = "PATTERN", allow_hyphen_values = true)]
    patterns: Vec<String>,
    /// Look for the pattern on each line of this file; repeatable
    #[arg(short = 'f', long = "file", value_name = "FILE")]
    lists: Vec<PathBuf>,
    /// Print only the number of occurrences (not of lines, as grep would)
    #[arg(short, long)]
    count: bool,
    /// Stop after this many lines of each file
    #[arg(short, long, value_name = "N", conflicts_with = "count")]
    max_count: Option<u64>,
    /// Let no phrase go on from one line to the next
    #[arg(long)]
    within_lines: bool,
    #[command(flatten)]
    matching: Matching,
}

impl Args {
    fn query(&self, text: &str) -> anyhow::Result<Query> {
        self.matching.query(text, Reading::Query).map_err(|error| report::query_error(error, text))
    }

    /// The search, and the files to search.
    fn read(&self) -> anyhow::Result<(Scanner, &[OsString])> {
        let (mut queries, mut files) = (Vec::new(), self.arguments.as_slice());
        if self.patterns.is_empty() && self.lists.is_empty() {
            let pattern = files.split_off_first().and_then(|pattern| pattern.to_str());
            queries.push(self.query(pattern.context("the pattern is not UTF-8")?)?);
        }
        for pattern in &self.patterns {
            queries.push(self.query(pattern)?);
        }
        for list in &self.lists {
            let text = densetext::read_text(list)?;
            // Old spreadsheets end their lines with a carriage return alone.
            let lines = text.lines().flat_map(|line| line.split('\r'));
            for (number, line) in (1..).zip(lines).filter(|line| !line.1.trim().is_empty()) {
                let checked = self.query(line).and_then(|query| {
                    Scanner::new(std::slice::from_ref(&query))?;
                    Ok(query)
                });
                queries
                    .push(checked.with_context(|| format!("{}, line {number}", list.display()))?);
            }
        }
        let warnings = Warnings::default();
        let queries = Vec::from_iter(queries.into_iter().map(|query| query.warn_to(&warnings)));
        let scanner = Scanner::new(&queries)?.within_lines(self.within_lines);
        report::warnings(&warnings);
        Ok((scanner, files))
    }
}

/// Standard output. It keeps its first error, which is no fault of the file being searched.
struct Printer {
    out: Box<dyn Write>,
    error: Option<io::Error>,
    /// Set for a terminal.
    palette: Option<Palette>,
}

impl Printer {
    fn attempt(&mut self, print: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> bool {
        if self.error.is_none() {
            self.error = print(&mut self.out).err();
        }
        self.error.is_none()
    }

    fn line(&mut self, prefix: &str, Line { text, matches, .. }: Line<'_>) -> bool {
        let Some(Palette { id, found, plain, .. }) = self.palette else {
            let parts = [prefix.as_bytes(), text, b"\n"];
            return self.attempt(|out| parts.into_iter().try_for_each(|part| out.write_all(part)));
        };
        let shown = |bytes| harmless(&String::from_utf8_lossy(bytes));
        let (mut line, mut at) = (format!("{id}{prefix}{plain}"), 0);
        for range in matches {
            line.extend([&shown(&text[at..range.start]), found]);
            line.extend([shown(&text[range.clone()]).trim_end_matches('␍'), plain]);
            at = range.end;
        }
        line += &shown(text[at..].strip_suffix(b"\r").unwrap_or(&text[at..]));
        self.attempt(|out| writeln!(out, "{line}"))
    }
}

/// An input that lets the lines so far out before each read, which may wait.
struct Flushing<'a>(&'a File, &'a RefCell<Printer>);

impl Read for Flushing<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.1.borrow_mut().attempt(|out| out.flush()) {
            true => self.0.read(buffer),
            false => Err(io::Error::other("the output has failed")),
        }
    }
}

/// Searches one file, and says whether it has a match.
fn search(
    args: &Args,
    scanner: &Scanner,
    source: &Source,
    prefix: &str,
    printer: &RefCell<Printer>,
) -> io::Result<bool> {
    let input = Flushing(&source.file, printer);
    if args.count {
        let count = scanner.count(input)?;
        printer.borrow_mut().attempt(|out| writeln!(out, "{prefix}{count}"));
        return Ok(count > 0);
    }
    let (mut lines, most) = (0, args.max_count.unwrap_or(u64::MAX));
    if most > 0 {
        scanner.lines(input, |line| {
            lines += 1;
            match printer.borrow_mut().line(prefix, line) && lines < most {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        })?;
    }
    Ok(lines > 0)
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (scanner, files) = args.read()?;
    let palette = io::stdout().is_terminal().then(Palette::for_stdout);
    let printer = RefCell::new(Printer { out: Box::new(terminal::stdout()), error: None, palette });
    let (mut has_match, mut has_fault) = (false, false);
    for index in 0..files.len().max(1) {
        let searched =
            Source::open_compressed(files.get(index).map(Path::new)).and_then(|source| {
                let name = source.name();
                let prefix =
                    if files.len() > 1 { format!("{}:", one_line(&name)) } else { String::new() };
                search(&args, &scanner, &source, &prefix, &printer).context(name)
            });
        let mut printer = printer.borrow_mut();
        printer.attempt(|out| out.flush());
        if let Some(error) = printer.error.take() {
            return Err(densetext::Error::Output(error).into());
        }
        has_fault |= searched.inspect_err(report::error).map(|found| has_match |= found).is_err();
    }
    Ok(match (has_fault, has_match) {
        (true, _) => Outcome::Faulty,
        (false, true) => Outcome::Done,
        (false, false) => Outcome::NothingFound,
    })
}
