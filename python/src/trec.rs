//! Topics, judgements and runs.

use std::path::PathBuf;

use densetext::trec::{self, RunWriter, TopicField};
use pyo3::prelude::*;

use crate::convert::names;
use crate::errors::OrRaise;

#[pyfunction]
pub fn read_topics(
    py: Python<'_>,
    path: PathBuf,
    fields: &Bound<'_, PyAny>,
) -> PyResult<Vec<(String, String)>> {
    let fields: densetext::Result<Vec<TopicField>> =
        names(Some(fields))?.iter().map(|name| name.parse()).collect();
    let topics = py.detach(|| trec::read_topics(&path, &fields?)).or_raise()?;
    Ok(topics.into_iter().map(|topic| (topic.id, topic.text)).collect())
}

#[pyfunction]
pub fn judged_spellings(
    py: Python<'_>,
    ids: Vec<String>,
    qrels: PathBuf,
) -> PyResult<Vec<Option<String>>> {
    let judged = py.detach(|| trec::judged_topics(&qrels)).or_raise()?;
    Ok(densetext::internal::judged_spellings(&ids, &judged)
        .into_iter()
        .map(|id| id.map(str::to_owned))
        .collect())
}

/// A ranking's scores as a run file has them: in single precision, and each below the one before.
/// Evaluators sort by score, and would otherwise reorder ties.
#[pyfunction]
pub fn untie(mut scores: Vec<f64>) -> Vec<f64> {
    let mut above = f32::INFINITY;
    for score in &mut scores {
        above = (*score as f32).min(above.next_down());
        *score = above.into();
    }
    scores
}

/// One topic's lines of a run.
#[pyfunction]
pub fn format_run(topic: &str, hits: Vec<(String, f64)>, tag: &str) -> PyResult<Vec<u8>> {
    let mut run = RunWriter::new(Vec::new(), tag).or_raise()?;
    run.write_topic(topic, hits.iter().map(|hit| (hit.0.as_str(), hit.1))).or_raise()?;
    run.finish().or_raise()
}
