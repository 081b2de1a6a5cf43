//! Answers in JSON or CSV, which stop growing at the limit on their size.

use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::failure::Failure;
use super::limits::{RESPONSE_BYTES, ROWS};
use crate::output::escape::print_json;
use crate::output::sheet::Row;

/// What the command line would print, and the headers that go with it.
#[derive(Default)]
pub struct Body(Vec<u8>, HeaderMap);

impl Body {
    pub fn json(value: &impl Serialize) -> Result<Body, Failure> {
        let mut json = Body::default();
        json.append(value).map(|()| json)
    }

    pub fn array(items: impl IntoIterator<Item: Serialize>) -> Result<Body, Failure> {
        let mut array = Array::new();
        items.into_iter().try_for_each(|item| array.push(&item))?;
        array.finish()
    }

    /// Text that is JSON already.
    pub fn verbatim(text: String) -> Result<Body, Failure> {
        let json = Body((text + "\n").into_bytes(), HeaderMap::new());
        check_size(json.len()).map(|()| json)
    }

    /// A table, cut before the first row that is past a limit.
    pub fn csv(
        header: &Row,
        rows: impl IntoIterator<Item = Result<Row, Failure>>,
    ) -> Result<Body, Failure> {
        let write = |row: &Row, bytes: &mut Vec<u8>| {
            row.write(bytes)
                .map_err(|error| Failure::internal("the table cannot be written", error))
        };
        let (Body(mut bytes, mut headers), mut count) = (Body::default(), 0);
        write(header, &mut bytes)?;
        for row in rows {
            let whole = bytes.len();
            write(&row?, &mut bytes)?;
            if count == ROWS || bytes.len() > RESPONSE_BYTES {
                bytes.truncate(whole);
                headers.insert("densetext-cut", HeaderValue::from_static("true"));
                break;
            }
            count += 1;
        }
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("text/csv; charset=utf-8"));
        Ok(Body(bytes, headers).with_rows(count))
    }

    /// Tells the rows of a file, or those of the whole table that this is a page of.
    pub fn with_rows(mut self, rows: usize) -> Body {
        self.1.insert("densetext-rows", rows.into());
        self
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
pub struct Array(Body);

impl Array {
    pub fn new() -> Array {
        Array(Body(vec![b'['], HeaderMap::new()))
    }

    pub fn push(&mut self, item: &impl Serialize) -> Result<(), Failure> {
        self.0.append(item)?;
        let Body(bytes, _) = &mut self.0;
        bytes.pop();
        bytes.push(b',');
        Ok(())
    }

    pub fn finish(self) -> Result<Body, Failure> {
        let Body(mut bytes, headers) = self.0;
        bytes.pop_if(|last| *last == b',');
        bytes.extend(b"]\n");
        check_size(bytes.len()).map(|()| Body(bytes, headers))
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

impl IntoResponse for Body {
    fn into_response(self) -> Response {
        let kind = (header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
        ([kind], self.1, self.0).into_response()
    }
}
