//! Cuts one file, with its wrappers taken off, into runs of whole records.

use std::sync::Arc;

use super::chunk::{InputEntry, Parser, Run};
use super::formats::{FileShape, Frame, Framing, Grammar, json, sgml};
use super::reader::Reader;
use super::stream::{Stream, fill};
use super::{Format, Guess, Notice, Refusal, companions, detect, encoding};
use crate::document::MAX_DOCUMENT_BYTES;
use crate::error::{AtPath, Error, Result};

/// What is read to tell a file's format and fields.
const HEAD_BYTES: usize = 1 << 16;

/// A file that is being read.
struct OpenFile<'a> {
    parser: Arc<Parser>,
    stream: Stream<'a>,
    framing: Framing,
    /// What has been read and is in no run yet.
    rest: Vec<u8>,
    /// How much of that comes before the first record.
    skip: usize,
    is_at_end: bool,
    is_done: bool,
    line: u64,
    records: u64,
    /// What has been warned of. Each warning is given once for a file.
    warned: Vec<&'static str>,
}

impl Reader<'_> {
    /// Reads a file that is no archive. `known` is a format that its wrapper has told.
    pub(super) fn read_records(
        &mut self,
        mut entry: InputEntry,
        mut stream: Stream<'_>,
        known: Option<Format>,
    ) -> Result<()> {
        let path = entry.path.clone();
        let chosen = match known.is_some() || detect::counts_bytes(stream.peek(1024).at(&path)?) {
            true => None,
            false => encoding::chosen(&entry.options)?,
        };
        let (mut stream, encoding) = encoding::decode(stream, chosen).at(&path)?;
        let mut head = Vec::new();
        let mut is_at_end = fill(&mut stream, &mut head, HEAD_BYTES).at(&path)?;
        if is_at_end && head.trim_ascii().is_empty() {
            return match entry.is_named {
                true => Ok(()),
                false => self.notify(Notice::SkippedFile(path, "it is empty".to_owned())),
            };
        }
        let known = known.or_else(|| entry.guess?.apply(&head, &mut entry));
        let format = match known.map_or_else(|| detect::format(&head, is_at_end, &entry), Ok) {
            Ok(format) => format,
            Err(refusal) => return self.refuse(&entry, refusal),
        };
        // The first record, however long, tells how JSON is laid out and which keys it has.
        let needs_more = |head: &[u8]| match format {
            Format::Json | Format::Parquet => {
                head.len() <= MAX_DOCUMENT_BYTES && json::needs_more(head)
            }
            Format::Trec | Format::Xml => {
                head.len() < sgml::MAX_PROLOG_BYTES && sgml::needs_more(head)
            }
            _ => false,
        };
        while !is_at_end && needs_more(&head) {
            let len = (2 * head.len()).min(MAX_DOCUMENT_BYTES + 1);
            is_at_end = fill(&mut stream, &mut head, len).at(&path)?;
        }
        let FileShape { framing, grammar, skip, newline, mut warnings } =
            FileShape::of(format, &mut head, is_at_end, &entry)?;
        let is_loose =
            matches!(framing, Framing::Whole) && !matches!(grammar, Grammar::Mail { .. });
        if !is_loose && !entry.is_chosen && companions::is_about_a_collection(&entry.name) {
            let reason =
                "its name is that of queries, judgements or a description (--include reads it)";
            self.notify(Notice::Unused(entry.bytes))?;
            return self.notify(Notice::SkippedFile(path, reason.to_owned()));
        }
        if !entry.is_chosen
            && entry.options.is_latest()
            && companions::is_dataset_state(&entry.name, &head)
        {
            return self.refuse(
                &entry,
                Refusal::of("it lists the Arrow files of a data set, which are not read"),
            );
        }
        if !grammar.declares_charset(&head)
            && encoding::is_foreign(&head[..head.len().min(HEAD_BYTES)])
        {
            let message =
                "this is not UTF-8, and is read as Windows-1252: if that is wrong, pass --encoding";
            warnings.push(message.to_owned());
        }
        // It will most likely be skipped.
        if !entry.is_chosen && companions::is_about_a_collection(&entry.name) {
            warnings.clear();
        }
        let mut notices: Vec<Notice> =
            warnings.into_iter().map(|message| Notice::Warning(entry.error(message))).collect();
        if entry.member == 0 && entry.options.is_latest() {
            notices.extend(
                Guess::of(&head, format, &grammar).map(|it| Notice::Guess(entry.number, it)),
            );
        }
        let parser = Arc::new(Parser { entry, grammar, encoding, newline });
        let mut file = OpenFile {
            parser: parser.clone(),
            stream,
            framing,
            rest: head,
            skip,
            is_at_end,
            is_done: false,
            line: 1,
            records: 0,
            warned: Vec::new(),
        };
        let is_sgml = matches!(parser.grammar, Grammar::Sgml(_));
        while !file.is_done {
            let run = file.read_run(self.room().max(1), &mut notices)?;
            if let (true, 0, Grammar::Sgml(schema)) = (file.is_done, file.records, &parser.grammar)
            {
                if parser.entry.is_named {
                    return Err(parser
                        .entry
                        .error(format!("it holds no <{}> record", schema.tag())));
                }
                return self.refuse(&parser.entry, Refusal::of("it holds no record"));
            }
            notices.drain(..).try_for_each(|notice| self.notify(notice))?;
            if !is_loose {
                self.waiting.tally.records += run.bytes.len() as u64;
                self.waiting.tally.tagged += if is_sgml { run.bytes.len() as u64 } else { 0 };
            }
            if !is_loose || parser.entry.is_chosen || run.records.is_empty() {
                self.push(run)?;
            } else if self.waiting.hold(run) {
                self.release_waiting()?;
            }
        }
        Ok(())
    }
}

