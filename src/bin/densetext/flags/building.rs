//! The settings of a writer, and the layout of a build.

use std::time::Duration;

use densetext::{Error, Language, WriterOptions};

use super::parse_size;
use crate::output::report;

#[derive(clap::Args)]
#[command(next_help_heading = "Building")]
pub struct Writing {
    /// The memory that building may take, such as 256M or 4G; the database remembers it [default:
    /// the last that was given, or 1G]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// Wait this long for another writer to finish
    #[arg(long, value_name = "SECONDS", default_value = "0", value_parser = parse_seconds)]
    wait: Duration,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds: &f64| *seconds >= 0.0);
    let seconds = seconds.ok_or("expected 0 or more seconds")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

impl Writing {
    pub fn options(&self) -> WriterOptions {
        self.memory.into_iter().fold(WriterOptions::new().wait(self.wait), WriterOptions::memory)
    }
}

/// Whether a new database may take the place of one.
#[derive(clap::Args)]
pub struct Replacing {
    /// Replace the database if there is one
    #[arg(short, long)]
    force: bool,
    /// With --force, replace it even if the input has no documents
    #[arg(long, requires = "force")]
    pub allow_empty: bool,
}

impl Replacing {
    pub fn apply(&self, options: WriterOptions) -> WriterOptions {
        options.overwrite(self.force).allow_empty(self.allow_empty)
    }

    /// The error of a commit, with the flag that gets past it.
    pub fn advise(error: anyhow::Error) -> anyhow::Error {
        match error.downcast_ref() {
            Some(Error::Invalid(_)) => {
                report::advise(error, "If it is meant to be empty, pass --allow-empty.")
            }
            _ => error,
        }
    }
}

/// The layout, and the stored stems.
#[derive(clap::Args)]
#[command(next_help_heading = "Building")]
pub struct Blocks {
    /// Use the compact layout, in which documents share large blocks: a much smaller index, and
    /// slower queries
    #[arg(long)]
    compact: bool,
    /// Use the fast layout: about a fifth larger, with quicker phrases. --fast=false leaves it
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    fast: Option<bool>,
    /// The compressed text that one index entry points to; 4096 and more imply --compact [default: 512, or
    /// 16K with --compact]
    #[arg(long, value_name = "BYTES", value_parser = parse_size)]
    block_size: Option<u64>,
    /// The languages whose stems are stored, which makes --stem searches in them quicker [default:
    /// english]
    #[arg(long, value_name = "LANGUAGE,...", value_delimiter = ',')]
    stem: Vec<Language>,
}

impl Blocks {
    pub fn apply(&self, options: WriterOptions) -> WriterOptions {
        let options = if self.compact { options.compact(true) } else { options };
        let options = if self.stem.is_empty() { options } else { options.stems(self.stem.clone()) };
        let options = self.fast.into_iter().fold(options, WriterOptions::fast);
        self.block_size.into_iter().fold(options, WriterOptions::block_size)
    }
}
