//! `densetext archive`

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, bail};
use densetext::Database;
use densetext::compress::{Code, Options};

use crate::progress::Progress;
use crate::report::{advise, say};
use crate::terminal::{counted, share, size};
use crate::{Outcome, code_flags, flags};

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
    /// The transform; eg1 is quicker and a little larger
    #[arg(long, value_name = "NAME", default_value = "eg2", value_parser = ["eg1", "eg2"])]
    code: String,
    /// The text that shares one word net, from 1K to 256M [default: 128M]
    #[arg(long, value_name = "SIZE", value_parser = flags::parse_size)]
    frame_size: Option<u64>,
    #[command(flatten)]
    edge_guided: code_flags::EdgeGuided,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (db, started) = (Database::open(&args.db)?, Instant::now());
    let options = args.edge_guided.apply(Options::new(args.code.parse::<Code>()?));
    let options = args.frame_size.into_iter().fold(options, Options::frame_size);
    let write = |out: &mut dyn Write| {
        let _spinner = Progress::start("archiving");
        db.archive_with(out, &options)
    };
    let name = || args.file.display().to_string();
    let mut bytes = None;
    if args.file == Path::new("-") {
        if io::stdout().is_terminal() {
            let advice = "Name a file, or redirect the output.";
            return Err(advise("an archive is not written to a terminal", advice));
        }
        write(&mut io::stdout().lock())?;
    } else if fs::metadata(&args.file).is_ok_and(|found| !found.is_file()) {
        // Devices and named pipes are written to, never replaced.
        write(&mut File::options().write(true).open(&args.file).with_context(name)?)?;
    } else {
        bytes = Some(write_whole(&args, write)?);
    }
    let documents = counted(db.len(), "document");
    say(format!("Archived {documents} in {:.2} s.", started.elapsed().as_secs_f64()));
    if let Some(bytes) = bytes {
        let of_database = share(bytes, db.stats()?.total_bytes);
        say(format!("  {}: {}, {of_database} of the database", name(), size(bytes)));
    }
    Ok(Outcome::Done)
}

/// Gives the file its name only once it is complete and on the disk, since the database may be
/// removed next. Returns its size.
fn write_whole(
    args: &Args,
    write: impl FnOnce(&mut dyn Write) -> densetext::Result<()>,
) -> anyhow::Result<u64> {
    let name = || args.file.display().to_string();
    if !args.force && fs::symlink_metadata(&args.file).is_ok() {
        return Err(advise(format!("{} already exists", name()), "Pass --force to overwrite it."));
    }
    let path = fs::canonicalize(&args.file).or_else(|_| std::path::absolute(&args.file));
    let path = path.with_context(name)?;
    let directory = fs::canonicalize(path.parent().unwrap_or(&path)).with_context(name)?;
    if fs::canonicalize(&args.db).is_ok_and(|db| db == directory) {
        bail!("{} is inside the database: put the archive somewhere else", name());
    }
    let mut draft = tempfile::Builder::new()
        .prefix(".densetext-")
        .make_in(&directory, |path| File::create_new(path))
        .with_context(name)?;
    write(draft.as_file_mut())?;
    draft.as_file().sync_all().with_context(name)?;
    let named = if args.force { draft.persist(&path) } else { draft.persist_noclobber(&path) };
    let file = named.map_err(|error| error.error).with_context(name)?;
    #[cfg(unix)]
    File::open(&directory).and_then(|directory| directory.sync_all()).with_context(name)?;
    Ok(file.metadata().with_context(name)?.len())
}
