//! Shows long work as it goes: a query that reads much, or a change to a database and its commit.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use densetext::{Database, Error, Event, Query, Writer};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::figures::{counted, share, size};
use super::report::say;

/// A bar on standard error, if that is a terminal.
pub struct Progress {
    bar: ProgressBar,
    started: Instant,
    /// How many files have been skipped for each reason, and how often each warning has come.
    repeats: Mutex<BTreeMap<(bool, String), u64>>,
}

/// How many skipped files are named for one reason, and how many files for one warning.
const MAX_REPEATS: u64 = 10;
const STEPS: u64 = 10_000;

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
        Progress { bar, started: Instant::now(), repeats: Mutex::default() }
    }

    /// Counts a skipped file or a warning, and tells whether it is still to be shown.
    fn is_news(&self, is_warning: bool, cause: String) -> bool {
        let Ok(mut repeats) = self.repeats.lock() else { return true };
        let count = repeats.entry((is_warning, cause)).or_default();
        *count += 1;
        *count <= MAX_REPEATS
    }

    /// Says how many skipped files and warnings were not shown.
    pub fn tell_the_rest(&self) {
        let repeats = self.repeats.lock().map(|mut repeats| std::mem::take(&mut *repeats));
        for ((is_warning, cause), count) in repeats.unwrap_or_default() {
            if count > MAX_REPEATS {
                let (files, verb) = (
                    counted(count - MAX_REPEATS, "more file"),
                    if is_warning { "warning, for" } else { "skipped" },
                );
                self.bar.suspend(|| say(format!("{verb} {files}: {cause}")));
            }
        }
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
            Event::SkippedFile { path, reason, .. } if self.is_news(false, reason.clone()) => {
                format!("skipped {}: {reason}", path.display())
            }
            Event::Warning(error) if self.is_news(true, cause(&error)) => {
                format!("warning: {error}")
            }
            _ => return,
        };
        self.bar.suspend(|| say(note));
    }

    /// Has the bar show the merges of `writer`.
    pub fn follow(&self, writer: &mut Writer) {
        let (bar, last) = (self.bar.clone(), AtomicU64::new(u64::MAX));
        writer.on_merge(move |share| {
            let position = (share * STEPS as f64) as u64;
            // Threads can report a little out of order, and a new merge starts far back.
            if last.swap(position, Relaxed) > position + STEPS / 2 {
                bar.set_style(style("[{bar:30}] {percent}%, merging and indexing, {eta} left"));
                bar.set_length(STEPS);
                bar.set_position(0);
                bar.reset_eta();
            }
            bar.set_position(position);
        });
    }

    /// Commits, and prints `headline` with the time and the size of the database.
    pub fn commit(self, mut writer: Writer, headline: &str) -> anyhow::Result<Database> {
        self.tell_the_rest();
        self.bar.set_style(style("{spinner} {msg}"));
        self.bar.set_message("writing the database");
        self.follow(&mut writer);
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

/// Gives what `work` makes of `query`. If that takes a while, a terminal has a bar for its steps until then.
pub fn watch<T>(query: Query, work: impl FnOnce(Query) -> T) -> T {
    const DELAY: Duration = Duration::from_millis(300);
    if !io::stderr().is_terminal() {
        return work(query);
    }
    let (started, bar) = (Instant::now(), Arc::new(OnceLock::<ProgressBar>::new()));
    let shared = bar.clone();
    let done = work(query.on_progress(move |step, share| {
        if started.elapsed() > DELAY {
            let new = || ProgressBar::new(STEPS).with_style(style("[{bar:30}] {percent}%, {msg}"));
            let bar = shared.get_or_init(new);
            if bar.message() != step {
                bar.set_message(step.to_owned());
            }
            bar.set_position((share * STEPS as f64) as u64);
        }
    }));
    bar.get().inspect(|bar| bar.finish_and_clear());
    done
}

/// A warning without its place.
fn cause(warning: &Error) -> String {
    match warning {
        Error::Malformed { message, .. } => message.clone(),
        Error::Io { error, .. } => error.to_string(),
        other => other.to_string(),
    }
}
