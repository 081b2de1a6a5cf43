//! The parts of the benchmark, and the order in which they run.

mod archives;
mod binaries;
mod blocks;
mod build;
mod codes;
mod cold;
mod counts;
mod fields;
mod formats;
mod growth;
mod jobs;
mod libraries;
mod linear;
mod lucene;
mod markup;
mod matchers;
mod models;
mod programs;
mod python;
mod scale;
mod segments;
mod serve;
mod size;
mod speed;
mod studies;
mod tenfold;
mod threads;

use std::cell::RefCell;
use std::collections::HashSet;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::ValueEnum;
use densetext::Database;

use crate::chart;
use crate::collection::Collection;
use crate::engines::densetext::{Layout, open};
use crate::engines::tantivy::Tantivy;
use crate::engines::{Peer, evict};
use crate::options::{Kind, Options};
use crate::queries::Queries;
use crate::report::Report;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Section {
    /// Build time and peak memory; rebuilds the peers' indexes
    Build,
    /// Size on disk
    Size,
    /// Counting the documents that hold a phrase
    Phrases,
    /// Counting AND and OR queries
    Boolean,
    /// The top 10 by BM25
    Ranking,
    /// The top 10 with snippets
    Snippets,
    /// Reading documents by id
    Fetch,
    /// Counting slop, prefixes and typos
    Patterns,
    /// A word in a short field
    Title,
    /// Stemmed TREC topics and long queries, beside Lucene; needs DENSETEXT_LUCENE
    Stemmed,
    /// The web log and NEAR, beside Lucene; needs DENSETEXT_LUCENE
    Lucene,
    /// Phrases beside SQLite FTS5
    Fts5,
    /// Which hit counts differ from tantivy's, and why
    Counts,
    /// `densetext export` beside `zstd -d`
    Export,
    /// `densetext count` as a whole process, beside ripgrep
    Process,
    /// Two threads beside one
    Threads,
    /// Queries on a cold page cache
    Cold,
    /// From a tenth of the collection to all of it
    Growth,
    /// Ten segments with deletions, beside the same compacted
    Segments,
    /// Planted passages in 10,000 texts, on the first collection
    Overlap,
    /// N-grams, collocates, keywords, duplicates, repeats and regular expressions, on articles and tenfold
    Studies,
    /// The Python package beside bm25s and tantivy-py, on the paragraphs; needs DENSETEXT_PYTHON
    Libraries,
    /// What a filter costs a rare query and a common one
    Filters,
    /// Filters, sorts and facets on the paragraphs with seeded fields, beside tantivy's fast fields
    Fields,
    /// The cost of checksums; only on request
    Checksums,
    /// Building and query time beside the binary of `--earlier-binary`; only on request
    Earlier,
    /// Building from JSONL, TREC and HTML beside that binary; only on request
    Formats,
    /// The ranking models, over that binary's stemmed run; only on request
    Models,
    /// Memory, scratch space and segments of tenfold's builds, and a rare word's count there
    Tenfold,
    /// 16 GB like tenfold from a pipe, verified; only on request
    Huge,
    /// Ever new words under a memory budget, and huge documents, on the first collection; only on request
    Scale,
    /// Memory over its budget, for small budgets and for `restore`; only on request
    Budgets,
    /// Every command at some size and at a tenth of it; only on request
    Linear,
    /// `densetext serve` under load, on the first collection
    Serve,
    /// The Python package and a Dask cluster, on the first collection; needs DENSETEXT_PYTHON
    Python,
    /// Each matcher's throughput, on the first collection
    Matchers,
    /// Size against speed by block size, on the first collection
    Blocks,
    /// General compressors alone and behind each transform, on the first collection; only on request
    Backends,
    /// `archive` and `restore`, on the first collection
    Archive,
    /// The variable-to-fixed codes on the Bible
    Fixed,
    /// Size on Vaswani and CACM
    Markup,
    /// `compress`, `decompress` and `scan` beside gzip, zstd and ripgrep, on the first collection
    Codes,
}

/// Each with the name of what was measured.
type Speedups = Vec<(String, f64)>;

/// What a section works with. Each opens its own engines, so no file stays mapped between them.
struct Bench<'a> {
    options: &'a Options,
    collection: &'a Collection,
    queries: Queries,
    report: &'a mut Report,
    /// Speed-ups over tantivy, for the collection's closing chart.
    speedups: Speedups,
    /// The indexes that have been dropped from the page cache.
    evicted: RefCell<HashSet<PathBuf>>,
}

