//! Streams files as chunks of whole records.

use std::io::Read;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::framing::{self, Frame, Framing};
use super::stream::{self, Stream};
use super::{Format, InputFile, Notice, json, sgml};
use crate::document::{Document, MAX_DOCUMENT_BYTES};
use crate::error::{AtPath, Error, Result};

/// What is read to tell a file's format and fields.
const HEAD_BYTES: usize = 1 << 16;

/// Some records of one or more files, about as much as one batch takes.
#[derive(Default)]
pub(crate) struct Chunk {
    runs: Vec<Run>,
    pub(crate) notices: Vec<Notice>,
    /// The size of its part of the input, decompressed.
    pub(crate) bytes: u64,
    /// How much of the files has been read, as they are on disk.
    pub(crate) position: u64,
}

/// Consecutive records of one file.
struct Run {
    parser: Arc<Parser>,
    bytes: Vec<u8>,
    /// Where each record lies, and why it is malformed if that is known already.
    records: Vec<(Range<usize>, Option<&'static str>)>,
    first_line: u64,
    /// The number of the first record in its file, from 1.
    first_record: u64,
}

/// What parsing needs to know of a file.
struct Parser {
    file: InputFile,
    path: PathBuf,
    /// `None` for SGML.
    schema: Option<json::Schema>,
}

fn lines_in(bytes: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', bytes).count() as u64
}

impl Chunk {
    /// Calls `visit` with each document, the number of its file, and its line.
    pub(crate) fn parse(&mut self, mut visit: impl FnMut(&Document, u32, u64)) -> Result<()> {
        let mut document = Document::new("");
        for Run { parser, mut bytes, records, first_line, first_record } in
            std::mem::take(&mut self.runs)
        {
            let (mut line, mut counted, last) = (first_line, 0, records.len().saturating_sub(1));
            for (index, (range, fault)) in records.into_iter().enumerate() {
                line += lines_in(&bytes[std::mem::replace(&mut counted, range.start)..range.start]);
                document.clear();
                let parsed = match (fault, &parser.schema) {
                    (Some(fault), _) => Err(fault.to_owned()),
                    (None, None) => sgml::parse(&bytes[range], &parser.file.options, &mut document),
                    (None, Some(schema)) => schema.parse(
                        &bytes[range],
                        (&parser.file.name, first_record + index as u64),
                        &mut document,
                    ),
                };
                // A huge record should not be held a second time while it is tokenized.
                if index == last {
                    bytes = Vec::new();
                }
                match parsed
                    .err()
                    .or_else(|| document.fault())
                    .map(|message| Error::malformed(&parser.path, line, message))
                {
                    None => visit(&document, parser.file.number, line),
                    Some(error) if parser.file.options.skip_bad => {
                        self.notices.push(Notice::BadRecord(error))
                    }
                    Some(error) => return Err(error),
                }
            }
        }
        Ok(())
    }
}

/// A file that is being read.
struct OpenFile {
    parser: Arc<Parser>,
    stream: Stream,
    framing: Framing,
    /// What has been read and is in no run yet.
    rest: Vec<u8>,
    is_at_end: bool,
    line: u64,
    records: u64,
    has_warned: bool,
}

pub(crate) struct Reader {
    files: std::vec::IntoIter<InputFile>,
    current: Option<OpenFile>,
    chunk_bytes: usize,
    position: Arc<AtomicU64>,
}

impl Iterator for Reader {
    type Item = Result<Chunk>;

    fn next(&mut self) -> Option<Result<Chunk>> {
        (self.current.is_some() || self.files.len() > 0).then(|| self.read_chunk())
    }
}

/// Reads until `buffer` has `len` bytes, and tells whether the stream ended first.
fn fill(stream: &mut Stream, buffer: &mut Vec<u8>, len: usize) -> std::io::Result<bool> {
    let wanted = len.saturating_sub(buffer.len());
    buffer.reserve_exact(wanted);
    Ok(stream.take(wanted as u64).read_to_end(buffer)? < wanted)
}

impl Reader {
    pub(crate) fn new(files: Vec<InputFile>, chunk_bytes: usize) -> Reader {
        Reader { files: files.into_iter(), current: None, chunk_bytes, position: Arc::default() }
    }

    fn read_chunk(&mut self) -> Result<Chunk> {
        let mut chunk = Chunk::default();
        // Small files count for more than their bytes, which bounds their number.
        let size = |chunk: &Chunk| chunk.bytes as usize + 256 * chunk.notices.len();
        while size(&chunk) <= self.chunk_bytes / 2 {
            let Some(file) = &mut self.current else {
                let Some(file) = self.files.next() else { break };
                self.current = self.open(file, &mut chunk.notices)?;
                continue;
            };
            if !file.read_run(self.chunk_bytes - size(&chunk), &mut chunk)? {
                self.current = None;
            }
        }
        chunk.position = self.position.load(Relaxed);
        Ok(chunk)
    }

