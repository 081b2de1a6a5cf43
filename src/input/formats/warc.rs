//! WARC and WET: where records lie, and the page or text in each.

use std::borrow::Cow;
use std::io::Read;

use memchr::memmem;

use super::{Frame, Parsed, note_encoding, page, set_id};
use crate::document::{Document, MAX_DOCUMENT_BYTES};
use crate::input::chunk::InputEntry;
use crate::input::{encoding, is_among, starts_as};
use crate::text::lossy;
use crate::text::markup::{BOM, Dialect};

/// The most bytes in the header of a record.
const MAX_HEADER_BYTES: usize = 1 << 20;

/// How far the length of a file's last record may run past its end, and still only be wrong.
const MAX_OVERRUN: usize = 4;

/// How much must follow a place before it is known whether a record starts there.
const LOOKAHEAD: usize = 64;

const WRONG_LENGTH: &str = "the Content-Length of this WARC record does not fit, so records are ended where the next starts";

/// Whether `bytes` start with a line such as `WARC/1.0` and then a header.
pub(in crate::input) fn starts_record(bytes: &[u8]) -> bool {
    let Some(rest) = bytes.strip_prefix(b"WARC/") else { return false };
    let version = rest.iter().take(6).take_while(|byte| matches!(byte, b'0'..=b'9' | b'.')).count();
    let next = rest[version..].strip_prefix(b"\r").unwrap_or(&rest[version..]).strip_prefix(b"\n");
    version >= 3 && next.is_some_and(|next| starts_as(next, "warc-") || starts_as(next, "content-"))
}

/// Each place from `from` on at which a record starts.
fn record_starts(bytes: &[u8], from: usize) -> impl Iterator<Item = usize> {
    memmem::find_iter(&bytes[from..], b"WARC/")
        .map(move |at| from + at)
        .filter(|&at| starts_record(&bytes[at..]))
}

/// The name and value of each header, and nothing for a line that is none.
fn headers(block: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    block.split(|&byte| byte == b'\n').filter_map(|line| {
        let (name, value) = line.split_at(memchr::memchr(b':', line)?);
        let is_name = name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte));
        (is_name && !name.is_empty()).then(|| (name, value[1..].trim_ascii()))
    })
}

fn header<'a>(block: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let found = headers(block).find(|header| header.0.eq_ignore_ascii_case(name.as_bytes()));
    found.map(|header| header.1).filter(|value| !value.is_empty())
}

/// The end of the first empty line after which `is_complete` says yes to the lines before.
fn block_end(bytes: &[u8], mut is_complete: impl FnMut(&[u8]) -> bool) -> Option<usize> {
    let (mut at, mut may_end) = (0, false);
    for line in bytes[..bytes.len().min(MAX_HEADER_BYTES)].split_inclusive(|&byte| byte == b'\n') {
        at += line.len();
        if may_end && matches!(line, b"\n" | b"\r\n") {
            return Some(at);
        }
        may_end |= is_complete(line);
    }
    None
}

/// ClueWeb09 has empty lines within some addresses, so a header ends only after its length.
fn header_end(record: &[u8]) -> Option<usize> {
    block_end(record, |line| starts_as(line, "content-length"))
}

pub(super) fn next(bytes: &[u8], is_end: bool) -> Frame {
    let start = bytes.len() - bytes.trim_ascii_start().len();
    if start == bytes.len() || !is_end && bytes.len() < start + LOOKAHEAD {
        return Frame::Wait(start);
    }
    let following =
        |from: usize| record_starts(bytes, from).next().or(is_end.then_some(bytes.len()));
    let bad = |fault| {
        following(start + 1).map_or(Frame::Wait(start), |end| Frame::Bad(start..end, fault))
    };
    if !starts_record(&bytes[start..]) {
        return bad("this is not a WARC record");
    }
    let body = header_end(&bytes[start..]).map(|len| start + len);
    let Some(body) = body.filter(|&body| record_starts(&bytes[..body], start + 1).next().is_none())
    else {
        return bad("the header of this WARC record has no Content-Length, or no end within 1 MiB");
    };
    let len = header(&bytes[start..body], "content-length")
        .and_then(|len| str::from_utf8(len).ok()?.parse().ok());
    let Some(end) = len.filter(|&len: &usize| len <= MAX_DOCUMENT_BYTES).map(|len| body + len)
    else {
        return bad("the Content-Length of this WARC record is not a number of up to 1 GiB");
    };
    let after = bytes.get(end..).unwrap_or_default();
    let (gap, next) = after.split_at(after.len() - after.trim_ascii_start().len());
    if !is_end && next.len() < LOOKAHEAD {
        return Frame::Wait(start);
    }
    if end <= bytes.len() && (next.is_empty() || starts_record(next)) {
        return match next.is_empty() || matches!(gap, b"\r\n\r\n" | b"\n\n") {
            true => Frame::Record(start..end),
            false => Frame::Mended(start..end, WRONG_LENGTH),
        };
    }
    // A page may quote a record, but is hardly likely to if its length is wrong too.
    match following(body) {
        None => Frame::Wait(start),
        Some(last) if last == bytes.len() && end > last + MAX_OVERRUN => {
            Frame::Bad(start..last, "the file ends within this WARC record")
        }
        Some(next) => {
            let content = &bytes[body..next];
            let content = content
                .strip_suffix(b"\r\n\r\n")
                .or(content.strip_suffix(b"\n\n"))
                .unwrap_or(content);
            Frame::Mended(start..body + content.len(), WRONG_LENGTH)
        }
    }
}

