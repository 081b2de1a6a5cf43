//! The keywords of building and of reading input.

use std::path::PathBuf;
use std::time::Duration;

use densetext::{Duplicates, Input, WriterOptions};
use pyo3::prelude::*;

use crate::convert::{Object, choose, field_names, names};
use crate::errors::{OrRaise, invalid};

/// How a writer builds.
#[pyclass(frozen, module = "densetext._native")]
pub struct Settings {
    pub options: WriterOptions,
    pub threads: Option<i64>,
}

#[pymethods]
impl Settings {
    #[new]
    #[pyo3(signature = (
        *, force = false, duplicates = "error", compact = None, block_size = None, memory = None,
        threads = None, allow_empty = false, wait = 0.0, stems = None, fast = None,
    ))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        force: bool,
        duplicates: &str,
        compact: Option<bool>,
        block_size: Option<u64>,
        memory: Option<u64>,
        threads: Option<i64>,
        allow_empty: bool,
        wait: f64,
        stems: Option<Vec<String>>,
        fast: Option<bool>,
    ) -> PyResult<Settings> {
        if wait.is_nan() || wait < 0.0 {
            return Err(invalid("wait must be 0 or more seconds"));
        }
        let actions = [
            ("error", Duplicates::Error),
            ("skip", Duplicates::Skip),
            ("rename", Duplicates::Rename),
            ("replace", Duplicates::Replace),
        ];
        let duplicates = choose("duplicates", duplicates, &actions)?;
        let options =
            WriterOptions::new().overwrite(force).allow_empty(allow_empty).duplicates(duplicates);
        let options = options.wait(Duration::try_from_secs_f64(wait).unwrap_or(Duration::MAX));
        let options = compact.into_iter().fold(options, WriterOptions::compact);
        let options = fast.into_iter().fold(options, WriterOptions::fast);
        let options = block_size.into_iter().fold(options, WriterOptions::block_size);
        let options = memory.into_iter().fold(options, WriterOptions::memory);
        let parse = |name: &String| {
            name.parse().map_err(|error: densetext::Error| invalid(error.to_string()))
        };
        let stems = stems.map(|names| names.iter().map(parse).collect::<PyResult<Vec<_>>>());
        let options = stems.transpose()?.into_iter().fold(options, WriterOptions::stems);
        Ok(Settings { options, threads })
    }
}

/// Input paths, and how input is read.
#[pyclass(frozen, module = "densetext._native")]
pub struct Reading(pub Input);

#[pymethods]
impl Reading {
    #[new]
    #[pyo3(signature = (
        paths, *, format = None, fields = None, id_field = None, id_from_name = false,
        record_tag = None, header = None, separator = None, metadata = None,
        include = None, exclude = None, encoding = None, skip_bad = false, drop = None,
        markup = false,
    ))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        paths: Vec<PathBuf>,
        format: Option<&str>,
        fields: Option<&Object<'_>>,
        id_field: Option<String>,
        id_from_name: bool,
        record_tag: Option<String>,
        header: Option<bool>,
        separator: Option<char>,
        metadata: Option<PathBuf>,
        include: Option<&Object<'_>>,
        exclude: Option<&Object<'_>>,
        encoding: Option<String>,
        skip_bad: bool,
        drop: Option<&Object<'_>>,
        markup: bool,
    ) -> PyResult<Reading> {
        let input = Input::new(paths)
            .fields(field_names(fields)?)
            .drop_fields(names(drop)?)
            .id_from_name(id_from_name)
            .markup(markup)
            .include(names(include)?)
            .exclude(names(exclude)?)
            .skip_bad(skip_bad);
        let format = format.map(str::parse).transpose().or_raise()?;
        let input = format.into_iter().fold(input, Input::format);
        let input = id_field.into_iter().fold(input, Input::id_field);
        let input = record_tag.into_iter().fold(input, Input::record_tag);
        let input = header.into_iter().fold(input, Input::header);
        let input = separator.into_iter().fold(input, Input::separator);
        let input = metadata.into_iter().fold(input, Input::metadata);
        Ok(Reading(encoding.into_iter().fold(input, Input::encoding)))
    }
}