impl OpenFile<'_> {
    /// The next records, about `size` bytes of them.
    fn read_run(&mut self, mut size: usize, notices: &mut Vec<Notice>) -> Result<Run> {
        let (mut bytes, mut records) = (std::mem::take(&mut self.rest), Vec::new());
        let mut at = std::mem::take(&mut self.skip);
        let (parser, first_line) = (&self.parser, self.line);
        let path = &parser.entry.path;
        let line_at = |bytes: &[u8], at: usize| first_line + parser.lines_in(&bytes[..at]);
        // A long first record may have brought in much more than one run, which is not copied
        // again for each.
        size = size.max(bytes.len() / 16);
        while at < size || at == bytes.len() && self.is_at_end {
            if !self.is_at_end && bytes.len() < size {
                self.is_at_end = fill(&mut self.stream, &mut bytes, size).at(path)?;
            }
            let mut warn = |start: usize, message: &'static str| {
                if !self.warned.contains(&message) {
                    self.warned.push(message);
                    let line = line_at(&bytes, at + start);
                    notices.push(Notice::Warning(Error::malformed(path, line, message)));
                }
            };
            let (range, fault) = match self.framing.next(&bytes[at..], self.is_at_end) {
                Frame::Record(range) => (range, None),
                Frame::Mended(range, warning) => {
                    warn(range.start, warning);
                    (range, None)
                }
                Frame::Bad(range, fault) => (range, Some(fault)),
                Frame::Stray(range) => {
                    let message =
                        "text outside any record is left out, here and in the rest of the file";
                    warn(range.start, message);
                    at += range.end;
                    continue;
                }
                Frame::Skip(len) => {
                    at += len;
                    continue;
                }
                Frame::Wait(passed) => {
                    at += passed;
                    self.is_done = self.is_at_end;
                    if self.is_done || at > 0 {
                        break;
                    }
                    if bytes.len() > MAX_DOCUMENT_BYTES {
                        return Err(parser.entry.error(self.framing.too_long(first_line)));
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
        let first_record = self.records + 1;
        self.records += records.len() as u64;
        if !self.is_done {
            self.line = line_at(&bytes, at);
        }
        Ok(Run { parser: parser.clone(), bytes, records, first_line, first_record })
    }
}
