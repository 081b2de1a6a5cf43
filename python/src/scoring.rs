//! The keywords that choose how documents are scored, besides BM25's own.

use densetext::{Feedback, Query, SearchOptions};
use pyo3::prelude::*;
use pyo3::types::PyMapping;

use crate::convert::{choose, natural};
use crate::errors::{OrRaise, invalid};

#[pyclass(frozen, from_py_object, module = "densetext._native")]
#[derive(Clone)]
pub struct Scoring {
    pub options: SearchOptions,
    pub feedback: Option<Feedback>,
}

#[pymethods]
impl Scoring {
    #[new]
    #[pyo3(signature = (
        *, model = "bm25", mu = None, weights = None, feedback = None, feedback_documents = None,
        feedback_terms = None, feedback_weight = None, passages = None, per_document = false,
        explain_scores = false,
    ))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        model: &str,
        mu: Option<f64>,
        weights: Option<&Bound<'_, PyMapping>>,
        feedback: Option<&str>,
        feedback_documents: Option<i64>,
        feedback_terms: Option<i64>,
        feedback_weight: Option<f64>,
        passages: Option<i64>,
        per_document: bool,
        explain_scores: bool,
    ) -> PyResult<Scoring> {
        let mut options = SearchOptions::new().model(model.parse().or_raise()?);
        options = mu.into_iter().fold(options, SearchOptions::mu);
        if let Some(words) = passages {
            options = options.passages(natural("passages", words)?);
        }
        for item in weights.map(|all| all.items()).transpose()?.into_iter().flatten() {
            let (field, weight): (String, f64) = item.extract()?;
            options = options.field_weight(field, weight);
        }
        let feedback = match feedback {
            Some(name) => {
                let mut settings = choose("feedback", name, &[("rm3", Feedback::rm3())])?;
                if let Some(count) = feedback_documents {
                    settings = settings.documents(natural("feedback_documents", count)?);
                }
                if let Some(count) = feedback_terms {
                    settings = settings.terms(natural("feedback_terms", count)?);
                }
                Some(feedback_weight.into_iter().fold(settings, Feedback::weight))
            }
            None if feedback_documents.or(feedback_terms).is_some()
                || feedback_weight.is_some() =>
            {
                return Err(invalid("the settings of feedback need feedback=\"rm3\""));
            }
            None => None,
        };
        options = feedback.into_iter().fold(options, SearchOptions::feedback);
        Ok(Scoring {
            options: options.per_document(per_document).explain_scores(explain_scores),
            feedback,
        })
    }
}

/// These words as a query in the weighted syntax.
#[pyfunction]
pub fn weighted_text(words: Vec<(String, f64)>) -> PyResult<String> {
    Ok(Query::weighted_words(words).or_raise()?.as_str().to_owned())
}
