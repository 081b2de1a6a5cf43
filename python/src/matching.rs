//! The keywords that say how a query is read and how its words match.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use densetext::{DateOrder, Filter, Language, Matcher, Mode, OverlapOptions, Query, Stopwords};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyMapping, PyString, PyTuple, PyType};

use crate::convert::{choose, field_names, names};
use crate::errors::{OrRaise, invalid};
use crate::signals;

static IS_FORKED: AtomicBool = AtomicBool::new(false);

/// To be called in a forked child. It has none of rayon's global threads, and must not wait for one.
#[pyfunction]
pub fn note_fork() {
    IS_FORKED.store(true, Relaxed);
}

type Read = fn(&str) -> densetext::Result<Query>;

#[pyclass(frozen, module = "densetext._native")]
#[derive(Clone)]
pub struct Matching {
    read: Read,
    pub mode: Mode,
    all: bool,
    fields: Vec<String>,
    is_within_sentences: bool,
    is_segmented: bool,
    filters: Vec<Filter>,
    date_order: Option<DateOrder>,
    instants: bool,
    stopwords: Stopwords,
    matcher: Matcher,
    timeout: Option<Duration>,
    parallel: bool,
}

#[pymethods]
impl Matching {
    #[new]
    #[pyo3(signature = (
        *, syntax = "query", exact = false, case_sensitive = false, stem = None, all = false,
        fields = None, r#where = None, dates = None, stopwords = None, matcher = "auto",
        timeout = None, parallel = true, keep_accents = false, within = None, segmented = false,
        regex = false,
    ))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        syntax: &str,
        exact: bool,
        case_sensitive: bool,
        stem: Option<&Bound<'_, PyAny>>,
        all: bool,
        fields: Option<&Bound<'_, PyAny>>,
        r#where: Option<&Bound<'_, PyAny>>,
        dates: Option<&Bound<'_, PyAny>>,
        stopwords: Option<&Bound<'_, PyAny>>,
        matcher: &str,
        timeout: Option<f64>,
        parallel: bool,
        keep_accents: bool,
        within: Option<&str>,
        segmented: bool,
        regex: bool,
    ) -> PyResult<Matching> {
        let readings: [(&str, Read); 5] = [
            ("query", Query::parse),
            ("words", Query::words),
            ("phrase", Query::phrase),
            ("weighted", Query::weighted),
            ("topic", Query::topic),
        ];
        let (date_order, instants) = date_settings(dates)?;
        let matchers = [
            ("auto", Matcher::Auto),
            ("horspool", Matcher::Horspool),
            ("shift-or", Matcher::ShiftOr),
            ("simd", Matcher::Simd),
        ];
        let mode = match (stem.map_or(Ok(None), language)?, exact, case_sensitive) {
            (None, false, false) if keep_accents => Mode::KeepAccents,
            _ if keep_accents => {
                return Err(invalid("keep_accents cannot go with stem, exact or case_sensitive"));
            }
            (None, true, _) => Mode::Exact,
            (None, _, true) => Mode::CaseSensitive,
            (None, ..) => Mode::Folded,
            (Some(language), false, false) => Mode::Stem(language),
            _ => return Err(invalid("stem cannot go with exact or case_sensitive")),
        };
        if timeout.is_some_and(|seconds| seconds.is_nan() || seconds < 0.0) {
            return Err(invalid("timeout must be 0 or more seconds"));
        }
        if regex && (syntax != "query" || all || keep_accents || matches!(mode, Mode::Stem(_))) {
            return Err(invalid("regex cannot go with syntax, all, stem or keep_accents"));
        }
        Ok(Matching {
            read: if regex { Query::regex } else { choose("syntax", syntax, &readings)? },
            is_within_sentences: within
                .map_or(Ok(false), |unit| choose("within", unit, &[("sentence", true)]))?,
            is_segmented: segmented,
            mode,
            all,
            fields: field_names(fields)?,
            filters: r#where.map_or(Ok(Vec::new()), filters)?,
            date_order,
            instants,
            stopwords: stopwords.map_or(Ok(Stopwords::default()), stop_list)?,
            matcher: choose("matcher", matcher, &matchers)?,
            timeout: timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()),
            parallel,
        })
    }
}

impl Matching {
    fn deadline(&self) -> Option<Instant> {
        Instant::now().checked_add(self.timeout?)
    }

    /// A query to run on the calling thread, under [`signals::watched`]. Its time starts now.
    /// With no text, it takes every document that passes the filters.
    pub fn query(&self, text: Option<&str>) -> densetext::Result<Query> {
        let query = (text.map_or(Ok(Query::everything()), self.read)?)
            .instants(self.instants)
            .mode(self.mode)
            .all(self.all)
            .in_fields(&self.fields)
            .within_sentences(self.is_within_sentences)
            .segmented(self.is_segmented)
            .stopwords(self.stopwords.clone())
            .matcher(self.matcher)
            .parallel(self.parallel && !IS_FORKED.load(Relaxed))
            .stop_when(signals::stop_test());
        let query = self.filters.iter().cloned().fold(query, Query::filter);
        let query = self.date_order.into_iter().fold(query, Query::date_order);
        Ok(self.deadline().into_iter().fold(query, Query::deadline))
    }

