//! `densetext man`

use std::collections::HashSet;
use std::io::{self, Write};

use clap::{Arg, Command};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use crate::output::report::Outcome;
use crate::output::terminal;

/// Print the manual of all commands, as a man page
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  densetext man | man -l -
  densetext man > ~/.local/share/man/man1/densetext.1")]
pub struct Args {}

pub fn run(program: Command) -> anyhow::Result<Outcome> {
    let mut program = program.disable_help_subcommand(true);
    program.build();
    let mut out = terminal::stdout();
    write_introduction(&program, &mut out)?;
    writeln!(out, ".SH COMMANDS")?;
    program.get_subcommands().try_for_each(|command| write_command(command, &mut out))?;
    write_shared_flags(&program, &mut out)?;
    out.flush()?;
    Ok(Outcome::Done)
}

fn write_introduction(program: &Command, out: &mut dyn Write) -> io::Result<()> {
    let version = program.get_version().unwrap_or_default();
    // Tools find the title only on the first line, where `Man` puts a preamble. It has no date.
    writeln!(out, r#".TH DENSETEXT 1 "" "densetext {version}" "User Commands""#)?;
    // Neither hyphens nor padding belong in flags.
    writeln!(out, ".nh\n.ad l")?;
    Man::new(program.clone()).render_name_section(out)?;
    writeln!(out, ".SH SYNOPSIS")?;
    write_usage(program, out)?;
    writeln!(out, ".SH DESCRIPTION")?;
    write_notes(program, out)?;
    writeln!(out, ".SH OPTIONS")?;
    write_arguments(program, |_| true, out)
}

fn write_command(command: &Command, out: &mut dyn Write) -> io::Result<()> {
    let about = command.get_about().map(ToString::to_string).unwrap_or_default();
    let mut roff = Roff::new();
    roff.control("SS", [command.get_name()]).text([roman(about + ".")]).control("PP", []);
    write_roff(&roff.render(), out)?;
    write_usage(command, out)?;
    write_arguments(command, Arg::is_positional, out)?;
    let is_own = |arg: &Arg| !arg.is_positional() && !arg.is_global_set() && arg.get_id() != "help";
    write_arguments(command, |arg| is_own(arg) && arg.get_help_heading().is_none(), out)?;

    let mut roff = Roff::new();
    for heading in headings(command) {
        let shared = shown(command).filter(|arg| arg.get_help_heading() == Some(heading));
        let flags = Vec::from_iter(shared.filter_map(Arg::get_long).map(|it| format!("--{it}")));
        roff.control("TP", []).text([bold(flags.join(", "))]);
        roff.text([roman(format!("See {}.", section(heading)))]);
    }
    write_roff(&roff.render(), out)?;
    write_notes(command, out)
}

/// The flags that help lists under headings, each once however many commands take it.
fn write_shared_flags(program: &Command, out: &mut dyn Write) -> io::Result<()> {
    let mut written = HashSet::new();
    for heading in distinct(program.get_subcommands().flat_map(headings)) {
        writeln!(out, ".SH {}", section(heading))?;
        for command in program.get_subcommands() {
            let is_new = |arg: &Arg| {
                arg.get_help_heading() == Some(heading)
                    && written.insert((heading, arg.get_id().clone()))
            };
            write_arguments(command, is_new, out)?;
        }
    }
    Ok(())
}

fn shown(command: &Command) -> impl Iterator<Item = &Arg> {
    command.get_arguments().filter(|arg| !arg.is_hide_set())
}

fn headings(command: &Command) -> impl Iterator<Item = &str> {
    distinct(shown(command).filter_map(Arg::get_help_heading))
}

fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> impl Iterator<Item = &'a str> {
    let mut seen = HashSet::new();
    names.filter(move |name| seen.insert(*name))
}

fn section(heading: &str) -> String {
    format!("OPTIONS FOR {}", heading.to_uppercase())
}

fn write_usage(command: &Command, out: &mut dyn Write) -> io::Result<()> {
    let (usage, mut roff) = (command.clone().render_usage().to_string(), Roff::new());
    for form in usage.trim_start_matches("Usage:").lines() {
        roff.text([bold(form.trim())]).control("br", []);
    }
    write_roff(&roff.render(), out)
}

fn write_arguments(
    command: &Command,
    mut is_chosen: impl FnMut(&Arg) -> bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let chosen = command.clone().mut_args(|arg| {
        let is_hidden = arg.is_hide_set() || !is_chosen(&arg);
        with_values_in_line(arg).hide(is_hidden)
    });
    let mut rendered = Vec::new();
    Man::new(chosen).render_options_section(&mut rendered)?;
    let rendered = String::from_utf8_lossy(&rendered);
    let entries = rendered.split_inclusive('\n').filter(|line| !line.starts_with(".SH"));
    write_roff(&String::from_iter(entries), out)
}

/// `Man` gives each possible value a paragraph, which only a value with an explanation needs.
fn with_values_in_line(arg: Arg) -> Arg {
    let values = arg.get_possible_values();
    if values.is_empty() || values.iter().any(|value| value.get_help().is_some()) {
        return arg;
    }
    let names = Vec::from_iter(values.iter().map(|value| value.get_name())).join(", ");
    let help = arg.get_help().map(ToString::to_string).unwrap_or_default();
    arg.help(format!("{help} [possible values: {names}]")).hide_possible_values(true)
}

/// What help has after the flags. Indented lines, such as examples, are kept as they are.
fn write_notes(command: &Command, out: &mut dyn Write) -> io::Result<()> {
    let notes = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let mut roff = Roff::new();
    for paragraph in notes.split("\n\n") {
        match paragraph.contains("\n  ") {
            true => {
                roff.control("PP", []).control("nf", []).text([roman(paragraph)]).control("fi", [])
            }
            false => roff.control("PP", []).text([roman(paragraph)]),
        };
    }
    write_roff(&roff.render(), out)
}

/// Every piece is rendered with a preamble, which the page needs only once.
fn write_roff(piece: &str, out: &mut dyn Write) -> io::Result<()> {
    let piece = piece.strip_prefix(&Roff::new().render()).unwrap_or(piece);
    // groff can turn these into accents, which a shell or a query would not take.
    out.write_all(piece.replace('~', r"\(ti").replace('`', r"\(ga").as_bytes())
}
