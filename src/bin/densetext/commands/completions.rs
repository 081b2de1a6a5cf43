//! `densetext completions`

use std::io::{self, Write};

use clap_complete::Shell;

use crate::output::report::Outcome;

/// Print a script that makes a shell complete commands and flags
#[derive(clap::Args)]
#[command(after_help = "\
Save it where the shell looks, and start a new shell. For zsh, that is any directory in $fpath.

Examples:
  densetext completions bash > ~/.local/share/bash-completion/completions/densetext
  densetext completions zsh > ~/.zfunc/_densetext
  densetext completions fish > ~/.config/fish/completions/densetext.fish")]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(args: Args, mut program: clap::Command) -> anyhow::Result<Outcome> {
    // The generator would panic on a closed pipe.
    let (name, mut script) = (program.get_name().to_owned(), Vec::new());
    clap_complete::generate(args.shell, &mut program, name, &mut script);
    io::stdout().write_all(&script)?;
    io::stdout().flush()?;
    Ok(Outcome::Done)
}