impl Bench<'_> {
    fn database_path(&self, layout: Layout) -> Result<PathBuf> {
        self.read_back(layout.database(&self.options.binary, self.collection)?)
    }

    /// Has an index read from the disk on its first use. As its build left it, it may be cached in
    /// larger pages than a user's would be.
    fn read_back(&self, index: PathBuf) -> Result<PathBuf> {
        if self.evicted.borrow_mut().insert(index.clone()) {
            evict(&index)?;
        }
        Ok(index)
    }

    fn database(&self, layout: Layout) -> Result<Database> {
        open(&self.database_path(layout)?)
    }

    fn tantivy(&self, peer: Peer) -> Result<Tantivy> {
        Tantivy::open(&self.read_back(peer.index(self.collection)?)?)
    }
}

pub fn run(options: &Options, collections: &[Collection], report: &mut Report) -> Result<()> {
    let mut speedups = Vec::new();
    for (number, collection) in collections.iter().enumerate() {
        if options.only != [Section::Markup] {
            speedups.push((collection, run_on(options, collection, number == 0, report)?));
        }
    }
    tenfold::judge_lead(&speedups, report);
    if options.selects(Section::Markup) {
        markup::run(options, report)?;
    }
    Ok(())
}

fn run_on(
    options: &Options,
    collection: &Collection,
    first: bool,
    report: &mut Report,
) -> Result<Speedups> {
    let documents = collection.documents()?;
    report.collection.clone_from(&collection.name);
    report.say(format!("## Collection: {}", collection.name));
    report.say(format!(
        "{} documents, {} bytes of text.",
        documents.len(),
        collection.text_bytes()?
    ));

    let queries = Queries::new(options, documents)?;
    let mut bench = Bench {
        options,
        collection,
        queries,
        report,
        speedups: Vec::new(),
        evicted: RefCell::default(),
    };
    for &section in Section::value_variants().iter().filter(|&&section| options.selects(section)) {
        let run = match section {
            _ if collection.kind == Kind::Tenfold && !tenfold::SECTIONS.contains(&section) => {
                continue;
            }
            Section::Tenfold if collection.kind == Kind::Tenfold => tenfold::run,
            Section::Huge if first => tenfold::huge,
            Section::Tenfold | Section::Huge => continue,
            Section::Build => build::run,
            Section::Size => size::run,
            Section::Phrases => speed::phrases,
            Section::Boolean => speed::boolean,
            Section::Ranking => speed::ranking,
            Section::Snippets => speed::snippets,
            Section::Fetch => speed::fetch,
            Section::Patterns => speed::patterns,
            Section::Title => speed::title,
            Section::Stemmed => lucene::stemmed,
            Section::Lucene => lucene::unstemmed,
            Section::Fts5 => speed::fts5,
            Section::Counts => counts::run,
            Section::Export => programs::export,
            Section::Process => programs::count,
            Section::Threads => threads::run,
            Section::Cold => cold::run,
            Section::Growth => growth::run,
            Section::Segments => segments::run,
            Section::Overlap if first => jobs::overlap,
            Section::Overlap => continue,
            Section::Studies if collection.kind != Kind::Paragraphs => studies::run,
            Section::Libraries if collection.kind == Kind::Paragraphs => libraries::run,
            Section::Studies | Section::Libraries => continue,
            Section::Filters => jobs::filters,
            Section::Fields if collection.kind == Kind::Paragraphs => fields::run,
            Section::Fields => continue,
            Section::Checksums => binaries::checksums,
            Section::Earlier => binaries::earlier,
            Section::Formats => formats::run,
            Section::Models => models::run,
            Section::Codes if first => codes::run,
            Section::Codes => continue,
            Section::Scale if first => scale::run,
            Section::Budgets if first => scale::budgets,
            Section::Linear if first => linear::run,
            Section::Budgets | Section::Linear => continue,
            Section::Serve if first => serve::run,
            Section::Matchers if first => matchers::run,
            Section::Blocks if first => blocks::run,
            Section::Backends if first => archives::backends,
            Section::Archive if first => archives::archive,
            Section::Fixed if first => archives::fixed,
            Section::Backends | Section::Archive | Section::Fixed => continue,
            Section::Serve => continue,
            Section::Python if first => python::run,
            Section::Python => continue,
            Section::Scale | Section::Matchers | Section::Blocks | Section::Markup => continue,
        };
        let start = Instant::now();
        run(&mut bench)?;
        eprintln!("{section:?} took {:.1} s\n", start.elapsed().as_secs_f64());
    }
    if !bench.speedups.is_empty() {
        let title =
            format!("Speed-up over tantivy on {} (geometric mean, log scale)", collection.name);
        bench.report.chart("speed", chart::speedups(&title, &bench.speedups));
    }
    Ok(bench.speedups)
}
