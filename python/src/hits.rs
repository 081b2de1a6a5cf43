//! A search's options and its hits.

use densetext::{Database, Facet, Page, Query, SearchOptions, Selection};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple, PyType};
use serde_json::Value;

use crate::convert::{dict, natural};
use crate::scoring::Scoring;

/// k, offset, snippets, width, k1, b, the sort, and what there is besides BM25.
pub type Ranking = (i64, i64, i64, i64, f64, f64, Option<String>, Option<Scoring>);

/// The facets and the most values of each, if the matches are to be counted.
pub type Counting = Option<(Vec<String>, usize)>;

/// The hits and, if the matches were counted, their number and the values of each facet.
pub type Found = (Vec<Hit>, Option<(u64, Vec<(String, Vec<(String, u64)>)>)>);

pub fn options(
    (k, offset, snippets, width, k1, b, sort, scoring): Ranking,
) -> PyResult<SearchOptions> {
    Ok((sort
        .into_iter()
        .fold(scoring.map(|it| it.options).unwrap_or_default(), SearchOptions::sort))
    .k(natural("k", k)?)
    .offset(natural("offset", offset)?)
    .snippets(natural("snippets", snippets)?)
    .width(natural("width", width)?)
    .k1(k1)
    .b(b))
}

/// A snippet's text, its highlights in characters, and its start and end in the document's bytes.
type Passage = (String, Vec<(usize, usize)>, usize, usize);

fn passage(snippet: densetext::Snippet) -> Passage {
    let densetext::Snippet { text, highlights, start, end, .. } = snippet;
    let (mut byte, mut chars) = (0, 0);
    let mut place = |at: usize| {
        chars += text[std::mem::replace(&mut byte, at)..at].chars().count();
        chars
    };
    let highlights = highlights.into_iter().map(|at| (place(at.start), place(at.end))).collect();
    (text, highlights, start, end)
}

/// The fields that a search or grep shows, if it shows any. `*` stands for all.
pub fn selection(db: &Database, mut show: Vec<String>) -> densetext::Result<Option<Selection>> {
    if let Some(star) = show.iter().position(|name| name == "*") {
        show.splice(star..=star, db.fields()?.into_iter().map(|field| field.name));
    }
    (!show.is_empty()).then(|| db.select(show)).transpose()
}

pub type Shown = Vec<(String, Value)>;

pub fn shown(selection: Option<&Selection>, id: &str) -> densetext::Result<Shown> {
    let Some(selection) = selection else { return Ok(Vec::new()) };
    Ok(selection.names().iter().cloned().zip(selection.get(id)?.unwrap_or_default()).collect())
}

pub fn shown_dict<'py>(py: Python<'py>, shown: &Shown) -> PyResult<Bound<'py, PyDict>> {
    dict(py, shown.iter().map(|(name, value)| (name, value)))
}

pub fn search(
    db: &Database,
    query: &Query,
    (options, counting): (&SearchOptions, &Counting),
    selection: Option<&Selection>,
) -> densetext::Result<Found> {
    let (hits, totals) = match counting {
        None => (db.search(query, options)?, None),
        Some((facets, most)) => {
            let facets = Vec::from_iter(facets.iter().map(String::as_str));
            let Page { hits, total, facets, .. } = db.page(query, options, &facets, *most)?;
            let plain = |Facet { name, values, .. }| {
                (name, values.into_iter().map(|it| (it.value, it.documents)).collect())
            };
            (hits, Some((total, facets.into_iter().map(plain).collect())))
        }
    };
    Ok((converted(hits, selection)?, totals))
}

pub fn converted(
    hits: Vec<densetext::Hit>,
    selection: Option<&Selection>,
) -> densetext::Result<Vec<Hit>> {
    let convert = |hit: densetext::Hit| {
        let passages = hit.snippets.into_iter().map(passage).collect();
        let parts = hit.parts.into_iter().map(|part| (part.clause, part.score)).collect();
        Ok(Hit { shown: shown(selection, &hit.id)?, id: hit.id, score: hit.score, parts, passages })
    };
    hits.into_iter().map(convert).collect()
}

/// A document that a search found.
///
/// `snippet`, `highlights`, `start` and `end` are those of its best snippet.
#[pyclass(frozen, eq, module = "densetext")]
#[derive(PartialEq)]
pub struct Hit {
    /// The document's id.
    #[pyo3(get)]
    id: String,
    /// Its score.
    #[pyo3(get)]
    score: f64,
    parts: Vec<(String, f64)>,
    passages: Vec<Passage>,
    shown: Shown,
}

#[pymethods]
impl Hit {
    /// The passage that shows best why the document matches, or "" if none was asked for.
    #[getter]
    fn snippet(&self) -> &str {
        self.passages.first().map_or("", |best| &best.0)
    }

    /// The same as `snippet`. Under `passages`, it is the passage that was ranked.
    #[getter]
    fn text(&self) -> &str {
        self.snippet()
    }

    /// The matches in `snippet`, as (start, end) in characters.
    #[getter]
    fn highlights(&self) -> &[(usize, usize)] {
        self.passages.first().map_or(&[], |best| &best.1)
    }

    /// Where `snippet` starts in the document's `raw` bytes.
    #[getter]
    fn start(&self) -> usize {
        self.passages.first().map_or(0, |best| best.2)
    }

    /// Where it ends there.
    #[getter]
    fn end(&self) -> usize {
        self.passages.first().map_or(0, |best| best.3)
    }

    /// Every snippet, the best first.
    #[getter]
    fn snippets<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let class = py.import("densetext.results")?.getattr("Snippet")?;
        self.passages.iter().map(|passage| class.call1(passage)).collect()
    }

    /// Under `explain_scores`, what the score is the sum of.
    #[getter]
    fn parts<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let class = py.import("densetext.results")?.getattr("ScorePart")?;
        self.parts.iter().map(|part| class.call1(part)).collect()
    }

    /// The fields that `show` asked for.
    #[getter]
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        shown_dict(py, &self.shown)
    }

    /// Its members and its shown fields, as JSON can hold them.
    fn to_dict<'py>(this: &Bound<'py, Hit>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("densetext._tables")?.getattr("row_of")?.call1((this,))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let shown = (&self.id, self.score, self.snippet());
        "Hit(id={!r}, score={:.4f}, snippet={!r})"
            .into_pyobject(py)?
            .call_method1("format", shown)?
            .extract()
    }

    fn _repr_html_<'py>(this: &Bound<'py, Hit>) -> PyResult<Bound<'py, PyAny>> {
        let hits = this.py().import("densetext.results")?.getattr("Hits")?.call1(([this],))?;
        hits.call_method0("_repr_html_")
    }

    fn __reduce__<'py>(
        this: &Bound<'py, Hit>,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyTuple>)> {
        let Hit { id, score, parts, passages, shown } = this.get();
        let shown = serde_json::to_string(shown).unwrap_or_default();
        let state = (id, score, passages, shown, parts).into_pyobject(this.py())?;
        Ok((this.get_type().getattr("_unpickle")?, state))
    }

    #[classmethod]
    #[pyo3(signature = (id, score, passages, shown, parts = Vec::new()))]
    fn _unpickle(
        _class: &Bound<'_, PyType>,
        id: String,
        score: f64,
        passages: Vec<Passage>,
        shown: &str,
        parts: Vec<(String, f64)>,
    ) -> PyResult<Hit> {
        let shown = serde_json::from_str(shown).map_err(std::io::Error::from)?;
        Ok(Hit { id, score, parts, passages, shown })
    }
}
