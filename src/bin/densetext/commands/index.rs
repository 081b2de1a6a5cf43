//! `densetext index`

use std::path::PathBuf;

use anyhow::bail;

use super::loading;
use crate::flags;
use crate::output::figures::counted;
use crate::output::progress::Progress;
use crate::output::report::{self, Outcome};

/// Build a database from TREC, JSON, CSV, Parquet, WARC, mail, HTML or text files
#[derive(clap::Args)]
#[command(after_help = "\
Formats are told by content. Compressed files, and tar and zip archives, are read as they are.

Examples:
  densetext index news.db disk4/ disk5/
  densetext index small.db corpus.jsonl.zst --compact
  densetext index books.db books.zip --include '*.txt' --metadata books.csv
  curl -s $URL | densetext index web.db -")]
pub struct Args {
    /// The database to make, which is a directory
    db: PathBuf,
    /// Files, directories, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    replacing: flags::Replacing,
    #[command(flatten)]
    reader: flags::Reader,
    #[command(flatten)]
    blocks: flags::Blocks,
    #[command(flatten)]
    writing: flags::Writing,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let options = args.blocks.apply(args.writing.options()).duplicates(args.reader.duplicates());
    let mut writer = args.replacing.apply(options).create(&args.db)?;
    let progress = Progress::start("reading");
    let summary = writer
        .add_input(&args.reader.input(&args.inputs), |event| progress.observe(event))
        .map_err(loading::advise)?;
    // Empty input makes an empty database, but input that could not be read is a mistake.
    let left_out = [
        summary.skipped_files,
        summary.excluded_files,
        summary.skipped_records,
        summary.other_records,
    ];
    if summary.documents == 0 && left_out != [0; 4] && !args.replacing.allow_empty {
        progress.tell_the_rest();
        loading::describe(&summary, &args.reader);
        bail!("no document could be read from the input, so no database was made");
    }
    let headline = format!("Indexed {}", counted(summary.documents, "document"));
    progress.commit(writer, &headline).map_err(flags::Replacing::advise)?;
    loading::describe(&summary, &args.reader);
    if summary.documents == 0 {
        report::say("warning: the input was empty");
    }
    Ok(Outcome::Done)
}
