//! Shows a build as it goes, and sums it up.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use densetext::{Database, Error, Event, LoadSummary, Writer};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::report::{self, say};
use crate::terminal::{counted, share, size};

/// A bar on standard error, if that is a terminal.
pub struct Progress {
    bar: ProgressBar,
    started: Instant,
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_spinner())
        .progress_chars("=> ")
}

impl Progress {
    pub fn start(message: &'static str) -> Progress {
        let bar = ProgressBar::no_length()
            .with_style(style("{spinner} {msg}"))
            .with_message(message)
            .with_finish(ProgressFinish::AndClear);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Progress { bar, started: Instant::now() }
    }

    pub fn observe(&self, event: Event) {
        let note = match event {
            Event::Progress { bytes, total_bytes, documents, .. } => {
                if let Some(total) = total_bytes.filter(|_| self.bar.length().is_none()) {
                    self.bar
                        .set_style(style("[{bar:30}] {bytes}/{total_bytes}, {msg}, {eta} left"));
                    self.bar.set_length(total);
                }
                self.bar.set_position(bytes);
                return self.bar.set_message(counted(documents, "document"));
            }
            Event::SkippedRecord(error) => format!("skipped {error}"),
            Event::SkippedFile(path, reason) => format!("skipped {}: {reason}", path.display()),
            Event::Warning(error) => format!("warning: {error}"),
            _ => return,
        };
        self.bar.suspend(|| say(note));
    }

    /// Commits, and prints `headline` with the time and the size of the database.
    pub fn commit(self, writer: Writer, headline: &str) -> anyhow::Result<Database> {
        self.bar.set_style(style("{spinner} {msg}"));
        self.bar.set_message("writing the database");
        let db = writer.commit()?;
        self.bar.finish_and_clear();
        let stats = db.stats()?;
        say(format!("{headline} in {:.2} s.", self.started.elapsed().as_secs_f64()));
        let of_input = format!(
            ", {} of the {} of input",
            share(stats.total_bytes, stats.input_bytes),
            size(stats.input_bytes)
        );
        let of_input = if stats.input_bytes > 0 { of_input.as_str() } else { "" };
        say(format!(
            "  {}: {}, {}{of_input}",
            db.path().display(),
            counted(stats.documents, "document"),
            size(stats.total_bytes)
        ));
        Ok(db)
    }
}

/// The error of reading input, with the flag that gets past it.
pub fn load_error(error: Error) -> anyhow::Error {
    match error {
        Error::Malformed { .. } => {
            report::advise(error, "Fix the record, or pass --skip-bad to index the rest.")
        }
        other => other.into(),
    }
}

fn names(fields: &BTreeSet<String>) -> String {
    const MAX_NAMED: usize = 20;
    let mut names: Vec<&str> = fields.iter().map(String::as_str).take(MAX_NAMED).collect();
    names.extend((fields.len() > MAX_NAMED).then_some("..."));
    if names.is_empty() { "none".to_owned() } else { names.join(", ") }
}

/// Says what was read and what was left out. `chosen` are the fields that were asked for.
pub fn describe(summary: &LoadSummary, chosen: &[String]) {
    if !summary.files.is_empty() {
        let files: Vec<String> = summary
            .files
            .iter()
            .map(|(format, &count)| counted(count, &format!("{format} file")))
            .collect();
        say(format!(
            "  read {}; searched fields: {}",
            files.join(", "),
            names(&summary.searched_fields)
        ));
        if !summary.stored_fields.is_empty() {
            say(format!("  stored but not searched: {}", names(&summary.stored_fields)));
        }
    }
    for (count, noun) in
        [(summary.skipped_records, "malformed record"), (summary.skipped_files, "file")]
    {
        if count > 0 {
            say(format!("  skipped {}", counted(count, noun)));
        }
    }
    if summary.duplicates > 0 {
        say(format!("  met {}", counted(summary.duplicates, "repeated id")));
    }
    for field in chosen.iter().filter(|_| summary.documents > 0) {
        if !summary.searched_fields.iter().any(|found| found.eq_ignore_ascii_case(field)) {
            say(format!("warning: no document has text in a field named {field:?}"));
        }
    }
}
