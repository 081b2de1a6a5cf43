//! Carries Python's dicts, or the bytes of a file object, to a writer on other threads.
//!
//! Dicts travel as JSON Lines, so that one reader decides ids and fields for dicts and for files.
//! They are taken on the caller's thread: a generator may be tied to it, as SQLite's cursors are.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{self, Receiver, SyncSender};

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyString};

/// Bytes are handed over in pieces of about this size, and few of them wait at a time.
pub const PIECE: usize = 1 << 20;
const WAITING: usize = 8;

pub struct Feed {
    pieces: SyncSender<Vec<u8>>,
    piece: Vec<u8>,
}

/// The writer's end. It ends when the feed is dropped.
pub struct Fed {
    pieces: Receiver<Vec<u8>>,
    piece: Cursor<Vec<u8>>,
}

impl Read for Fed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.position() == self.piece.get_ref().len() as u64 {
            let Ok(piece) = self.pieces.recv() else { break };
            self.piece = Cursor::new(piece);
        }
        self.piece.read(buffer)
    }
}

impl Feed {
    pub fn new() -> (Feed, Fed) {
        let (sender, pieces) = mpsc::sync_channel(WAITING);
        (Feed { pieces: sender, piece: Vec::new() }, Fed { pieces, piece: Cursor::default() })
    }

    pub fn is_full(&self) -> bool {
        self.piece.len() >= PIECE
    }

    pub fn push_bytes(&mut self, bytes: &[u8]) {
        self.piece.extend_from_slice(bytes);
    }

    /// Adds a document's line, or nothing if that fails.
    pub fn push(&mut self, document: &Bound<'_, PyAny>) -> PyResult<()> {
        let len = self.piece.len();
        write_line(document, &mut self.piece).inspect_err(|_| self.piece.truncate(len))
    }

    /// Hands over what has been pushed, and tells whether the writer is still reading.
    pub fn flush(&mut self, py: Python<'_>) -> bool {
        let piece = std::mem::replace(&mut self.piece, Vec::with_capacity(PIECE + PIECE / 4));
        py.detach(|| self.pieces.send(piece).is_ok())
    }
}

/// Strings are written here, for speed, and all else by `densetext._records`.
fn write_line(document: &Bound<'_, PyAny>, out: &mut Vec<u8>) -> PyResult<()> {
    static AS_DICT: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let members = match document.cast::<PyDict>() {
        // Converting a value runs Python code, which could change the dict under the loop.
        Ok(members) => members.copy()?,
        Err(_) => {
            let as_dict = AS_DICT.import(document.py(), "densetext._records", "as_dict")?;
            as_dict.call1((document,))?.cast_into()?
        }
    };
    out.push(b'{');
    for (index, (key, value)) in members.into_iter().enumerate() {
        out.extend((index > 0).then_some(b','));
        write_value(key.str()?.as_any(), out)?;
        out.push(b':');
        write_value(&value, out)?;
    }
    out.extend_from_slice(b"}\n");
    Ok(())
}

fn write_value(value: &Bound<'_, PyAny>, out: &mut Vec<u8>) -> PyResult<()> {
    static TO_JSON: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    // `to_str` would leave a second copy in each of the caller's strings, for as long as it lives.
    if let Some(utf8) = value.cast::<PyString>().ok().and_then(|text| text.encode_utf8().ok()) {
        write_string(utf8.as_bytes(), out);
    } else if let Ok(bytes) = value.cast::<pyo3::types::PyBytes>() {
        write_string(bytes.as_bytes(), out);
    } else if value.is_exact_instance_of::<pyo3::types::PyInt>() {
        out.extend_from_slice(value.str()?.to_str()?.as_bytes());
    } else {
        let json = TO_JSON.import(value.py(), "densetext._records", "to_json")?.call1((value,))?;
        out.extend_from_slice(json.extract::<&str>()?.as_bytes());
    }
    Ok(())
}

/// serde_json takes only UTF-8, and would check it again. The reader keeps any bytes.
pub fn write_string(mut text: &[u8], out: &mut Vec<u8>) {
    let is_special = |byte: &u8| *byte < b' ' || *byte == b'"' || *byte == b'\\';
    out.push(b'"');
    loop {
        // With no early exit within a chunk, the compiler tests it all at once.
        let is_plain = |chunk: &&[u8; 16]| !chunk.iter().fold(false, |any, b| any | is_special(b));
        let plain = 16 * text.as_chunks().0.iter().take_while(is_plain).count();
        let len = text[plain..].iter().position(is_special).map_or(text.len(), |at| plain + at);
        out.extend_from_slice(&text[..len]);
        match text.get(len) {
            None => return out.push(b'"'),
            Some(b'\n') => out.extend_from_slice(b"\\n"),
            Some(&byte @ (b'"' | b'\\')) => out.extend_from_slice(&[b'\\', byte]),
            Some(byte) => out.extend_from_slice(format!("\\u{byte:04x}").as_bytes()),
        }
        text = &text[len + 1..];
    }
}
