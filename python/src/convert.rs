//! Arguments from Python, and plain data back to it.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyMapping, PyString};
use serde::Serialize;
use serde_json::Value;

use crate::errors::invalid;

pub type Object<'py> = Bound<'py, PyAny>;

/// One name, or any iterable of names. A lone string is not taken for its characters.
pub fn names(value: Option<&Bound<'_, PyAny>>) -> PyResult<Vec<String>> {
    match value {
        None => Ok(Vec::new()),
        Some(name) if name.is_instance_of::<PyString>() => Ok(vec![name.extract()?]),
        Some(names) => names.try_iter()?.map(|name| name?.extract()).collect(),
    }
}

/// The fields to search. Weights beside them would be ignored, so they are refused.
pub fn field_names(value: Option<&Bound<'_, PyAny>>) -> PyResult<Vec<String>> {
    if let Some(mapping) = value.and_then(|value| value.cast::<PyMapping>().ok())
        && mapping
            .values()?
            .iter()
            .any(|it| !it.is_instance_of::<PyBool>() && it.extract::<f64>().is_ok())
    {
        let names = names(value)?;
        let message =
            format!("fields takes a name or a list of names, such as {names:?}, and no weights");
        return Err(PyTypeError::new_err(message));
    }
    names(value)
}

pub fn natural(name: &str, value: i64) -> PyResult<usize> {
    usize::try_from(value).map_err(|_| invalid(format!("{name} must be 0 or more, not {value}")))
}

/// The one of `choices` that `given` names, for the argument `name`.
pub fn choose<T: Copy>(name: &str, given: &str, choices: &[(&str, T)]) -> PyResult<T> {
    choices.iter().find(|choice| choice.0 == given).map(|choice| choice.1).ok_or_else(|| {
        let known: Vec<String> = choices.iter().map(|choice| format!("{:?}", choice.0)).collect();
        invalid(format!("{name} must be one of {}, not {given:?}", known.join(", ")))
    })
}

/// `data` as the dicts and lists that its JSON would load as.
pub fn plain<'py>(py: Python<'py>, data: &impl Serialize) -> PyResult<Bound<'py, PyAny>> {
    from_json(py, &serde_json::to_value(data).map_err(|error| invalid(error.to_string()))?)
}

pub fn from_json<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Null => Ok(py.None().into_bound(py)),
        Value::Bool(value) => value.into_bound_py_any(py),
        Value::String(text) => text.into_bound_py_any(py),
        Value::Number(number) => match (number.as_i64(), number.as_u64()) {
            (Some(integer), _) => integer.into_bound_py_any(py),
            (_, Some(integer)) => integer.into_bound_py_any(py),
            _ => number.as_f64().into_bound_py_any(py),
        },
        Value::Array(items) => {
            let items = items.iter().map(|item| from_json(py, item));
            Ok(PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any())
        }
        Value::Object(members) => Ok(dict(py, members)?.into_any()),
    }
}

pub fn dict<'py, 'a>(
    py: Python<'py>,
    members: impl IntoIterator<Item = (&'a String, &'a Value)>,
) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    for (name, value) in members {
        dict.set_item(name, from_json(py, value)?)?;
    }
    Ok(dict)
}