    /// The settings that apply to an overlap.
    pub fn overlap(&self) -> OverlapOptions {
        let options = OverlapOptions::new().mode(self.mode).instants(self.instants);
        let options = self.filters.iter().cloned().fold(options, OverlapOptions::filter);
        let options = self.date_order.into_iter().fold(options, OverlapOptions::date_order);
        self.deadline().into_iter().fold(options, OverlapOptions::deadline)
    }
}

/// The order of dates, and whether they are instants.
fn date_settings(dates: Option<&Bound<'_, PyAny>>) -> PyResult<(Option<DateOrder>, bool)> {
    let choices = [
        ("day-first", Some(DateOrder::DayFirst)),
        ("month-first", Some(DateOrder::MonthFirst)),
        ("instants", None),
    ];
    let (mut order, mut instants) = (None, false);
    for name in names(dates)?.iter().flat_map(|names| names.split(',')) {
        match choose("dates", name, &choices)? {
            Some(chosen) if order.replace(chosen).is_some_and(|other| other != chosen) => {
                return Err(invalid("dates are day-first or month-first, not both"));
            }
            chosen => instants |= chosen.is_none(),
        }
    }
    Ok((order, instants))
}

fn language(stem: &Bound<'_, PyAny>) -> PyResult<Option<Language>> {
    match stem.cast::<PyBool>() {
        Ok(stems) => Ok(stems.is_true().then_some(Language::PORTER)),
        Err(_) => stem.extract::<&str>()?.parse().map(Some).or_raise(),
    }
}

fn stop_list(list: &Bound<'_, PyAny>) -> PyResult<Stopwords> {
    let lucene = |wanted: bool| if wanted { Stopwords::lucene() } else { Stopwords::default() };
    if let Ok(wanted) = list.cast::<PyBool>() {
        Ok(lucene(wanted.is_true()))
    } else if let Ok(name) = list.cast::<PyString>() {
        Stopwords::named(name.to_str()?).or_raise()
    } else if list.hasattr("__fspath__")? {
        let text = densetext::read_text(&list.extract::<PathBuf>()?).or_raise()?;
        Ok(Stopwords::new(text.split_whitespace()))
    } else {
        Ok(Stopwords::new(names(Some(list))?))
    }
}

/// Conditions as `--where` takes them, or mappings from fields to values, lists of them and ranges.
fn filters(conditions: &Bound<'_, PyAny>) -> PyResult<Vec<Filter>> {
    static EXACT: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let Ok(mapping) = conditions.cast::<PyMapping>() else {
        if conditions.is_instance_of::<PyString>() {
            return Ok(vec![Filter::parse(conditions.extract()?).or_raise()?]);
        }
        let own = |item: Bound<'_, PyAny>| match item.cast::<PyMapping>() {
            Ok(_) => filters(&item),
            Err(_) => Ok(vec![Filter::parse(item.extract()?).or_raise()?]),
        };
        return Ok(conditions
            .try_iter()?
            .map(|item| own(item?))
            .collect::<PyResult<Vec<_>>>()?
            .concat());
    };
    let filter = |item: Bound<'_, PyAny>| {
        let (field, value): (String, Bound<'_, PyAny>) = item.extract()?;
        let one = |value: &Bound<'_, PyAny>| match value.is_instance(EXACT.import(
            value.py(),
            "densetext.options",
            "Exact",
        )?)? {
            true => Ok(Filter::exact(&field, value.getattr("text")?.extract()?)),
            false => scalar(&field, value).map(|text| Filter::equals(&field, &text)),
        };
        let Ok(ends) = value.cast::<PyTuple>() else {
            let is_one = value.is_instance_of::<PyString>()
                || value.is_instance_of::<PyBytes>()
                || value.cast::<PyMapping>().is_ok();
            return match value.try_iter().ok().filter(|_| !is_one) {
                Some(values) => Filter::one_of(
                    &field,
                    values.map(|it| one(&it?)).collect::<PyResult<Vec<_>>>()?,
                )
                .or_raise(),
                None => one(&value),
            };
        };
        let (low, high): (Option<Bound<'_, PyAny>>, Option<Bound<'_, PyAny>>) = ends.extract()?;
        let [low, high] = [low, high].map(|end| end.map(|end| scalar(&field, &end)).transpose());
        Filter::range(&field, low?.as_deref(), high?.as_deref()).or_raise()
    };
    mapping.items()?.into_iter().map(filter).collect()
}

/// A value as a stored field would spell it.
fn scalar(field: &str, value: &Bound<'_, PyAny>) -> PyResult<String> {
    if let Ok(truth) = value.cast::<PyBool>() {
        return Ok(truth.is_true().to_string());
    }
    if value.is_none() || !value.is_instance_of::<PyString>() && value.try_iter().is_ok() {
        return Err(invalid(format!(
            "where[{field:?}] must be one value, a list of values or a (low, high) tuple"
        )));
    }
    value.str()?.extract()
}
