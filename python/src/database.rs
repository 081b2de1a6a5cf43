//! Reading a database.

use std::io::Write;
use std::path::PathBuf;

use densetext::cluster::{self, Statistics};
use densetext::compress::{Code, Options};
use densetext::internal;
use densetext::{Cell, ConcordanceOptions, Grouping, Query, Side, Warnings};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::convert::{Object, choose, names, natural, plain};
use crate::errors::{OrRaise, exception, invalid, issue};
use crate::files::{Sink, export_format};
use crate::hits::{self, Counting, Found, Ranking};
use crate::job::Threads;
use crate::matching::Matching;
use crate::scoring::Scoring;
use crate::signals::watched;
use crate::streams::{Document, Documents, Occurrences};

#[pyclass(frozen, module = "densetext._native")]
pub struct Database(pub densetext::Database);

impl Database {
    /// Answers one query on the calling thread.
    pub fn ask<'t, T: Send>(
        &self,
        py: Python<'_>,
        (text, matching): (impl Into<Option<&'t str>>, &Matching),
        answer: impl FnOnce(&densetext::Database, &Query) -> densetext::Result<T> + Send,
    ) -> PyResult<T> {
        let (text, warnings) = (text.into(), Warnings::default());
        let answer = watched(py, || answer(&self.0, &matching.query(text)?.warn_to(&warnings)))?;
        issue(py, &warnings).map(|()| answer)
    }

    /// Answers many queries in parallel. One that fails has its exception as its answer.
    fn ask_many<'py, T: IntoPyObject<'py> + Send + 'static>(
        &self,
        py: Python<'py>,
        (texts, matching, threads): (Vec<Option<String>>, &Matching, Option<i64>),
        answer: impl Fn(&densetext::Database, usize, &Query) -> densetext::Result<T>
        + Send
        + Sync
        + 'static,
    ) -> PyResult<Vec<Object<'py>>> {
        let warnings = Warnings::default();
        let answers: Vec<densetext::Result<T>> = if threads == Some(1) {
            // No thread need be started, and a cluster's worker asks this way for every query.
            watched(py, || {
                let one = |(index, text): (usize, &Option<String>)| {
                    answer(
                        &self.0,
                        index,
                        &matching.query(text.as_deref())?.parallel(false).warn_to(&warnings),
                    )
                };
                let answers = texts.iter().enumerate().map(one);
                Ok(answers.take_while(|_| !crate::signals::is_raised()).collect())
            })?
        } else {
            let threads = Threads::for_reading(threads)?;
            let (db, matching, stop) = (self.0.clone(), matching.clone(), threads.stop.clone());
            let warnings = warnings.clone();
            threads.run(py, move |_| {
                let one = |(index, text): (usize, &Option<String>)| {
                    let query = matching.query(text.as_deref())?.parallel(texts.len() == 1);
                    answer(&db, index, &query.stop_when(stop.test()).warn_to(&warnings))
                };
                Ok(texts.par_iter().with_max_len(1).enumerate().map(one).collect())
            })?
        };
        issue(py, &warnings)?;
        let convert = |answer: densetext::Result<T>| match answer {
            Ok(answer) => answer.into_bound_py_any(py),
            Err(error) => exception(error).into_bound_py_any(py),
        };
        answers.into_iter().map(convert).collect()
    }
}

