//! Documents and occurrences, which are found as Python asks for them.

use std::sync::{Mutex, PoisonError};

use densetext::{ConcordanceOptions, Database, Occurrence, Query, Rows, Selection, Warnings};
use pyo3::prelude::*;
use pyo3::types::PyList;
use self_cell::self_cell;

use crate::errors::issue;
use crate::hits::{Shown, shown, shown_dict};
use crate::signals::watched;

#[pyclass(frozen, module = "densetext._native")]
pub struct Document(pub densetext::Document);

#[pymethods]
impl Document {
    #[getter]
    fn id(&self) -> &str {
        self.0.id()
    }

    fn raw(&self) -> &[u8] {
        self.0.raw()
    }

    fn text(&self, py: Python<'_>) -> std::borrow::Cow<'_, str> {
        py.detach(|| self.0.text())
    }

    /// Its JSON, and whether it has a field of its own named `raw`.
    fn json(&self, py: Python<'_>) -> (String, bool) {
        py.detach(|| (self.0.to_json(), self.0.fields().any(|field| field.0 == "raw")))
    }
}

type DocumentIterator<'a> =
    Box<dyn Iterator<Item = densetext::Result<densetext::Document>> + Send + 'a>;

self_cell!(
    struct OwnedDocuments {
        owner: Database,
        #[not_covariant]
        dependent: DocumentIterator,
    }
);

#[pyclass(frozen, module = "densetext._native")]
pub struct Documents(Mutex<OwnedDocuments>);

impl Documents {
    pub fn new(db: Database) -> Documents {
        Documents(Mutex::new(OwnedDocuments::new(db, |db| Box::new(db.documents()))))
    }
}

#[pymethods]
impl Documents {
    /// The next `count` documents, or as many as make a megabyte. None are left if it is empty.
    fn take(&self, py: Python<'_>, count: usize) -> PyResult<Vec<Document>> {
        watched(py, || {
            let mut owned = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            owned.with_dependent_mut(|_, documents| {
                let (mut taken, mut bytes) = (Vec::new(), 0);
                while taken.len() < count && bytes < 1 << 20 {
                    let Some(document) = documents.next().transpose()? else { break };
                    bytes += document.raw().len();
                    taken.push(Document(document));
                }
                Ok(taken)
            })
        })
    }
}

type OccurrenceIterator<'a> = Rows<'a, Occurrence>;

self_cell!(
    struct OwnedOccurrences {
        owner: (Database, Query, Option<Selection>),
        #[not_covariant]
        dependent: OccurrenceIterator,
    }
);

#[pyclass(frozen, module = "densetext._native")]
pub struct Occurrences(Mutex<OwnedOccurrences>, pub Warnings);

impl Occurrences {
    pub fn new(
        (db, query, selection): (Database, Query, Option<Selection>),
        options: &ConcordanceOptions,
    ) -> densetext::Result<Occurrences> {
        let warnings = Warnings::default();
        let asked = (db, query.warn_to(&warnings), selection);
        let owned =
            OwnedOccurrences::try_new(asked, |(db, query, _)| db.concordance(query, options))?;
        Ok(Occurrences(Mutex::new(owned), warnings))
    }
}

#[pymethods]
impl Occurrences {
    /// The next `count`, as tuples. None are left if it is empty.
    fn take<'py>(&self, py: Python<'py>, count: usize) -> PyResult<Bound<'py, PyList>> {
        let taken: Vec<(Occurrence, Shown)> = watched(py, || {
            let mut owned = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            owned.with_dependent_mut(|(_, _, selection), occurrences| {
                let show = |found: Occurrence| {
                    shown(selection.as_ref(), &found.id).map(|shown| (found, shown))
                };
                occurrences.take(count).map(|found| show(found?)).collect()
            })
        })?;
        if taken.is_empty() {
            issue(py, &self.1)?;
        }
        let list = PyList::empty(py);
        for (Occurrence { id, start, end, left, text, right, .. }, shown) in taken {
            list.append((id, start, end, left, text, right, shown_dict(py, &shown)?))?;
        }
        Ok(list)
    }
}
