//! The routes that read one document, or look for one text.

use std::ops::Range;

use axum::http::StatusCode;
use densetext::{Excerpt, Query};
use serde::Serialize;

use super::{Answered, Call};
use crate::asking::answers::Fields;
use crate::server::body::{self, Body};
use crate::server::failure::Failure;
use crate::server::limits;
use crate::server::params::invalid;

fn no_document(id: &str) -> Failure {
    Failure::new(StatusCode::NOT_FOUND, format!("no document has the id {id:?}"))
}

pub fn document(call: &Call<'_>) -> Answered {
    let (id, limit) = (call.params.required("id")?, limits::RESPONSE_BYTES);
    // One block tells that a document is too long, where decoding it all could take a gigabyte.
    let beyond = call.db.get_range(id, limit..limit + 1)?.unwrap_or_default();
    body::check_size(limit + beyond.len())?;
    Body::verbatim(call.db.get(id)?.ok_or_else(|| no_document(id))?.to_json())
}

pub fn excerpt(call: &Call<'_>) -> Answered {
    #[derive(Serialize)]
    struct Part<'a> {
        id: &'a str,
        #[serde(flatten)]
        excerpt: Excerpt,
        #[serde(skip_serializing_if = "Option::is_none")]
        fields: Option<Fields<'a>>,
    }
    let (id, flags) = (call.params.required("id")?, call.params.flags()?);
    let Range { start, mut end } = call.params.range("range")?;
    let furthest = start.saturating_add(limits::EXCERPT_BYTES);
    match end {
        usize::MAX => end = furthest,
        _ if end > furthest => {
            return Err(invalid("range", format!("at most {} bytes long", limits::EXCERPT_BYTES)));
        }
        _ => {}
    }
    let query = match call.params.get("q").filter(|text| !text.trim().is_empty()) {
        Some(text) => call.read(&flags, text)?,
        None => call.budget.bind(Query::words("")?),
    };
    let excerpt = call.db.excerpt(id, &query, start..end)?.ok_or_else(|| no_document(id))?;
    let shown = flags.show.select(call.db)?;
    let fields = shown.as_ref().map(|shown| Fields::of(id, Some(shown))).transpose()?;
    Body::json(&Part { id, excerpt, fields })
}

pub fn overlap(call: &Call<'_>) -> Answered {
    let (params, matching) = (call.params, call.params.flags()?.matching);
    let min_words = params.number("min-words", 1..=limits::TEXT_BYTES)?.unwrap_or(8);
    let options = matching.filtering.overlap(matching.mode())?.min_words(min_words);
    let (options, text) = (call.budget.bind_overlap(options), params.required("text")?);
    match params.switch("list-documents")? {
        true => Body::array(call.db.leaks(&[text], &options)?.ids),
        false => Body::json(&call.db.overlap(text, &options)?),
    }
}
