//! Errors as JSON, each with its status.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use densetext::Error;
use serde::Serialize;

use super::body::Body;
use crate::output::report;

#[derive(Debug, Serialize)]
pub struct Failure {
    #[serde(skip)]
    status: StatusCode,
    #[serde(skip_serializing_if = "Option::is_none")]
    query: Option<String>,
    error: String,
    /// The characters of the query before a fault in its syntax.
    #[serde(skip_serializing_if = "Option::is_none")]
    position: Option<usize>,
}

impl Failure {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Failure {
        Failure { status, query: None, error: message.into(), position: None }
    }

    pub fn bad_request(message: impl Into<String>) -> Failure {
        Failure::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn timed_out() -> Failure {
        let message = "the query was stopped at the time limit: narrow it, or start the server \
                       with a longer --timeout";
        Failure::new(StatusCode::GATEWAY_TIMEOUT, message)
    }

    pub fn is_timed_out(&self) -> bool {
        self.status == StatusCode::GATEWAY_TIMEOUT
    }

    /// A fault of the server. Its cause can name files, so only the log gets that.
    pub fn internal(what: &str, cause: impl Into<anyhow::Error>) -> Failure {
        report::error(&cause.into());
        Failure::logged(what)
    }

    /// A fault of the server whose cause is in the log.
    pub fn logged(what: &str) -> Failure {
        Failure::new(StatusCode::INTERNAL_SERVER_ERROR, format!("{what}: see the server's log"))
    }

    /// Names the query that failed, unless the failure has its own reading of it.
    pub fn of_query(self, query: Option<String>) -> Failure {
        Failure { query: self.query.or(query), ..self }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        match error {
            Error::Syntax { position, .. } => {
                Failure { position: Some(position), ..Failure::bad_request(error.to_string()) }
            }
            Error::Invalid(message) => Failure::bad_request(message),
            Error::AmbiguousDate { .. } => {
                Failure::bad_request(format!("{error}: set dates to day-first or month-first"))
            }
            Error::Deadline => Failure::timed_out(),
            Error::Damaged { .. } => Failure::internal("the database is damaged", error),
            _ => Failure::internal("the database cannot be read", error),
        }
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let mut response = (self.status, Body::json(&self).unwrap_or_default()).into_response();
        if self.status == StatusCode::SERVICE_UNAVAILABLE {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("1"));
        }
        response
    }
}
