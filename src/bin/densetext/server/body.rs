//! JSON answers, which stop growing at the limit on their size.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::failure::Failure;
use super::limits::RESPONSE_BYTES;
use crate::output::escape::print_json;

/// One line of JSON, as the command line would print it.
#[derive(Default)]
pub struct Json(Vec<u8>);

impl Json {
    pub fn of(value: &impl Serialize) -> Result<Json, Failure> {
        let mut json = Json::default();
        json.append(value).map(|()| json)
    }

    pub fn array(items: impl IntoIterator<Item: Serialize>) -> Result<Json, Failure> {
        let mut array = Array::new();
        items.into_iter().try_for_each(|item| array.push(&item))?;
        array.finish()
    }

    /// Text that is JSON already.
    pub fn verbatim(text: String) -> Result<Json, Failure> {
        let json = Json((text + "\n").into_bytes());
        check_size(json.len()).map(|()| json)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    fn append(&mut self, value: &impl Serialize) -> Result<(), Failure> {
        print_json(value, &mut self.0)
            .map_err(|error| Failure::internal("the answer cannot be written", error))?;
        check_size(self.len())
    }
}

/// The objects that a command prints one a line, as an array.
pub struct Array(Json);

impl Array {
    pub fn new() -> Array {
        Array(Json(vec![b'[']))
    }

    pub fn push(&mut self, item: &impl Serialize) -> Result<(), Failure> {
        self.0.append(item)?;
        let Json(bytes) = &mut self.0;
        bytes.pop();
        bytes.push(b',');
        Ok(())
    }

    pub fn finish(self) -> Result<Json, Failure> {
        let Json(mut bytes) = self.0;
        bytes.pop_if(|last| *last == b',');
        bytes.extend(b"]\n");
        check_size(bytes.len()).map(|()| Json(bytes))
    }
}

pub fn check_size(bytes: usize) -> Result<(), Failure> {
    if bytes <= RESPONSE_BYTES {
        return Ok(());
    }
    let message = format!(
        "the answer is larger than {} MiB: ask for fewer results or fields, or read a long \
         document in parts from /api/excerpt",
        RESPONSE_BYTES >> 20
    );
    Err(Failure::new(StatusCode::UNPROCESSABLE_ENTITY, message))
}

impl IntoResponse for Json {
    fn into_response(self) -> Response {
        let kind = (header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
        ([kind], self.0).into_response()
    }
}