    /// `None` if the file is empty, or is left out.
    fn open(&self, file: InputFile, notices: &mut Vec<Notice>) -> Result<Option<OpenFile>> {
        let (path, mut head) = (file.shown_path(), Vec::new());
        let mut stream = stream::open(file.path.as_deref(), self.position.clone()).at(&path)?;
        let mut is_at_end = fill(&mut stream, &mut head, HEAD_BYTES).at(&path)?;
        if is_at_end && head.trim_ascii().is_empty() {
            return Ok(None);
        }
        let format = match file.options.format.map_or_else(|| framing::detect(&head), Ok) {
            Ok(format) => format,
            Err(reason) if file.is_named => {
                return Err(Error::io(&path, std::io::Error::other(reason)));
            }
            Err(reason) => {
                notices.push(Notice::SkippedFile(path, reason.to_owned()));
                return Ok(None);
            }
        };
        // The first record, however long, tells how JSON is laid out and which keys it has.
        while format == Format::Json && !is_at_end && head.len() <= MAX_DOCUMENT_BYTES {
            match Framing::new(format, &head).next(&head, false) {
                Frame::Wait(_) => {
                    let len = 2 * head.len();
                    is_at_end = fill(&mut stream, &mut head, len).at(&path)?;
                }
                _ => break,
            }
        }
        let framing = Framing::new(format, &head);
        let schema = (format == Format::Json)
            .then(|| json::Schema::choose(records_of(&head, framing, is_at_end), &file.options));
        notices.push(Notice::Opened(format));
        let parser = Arc::new(Parser { file, path, schema });
        Ok(Some(OpenFile {
            parser,
            stream,
            framing,
            rest: head,
            is_at_end,
            line: 1,
            records: 0,
            has_warned: false,
        }))
    }
}

fn records_of(mut bytes: &[u8], mut framing: Framing, is_end: bool) -> impl Iterator<Item = &[u8]> {
    let frames = std::iter::from_fn(move || {
        let (range, is_record) = match framing.next(bytes, is_end) {
            Frame::Record(range) => (range, true),
            Frame::Bad(range, _) | Frame::Stray(range) => (range, false),
            Frame::Wait(_) => return None,
        };
        Some(is_record.then_some(&bytes.split_off(..range.end)?[range.start..]))
    });
    frames.flatten()
}

impl OpenFile {
    /// Adds about `size` bytes of records to `chunk`, and tells whether the file has more.
    fn read_run(&mut self, mut size: usize, chunk: &mut Chunk) -> Result<bool> {
        let (mut bytes, mut records, mut at) = (std::mem::take(&mut self.rest), Vec::new(), 0);
        let path = &self.parser.path;
        let line_at = |bytes: &[u8], at: usize| self.line + lines_in(&bytes[..at]);
        let mut is_done = false;
        while at < size {
            if !self.is_at_end && bytes.len() < size {
                self.is_at_end = fill(&mut self.stream, &mut bytes, size).at(path)?;
            }
            let (range, fault) = match self.framing.next(&bytes[at..], self.is_at_end) {
                Frame::Record(range) => (range, None),
                Frame::Bad(range, fault) => (range, Some(fault)),
                Frame::Stray(range) => {
                    if !std::mem::replace(&mut self.has_warned, true) {
                        let message =
                            "text outside any record is left out, here and in the rest of the file";
                        chunk.notices.push(Notice::Warning(Error::malformed(
                            path,
                            line_at(&bytes, at + range.start),
                            message,
                        )));
                    }
                    at += range.end;
                    continue;
                }
                Frame::Wait(passed) => {
                    at += passed;
                    is_done = self.is_at_end;
                    if is_done || at > 0 {
                        break;
                    }
                    if bytes.len() > MAX_DOCUMENT_BYTES {
                        return Err(Error::io(
                            path,
                            std::io::Error::other(format!(
                                "the record at line {} has no end within 1 GiB",
                                self.line
                            )),
                        ));
                    }
                    // Growing by half keeps the time spent on searching again linear.
                    size = (bytes.len() + bytes.len() / 2 + 1).min(MAX_DOCUMENT_BYTES + 1);
                    continue;
                }
            };
            records.push((at + range.start..at + range.end, fault));
            at += range.end;
        }
        self.rest = bytes.split_off(at);
        bytes.shrink_to_fit();
        let (first_line, first_record) = (self.line, self.records + 1);
        (self.line, self.records) = (line_at(&bytes, at), self.records + records.len() as u64);
        if is_done && self.records == 0 && self.framing == Framing::Sgml {
            let reason = "it holds no TREC record";
            if self.parser.file.is_named {
                return Err(Error::io(path, std::io::Error::other(reason)));
            }
            chunk.notices.push(Notice::SkippedFile(path.clone(), reason.to_owned()));
        }
        chunk.bytes += bytes.len() as u64;
        chunk.runs.push(Run {
            parser: self.parser.clone(),
            bytes,
            records,
            first_line,
            first_record,
        });
        Ok(!is_done)
    }
}
