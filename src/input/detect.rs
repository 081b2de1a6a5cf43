//! Tells a file's format from its first bytes. Its name only settles what they leave open.

use memchr::memmem;

use super::chunk::InputEntry;
use super::formats::{annotated, mail, newline_of, sgml, smart, table, warc};
use super::{Format, Refusal, companions, starts_as};
use crate::text::markup;

/// Files that may quote any format, and are still prose.
const PROSE: [&str; 8] = ["md", "markdown", "mdx", "rst", "adoc", "org", "tex", "rmd"];

/// Whether a file gives lengths or charsets of its own, and so cannot be transcoded whole.
pub(super) fn counts_bytes(head: &[u8]) -> bool {
    warc::starts_record(head) || mail::is_mail(head)
}

/// The format of the file that starts with `head`, which is all of it if `is_whole`.
pub(super) fn format(head: &[u8], is_whole: bool, entry: &InputEntry) -> Result<Format, Refusal> {
    let options = &entry.options;
    let implied = options.record_tag.as_ref().map(|_| Format::Xml);
    let implied = implied.or(options.separator.map(|_| Format::Csv));
    let found = by_content(head, is_whole, entry);
    let Some(forced) = options.format.or(implied) else {
        return found.map(|found| match found {
            Format::Text if options.is_metadata => Format::Csv,
            Format::Text if options.header.is_some() && entry.is_named => Format::Csv,
            found => found,
        });
    };
    let is_for_records = !matches!(forced, Format::Text | Format::Html);
    match found {
        _ if forced == Format::Parquet => Err(Refusal::of("it is not a Parquet file")),
        _ if entry.is_named => Ok(forced),
        Err(refusal) => Err(refusal),
        Ok(Format::Text)
            if is_for_records && !entry.is_chosen && companions::is_documentation(&entry.name) =>
        {
            Err(Refusal::of("it describes the collection (--include reads it)"))
        }
        Ok(_) => Ok(forced),
    }
}

fn by_content(head: &[u8], is_whole: bool, entry: &InputEntry) -> Result<Format, Refusal> {
    let start = head.trim_ascii_start();
    let is_prose =
        entry.has_extension(&PROSE) || companions::is_readme(&entry.name) && !entry.is_named;
    if !is_prose {
        if warc::starts_record(start) {
            return Ok(Format::Warc);
        }
        if mail::is_mail(start) || entry.has_extension(&["eml", "mbox"]) && mail::has_header(start)
        {
            return Ok(Format::Mail);
        }
        if is_json(start, entry) {
            return Ok(Format::Json);
        }
        if entry.options.is_latest() && newline_of(start) == b'\r' {
            let mended =
                Vec::from_iter(start.iter().map(|&it| if it == b'\r' { b'\n' } else { it }));
            if by_lines(&mended, is_whole, entry).is_some_and(|it| it != Format::Subtitles) {
                return Err(Refusal::of(
                    "its lines end in a carriage return alone: convert those to line feeds",
                ));
            }
        }
        if entry.options.is_latest()
            && let Some(format) = by_lines(start, is_whole, entry)
        {
            return Ok(format);
        }
        if !markup::is_html(start)
            && let Some(format) = sgml::recognize(head)
        {
            return Ok(format);
        }
    }
    if let Some(refusal) = unreadable(head, entry) {
        return Err(refusal);
    }
    if entry.has_extension(&["html", "htm", "xhtml"]) || !is_prose && markup::is_html(start) {
        return Ok(Format::Html);
    }
    if is_prose {
        return Ok(Format::Text);
    }
    if markup::is_xml(start, is_whole) {
        let is_declared = entry.options.is_latest()
            && (start.starts_with(b"<?xml") || entry.has_extension(&["xml"]));
        return Ok(if markup::is_html_fragment(start) && !is_declared {
            Format::Html
        } else {
            Format::Xml
        });
    }
    Ok(if table::is_table(head, is_whole, entry) { Format::Csv } else { Format::Text })
}