pub(super) fn parse(
    record: &[u8],
    entry: &InputEntry,
    row: u64,
    document: &mut Document,
) -> Result<Parsed, String> {
    let (head, block) =
        record.split_at(header_end(record).ok_or("this WARC record has no content")?);
    if !header(head, "warc-type")
        .is_none_or(|kind| is_among(kind, &["response", "resource", "conversion"]))
    {
        return Ok(Parsed::Other);
    }
    let options = &entry.options;
    // The first version of the standard put addresses in angle brackets, and wget still does.
    let url = header(head, "warc-target-uri").map(|url| match url {
        [b'<', inside @ .., b'>'] if options.is_latest() => inside,
        _ => url,
    });
    // wget keeps its log and its arguments under such addresses.
    if options.is_latest() && url.is_some_and(|url| url.starts_with(b"metadata://")) {
        return Ok(Parsed::Other);
    }
    let (http, body) = split_response(block);
    let typed = if http.is_empty() { head } else { http };
    let kind = header(typed, "content-type").or(header(head, "warc-identified-payload-type"));
    let kind = lossy(kind.unwrap_or_default()).to_ascii_lowercase();
    let is_tagged = ["html", "xml"].iter().any(|part| kind.contains(part))
        && !kind.starts_with("image/")
        && !kind.contains("vnd.");
    let is_text = kind.starts_with("text/")
        && !["css", "script", "dns"].iter().any(|part| kind.contains(part));
    let is_untyped = kind.is_empty() || kind.starts_with("application/http");
    if !is_tagged && !is_text && !is_untyped {
        return Ok(Parsed::Other);
    }
    let body = match decode_body(http, body) {
        Ok(body) => body,
        Err(reason) => return Ok(Parsed::Lost(reason)),
    };
    if !is_tagged
        && body[..body.len().min(1024)].contains(&0)
        && encoding_rs::Encoding::for_bom(&body).is_none()
    {
        return Ok(Parsed::Other);
    }

    let id = match options.id_field.as_deref() {
        Some(name) => {
            let value = if is_among(name.as_bytes(), &["url", "warc-target-uri"]) {
                url
            } else {
                header(head, name)
            };
            Some(value.ok_or_else(|| format!("this WARC record has no {name}"))?)
        }
        None => header(head, "warc-trec-id").or(header(head, "warc-record-id")),
    };
    set_id(&id.map_or_else(|| entry.row_id(row).into(), lossy), document);
    let declared = || {
        let marked = encoding_rs::Encoding::for_bom(&body).map(|marked| marked.0);
        marked
            .or_else(|| encoding::declared(typed, &body))
            .or_else(|| encoding::chosen(options).ok()?)
    };
    if is_tagged
        || is_untyped
            && body.strip_prefix(BOM).unwrap_or(&body).trim_ascii_start().starts_with(b"<")
    {
        page::fill(
            (&body, kind.contains("html").then_some(Dialect::Html)),
            declared,
            options,
            document,
        );
    } else if let Some((text, encoding)) = encoding::transcode(&body, declared) {
        document.push_text("text".into(), text.into());
        note_encoding(encoding, document);
    } else {
        document.push_text("text".into(), body);
    }
    for (name, mut value) in headers(head) {
        let name = match lossy(name).to_ascii_lowercase().as_str() {
            "warc-target-uri" => {
                value = url.unwrap_or(value);
                "url".into()
            }
            "warc-date" => "date".into(),
            // The id and the text tell these.
            "content-length" => continue,
            _ if value.is_empty() || value == document.id.as_bytes() => continue,
            name => name.to_owned().into(),
        };
        document.push_string(name, value);
    }
    if let Some(status) = http.split(u8::is_ascii_whitespace).nth(1) {
        document.push_string("status".into(), status);
        document.push_string("http-headers".into(), http.trim_ascii_end());
    }
    Ok(Parsed::Document)
}

