//! The formats of records. Each has a framing, which finds where records lie without parsing
//! them, and a grammar, which makes a document of one.

pub(super) mod annotated;
pub(super) mod json;
pub(super) mod mail;
pub(super) mod page;
pub(super) mod parquet;
mod row;
pub(super) mod sgml;
pub(crate) mod smart;
pub(super) mod table;
pub(super) mod warc;

use std::ops::Range;
use std::sync::Arc;

use row::Member;
pub(super) use row::is_text_key;

use super::Format;
use super::chunk::{InputEntry, Parser};
use super::encoding::{self, Charset};
use crate::document::{Content, Document, Field, Syntax};
use crate::error::Result;
use crate::text::markup::{self, Dialect};

/// What a framing finds at the start of some bytes.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Frame {
    Record(Range<usize>),
    /// A record whose end had to be guessed, and a warning that says so.
    Mended(Range<usize>, &'static str),
    /// Bytes that should be a record, and why they are not.
    Bad(Range<usize>, &'static str),
    /// Text that is in no record.
    Stray(Range<usize>),
    /// This many bytes mean nothing.
    Skip(usize),
    /// Nothing of interest comes before this offset, and more bytes are needed to go on.
    Wait(usize),
}

pub(super) enum Framing {
    Tagged(sgml::Records),
    /// A record starts at each line that passes this test.
    Headed(fn(&[u8]) -> bool),
    /// A record ends with a blank line.
    Paragraphs,
    Objects(json::Objects),
    Rows(Arc<table::Table>),
    /// Lines that end in this byte.
    Lines(u8),
    Warc,
    Mbox,
    /// The file is one record.
    Whole,
}

/// Where the line that goes on at `from` ends, unless that is not yet known.
fn line_end(bytes: &[u8], from: usize, newline: u8, is_end: bool) -> Option<usize> {
    memchr::memchr(newline, &bytes[from..]).map(|len| from + len).or(is_end.then_some(bytes.len()))
}

/// Old Macs, and Excel on newer ones, end lines in a carriage return alone.
pub(super) fn newline_of(head: &[u8]) -> u8 {
    let count = |newline| memchr::memchr_iter(newline, head).count();
    let has_returns = memchr::memchr(b'\r', head)
        .is_some_and(|at| head.get(at + 1).is_some_and(|&next| next != b'\n'));
    let starts_so = || memchr::memchr2(b'\r', b'\n', head).is_some_and(|at| head[at] == b'\r');
    if has_returns && starts_so() && 2 * count(b'\r') > count(b'\n') { b'\r' } else { b'\n' }
}

/// The record that ends between the first two lines that pass `test`.
fn some_lines(bytes: &[u8], is_end: bool, test: impl Fn(&[u8], &[u8]) -> bool) -> Frame {
    let start = bytes.len() - bytes.trim_ascii_start().len();
    let lines = bytes[start..].split_inclusive(|&byte| byte == b'\n');
    let (mut end, mut before) = (start, None);
    for line in lines.filter(|line| is_end || line.ends_with(b"\n")) {
        if before.replace(line).is_some_and(|before| test(before, line)) {
            return Frame::Record(start..end);
        }
        end += line.len();
    }
    if is_end && start < end { Frame::Record(start..end) } else { Frame::Wait(start) }
}

impl Framing {
    /// The first frame of `bytes`, which are the rest of the file if `is_end`.
    pub(super) fn next(&mut self, bytes: &[u8], is_end: bool) -> Frame {
        match self {
            Framing::Tagged(records) => records.next(bytes, is_end),
            Framing::Objects(objects) => objects.next(bytes, is_end),
            Framing::Rows(table) => table.next(bytes, is_end),
            Framing::Warc => warc::next(bytes, is_end),
            Framing::Mbox => mail::next(bytes, is_end),
            _ if bytes.is_empty() => Frame::Wait(0),
            Framing::Headed(starts) => some_lines(bytes, is_end, |_, line| starts(line)),
            Framing::Paragraphs => {
                some_lines(bytes, is_end, |before, _| before.trim_ascii().is_empty())
            }
            Framing::Whole if is_end => Frame::Record(0..bytes.len()),
            Framing::Whole => Frame::Wait(0),
            Framing::Lines(newline) => match line_end(bytes, 0, *newline, is_end) {
                Some(end) if bytes[..end].trim_ascii_start().is_empty() => {
                    Frame::Skip(bytes.len().min(end + 1))
                }
                Some(end) => Frame::Record(0..end),
                None => Frame::Wait(0),
            },
        }
    }

    /// The error for a record that starts at `line` and is past the limit.
    pub(super) fn too_long(&self, line: u64) -> String {
        match self {
            Framing::Whole => "it is larger than 1 GiB, the most for one document: \
                               --format lines or --record-tag cuts it into smaller ones"
                .to_owned(),
            _ => format!("the record at line {line} has no end within 1 GiB"),
        }
    }
}

pub(super) enum Grammar {
    Sgml(sgml::Schema),
    /// JSON objects, and the name of the format that they came from.
    Json(row::Schema, &'static str),
    Table(Arc<table::Table>, row::Schema),
    Warc,
    Mail {
        is_mbox: bool,
    },
    /// A file with tags, and the name of its format.
    Page(&'static str),
    Text,
    Line,
    Smart(row::Schema),
    Conllu {
        has_documents: bool,
    },
    Vertical {
        has_documents: bool,
    },
    Subtitles,
}

/// What a record turns out to be.
pub(super) enum Parsed {
    Document,
    /// Something that the format has besides documents.
    Other,
    /// A document that cannot be read, and is no reason to stop.
    Lost(String),
}

impl Grammar {
    /// How a summary names the format.
    pub(super) fn name(&self) -> &'static str {
        match self {
            Grammar::Sgml(schema) => schema.name(),
            Grammar::Json(_, name) | Grammar::Page(name) => name,
            Grammar::Table(table, _) => table.name(),
            Grammar::Warc => "WARC",
            Grammar::Mail { is_mbox: true } => "mbox",
            Grammar::Mail { is_mbox: false } => "mail",
            Grammar::Text => "text",
            Grammar::Line => "line-by-line",
            Grammar::Smart(_) => "SMART",
            Grammar::Conllu { .. } => "CoNLL-U",
            Grammar::Vertical { .. } => "vertical",
            Grammar::Subtitles => "subtitle",
        }
    }

    /// Whether the records of the file that starts with `head` name their own encodings.
    pub(super) fn declares_charset(&self, head: &[u8]) -> bool {
        match self {
            Grammar::Warc | Grammar::Mail { .. } => true,
            Grammar::Sgml(_) | Grammar::Page(_) => encoding::declared(b"", head).is_some(),
            _ => false,
        }
    }

    /// Fills `document` from `record`, which has the number `row` in its file.
    pub(super) fn parse(
        &self,
        record: &[u8],
        parser: &Parser,
        row: u64,
        document: &mut Document,
    ) -> Result<Parsed, String> {
        let entry = &parser.entry;
        match self {
            Grammar::Json(schema, _) => {
                let mut members = Vec::new();
                json::for_each_member(record, |member| members.push(member))
                    .map_err(|reason| format!("this is not a JSON object: {reason}"))?;
                schema.fill(members, entry, row, document)?;
            }
            Grammar::Table(table, schema) => {
                schema.fill(table.members(record)?, entry, row, document)?
            }
            Grammar::Sgml(schema) => schema.parse(record, parser, row, document)?,
            Grammar::Warc => return warc::parse(record, entry, row, document),
            Grammar::Mail { is_mbox } => {
                mail::parse(record, entry, is_mbox.then_some(row), document)?
            }
            Grammar::Page(name) => {
                set_id(entry.id(), document);
                let declared =
                    || encoding::declared(b"", record).filter(|_| parser.encoding.is_none());
                let is_xml =
                    entry.has_extension(&["xml"]) && !markup::is_html(record.trim_ascii_start());
                let known = if *name == "HTML" {
                    Some(Dialect::Html)
                } else {
                    is_xml.then_some(Dialect::Xml)
                };
                page::fill((record, known), declared, &entry.options, document);
                if *name == "XML" && entry.options.is_latest() {
                    sgml::complete_file(&entry.options, document)?;
                }
            }
            Grammar::Smart(schema) => schema.fill(smart::members(record)?, entry, row, document)?,
            Grammar::Conllu { has_documents } => {
                return annotated::parse_conllu(record, entry, (row, *has_documents), document);
            }
            Grammar::Vertical { has_documents } => {
                annotated::parse_vertical(record, entry, has_documents.then_some(row), document)?
            }
            Grammar::Text | Grammar::Subtitles => {
                set_id(entry.id(), document);
                document.push_text("text".into(), record.into());
                if matches!(self, Grammar::Subtitles) {
                    document.syntax = Syntax::Marked(Dialect::Subtitles);
                }
            }
            Grammar::Line => {
                set_id(&entry.row_id(row), document);
                document
                    .push_text("text".into(), record.strip_suffix(b"\r").unwrap_or(record).into());
            }
        }
        Ok(Parsed::Document)
    }
}

/// Gives a document an id that is not in its text. Among documents with tags, this field tells a
/// web page from a record.
fn set_id(id: &str, document: &mut Document) {
    document.id.push_str(id);
    document.fields.push(Field { name: "id".into(), content: Content::Id { quoted: true } });
}

/// Records what a document was transcoded from.
pub(super) fn note_encoding(encoding: Charset, document: &mut Document) {
    const NAME: &str = "source_encoding";
    if document.fields.iter().all(|field| field.name != NAME) {
        document.push_string(NAME.into(), encoding.name().as_bytes());
    }
}

/// How one file is read.
pub(super) struct FileShape {
    pub(super) framing: Framing,
    pub(super) grammar: Grammar,
    /// The bytes that come before the first record.
    pub(super) skip: usize,
    pub(super) newline: u8,
    pub(super) warnings: Vec<String>,
}

impl FileShape {
    /// The layout of a file that starts with `head`, which is all of it if `is_whole`.
    pub(super) fn of(
        format: Format,
        head: &mut Vec<u8>,
        is_whole: bool,
        entry: &InputEntry,
    ) -> Result<FileShape> {
        let (mut skip, mut newline, mut warnings) = (0, b'\n', Vec::new());
        let (framing, grammar) = match format {
            Format::Trec | Format::Xml => match sgml::Schema::choose(format, head, entry) {
                Some(schema) => (Framing::Tagged(schema.records.clone()), Grammar::Sgml(schema)),
                None => {
                    if let Some(tag) = page::repeated_element(head) {
                        let message =
                            format!("--record-tag {tag} makes a document of each <{tag}>");
                        if entry.is_named && entry.options.format.is_none() {
                            return Err(entry.error(format!(
                                "it is XML that may hold records: {message}, and --format xml \
                                 makes one of the file"
                            )));
                        }
                        warnings.extend(
                            entry
                                .options
                                .format
                                .is_none()
                                .then(|| format!("it is read as one document; {message}")),
                        );
                    }
                    (Framing::Whole, Grammar::Page("XML"))
                }
            },
            Format::Json | Format::Parquet => {
                if is_whole && format == Format::Json {
                    warnings.extend(json::find_records(head, entry));
                }
                let schema = row::Schema::choose(&json::sample(head, is_whole), &entry.options);
                let name = if format == Format::Json { "JSON" } else { "Parquet" };
                (Framing::Objects(json::Objects::new(head)), Grammar::Json(schema, name))
            }
            Format::Csv | Format::Tsv => {
                let (table, start, schema) =
                    table::open(format, head, is_whole, entry, &mut warnings);
                (skip, newline) = (start, table.newline());
                let table = Arc::new(table);
                (Framing::Rows(table.clone()), Grammar::Table(table, schema))
            }
            Format::Warc => (Framing::Warc, Grammar::Warc),
            Format::Mail if mail::is_mbox(head) => (Framing::Mbox, Grammar::Mail { is_mbox: true }),
            Format::Mail => (Framing::Whole, Grammar::Mail { is_mbox: false }),
            Format::Smart => {
                let first =
                    [Member::cell(&b"id"[..], &b""[..]), Member::cell(&b"text"[..], &b""[..])];
                let schema = row::Schema::choose(&[first.into()], &entry.options);
                (Framing::Headed(smart::starts_record), Grammar::Smart(schema))
            }
            Format::Conllu if annotated::has_documents(head) => (
                Framing::Headed(annotated::starts_document),
                Grammar::Conllu { has_documents: true },
            ),
            Format::Conllu => (Framing::Paragraphs, Grammar::Conllu { has_documents: false }),
            Format::Vertical => match annotated::document_tag(head) {
                Some(tag) => (
                    Framing::Tagged(sgml::Records::named(tag, Dialect::Sgml)),
                    Grammar::Vertical { has_documents: true },
                ),
                None => {
                    warnings.extend(annotated::doubt(head, entry));
                    (Framing::Whole, Grammar::Vertical { has_documents: false })
                }
            },
            Format::Subtitles => (Framing::Whole, Grammar::Subtitles),
            Format::Html => (Framing::Whole, Grammar::Page("HTML")),
            Format::Text => (Framing::Whole, Grammar::Text),
            Format::Lines => {
                newline = newline_of(head);
                (Framing::Lines(newline), Grammar::Line)
            }
        };
        Ok(FileShape { framing, grammar, skip, newline, warnings })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The records of `file`, and whether each is bad, if only `cut` bytes have come at first.
    fn records(format: Format, file: &str, cut: usize) -> Vec<(&str, bool)> {
        let mut bytes = file.as_bytes().to_vec();
        let FileShape { mut framing, skip: mut at, .. } =
            FileShape::of(format, &mut bytes, true, &InputEntry::default()).unwrap();
        let mut records = Vec::new();
        for (len, is_end) in [(cut.max(at), false), (file.len(), true)] {
            loop {
                let (range, is_bad) = match framing.next(&bytes[at..len], is_end) {
                    Frame::Record(range) | Frame::Mended(range, _) => (range, Some(false)),
                    Frame::Bad(range, _) => (range, Some(true)),
                    Frame::Stray(range) => (range, None),
                    Frame::Skip(len) => (0..len, None),
                    Frame::Wait(passed) => break at += passed,
                };
                records.extend(is_bad.map(|is_bad| (file[at..][range.clone()].trim(), is_bad)));
                at += range.end;
            }
        }
        records
    }

    #[test]
    fn records_do_not_depend_on_where_a_read_ends() {
        let warc = |len: usize, block: &str| {
            format!(
                "WARC/1.0\r\nWARC-Type: resource\r\nContent-Length: {len}\r\n\r\n{block}\r\n\r\n"
            )
        };
        let quoted = warc(1, "a");
        let crawl = [warc(3, "abc"), warc(quoted.len(), &quoted), warc(9, "abc"), warc(1, "a")];
        for (format, file, count) in [
            (Format::Trec, "<doc id=\"a>b\">a</doc> x <DOC>b<DOC>\n<DOCNO>c</DOCNO></DOC >\n", 3),
            (
                Format::Json,
                "{\"a\":\"}\\\"\"}\n{\"a\":[{}\n,{}]}\r\n{\"a\":\"b\n{}{\"a\":1}\nx\n{}",
                7,
            ),
            (Format::Json, "[\n{\"a\":\"]\\\\\"},\n{\"a\":{}}]", 2),
            (Format::Json, "[\"a\\\"\", \"\",\n\"b\"]", 3),
            (Format::Csv, "id,text\r\n1,\"a\r\n\"\"b\"\"\"\r\n,\r\n2,c\"\r\n3,\"\"", 3),
            (Format::Tsv, "1\t\"a\nor so\tb\"\n\n3\tc", 2),
            (Format::Tsv, "1\t\"a\n2\tb \"c\"\n\n3\tc", 3),
            (Format::Mail, "From a\nTo: b\n\nFrom here on\n\nFrom b 1:23\nTo: a\n\nc\n", 2),
            (Format::Lines, "a\r\n \n\nb", 2),
            (Format::Smart, "\n.I 1\n.W\na\n.I think\tso far\n\n.I 2\r\n.W\r\nb", 2),
            (Format::Conllu, "# a\n1\tb\n\n\n1\tc\n2\td", 2),
            (
                Format::Trec,
                "<?xml?><!-- <doc>a</doc> --><doc><![CDATA[</doc>]]><doc>b</doc></doc><doc>c</doc>",
                2,
            ),
            (Format::Warc, &crawl.concat(), 4),
        ] {
            let whole = records(format, file, 0);
            assert_eq!(whole.len(), count, "{whole:?}");
            for cut in 1..=file.len() {
                assert_eq!(records(format, file, cut), whole, "{:?}", &file[..cut]);
            }
        }
    }
}
