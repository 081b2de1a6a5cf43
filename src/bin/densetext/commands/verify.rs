//! `densetext verify`

use std::io::Write;
use std::path::PathBuf;

use densetext::Database;

use crate::output::escape::one_line;
use crate::output::figures::counted;
use crate::output::report::{self, Outcome};
use crate::output::terminal;

/// Check every byte of a database, and its index against its text
#[derive(clap::Args)]
#[command(after_help = "\
Damaged files are named on standard error, and damaged documents on standard output. The exit \
status is then 2, and `densetext export --skip-bad` rescues the rest.

Examples:
  densetext verify news.db")]
pub struct Args {
    /// The database
    db: PathBuf,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let found = Database::verify(&args.db)?;
    let (mut out, intact) = (terminal::stdout(), counted(found.intact_documents, "document"));
    if found.faults.is_empty() {
        writeln!(out, "{} is sound: {intact}", one_line(&args.db.to_string_lossy()))?;
        out.flush()?;
        return Ok(Outcome::Done);
    }
    found.faults.iter().for_each(|fault| report::say(format!("error: {fault}")));
    // A closed pipe must not turn damage into success.
    let _ = found
        .damaged_documents
        .iter()
        .try_for_each(|id| writeln!(out, "damaged document: {}", one_line(id)))
        .and_then(|()| out.flush());
    report::say(format!("  {intact} can be rescued with `densetext export --skip-bad`."));
    Ok(Outcome::Faulty)
}
