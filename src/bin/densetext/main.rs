//! The command line: one file for each command, over the library's public API.

mod answers;
mod batch;
mod code_flags;
mod commands;
mod files;
mod flags;
mod hints;
mod input_flags;
mod listing;
mod progress;
mod report;
mod requests;
#[cfg(feature = "server")]
mod server;
mod sheet;
mod terminal;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::error::{ContextKind, ErrorKind};
use clap::{Parser, Subcommand};

use commands::*;

/// A compressed text database: phrases and snippets straight from the compressed text.
#[derive(Parser)]
#[command(name = "densetext", version, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096), display_order = 900)]
    threads: Option<u16>,
}

const EXAMPLES: &str = "\
Examples:
  densetext index news.db news/
  densetext search news.db '\"river otter\"'

The exit status is 0, or 1 when a search, grep or scan finds nothing, or 2 on an error.";

#[derive(Subcommand)]
enum Command {
    Index(index::Args),
    Search(search::Args),
    Count(count::Args),
    Grep(grep::Args),
    Next(next::Args),
    Terms(terms::Args),
    Overlap(overlap::Args),
    Get(get::Args),
    Export(export::Args),
    Run(run::Args),
    Add(add::Args),
    Delete(delete::Args),
    Compact(compact::Args),
    Sync(sync::Args),
    Stats(stats::Args),
    Verify(verify::Args),
    #[cfg(feature = "server")]
    Serve(serve::Args),
    Compress(compress::Args),
    Decompress(decompress::Args),
    Scan(scan::Args),
    Archive(archive::Args),
    Restore(restore::Args),
}

/// How a command ended, short of an error that stopped it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Done = 0,
    NothingFound = 1,
    /// It went on past errors, which it has reported.
    Faulty = 2,
}

fn run(cli: Cli) -> anyhow::Result<Outcome> {
    // Otherwise the pool is started when something needs it, which a quick query does not.
    if let Some(threads) = cli.threads {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads.into())
            .use_current_thread()
            .build_global()?;
    }
    match cli.command {
        Command::Index(args) => index::run(args),
        Command::Search(args) => search::run(args),
        Command::Count(args) => count::run(args),
        Command::Grep(args) => grep::run(args),
        Command::Next(args) => next::run(args),
        Command::Terms(args) => terms::run(args),
        Command::Overlap(args) => overlap::run(args),
        Command::Get(args) => get::run(args),
        Command::Export(args) => export::run(args),
        Command::Run(args) => run::run(args),
        Command::Add(args) => add::run(args),
        Command::Delete(args) => delete::run(args),
        Command::Compact(args) => compact::run(args),
        Command::Sync(args) => sync::run(args),
        Command::Stats(args) => stats::run(args),
        Command::Verify(args) => verify::run(args),
        #[cfg(feature = "server")]
        Command::Serve(args) => serve::run(args),
        Command::Compress(args) => compress::run(args),
        Command::Decompress(args) => decompress::run(args),
        Command::Scan(args) => scan::run(args),
        Command::Archive(args) => archive::run(args),
        Command::Restore(args) => restore::run(args),
    }
}

/// A query may start with a hyphen, so `-k5` would be taken for one unless it is split.
fn split_numbered_flags(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut split: Vec<OsString> = Vec::new();
    for argument in arguments {
        let parts = argument.to_str().and_then(|text| text.split_at_checked(2));
        match parts {
            Some((flag @ ("-k" | "-m"), number))
                if number.parse::<u64>().is_ok()
                    && !split.iter().any(|earlier| earlier == "--") =>
            {
                split.extend([flag.into(), number.into()]);
            }
            _ => split.push(argument),
        }
    }
    split
}

/// Runs a command line, the program's name first, and gives its exit status.
fn execute(arguments: impl Iterator<Item = OsString>) -> u8 {
    let cli = Cli::try_parse_from(split_numbered_flags(arguments)).unwrap_or_else(|error| {
        let stray = error.get(ContextKind::InvalidArg).map(ToString::to_string);
        let _ = error.print();
        if error.kind() == ErrorKind::UnknownArgument && stray.is_some_and(|stray| !stray.starts_with('-')) {
            report::say("A query of several words needs quotes, as in 'red fox'. A language goes after =, as in --stem=spanish.");
        }
        std::process::exit(error.exit_code())
    });
    match run(cli) {
        Ok(outcome) => outcome as u8,
        Err(error) if report::is_closed_pipe(&error) => Outcome::Done as u8,
        Err(error) => {
            report::error(&error);
            Outcome::Faulty as u8
        }
    }
}

fn main() -> ExitCode {
    ExitCode::from(execute(std::env::args_os()))
}