/// The format of a file whose first lines have a shape of their own.
fn by_lines(start: &[u8], is_whole: bool, entry: &InputEntry) -> Option<Format> {
    let may_be_annotated =
        entry.options.header.is_none() && !entry.has_extension(&["csv", "tsv", "tab"]);
    Some(match start {
        _ if head_is_binary(start) => return None,
        _ if is_subtitles(start, entry) => Format::Subtitles,
        _ if smart::is_smart(start) => Format::Smart,
        _ if !may_be_annotated => return None,
        _ if entry.has_extension(&["conllu"]) || annotated::is_conllu(start, is_whole) => {
            Format::Conllu
        }
        _ if annotated::is_vertical(start, is_whole, entry) => Format::Vertical,
        _ => return None,
    })
}

fn is_subtitles(start: &[u8], entry: &InputEntry) -> bool {
    let lines = || {
        let all = start.split(|byte| b"\r\n".contains(byte));
        all.map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
    };
    // An agenda has times too, but no fractions of seconds.
    let is_cue = |line: &[u8]| {
        markup::is_timing(line)
            && (line.iter().any(|byte| b".,".contains(byte)) || entry.has_extension(&["srt"]))
    };
    match lines().next().unwrap_or_default() {
        b"WEBVTT" => true,
        first if first.starts_with(b"WEBVTT") => lines().any(is_cue),
        first if first.iter().all(u8::is_ascii_digit) => lines().nth(1).is_some_and(is_cue),
        first => is_cue(first),
    }
}

fn is_json(start: &[u8], entry: &InputEntry) -> bool {
    let after = |rest: &[u8]| rest.trim_ascii_start().first().copied();
    let opens = match start {
        [b'{', rest @ ..] => matches!(after(rest), Some(b'"' | b'}')),
        [b'[', rest @ ..] => match rest.trim_ascii_start() {
            [b'{', rest @ ..] => matches!(after(rest), Some(b'"' | b'}')),
            [b'"', ..] => entry.has_extension(&["json"]),
            // `[ ] buy milk` is a list of things to do.
            [b']', rest @ ..] => after(rest).is_none(),
            _ => false,
        },
        _ => false,
    };
    // A first line that is broken is to be reported, and not to turn the file into prose.
    opens || entry.has_extension(&["jsonl", "ndjson"]) && !head_is_binary(start)
}

fn head_is_binary(head: &[u8]) -> bool {
    let head = &head[..head.len().min(8192)];
    let is_control = |byte: &&u8| matches!(byte, 1..7 | 14..26 | 28..32);
    head.contains(&0) || head.iter().filter(is_control).count() > 4 + head.len() / 16
}

fn unreadable(head: &[u8], entry: &InputEntry) -> Option<Refusal> {
    let declares = |mark: &[u8]| memmem::find(head, mark).is_some();
    let start = head.trim_ascii_start();
    let is_dtd = entry.has_extension(&["dtd", "ent"])
        || start.starts_with(b"<!")
            && (starts_as(start, "<!entity") || declares(b"<!ELEMENT"))
            && !declares(b"</");
    Some(Refusal::of(if head.starts_with(b"%PDF-") {
        "it is a PDF file: extract its text first"
    } else if head.starts_with(b"\xFF\xFE\0\0") || head.starts_with(b"\0\0\xFE\xFF") {
        "it is in UTF-32: convert it to UTF-8 first"
    } else if head_is_binary(head) && entry.is_named {
        "it has the control bytes of a binary file: if it is text, pass --format"
    } else if head_is_binary(head) {
        "it is a binary file"
    } else if head.starts_with(b"version https://git-lfs.") {
        "it is a Git LFS pointer: fetch the data with `git lfs pull`"
    } else if is_dtd {
        "it is a DTD"
    } else {
        return None;
    }))
}
