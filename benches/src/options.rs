//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Parser, Subcommand, ValueEnum, value_parser};

use crate::engines::Peer;
use crate::sections::Section;

/// Measures densetext beside tantivy, SQLite FTS5, ripgrep and zstd.
#[derive(Parser)]
#[command(bin_name = "benches/run", disable_help_subcommand = true)]
pub struct Options {
    /// The folder that holds wikipedia/, queries/, vaswani/ and cacm/
    #[arg(long, env = "DENSETEXT_DATA", value_name = "DIR")]
    pub data: Option<PathBuf>,

    /// Measure this JSONL file (`id`, `contents`) in place of Wikipedia
    #[arg(long, value_name = "FILE")]
    pub input: Option<PathBuf>,

    /// Measure these collections [default: all three for Wikipedia, articles for --input]
    #[arg(long, value_delimiter = ',', value_name = "COLLECTION,...")]
    pub collection: Vec<Kind>,

    /// Run these sections alone
    #[arg(long, value_delimiter = ',', value_name = "SECTION,...")]
    pub only: Vec<Section>,

    /// Decides which phrases, words and ids are drawn from the text
    #[arg(long, default_value_t = 1)]
    pub seed: u64,

    /// Timed runs of each query; the best counts
    #[arg(long, default_value_t = 5, value_parser = value_parser!(u32).range(1..))]
    pub runs: u32,

    /// Timed runs of the two builds that the build target compares; the best counts
    #[arg(long, default_value_t = 2, value_parser = value_parser!(u32).range(1..))]
    pub build_runs: u32,

    /// Where prepared input and indexes are kept between runs
    #[arg(long, value_name = "DIR", default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/target/work"))]
    pub work: PathBuf,

    /// Build the densetext databases again, and keep the peers' indexes
    #[arg(long)]
    pub rebuild: bool,

    /// Write each query's times to this file, as TSV
    #[arg(long, value_name = "FILE")]
    pub dump: Option<PathBuf>,

    /// Write the tables and SVG charts to this folder
    #[arg(long, value_name = "DIR")]
    pub report: Option<PathBuf>,

    /// Another build of densetext, for the section `earlier`
    #[arg(long, value_name = "FILE")]
    pub earlier_binary: Option<PathBuf>,

    /// The densetext binary; `benches/run` sets it
    #[arg(long, env = "DENSETEXT_BINARY", default_value = "densetext", hide = true)]
    pub binary: PathBuf,

    /// The same without its checks of checksums; `benches/run` sets it for that section
    #[arg(long, env = "DENSETEXT_UNCHECKED_BINARY", hide = true)]
    pub unchecked_binary: Option<PathBuf>,

    #[command(subcommand)]
    pub child: Option<Child>,
}

impl Options {
    pub fn selects(&self, section: Section) -> bool {
        let is_usual = !matches!(
            section,
            Section::Backends
                | Section::Budgets
                | Section::Checksums
                | Section::Earlier
                | Section::Formats
                | Section::Huge
                | Section::Linear
                | Section::Models
                | Section::Scale
        );
        (self.only.is_empty() && is_usual) || self.only.contains(&section)
    }

    /// A file or folder of the test data, if it is there.
    pub fn data_path(&self, name: &str) -> Option<PathBuf> {
        Some(self.data.as_ref()?.join(name)).filter(|path| path.exists())
    }
}

/// How a collection is made from the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Kind {
    /// The documents as they are
    Articles,
    /// Each non-blank line of a document
    Paragraphs,
    /// 3 GB in documents of mixed length, from a model of the input's word pairs and triples
    Tenfold,
}

/// Jobs that the benchmark gives to copies of itself.
#[derive(Subcommand)]
pub enum Child {
    /// Runs a command, then prints its time and peak memory
    #[command(hide = true)]
    Measure {
        #[arg(last = true, required = true)]
        command: Vec<OsString>,
    },
    /// Builds a peer's index
    #[command(hide = true)]
    BuildPeer { peer: Peer, input: PathBuf, path: PathBuf },
}
