//! `densetext decompress`

use std::io::{BufRead, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Context;
use densetext::compress::Decoder;

use crate::files::{Destination, EXTENSION, Source};
use crate::flags;
use crate::output::report::{Outcome, advise};
use crate::output::terminal;

/// Give back the bytes of a file or live stream that `compress` wrote
#[derive(clap::Args)]
#[command(after_help = "\
FILE.dtz is kept, and FILE is written. Standard input, or a range, goes to standard output.

Examples:
  densetext decompress news.txt.dtz
  densetext decompress news.txt.dtz --range 1000000..1000400")]
pub struct Args {
    /// The file; - or none is standard input
    file: Option<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    /// Decode only these bytes of the text; either end may be left out
    #[arg(long, value_name = "START..END", value_parser = flags::parse_range)]
    range: Option<Range<u64>>,
    /// Check the input, and write nothing
    #[arg(short, long, conflicts_with_all = ["output", "stdout"])]
    test: bool,
}

fn plain_name(path: &Path) -> anyhow::Result<PathBuf> {
    if path.extension().is_some_and(|extension| extension == EXTENSION) {
        return Ok(path.with_extension(""));
    }
    let error =
        format!("{} does not end in .{EXTENSION}, so the output has no name", path.display());
    Err(advise(error, "Pass -o FILE, or -c for standard output."))
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let source = Source::open_compressed(args.file.as_deref())?;
    let mut decoder = Decoder::with_range(&source.file, args.range.clone().unwrap_or(0..u64::MAX));
    let mut copy = |out: &mut dyn Write| -> anyhow::Result<()> {
        while let text @ [_, ..] = decoder.fill_buf().with_context(|| source.name())? {
            out.write_all(text)?;
            out.flush()?;
            let len = text.len();
            decoder.consume(len);
        }
        Ok(())
    };
    if args.test {
        return copy(&mut std::io::sink()).map(|()| Outcome::Done);
    }
    let usual = |path: &Path| args.range.is_none().then(|| plain_name(path)).transpose();
    let path = args.destination.path(&source, usual)?;
    let is_stdout = path.is_none();
    let mut sink = args.destination.create(path, &source)?;
    match is_stdout && sink.is_terminal() {
        true => copy(&mut terminal::document_sink())?,
        false => copy(&mut sink)?,
    }
    sink.commit()?;
    Ok(Outcome::Done)
}