#[pymethods]
impl Database {
    #[new]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Database> {
        py.detach(|| densetext::Database::open(path)).map(Database).or_raise()
    }

    #[staticmethod]
    fn open_shard(py: Python<'_>, shard: &[u8]) -> PyResult<Database> {
        py.detach(|| cluster::open_shard(shard)).map(Database).or_raise()
    }

    fn shards(&self, py: Python<'_>, count: usize) -> PyResult<Vec<Vec<u8>>> {
        py.detach(|| cluster::shards(&self.0, count)).or_raise()
    }

    fn reload(&self, py: Python<'_>) -> PyResult<Database> {
        py.detach(|| self.0.reload()).map(Database).or_raise()
    }

    #[getter]
    fn path(&self) -> &std::path::Path {
        self.0.path()
    }

    fn __len__(&self) -> usize {
        self.0.len() as usize
    }

    fn search(
        &self,
        py: Python<'_>,
        text: Option<&str>,
        matching: &Matching,
        ranking: Ranking,
        counting: Counting,
        show: Option<&Object<'_>>,
    ) -> PyResult<Found> {
        let (options, show) = (hits::options(ranking)?, names(show)?);
        self.ask(py, (text, matching), |db, query| {
            hits::search(db, query, (&options, &counting), hits::selection(db, show)?.as_ref())
        })
    }

    /// `statistics`, if given, has one for each text.
    #[allow(clippy::too_many_arguments)]
    fn search_many<'py>(
        &self,
        py: Python<'py>,
        texts: Vec<Option<String>>,
        matching: &Matching,
        threads: Option<i64>,
        ranking: Ranking,
        counting: Counting,
        show: Option<&Object<'_>>,
        statistics: Option<Vec<String>>,
    ) -> PyResult<Vec<Object<'py>>> {
        let options = hits::options(ranking)?;
        let selection = hits::selection(&self.0, names(show)?).or_raise()?;
        let statistics = statistics.as_deref().map(read_statistics).transpose()?;
        self.ask_many(py, (texts, matching, threads), move |db, index, query| {
            let given = statistics.as_ref().map(|all| all.get(index).cloned().unwrap_or_default());
            let options =
                given.into_iter().fold(options.clone(), |all, given| all.statistics(given));
            hits::search(db, query, (&options, &counting), selection.as_ref())
        })
    }

    fn similar(
        &self,
        py: Python<'_>,
        id: &str,
        matching: &Matching,
        ranking: Ranking,
        show: Option<&Object<'_>>,
    ) -> PyResult<Found> {
        let (options, show) = (hits::options(ranking)?, names(show)?);
        self.ask(py, (None, matching), |db, query| {
            let found = db.similar(id, query, &options)?;
            Ok((hits::converted(found, hits::selection(db, show)?.as_ref())?, None))
        })
    }

    fn score(
        &self,
        py: Python<'_>,
        text: &str,
        matching: &Matching,
        ranking: Ranking,
        ids: Vec<String>,
    ) -> PyResult<Vec<f64>> {
        let options = hits::options(ranking)?;
        self.ask(py, (text, matching), |db, query| db.score(query, &ids, &options))
    }

    fn expand(
        &self,
        py: Python<'_>,
        text: &str,
        matching: &Matching,
        scoring: &Scoring,
        ranking: Vec<(String, f64)>,
    ) -> PyResult<Vec<(String, f64)>> {
        let feedback = scoring.feedback.unwrap_or_else(densetext::Feedback::rm3);
        self.ask(py, (text, matching), |db, query| internal::expand(db, query, &ranking, &feedback))
    }

    fn vector(
        &self,
        py: Python<'_>,
        id: &str,
        matching: &Matching,
    ) -> PyResult<Vec<(String, u32)>> {
        py.detach(|| self.0.vector(id, matching.mode)).or_raise()
    }

    fn analyze(&self, py: Python<'_>, text: &str, matching: &Matching) -> Vec<String> {
        py.detach(|| self.0.analyze(text, matching.mode))
    }

    fn statistics_many<'py>(
        &self,
        py: Python<'py>,
        texts: Vec<Option<String>>,
        matching: &Matching,
        threads: Option<i64>,
    ) -> PyResult<Vec<Object<'py>>> {
        self.ask_many(py, (texts, matching, threads), |db, _, query| {
            Ok(serde_json::to_string(&cluster::statistics(db, query)?).unwrap_or_default())
        })
    }

    fn count(
        &self,
        py: Python<'_>,
        text: Option<&str>,
        matching: &Matching,
    ) -> PyResult<(u64, u64)> {
        let count = self.ask(py, (text, matching), densetext::Database::count)?;
        Ok((count.documents, count.occurrences))
    }

    fn count_many<'py>(
        &self,
        py: Python<'py>,
        texts: Vec<Option<String>>,
        matching: &Matching,
        threads: Option<i64>,
    ) -> PyResult<Vec<Object<'py>>> {
        self.ask_many(py, (texts, matching, threads), |db, _, query| {
            db.count(query).map(|count| (count.documents, count.occurrences))
        })
    }

    fn count_documents(
        &self,
        py: Python<'_>,
        text: Option<&str>,
        matching: &Matching,
    ) -> PyResult<u64> {
        self.ask(py, (text, matching), densetext::Database::count_documents)
    }

    fn count_by<'py>(
        &self,
        py: Python<'py>,
        text: Option<&str>,
        matching: &Matching,
        by: &str,
    ) -> PyResult<Object<'py>> {
        let by: Grouping = by.parse().or_raise()?;
        plain(py, &self.ask(py, (text, matching), |db, query| db.tabulate(query, &by))?)
    }

    /// Joins what `count_by` gave on each shard. `cells` is their JSON.
    fn join_cells<'py>(
        &self,
        py: Python<'py>,
        text: Option<&str>,
        matching: &Matching,
        cells: &str,
    ) -> PyResult<Object<'py>> {
        let cells: Vec<Cell> = serde_json::from_str(cells).map_err(|it| invalid(it.to_string()))?;
        plain(
            py,
            &self.ask(py, (text, matching), |_, query| Ok(internal::join_cells(query, cells)))?,
        )
    }

    fn settle_sort(&self, py: Python<'_>, matching: &Matching, sort: &str) -> PyResult<String> {
        self.ask(py, (None, matching), |db, query| internal::settle_sort(db, query, sort))
    }

    fn sort_keys(
        &self,
        py: Python<'_>,
        matching: &Matching,
        sort: &str,
        ids: Vec<String>,
    ) -> PyResult<Vec<Vec<u8>>> {
        watched(py, || internal::sort_keys(&self.0, &matching.query(None)?, sort, &ids))
    }

    /// `sort` has the keys, the most lines and the memory.
    #[allow(clippy::too_many_arguments)]
    fn occurrences(
        &self,
        py: Python<'_>,
        text: &str,
        matching: &Matching,
        width: i64,
        sample: Option<(i64, u64)>,
        sort: Option<(String, Option<i64>, Option<u64>)>,
        show: Option<&Object<'_>>,
    ) -> PyResult<Occurrences> {
        let mut options = ConcordanceOptions::new().width(natural("width", width)?);
        let (show, memory) = (names(show)?, sort.as_ref().and_then(|sort| sort.2));
        if let Some((size, seed)) = sample {
            options = options.sample(natural("sample", size)?, seed);
        }
        if let Some((keys, k, _)) = sort {
            options = options.sort(keys).k(limit(k)?);
        }
        let occurrences = self.ask(py, (text, matching), |db, query| {
            let query = memory.into_iter().fold(query.clone(), Query::memory);
            Occurrences::new((db.clone(), query, hits::selection(db, show)?), &options)
        })?;
        issue(py, &occurrences.1).map(|()| occurrences)
    }

    fn neighbours(
        &self,
        py: Python<'_>,
        text: &str,
        matching: &Matching,
        before: bool,
        k: Option<i64>,
    ) -> PyResult<Vec<(String, u64)>> {
        let (side, k) = (if before { Side::Before } else { Side::After }, limit(k)?);
        let words = self.ask(py, (text, matching), |db, query| db.neighbours(query, side))?;
        Ok(words.into_iter().take(k).map(|word| (word.word, word.count)).collect())
    }

    fn terms(
        &self,
        py: Python<'_>,
        text: &str,
        matching: &Matching,
        k: Option<i64>,
    ) -> PyResult<Vec<(String, u64, u64)>> {
        let k = limit(k)?;
        let terms = self.ask(py, (text, matching), densetext::Database::terms)?.into_iter().take(k);
        Ok(terms.map(|term| (term.term, term.documents, term.occurrences)).collect())
    }

    fn suggest<'py>(
        &self,
        py: Python<'py>,
        text: &str,
        matching: &Matching,
    ) -> PyResult<Object<'py>> {
        plain(py, &self.ask(py, (text, matching), densetext::Database::suggest)?)
    }

    fn explain<'py>(
        &self,
        py: Python<'py>,
        text: &str,
        matching: &Matching,
    ) -> PyResult<Object<'py>> {
        plain(py, &self.ask(py, (text, matching), densetext::Database::explain)?)
    }

    fn overlaps<'py>(
        &self,
        py: Python<'py>,
        texts: Vec<String>,
        matching: &Matching,
        threads: Option<i64>,
        min_words: i64,
        lists_documents: bool,
    ) -> PyResult<Object<'py>> {
        let (db, threads) = (self.0.clone(), Threads::for_reading(threads)?);
        let options = matching.overlap().min_words(natural("min_words", min_words)?);
        let warnings = Warnings::default();
        let options = options.stop_when(threads.stop.test()).warn_to(&warnings);
        let found = match lists_documents {
            true => plain(py, &threads.run(py, move |_| db.leaks(&texts, &options))?.ids),
            false => plain(py, &threads.run(py, move |_| db.overlaps(&texts, &options))?),
        };
        issue(py, &warnings).and(found)
    }

    fn get(&self, py: Python<'_>, id: &str) -> PyResult<Option<Document>> {
        Ok(py.detach(|| self.0.get(id)).or_raise()?.map(Document))
    }

    fn get_range(
        &self,
        py: Python<'_>,
        id: &str,
        start: i64,
        end: Option<i64>,
    ) -> PyResult<Option<Vec<u8>>> {
        let range =
            natural("start", start)?..end.map_or(Ok(usize::MAX), |end| natural("end", end))?;
        py.detach(|| self.0.get_range(id, range)).or_raise()
    }

    /// For each id, the values of `fields`, or `None` if no document has it.
    fn select<'py>(
        &self,
        py: Python<'py>,
        ids: Vec<String>,
        fields: Vec<String>,
    ) -> PyResult<Object<'py>> {
        let rows = watched(py, || {
            let selection = self.0.select(fields)?;
            let ids = ids.iter().take_while(|_| !crate::signals::is_raised());
            ids.map(|id| selection.get(id)).collect::<densetext::Result<Vec<_>>>()
        })?;
        plain(py, &rows)
    }

    fn documents(&self) -> Documents {
        Documents::new(self.0.clone())
    }

    fn field_names(&self, py: Python<'_>) -> PyResult<Vec<(String, bool)>> {
        let fields = py.detach(|| self.0.fields()).or_raise()?;
        Ok(fields.into_iter().map(|field| (field.name, field.searched)).collect())
    }

    /// The warning to give if the list of input files is lost.
    fn lost_inputs(&self, py: Python<'_>) -> Option<String> {
        let error = py.detach(|| self.0.followed_paths()).err();
        error.filter(|error| matches!(error, densetext::Error::Invalid(_))).map(|it| it.to_string())
    }

    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        plain(py, &py.detach(|| self.0.stats()).or_raise()?)
    }

    fn archive(
        &self,
        py: Python<'_>,
        write: Py<PyAny>,
        code: &str,
        threads: Option<i64>,
    ) -> PyResult<()> {
        let code = choose("code", code, &[("eg1", Code::Eg1), ("eg2", Code::Eg2)])?;
        let db = self.0.clone();
        Threads::for_reading(threads)?.run(py, move |caller| {
            let mut out = Sink::new(caller, write);
            db.archive_with(&mut out, &Options::new(code))?;
            out.flush().map_err(densetext::Error::Output)
        })
    }

    fn export(
        &self,
        py: Python<'_>,
        write: Py<PyAny>,
        form: (String, Vec<String>, Option<i64>, Option<u64>),
        text: Option<&str>,
        matching: &Matching,
        threads: Option<i64>,
    ) -> PyResult<()> {
        let (format, show, without_repeats, memory) = form;
        let without_repeats =
            without_repeats.map(|words| natural("without_repeats", words)).transpose()?;
        let (db, format, threads) = (
            self.0.clone(),
            (format != "ciff").then(|| export_format(&format)).transpose()?,
            Threads::for_reading(threads)?,
        );
        let (shown, warnings) = (hits::selection(&db, show).or_raise()?, Warnings::default());
        let query =
            matching.query(text).or_raise()?.stop_when(threads.stop.test()).warn_to(&warnings);
        let query = memory.into_iter().fold(query, Query::memory);
        threads.run(py, move |caller| match (shown, format) {
            (Some(shown), _) => shown.export(&query, Sink::new(caller, write)),
            (None, Some(format)) if let Some(words) = without_repeats => {
                db.export_without_repeats(&query, words, format, Sink::new(caller, write))
            }
            (None, Some(format)) => db.export_matching(&query, format, Sink::new(caller, write)),
            (None, None) => db.export_ciff(&query, Sink::new(caller, write)),
        })?;
        issue(py, &warnings)
    }
}

pub fn limit(k: Option<i64>) -> PyResult<usize> {
    k.map_or(Ok(usize::MAX), |k| natural("k", k))
}

fn read_statistics(texts: &[String]) -> PyResult<Vec<Statistics>> {
    let read =
        |text: &String| serde_json::from_str(text).map_err(|error| invalid(error.to_string()));
    texts.iter().map(read).collect()
}

/// Adds up what `statistics_many` gave for one query on each shard.
#[pyfunction]
pub fn sum_statistics(shards: Vec<String>) -> PyResult<String> {
    let mut sum = Statistics::default();
    read_statistics(&shards)?.iter().for_each(|more| sum += more);
    Ok(serde_json::to_string(&sum).unwrap_or_default())
}
