//! Turns the library's errors into the exceptions of `densetext.errors`.

use densetext::{Error, Place, Warnings};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

/// The name under which a writer reads dicts. Their place is an ordinal, and no file.
pub const DICTS: &str = "documents";

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for densetext::Result<T> {
    #[inline]
    fn or_raise(self) -> PyResult<T> {
        self.map_err(exception)
    }
}

#[cold]
pub fn exception(error: Error) -> PyErr {
    Python::attach(|py| convert(py, error).unwrap_or_else(|failure| failure))
}

pub fn invalid(message: impl Into<String>) -> PyErr {
    exception(Error::Invalid(message.into()))
}

/// Issues what some queries have had to say, as `QueryWarning`s.
pub fn issue(py: Python<'_>, warnings: &Warnings) -> PyResult<()> {
    for warning in warnings.take() {
        py.import("densetext._warnings")?.call_method1("warn_of_query", (warning,))?;
    }
    Ok(())
}

/// `error`, with any place among dicts given as "document N".
pub fn placed(mut error: Error) -> Error {
    let strip = |place: &mut Place| drop(place.path.take_if(|path| path.as_os_str() == DICTS));
    match &mut error {
        Error::Malformed { place, .. } => strip(place),
        Error::DuplicateId { place, first, .. } => [place].into_iter().chain(first).for_each(strip),
        _ => {}
    }
    error
}

fn convert(py: Python<'_>, error: Error) -> PyResult<PyErr> {
    let error = match placed(error) {
        // This gives back whatever a Python file object has raised.
        Error::Output(error) => return Ok(error.into()),
        error => error,
    };
    let new = |class: &str, advice: &str| {
        py.import("densetext.errors")?.getattr(class)?.call1((format!("{error}{advice}"),))
    };
    let at = |class: &str, advice: &str, place: &Place| {
        let value = new(class, advice)?;
        value.setattr("path", &place.path)?;
        value.setattr("line", place.line).map(|()| value)
    };
    let value = match &error {
        Error::Io { path, error, .. } => match error.raw_os_error().filter(|_| cfg!(unix)) {
            // Python picks the subclass, such as FileNotFoundError, by the number.
            Some(number) => {
                let reason = py.import("os")?.call_method1("strerror", (number,))?.unbind();
                return Ok(PyOSError::new_err((number, reason, path.clone().into_os_string())));
            }
            None => new("UnreadableError", "")?,
        },
        Error::Archive(_) => new("UnreadableError", "")?,
        Error::NotADatabase { .. } => new("NotADatabaseError", "")?,
        Error::Exists(_) => new("DatabaseExistsError", ": pass force=True to replace it")?,
        Error::Locked(_) => new("LockedError", "")?,
        Error::TooNew { .. } => new("TooNewError", "")?,
        Error::Damaged { .. } => new("DamagedError", "")?,
        Error::Malformed { place, .. } => at("MalformedError", "", place)?,
        Error::DuplicateId { id, place, .. } => {
            let advice =
                ": pass duplicates=\"skip\" to keep the first, or \"replace\" for the last";
            let value = at("DuplicateIdError", advice, place)?;
            value.setattr("id", id).map(|()| value)?
        }
        Error::Syntax { position, .. } => {
            let value = new("QuerySyntaxError", "")?;
            value.setattr("position", position).map(|()| value)?
        }
        Error::Invalid(_) | Error::AmbiguousDate { .. } => new("InvalidError", "")?,
        Error::Deadline => new("DeadlineError", "")?,
        _ => new("Error", "")?,
    };
    Ok(PyErr::from_value(value))
}
