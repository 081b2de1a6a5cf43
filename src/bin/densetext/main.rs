//! The command line, over the library's public API.
//!
//! Each module uses only those before it: [`output`], [`flags`], [`drafts`], [`files`],
//! [`asking`], `server` and [`commands`].

mod asking;
mod commands;
mod drafts;
mod files;
mod flags;
mod output;
#[cfg(feature = "server")]
mod server;

use std::ffi::{OsStr, OsString};
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{CommandFactory, FromArgMatches};

use output::report::{self, Outcome};

/// A compressed text database: phrases and snippets straight from the compressed text
#[derive(clap::Parser)]
#[command(
    name = "densetext",
    version,
    max_term_width = 100,
    after_help = "\
`densetext search --help` has the query language. The exit status is 0, or 1 when a single \
search, similar, grep or scan finds nothing, or 2 on an error.

Examples:
  densetext index news.db news/
  densetext search news.db '\"river otter\"'"
)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096), display_order = 900)]
    threads: Option<u16>,
}

fn main() -> ExitCode {
    let cli = parse(std::env::args_os()).unwrap_or_else(|error| error.exit());
    let outcome = match run(cli) {
        Ok(outcome) => outcome,
        Err(error) if report::is_closed_pipe(&error) => Outcome::Done,
        Err(error) => {
            report::error(&error);
            Outcome::Faulty
        }
    };
    ExitCode::from(outcome as u8)
}

fn run(cli: Cli) -> anyhow::Result<Outcome> {
    // Otherwise the pool is started when something needs it, which a quick query does not.
    if let Some(threads) = cli.threads {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads.into())
            .use_current_thread()
            .build_global()?;
    }
    cli.command.run(Cli::command)
}

/// Reads a command line, the program's name first.
fn parse(arguments: impl Iterator<Item = OsString>) -> Result<Cli, clap::Error> {
    let (arguments, mut program) = (Vec::from_iter(arguments), Cli::command());
    let name = arguments.get(1).filter(|name| program.find_subcommand(name).is_some());
    let (split, flags) = read_flags(&arguments);
    if name.is_none() {
        program = commands::listed_by_job(program);
    }
    let matches = program.try_get_matches_from_mut(split);
    let command = name.and_then(|name| program.find_subcommand(name));
    let unknown = command.and_then(|command| flags.into_iter().find(|it| is_query(it, command)));
    if let Some(flag) = unknown.filter(|_| matches.as_ref().err().is_none_or(is_argument_too_many))
    {
        let mut error = clap::Error::new(ErrorKind::UnknownArgument).with_cmd(&program);
        let tip = format!("to search for it, put it last and after --, as in -- {flag}");
        error.insert(ContextKind::InvalidArg, ContextValue::String(flag.to_owned()));
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
        return Err(error);
    }
    Cli::from_arg_matches_mut(&mut matches.map_err(|error| with_tips(error, command))?)
}

/// A query may start with a hyphen, so clap takes for one whatever it does not know as a flag.
/// Gives `arguments` with the likes of `-k5` split, and those that may be the names of flags.
fn read_flags(arguments: &[OsString]) -> (Vec<&OsStr>, Vec<&str>) {
    let end = arguments.iter().position(|it| it == "--").unwrap_or(arguments.len());
    let (mut split, mut flags) = (Vec::new(), Vec::new());
    for argument in &arguments[..end] {
        let text = argument.to_str().unwrap_or_default();
        match text.split_at_checked(2) {
            Some((flag @ ("-k" | "-m"), number)) if number.parse::<u64>().is_ok() => {
                split.extend([flag, number].map(OsStr::new));
                flags.push(flag);
            }
            _ => {
                split.push(argument);
                flags.extend(text.split('=').next());
            }
        }
    }
    split.extend(arguments[end..].iter().map(OsString::as_os_str));
    (split, flags)
}

/// Whether `name` looks like a flag, which `command` lacks and would read as its query.
fn is_query(name: &str, command: &clap::Command) -> bool {
    let known = || command.get_arguments();
    let is_unknown = match name.as_bytes() {
        [b'-', letter] if letter.is_ascii_alphabetic() => {
            let mut letters = known().filter_map(clap::Arg::get_short_and_visible_aliases);
            letters.all(|letters| !letters.contains(&char::from(*letter)))
        }
        [b'-', b'-', first, rest @ ..] if first.is_ascii_alphabetic() => {
            rest.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'-')
                && known().all(|arg| arg.get_long() != Some(&name[2..]))
        }
        _ => false,
    };
    is_unknown && known().any(|arg| arg.is_positional() && arg.is_allow_hyphen_values_set())
}

fn is_argument_too_many(error: &clap::Error) -> bool {
    let stray = error.get(ContextKind::InvalidArg).map(ToString::to_string);
    error.kind() == ErrorKind::UnknownArgument && stray.is_some_and(|stray| !stray.starts_with('-'))
}

/// Adds the usual causes of an argument too many, as far as `command` can have them.
fn with_tips(mut error: clap::Error, command: Option<&clap::Command>) -> clap::Error {
    const QUOTES: &str = "several words need quotes, as in 'red fox'";
    const TIPS: [(&str, &str); 4] = [
        ("query", QUOTES),
        ("phrase", QUOTES),
        ("stem", "a language goes after =, as in --stem=spanish"),
        ("stopwords", "a list of stop words goes after =, as in --stopwords=english"),
    ];
    if let Some(command) = command.filter(|_| is_argument_too_many(&error)) {
        let has = |id: &str| command.get_arguments().any(|arg| arg.get_id() == id);
        let tips = Vec::from_iter(TIPS.iter().filter(|tip| has(tip.0)).map(|tip| tip.1.into()));
        if !tips.is_empty() {
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(tips));
        }
    }
    error
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_help_has_examples_of_its_command_and_all_of_them_parse() {
        let mut program = Cli::command().disable_help_subcommand(true);
        program.build();
        assert!(program.get_subcommands().count() > 20);
        for command in program.get_subcommands().chain([&program]) {
            let (name, mut own) = (command.get_name(), 0);
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let (_, examples) = help.split_once("Examples:\n").expect(name);
            for example in examples.lines() {
                assert!(example.len() < 100, "help would wrap {example}");
                let words = shlex::split(example).expect(example);
                let steps = words.split(|word| ["|", ">", ">>"].contains(&word.as_str()));
                for step in steps.filter(|step| step[0] == "densetext") {
                    if let Err(error) = parse(step.iter().map(OsString::from)) {
                        panic!("{example}\n{error}");
                    }
                    own += usize::from(step[..2].iter().any(|word| word == name));
                }
            }
            assert!(own > 0, "{name} has no example of its own");
        }
    }
}
