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
    Add(add::Args),
    Delete(delete::Args),
    Sync(sync::Args),
    Compact(compact::Args),
    Search(search::Args),
    Similar(similar::Args),
    Run(run::Args),
    #[cfg(feature = "server")]
    Serve(serve::Args),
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
    Stats(stats::Args),
    Verify(verify::Args),
    Archive(archive::Args),
    Restore(restore::Args),
    Compress(compress::Args),
    Decompress(decompress::Args),
    Scan(scan::Args),
    Completions(completions::Args),
    Man(man::Args),
}

/// The jobs under which help lists the commands, each with its first command.
const JOBS: [(&str, &str); 8] = [
    ("index", "Build and change a database"),
    ("search", "Rank documents"),
    ("count", "Count and study words"),
    ("overlap", "Audit a collection"),
    ("get", "Get documents back"),
    ("stats", "Inspect and keep a database"),
    ("compress", "Compress files"),
    ("completions", "Get help"),
];

/// `program`, whose help lists the commands by job.
pub fn listed_by_job(mut program: clap::Command) -> clap::Command {
    // The list needs the commands' summaries.
    program.build();
    let (heading, literal) =
        (program.get_styles().get_header(), program.get_styles().get_literal());
    let mut template = "{about-with-newline}\n{usage-heading} {usage}\n".to_owned();
    for command in program.get_subcommands() {
        let (name, about) = (command.get_name(), command.get_about().cloned().unwrap_or_default());
        if let Some((_, job)) = JOBS.iter().find(|job| job.0 == name) {
            template += &format!("\n{heading}{job}:{heading:#}\n");
        }
        template += &format!("  {literal}{name:11}{literal:#}  {about}\n");
    }
    template += &format!("\n{heading}Options:{heading:#}\n{{options}}{{after-help}}");
    program.help_template(template)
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
