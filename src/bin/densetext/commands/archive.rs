//! `densetext archive`

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::bail;
use densetext::compress::{Code, Options};
use densetext::{Database, Error};

use crate::files::Sink;
use crate::flags;
use crate::output::figures::{counted, share, size};
use crate::output::progress::Progress;
use crate::output::report::{Outcome, advise, say};

/// Write a whole database as one very small file, for `restore`
#[derive(clap::Args)]
#[command(after_help = "\
The archive has every document and field, the layout, and the paths that `sync` follows.

Examples:
  densetext archive news.db news.dta
  densetext archive news.db - | ssh mirror densetext restore - news.db")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The file to write; - is standard output
    file: PathBuf,
    /// Overwrite the file if it exists
    #[arg(short, long)]
    force: bool,
    /// The method of compression; eg1 is quicker and a little larger
    #[arg(long, value_name = "NAME", default_value = "eg2", value_parser = ["eg1", "eg2"])]
    code: String,
    /// Code the text in independent pieces of this size, from 1K to 256M [default: 128M]
    #[arg(long, value_name = "SIZE", value_parser = flags::parse_size)]
    frame_size: Option<u64>,
    #[command(flatten)]
    edge_guided: flags::EdgeGuided,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (db, started) = (Database::open(&args.db)?, Instant::now());
    let options = args.edge_guided.apply(Options::new(args.code.parse::<Code>()?));
    let options = args.frame_size.into_iter().fold(options, Options::frame_size);
    let name = args.file.display();
    let mut sink = match args.file == Path::new("-") {
        true => Sink::stdout()?,
        false => Sink::whole(&args.file, args.force, None)?,
    };
    if sink.is_terminal() {
        let advice = "Name a file, or redirect the output.";
        return Err(advise("an archive is not written to a terminal", advice));
    }
    if fs::canonicalize(&args.db).is_ok_and(|db| Some(db.as_path()) == sink.directory()) {
        bail!("{name} is inside the database: put the archive somewhere else");
    }
    let spinner = Progress::start("archiving");
    db.archive_with(&mut sink, &options)?;
    // The database may be removed next.
    let bytes = sink.commit_durably()?;
    drop(spinner);
    if let Err(error @ Error::Invalid(_)) = db.followed_paths() {
        say(format!("warning: {error}"));
    }
    let documents = counted(db.len(), "document");
    say(format!("Archived {documents} in {:.2} s.", started.elapsed().as_secs_f64()));
    if let Some(bytes) = bytes {
        let of_database = share(bytes, db.stats()?.total_bytes);
        say(format!("  {name}: {}, {of_database} of the database", size(bytes)));
    }
    Ok(Outcome::Done)
}
