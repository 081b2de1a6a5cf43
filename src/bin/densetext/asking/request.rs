//! A query or a text that is asked about.

use serde::Serialize;
use serde_json::Value;

use crate::output::escape::one_line;

/// A query or a text, with its id if it is one of a batch.
#[derive(Serialize)]
pub struct Request {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query_id: Option<Value>,
    #[serde(rename = "query")]
    pub text: String,
    /// Why its record cannot be read.
    #[serde(skip)]
    pub fault: Option<String>,
}

impl Request {
    /// One that is not part of a batch.
    pub fn single(text: impl Into<String>) -> Request {
        Request { query_id: None, text: text.into(), fault: None }
    }

    pub fn new(id: impl Into<Value>, text: impl Into<String>) -> Request {
        Request { query_id: Some(id.into()), ..Request::single(text) }
    }

    pub fn id(&self) -> Option<String> {
        self.query_id.as_ref().map(|id| id.as_str().map_or_else(|| id.to_string(), str::to_owned))
    }

    /// What starts each of its lines in a batch's output.
    pub fn prefix(&self) -> String {
        self.id().map(|id| format!("{}\t", one_line(&id))).unwrap_or_default()
    }
}
