//! `densetext._native`: thin wrappers over the library's public API, which release the GIL.
//! Defaults, names and docs are in the Python modules above them.

#![deny(unsafe_code)]

mod arrow;
mod convert;
mod database;
mod errors;
mod feed;
mod files;
mod hits;
mod job;
mod lists;
mod matching;
mod scoring;
mod settings;
mod signals;
mod streams;
mod trec;
mod writer;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        arrow::ArrowLines,
        database::{Database, sum_statistics},
        files::{rescue, restore, verify},
        hits::Hit,
        lists::Lists,
        matching::{Matching, note_fork},
        scoring::{Scoring, weighted_text},
        settings::{Reading, Settings},
        streams::{Document, Documents, Occurrences},
        trec::{format_run, judged_spellings, read_topics, untie},
        writer::{Writer, run_task},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
