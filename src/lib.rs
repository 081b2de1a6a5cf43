//! A compressed text database. It keeps a collection once, coded with (s,c)-Dense Code under a
//! small index of blocks, finds words and phrases directly on the compressed text, and gives
//! every byte back.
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
//! A [`Writer`] builds and changes a database, a [`Database`] is a snapshot of one, and a
//! [`Query`] is what it is asked.
//!
//! # Features
//!
//! - `input`: readers for collections and topics on disk.
//! - `parquet` (default): the reader for Parquet, and `input`.
//! - `compress`: the file and stream compressors.
//! - `cli` (default): the `densetext` binary, with `input` and `compress`.
//! - `server` (default): the binary's `serve` command.

#![deny(unsafe_code)]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

#[cfg(feature = "compress")]
pub mod compress;
mod database;
mod dense;
mod document;
mod error;
#[cfg(feature = "input")]
mod input;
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

pub use database::{
    Database, Duplicates, ExportFormat, FieldInfo, Selection, Stats, Verification, Writer,
    WriterOptions,
};
#[cfg(feature = "input")]
pub use database::{Event, JoinSummary, LoadSummary};
pub use document::Document;
pub use error::{Error, Place, Result};
#[cfg(feature = "input")]
pub use input::{Format, Input, read_text};
pub use matcher::Matcher;
pub use query::{DateOrder, Filter, Mode, Query, Stopwords};
pub use search::{
    ClauseWork, Count, Excerpt, Explanation, Footprint, Group, Grouping, Hit, Mark, Occurrence,
    Occurrences, Overlap, OverlapOptions, OverlapSpan, Period, SearchOptions, Side, Snippet,
    Statistics, Suggestion, TermCount, WordCount,
};
pub use text::Language;
