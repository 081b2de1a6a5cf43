//! A compressed text database. It keeps a collection once, coded with (s,c)-Dense Code under a
//! small index of blocks, finds words and phrases directly on the compressed text, and gives
//! every byte back.
//!
//! # Build, search and read
//!
//! A [`Writer`] builds and changes a database, a [`Database`] is a snapshot of one, and a
//! [`Query`] is what it is asked.
//!
//! ```
//! use densetext::{Document, Query, SearchOptions, Writer};
//!
//! # let dir = tempfile::tempdir().unwrap();
//! # let path = dir.path().join("otters.db");
//! let mut writer = Writer::create(&path)?;
//! writer.add(Document::new("d1").with_text("text", "The river\notter hunts at dusk."))?;
//! writer.add(Document::new("d2").with_text("text", "A sea otter is no river animal."))?;
//! let db = writer.commit()?;
//!
//! let query = Query::parse(r#""river otter""#)?;
//! assert_eq!(db.count(&query)?.documents, 1);
//!
//! let hit = &db.search(&query, &SearchOptions::new())?[0];
//! let snippet = &hit.snippets[0];
//! assert_eq!(&snippet.text[snippet.highlights[0].clone()], "river\notter");
//! assert_eq!(db.get(&hit.id)?.unwrap().raw(), b"The river\notter hunts at dusk.");
//! # Ok::<(), densetext::Error>(())
//! ```
//!
//! # Ask in other ways
//!
//! How words match is a setting of the query, so one database serves them all. [`Query::parse`]
//! reads the query syntax. For text that a user has typed, [`Query::words`] and [`Query::phrase`]
//! give no character a meaning.
//!
//! ```
//! use std::time::{Duration, Instant};
//! use densetext::{Database, Filter, Language, Mode, Query};
//!
//! # let dir = tempfile::tempdir().unwrap();
//! # let path = dir.path().join("otters.db");
//! # let mut writer = densetext::Writer::create(&path)?;
//! # for (id, text, year) in [("d1", "The otter hunts at dusk.", 1987), ("d2", "Otters hunting.", 1990)] {
//! #     writer.add(densetext::Document::new(id).with_text("text", text).with_value("year", year))?;
//! # }
//! # writer.commit()?;
//! let db = Database::open(&path)?;
//! let query = Query::phrase("otters hunted")?
//!     .mode(Mode::Stem(Language::PORTER))
//!     .filter(Filter::parse("year=1980..1989")?)
//!     .deadline(Instant::now() + Duration::from_secs(60));
//!
//! let mut lines = Vec::new();
//! for found in db.occurrences(&query, 30)? {
//!     let found = found?;
//!     lines.push(format!("{}[{}]{}", found.left, found.text, found.right));
//! }
//! assert_eq!(lines, ["The [otter hunts] at dusk."]);
//! # Ok::<(), densetext::Error>(())
//! ```
//!
//! # Where things are
//!
//! | To | Use |
//! |---|---|
//! | Build or change a database | [`Writer`], [`WriterOptions`], [`Document`] |
//! | Read TREC, JSON, CSV, Parquet, WARC, mail and text files | `Input`, `Writer::add_input`, `Writer::sync` |
//! | Say what to find | [`Query`], [`Mode`], [`Filter`] |
//! | Rank, with snippets | [`Database::search`], [`SearchOptions`], [`Hit`] |
//! | Sort, with a total and facets | [`SearchOptions::sort`], [`Database::page`], [`Query::everything`] |
//! | Count | [`Database::count`], [`Database::count_by`], [`Database::tabulate`] |
//! | See matches in context | [`Database::occurrences`], [`Database::concordance`], [`Database::sample`], [`Database::excerpt`] |
//! | Study words | [`Database::ngrams`], [`Database::collocates`], [`Database::keywords`], [`Database::tally`], [`Database::neighbours`], [`Database::terms`], [`Database::suggest`] |
//! | Audit text | [`Database::overlap`], [`Database::leaks`], [`Database::duplicates`], [`Database::repeats`], [`Query::regex`] |
//! | Get documents back | [`Database::get`], [`Database::select`], [`Database::export`] |
//! | Check and keep a database | [`Database::stats`], [`Database::verify`], [`Database::rescue`], `Database::archive` |
//! | Run a retrieval experiment | The module `trec` |
//! | Compress and scan files and streams | The module `compress` |
//! | Spread work over machines | The module [`cluster`] |
//!
//! Parallel work runs on the current rayon thread pool. The library prints nothing, and bad input
//! gives an [`Error`] that names its place.
//!
//! # Features
//!
//! With `default-features = false`, a program can build a database from memory, and open, search
//! and change any.
//!
//! | Feature | Adds | Default |
//! |---|---|---|
//! | `input` | `Input` and `trec`: the readers of files | through `cli` |
//! | `parquet` | The reader of Parquet, and `input` | yes |
//! | `compress` | The module `compress`; with `input`, archives of databases | through `cli` |
//! | `cli` | The `densetext` binary, with `input` and `compress` | yes |
//! | `server` | The binary's `serve` command, and `cli` | yes |
//!
//! # Compatibility
//!
//! Every release opens the databases, archives and compressed files of earlier ones, and refuses a
//! later format with an error that says so. The wording of messages, the names of
//! steps in a report of progress, the figures of [`Database::explain`] and the bytes that [`cluster`] hands out may change in any release.

#![deny(unsafe_code)]
#![warn(missing_debug_implementations, missing_docs, clippy::undocumented_unsafe_blocks)]

/// The start of an example: a hidden `writer` and, if there are documents, the `db` that has them.
macro_rules! example {
    () => {
        r#"# use densetext::*;
# let dir = tempfile::tempdir().unwrap();
# let mut writer = Writer::create(dir.path().join("db"))?;"#
    };
    ($($id:literal: $text:expr),+) => {
        concat!(example!(), $(
            "\nwriter.add(Document::new(\"", $id, "\").with_text(\"text\", ", stringify!($text), "))?;",
        )+ "\nlet db = writer.commit()?;\n")
    };
}

#[cfg(feature = "compress")]
pub mod compress;
mod database;
mod dense;
mod document;
mod error;
#[cfg(feature = "input")]
mod input;
#[doc(hidden)]
pub mod internal;
mod matcher;
mod packed;
mod parallel;
mod query;
mod search;
mod segment;
mod simd;
#[cfg(test)]
mod testing;
mod text;
#[cfg(feature = "input")]
pub mod trec;
mod value;

pub use database::{
    Database, Duplicates, ExportFormat, FieldInfo, Leaks, Selection, Stats, Verification, Writer,
    WriterOptions, cluster,
};
pub use document::Document;
pub use error::{Error, Place, Result};
#[cfg(feature = "input")]
pub use input::{Event, Format, Input, JoinSummary, LoadSummary, read_text};
pub use matcher::Matcher;
pub use query::{Filter, Mode, Query, Stopwords, Warnings};
pub use search::{
    Cell, ClauseExplanation, Collocate, CollocateOptions, ConcordanceOptions, Count,
    DuplicateGroup, Excerpt, ExcerptMark, Explanation, Facet, FacetValue, Feedback, Footprint,
    Group, Grouping, Hit, Keyword, KeywordOptions, MatchCount, Measure, Model, Neighbour, Ngram,
    NgramOptions, Occurrence, Occurrences, Overlap, OverlapOptions, OverlapSpan, Page, Repeat,
    RepeatOptions, Rows, ScorePart, SearchOptions, Side, Snippet, Suggestion, TermCount,
};
pub use text::Language;
pub use value::{DateOrder, Period};
