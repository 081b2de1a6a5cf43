//! The files of a retrieval experiment: topics and judgements in, a run out.
//!
//! ```no_run
//! use densetext::trec::{RunWriter, TopicField, judged_topics, read_topics};
//! use std::path::Path;
//!
//! # fn search(_: &str) -> Vec<(&'static str, f64)> { Vec::new() }
//! let judged = judged_topics(Path::new("qrels.txt"))?;
//! let mut run = RunWriter::new(std::io::stdout(), "bm25")?;
//! for topic in read_topics(Path::new("topics.txt"), &[TopicField::Title])? {
//!     if judged.contains(&topic.id) {
//!         run.write_topic(&topic.id, search(&topic.text))?;
//!     }
//! }
//! run.finish()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod qrels;
mod run;
mod topics;

pub use qrels::judged_topics;
pub use run::RunWriter;
pub use topics::{Topic, TopicField, read_topics};

/// Whether `value` would stay one column of a run, which has no quoting.
fn fits_one_column(value: &str) -> bool {
    !value.is_empty() && !value.contains(|c: char| c.is_whitespace() || c.is_control())
}
