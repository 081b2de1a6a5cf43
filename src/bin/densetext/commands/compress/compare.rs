//! `densetext compress --compare`

use std::io::{self, BufRead, Read, Write};
use std::time::Instant;

use anyhow::{Context, ensure};
use densetext::compress::{Code, Decoder, Encoder, Options, Yardsticks, model_size};

use crate::files::Source;
use crate::output::figures::{counted, size};
use crate::output::report::{self, Outcome};

/// The text is held in memory, and coded many times.
const MAX_TEXT: u64 = 512 << 20;

#[derive(clap::Args)]
#[command(next_help_heading = "Comparing")]
pub struct Comparing {
    /// Write no file, but print size and speeds for every code, or for --code alone
    #[arg(long, conflicts_with_all = ["output", "stdout", "force"])]
    pub compare: bool,
    /// With --compare: also print the size under each s, the number of stoppers
    #[arg(long, requires = "compare")]
    by_s: bool,
}

/// Decodes `compressed`, and says whether it gives `text`.
fn gives_back(compressed: &[u8], mut text: &[u8]) -> io::Result<bool> {
    let mut decoder = Decoder::new(compressed);
    while let piece @ [_, ..] = decoder.fill_buf()? {
        let len = piece.len();
        if text.split_off(..len) != Some(piece) {
            return Ok(false);
        }
        decoder.consume(len);
    }
    Ok(text.is_empty())
}

impl Comparing {
    pub fn run(&self, source: &Source, codes: &[(Code, Options)]) -> anyhow::Result<Outcome> {
        for (_, options) in codes {
            Encoder::new(io::sink(), options).map_err(|error| match codes.len() {
                1 => error.into(),
                _ => report::advise(error, "Pass --code to measure one code with its settings."),
            })?;
        }
        let mut text = Vec::new();
        (&source.file).take(MAX_TEXT + 1).read_to_end(&mut text).with_context(|| source.name())?;
        ensure!(!text.is_empty(), "{} is empty, so there is nothing to compare", source.name());
        if text.len() as u64 > MAX_TEXT {
            text.pop();
            report::say(format!("warning: only the first {} are compared", size(MAX_TEXT)));
        }
        let share = |bytes: u64| format!("{:.2}%", 100.0 * bytes as f64 / text.len() as f64);
        let speed = |start: Instant| text.len() as f64 / 1e6 / start.elapsed().as_secs_f64();
        let (ideal, out) = (Yardsticks::of(&text), &mut io::stdout());

        let (bytes, tokens) = (counted(text.len() as u64, "byte"), counted(ideal.tokens, "token"));
        writeln!(out, "{bytes}, {tokens}, {}\n", counted(ideal.vocabulary, "distinct token"))?;
        writeln!(
            out,
            "code                 bytes     size  no model  compress  decompress  (MB/s)"
        )?;
        for (code, options) in codes {
            let start = Instant::now();
            let mut encoder = Encoder::new(Vec::new(), options)?;
            encoder.write_all(&text)?;
            let compressed = encoder.finish()?;
            let (forth, start) = (speed(start), Instant::now());
            ensure!(gives_back(&compressed, &text)?, "{code} did not give the text back");
            let (back, bytes) = (speed(start), compressed.len() as u64);
            let model = Some(model_size(compressed.as_slice())?).filter(|&model| model > 0);
            let (whole, bare) = (share(bytes), model.map_or("-".into(), |len| share(bytes - len)));
            writeln!(out, "{code:14} {bytes:11} {whole:>8} {bare:>9} {forth:9.1} {back:11.1}")?;
        }

        let best = ideal.dense.iter().min_by_key(|size| size.1).context("there is no s")?;
        writeln!(out, "\ncomputed{:36}bytes     size", "")?;
        for (name, bytes) in [
            ("word entropy", ideal.entropy),
            ("lower bound: (256,256)-Dense Code", ideal.dense_bound),
            ("Plain Huffman", ideal.plain_huffman),
            (&format!("upper bound: ({},{})-Dense Code", best.0, 255 - best.0 + 1), best.1),
            ("Fib3", ideal.fib3),
            ("Vbyte, with its words", ideal.vbyte),
            ("character Huffman", ideal.character_huffman),
        ] {
            writeln!(out, "{name:37} {bytes:11} {:>8}", share(bytes))?;
        }
        if self.by_s {
            writeln!(out, "\n  s       bytes     size")?;
            for &(stoppers, bytes) in &ideal.dense {
                writeln!(out, "{stoppers:3} {bytes:11} {:>8}", share(bytes))?;
            }
        }
        Ok(Outcome::Done)
    }
}
