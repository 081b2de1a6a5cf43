//! Reads a stream of Arrow batches as JSON Lines, with no Python object for any row.

use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{Array, StructArray};
use arrow_json::writer::{Encoder, EncoderFactory, EncoderOptions, NullableEncoder, make_encoder};
use arrow_schema::{ArrowError, DataType, Field, FieldRef};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::invalid;
use crate::feed::{PIECE, write_string};

#[pyclass(frozen, module = "densetext._native")]
pub struct ArrowLines(Mutex<Reading>);

struct Reading {
    batches: RecordBatchStreamReader,
    /// The current batch, and its next row.
    batch: StructArray,
    row: usize,
}

/// Writes strings and bytes as those of a dict are written. Arrow's own way with bytes is hexadecimal.
#[derive(Debug)]
struct Texts;

struct Text<F>(F);

impl<'a, F: Fn(usize) -> &'a [u8]> Encoder for Text<F> {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        write_string(self.0(row), out);
    }
}

impl EncoderFactory for Texts {
    fn make_default_encoder<'a>(
        &self,
        _: &'a FieldRef,
        array: &'a dyn Array,
        _: &'a EncoderOptions,
    ) -> Result<Option<NullableEncoder<'a>>, ArrowError> {
        let encoder: Box<dyn Encoder + 'a> = match array.data_type() {
            DataType::Utf8 => Box::new(Text(|row| array.as_string::<i32>().value(row).as_bytes())),
            DataType::LargeUtf8 => {
                Box::new(Text(|row| array.as_string::<i64>().value(row).as_bytes()))
            }
            DataType::Utf8View => {
                Box::new(Text(|row| array.as_string_view().value(row).as_bytes()))
            }
            DataType::Binary => Box::new(Text(|row| array.as_binary::<i32>().value(row))),
            DataType::LargeBinary => Box::new(Text(|row| array.as_binary::<i64>().value(row))),
            DataType::BinaryView => Box::new(Text(|row| array.as_binary_view().value(row))),
            _ => return Ok(None),
        };
        Ok(Some(NullableEncoder::new(encoder, array.nulls().cloned())))
    }
}

impl Reading {
    fn piece(&mut self) -> Result<Vec<u8>, ArrowError> {
        let options = EncoderOptions::default()
            .with_explicit_nulls(true)
            .with_encoder_factory(Arc::new(Texts));
        let mut lines = Vec::with_capacity(PIECE + PIECE / 4);
        while lines.len() < PIECE {
            if self.row == self.batch.len() {
                let Some(batch) = self.batches.next().transpose()? else { break };
                (self.batch, self.row) = (batch.into(), 0);
            }
            let field = Arc::new(Field::new("", self.batch.data_type().clone(), false));
            let mut encoder = make_encoder(&field, &self.batch, &options)?;
            while self.row < self.batch.len() && lines.len() < PIECE {
                encoder.encode(self.row, &mut lines);
                lines.push(b'\n');
                self.row += 1;
            }
        }
        Ok(lines)
    }
}

#[pymethods]
impl ArrowLines {
    /// Takes the stream out of what `__arrow_c_stream__` gave.
    #[new]
    #[allow(unsafe_code)]
    fn new(capsule: &Bound<'_, PyCapsule>) -> PyResult<ArrowLines> {
        let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
        // SAFETY: Arrow's PyCapsule interface has a capsule of this name hold an `ArrowArrayStream`, which a
        // consumer may move. `from_raw` does so, and marks the capsule's own as released.
        let stream = unsafe { FFI_ArrowArrayStream::from_raw(stream.cast().as_ptr()) };
        let batches = RecordBatchStreamReader::try_new(stream).map_err(|error| {
            PyTypeError::new_err(format!(
                "expected a table, whose rows are documents. For a column of texts, pass texts=True ({error})"
            ))
        })?;
        Ok(ArrowLines(Mutex::new(Reading {
            batches,
            batch: StructArray::new_empty_fields(0, None),
            row: 0,
        })))
    }

    /// The next lines. None are left if it is empty.
    fn take(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        let piece = py.detach(|| self.0.lock().unwrap_or_else(PoisonError::into_inner).piece());
        piece.map_err(|error| invalid(format!("the table cannot be read: {error}")))
    }
}
