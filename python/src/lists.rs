//! What is counted over a whole corpus: lists of words, duplicates and repeats.

use densetext::{
    CollocateOptions, KeywordOptions, NgramOptions, Query, RepeatOptions, Rows, internal,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::convert::{Object, natural, plain};
use crate::database::{Database, limit};
use crate::errors::OrRaise;
use crate::matching::Matching;

/// A database with a query, which selects the documents or the matches, and with a budget of memory.
#[pyclass(frozen, module = "densetext._native")]
pub struct Lists {
    db: Database,
    text: Option<String>,
    matching: Matching,
    memory: Option<u64>,
}

/// A text and two counts.
type Counted = Vec<(String, u64, u64)>;
type Keywords = Vec<(String, u64, u64, f64, f64)>;

/// What `convert` makes of each row. Ctrl-C ends it early, and is then raised.
fn all<T, U>(rows: Rows<'_, T>, convert: impl Fn(T) -> U) -> densetext::Result<Vec<U>> {
    rows.take_while(|_| !crate::signals::is_raised()).map(|row| row.map(&convert)).collect()
}

impl Lists {
    fn ask<T: Send>(
        &self,
        py: Python<'_>,
        answer: impl FnOnce(&densetext::Database, &Query) -> densetext::Result<T> + Send,
    ) -> PyResult<T> {
        self.db.ask(py, (self.text.as_deref(), &self.matching), |db, query| {
            answer(db, &self.memory.into_iter().fold(query.clone(), Query::memory))
        })
    }
}

#[pymethods]
impl Lists {
    #[new]
    fn new(db: &Database, text: Option<String>, matching: &Matching, memory: Option<u64>) -> Lists {
        Lists { db: Database(db.0.clone()), text, matching: matching.clone(), memory }
    }

    fn ngrams(
        &self,
        py: Python<'_>,
        n: (i64, i64),
        least: (i64, i64),
        k: Option<i64>,
    ) -> PyResult<Counted> {
        let options = NgramOptions::new(natural("n", n.0)?..=natural("n", n.1)?)
            .min_count(natural("min_count", least.0)? as u64)
            .min_documents(natural("min_documents", least.1)? as u64)
            .k(limit(k)?);
        self.ask(py, |db, query| {
            all(db.ngrams(query, &options)?, |it| (it.ngram, it.occurrences, it.documents))
        })
    }

    fn tally(&self, py: Python<'_>, k: Option<i64>) -> PyResult<Counted> {
        let k = limit(k)?;
        self.ask(py, |db, query| {
            all(db.tally(query, k)?, |it| (it.text, it.occurrences, it.documents))
        })
    }

    fn collocates(
        &self,
        py: Python<'_>,
        window: (i64, i64),
        measure: &str,
        min_count: i64,
        k: Option<i64>,
    ) -> PyResult<Vec<(String, u64, u64, f64)>> {
        let options = CollocateOptions::new()
            .window(natural("window", window.0)?, natural("window", window.1)?)
            .measure(measure.parse().or_raise()?)
            .min_count(natural("min_count", min_count)? as u64)
            .k(limit(k)?);
        self.ask(py, |db, query| {
            all(db.collocates(query, &options)?, |it| (it.word, it.count, it.frequency, it.score))
        })
    }

    fn keywords(
        &self,
        py: Python<'_>,
        reference: &Lists,
        is_rest: bool,
        min_count: i64,
        k: Option<i64>,
    ) -> PyResult<Keywords> {
        let options =
            KeywordOptions::new().min_count(natural("min_count", min_count)? as u64).k(limit(k)?);
        let (other, whole) = (&reference.db.0, reference.matching.query(None).or_raise()?);
        self.ask(py, |db, query| {
            let rows = match is_rest {
                true => internal::keywords_within(db, query, &whole, &options)?,
                false => db.keywords(query, Some((other, &whole)), &options)?,
            };
            all(rows, |it| (it.word, it.count, it.reference_count, it.score, it.log_ratio))
        })
    }

    fn repeats<'py>(
        &self,
        py: Python<'py>,
        min_words: i64,
        k: Option<i64>,
    ) -> PyResult<Object<'py>> {
        let options = RepeatOptions::new().min_words(natural("min_words", min_words)?).k(limit(k)?);
        plain(py, &self.ask(py, |db, query| all(db.repeats(query, &options)?, |it| it))?)
    }

    fn duplicates(&self, py: Python<'_>, similarity: f64) -> PyResult<Vec<Vec<String>>> {
        self.ask(py, |db, query| all(db.duplicates(query, similarity)?, |it| it.ids))
    }

    fn duplicate_keys(
        &self,
        py: Python<'_>,
        similarity: f64,
        task: (usize, usize),
    ) -> PyResult<Vec<Vec<u8>>> {
        self.ask(py, |db, query| internal::duplicate_keys(db, query, similarity, task))
    }

    fn duplicate_pairs(
        &self,
        py: Python<'_>,
        similarity: f64,
        pieces: Vec<PyBackedBytes>,
    ) -> PyResult<Vec<u8>> {
        let pieces = Vec::from_iter(pieces.iter().map(|piece| &**piece));
        self.ask(py, |db, query| internal::duplicate_pairs(db, query, similarity, &pieces))
    }

    fn duplicate_groups(
        &self,
        py: Python<'_>,
        pairs: Vec<PyBackedBytes>,
    ) -> PyResult<Vec<Vec<String>>> {
        let pairs = Vec::from_iter(pairs.iter().map(|pairs| &**pairs));
        self.ask(py, |db, _| all(internal::duplicate_groups(db, &pairs)?, |it| it.ids))
    }
}
