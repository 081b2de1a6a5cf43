//! The files of a retrieval experiment: topics and judgements in, a run out.
//!
//! ```
//! use densetext::trec::{RunWriter, TopicField, judged_topics, read_topics};
//! use densetext::{Query, SearchOptions};
//!
//! # let dir = tempfile::tempdir()?;
//! # let (topics, qrels) = (dir.path().join("topics.txt"), dir.path().join("qrels.txt"));
//! # let mut writer = densetext::Writer::create(dir.path().join("db"))?;
//! # writer.add(densetext::Document::new("d1").with_text("text", "A river otter."))?;
//! # let db = writer.commit()?;
//! std::fs::write(&topics, "51\triver otter\n52\theron\n")?;
//! std::fs::write(&qrels, "51 0 d1 1\n")?;
//!
//! let (judged, options) = (judged_topics(&qrels)?, SearchOptions::new().k(1000).snippets(0));
//! let mut run = RunWriter::new(Vec::new(), "bm25")?;
//! for topic in read_topics(&topics, &[TopicField::Title])? {
//!     if judged.contains(&topic.id) {
//!         let hits = db.search(&Query::words(&topic.text)?, &options)?;
//!         run.write_topic(&topic.id, hits.iter().map(|hit| (hit.id.as_str(), hit.score)))?;
//!     }
//! }
//! assert!(run.finish()?.starts_with(b"51 Q0 d1 1 "));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod qrels;
mod run;
mod topics;

pub use qrels::judged_topics;
pub use run::RunWriter;
pub use topics::{Topic, TopicField, read_topics};

/// Whether `value` would stay one column of a run, which has no quoting.
fn fits_one_column(value: &str) -> bool {
    !value.is_empty() && !value.contains(|c: char| c.is_whitespace() || c.is_control())
}
