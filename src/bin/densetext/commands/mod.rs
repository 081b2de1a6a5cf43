//! One module for each command, with its flags, its help and its output.

mod add;
mod archive;
mod collocates;
mod compact;
mod completions;
mod compress;
mod count;
mod decompress;
mod delete;
mod duplicates;
mod export;
mod get;
mod grep;
mod index;
mod keywords;
mod listing;
mod loading;
mod man;
mod next;
mod ngrams;
mod overlap;
mod repeats;
mod restore;
mod run;
mod scan;
mod search;
#[cfg(feature = "server")]
mod serve;
mod similar;
mod stats;
mod sync;
mod terms;
mod verify;

use crate::output::report::Outcome;

// Defining every command's flags would be a large part of a quick query's time, so a command has
// neither flags nor a summary until it is chosen or the whole definition is built.
#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    Index(index::Args),
    Search(search::Args),
    Similar(similar::Args),
    Count(count::Args),
    Grep(grep::Args),
    Next(next::Args),
    Terms(terms::Args),
    Ngrams(ngrams::Args),
    Collocates(collocates::Args),
    Keywords(keywords::Args),
    Overlap(overlap::Args),
    Duplicates(duplicates::Args),
    Repeats(repeats::Args),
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
    Completions(completions::Args),
    Man(man::Args),
}

impl Command {
    /// `program` gives the definition of the whole command line.
    pub fn run(self, program: fn() -> clap::Command) -> anyhow::Result<Outcome> {
        match self {
            Command::Index(args) => index::run(args),
            Command::Search(args) => search::run(args),
            Command::Similar(args) => similar::run(args),
            Command::Count(args) => count::run(args),
            Command::Grep(args) => grep::run(args),
            Command::Next(args) => next::run(args),
            Command::Terms(args) => terms::run(args),
            Command::Ngrams(args) => ngrams::run(args),
            Command::Collocates(args) => collocates::run(args),
            Command::Keywords(args) => keywords::run(args),
            Command::Overlap(args) => overlap::run(args),
            Command::Duplicates(args) => duplicates::run(args),
            Command::Repeats(args) => repeats::run(args),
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
            Command::Completions(args) => completions::run(args, program()),
            Command::Man(_) => man::run(program()),
        }
    }
}