/// The header of the final response in `block`, if it has one, and the body.
fn split_response(mut block: &[u8]) -> (&[u8], &[u8]) {
    while block.starts_with(b"HTTP/") {
        let (http, body) = block.split_at(block_end(block, |_| true).unwrap_or(block.len()));
        let is_interim =
            http.split(u8::is_ascii_whitespace).nth(1).is_some_and(|it| it.starts_with(b"1"));
        if !is_interim || !body.starts_with(b"HTTP/") {
            return (http, body);
        }
        block = body;
    }
    (&[], block)
}

/// The body of a response as its server meant it. Some crawlers decode it and leave the headers
/// as they were, so what does not look encoded is taken as it is.
fn decode_body<'a>(http: &[u8], body: &'a [u8]) -> Result<Cow<'a, [u8]>, String> {
    let says = |name, value: &str| header(http, name).is_some_and(|found| starts_as(found, value));
    let joined = says("transfer-encoding", "chunked").then(|| join_chunks(body)).flatten();
    let body = joined.map_or(Cow::Borrowed(body), Cow::Owned);
    let is_deflated = says("content-encoding", "deflate");
    // Raw deflate and Brotli have no mark of their own.
    let (decoder, is_marked): (Box<dyn Read>, _) = match *body {
        _ if header(http, "content-encoding").is_none() => return Ok(body),
        [0x1F, 0x8B, ..] => (Box::new(flate2::bufread::GzDecoder::new(&*body)), true),
        [first, second, ..]
            if is_deflated
                && first & 0x8F == 8
                && u16::from_be_bytes([first, second]) % 31 == 0 =>
        {
            (Box::new(flate2::bufread::ZlibDecoder::new(&*body)), false)
        }
        [0x28, 0xB5, 0x2F, 0xFD, ..] => {
            (Box::new(zstd::Decoder::with_buffer(&*body).map_err(|error| error.to_string())?), true)
        }
        _ if is_deflated => (Box::new(flate2::bufread::DeflateDecoder::new(&*body)), false),
        _ if says("content-encoding", "br") => {
            (Box::new(brotli_decompressor::Decompressor::new(&*body, 1 << 12)), false)
        }
        _ => return Ok(body),
    };
    let mut decoded = Vec::new();
    let outcome = decoder.take(MAX_DOCUMENT_BYTES as u64 + 1).read_to_end(&mut decoded);
    let is_text = || !body.iter().take(1024).any(|byte| matches!(byte, 0..8 | 14..27));
    match outcome {
        _ if decoded.len() > MAX_DOCUMENT_BYTES => {
            Err("this response is larger than 1 GiB".to_owned())
        }
        _ if !is_marked && (outcome.is_err() || decoded.is_empty()) && is_text() => Ok(body),
        // Crawlers cut long responses short, and what comes before the cut is still the page.
        Err(error) if error.kind() != std::io::ErrorKind::UnexpectedEof => {
            Err(format!("the compressed body of this response is damaged ({error})"))
        }
        _ => Ok(decoded.into()),
    }
}

/// The data of HTTP's chunks, or `None` if `body` is not made of them.
fn join_chunks(mut body: &[u8]) -> Option<Vec<u8>> {
    let mut joined = Vec::with_capacity(body.len());
    while let Some(line_len) = memchr::memchr(b'\n', body) {
        let size = body[..line_len].split(|&byte| byte == b';').next()?.trim_ascii();
        let size = usize::from_str_radix(str::from_utf8(size).ok()?, 16).ok()?;
        if size == 0 {
            return Some(joined);
        }
        let rest = &body[line_len + 1..];
        let (data, rest) = rest.split_at(size.min(rest.len()));
        joined.extend_from_slice(data);
        body = rest.trim_ascii_start();
    }
    (!joined.is_empty()).then_some(joined)
}
