//! `densetext compress`

mod compare;

use std::io::{self, ErrorKind, Read, Write};
use std::path::PathBuf;

use anyhow::Context;
use clap::ValueEnum;
use densetext::compress::{Code, Encoder, Options, Tuning};

use self::compare::Comparing;
use crate::files::{Destination, EXTENSION, Source};
use crate::flags;
use crate::output::report::{Outcome, advise};

/// Compress a file or a live stream, so that `scan` can search it as it is
#[derive(clap::Args)]
#[command(after_help = "\
FILE is kept, and FILE.dtz is written. Standard input goes to standard output.

Codes:
  scdc, etdc, plain-huffman, tagged-huffman   for files that are to be searched
  dletdc, dlscdc, dlscdc-tv                   for streams: each word is sent as it comes
  detdc, dscdc, dph                           the same, a little smaller and slower to search
  eg1, eg2                                    the smallest files; searched by decoding
  tunstall, stt, dync                         for text without words; searched by decoding

Examples:
  densetext compress news.txt
  densetext compress news.txt --code eg2
  tail -f server.log | densetext compress | ssh archive 'cat > server.dtz'
  densetext compress --compare news.txt")]
pub struct Args {
    /// The file; - or none is standard input
    file: Option<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    /// The method of compression; see Codes below [default: scdc for a file, dletdc for a pipe]
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = flags::one_of(Code::ALL, Code::name))]
    code: Option<Code>,
    /// Code the text in independent pieces of this size, from 1K to 1G [default: 32M, or 128M for eg1 and eg2]
    #[arg(long, value_name = "SIZE", value_parser = flags::parse_size)]
    frame_size: Option<u64>,
    /// How dscdc and dlscdc keep s, their number of stoppers, at its best [default: ranges]
    #[arg(long, value_name = "METHOD")]
    tuning: Option<TuningName>,
    #[command(flatten)]
    edge_guided: flags::EdgeGuided,
    #[command(flatten)]
    variable_to_fixed: flags::VariableToFixed,
    #[command(flatten)]
    comparing: Comparing,
}

#[derive(Clone, Copy, ValueEnum)]
enum TuningName {
    CountingBytes,
    Ranges,
}

impl Args {
    fn options(&self, code: Code) -> Options {
        let options = self.frame_size.into_iter().fold(Options::new(code), Options::frame_size);
        let options = self.variable_to_fixed.apply(self.edge_guided.apply(options));
        match self.tuning {
            Some(TuningName::CountingBytes) => options.tuning(Tuning::CountingBytes),
            Some(TuningName::Ranges) => options.tuning(Tuning::Ranges),
            None => options,
        }
    }
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut source = Source::open(args.file.as_deref())?;
    if args.comparing.compare {
        let codes = Code::ALL.iter().filter(|&&code| args.code.is_none_or(|only| only == code));
        let codes: Vec<_> = codes.map(|&code| (code, args.options(code))).collect();
        return args.comparing.run(&source, &codes);
    }
    let code = args.code.unwrap_or(if source.is_stream() { Code::Dletdc } else { Code::Scdc });
    let options = args.options(code);
    // A wrong setting must not cost an existing file.
    Encoder::new(io::sink(), &options)?;
    let path =
        args.destination.path(&source, |path| Ok(Some(path.with_added_extension(EXTENSION))))?;
    let sink = args.destination.create(path, &source)?;
    if sink.is_terminal() && !args.destination.force {
        let advice = "Pass -o FILE, or redirect the output. --force writes it all the same.";
        return Err(advise("compressed data is not written to a terminal", advice));
    }
    let mut encoder = Encoder::new(sink, &options)?;
    let mut buffer = vec![0; 256 << 10];
    loop {
        match source.file.read(&mut buffer) {
            Ok(0) => break,
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            read => encoder.write_all(&buffer[..read.with_context(|| source.name())?])?,
        }
        // The next read may wait.
        if source.is_stream() && code.is_real_time() {
            encoder.flush()?;
        }
    }
    encoder.finish()?.commit()?;
    Ok(Outcome::Done)
}
