//! Transcodes to UTF-8: whole streams by their byte-order mark or the user's choice, and web pages
//! by what they declare.

use std::io::{self, BufRead, Cursor, Read};

use encoding_rs::{
    Decoder, DecoderResult, Encoding, ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252,
};

use super::ReadOptions;
use super::stream::Stream;
use super::wrappers::explained;
use crate::error::{Error, Result};

pub(super) type Charset = &'static Encoding;

/// The encoding that the user has named, if any.
pub(super) fn chosen(options: &ReadOptions) -> Result<Option<Charset>> {
    let find = |label: &String| {
        // Python spells them `latin-1`, `utf_16_le`, `cp932` and `mac_roman`.
        let bare = label.to_ascii_lowercase().replace(['-', '_', ' '], "");
        let alias = match bare.as_str() {
            "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            "utf8sig" => "utf-8",
            "cp932" | "shiftjis" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "macroman" => "macintosh",
            other => other,
        };
        let spellings = [label, &label.replace('_', "-"), alias];
        let found = spellings.iter().find_map(|l| Encoding::for_label_no_replacement(l.as_bytes()));
        found.ok_or_else(|| {
            Error::Invalid(format!(
                "{label:?} is not a known encoding: use a name such as windows-1251, \
                 iso-8859-2, shift_jis, gbk or utf-16le"
            ))
        })
    };
    options.encoding.as_ref().map(find).transpose()
}

/// The text of `stream` without its byte-order mark, and what it is transcoded from.
pub(super) fn decode(
    mut stream: Stream<'_>,
    chosen: Option<Charset>,
) -> io::Result<(Stream<'_>, Option<Charset>)> {
    let head = stream.peek(64)?;
    let (encoding, mark_len) = match Encoding::for_bom(head) {
        // UTF-32 has the same start.
        Some(_) if head.starts_with(b"\xFF\xFE\0\0") => (None, 0),
        Some((encoding, len)) => (Some(encoding), len),
        None => (chosen.or_else(|| unmarked_utf16(head)), 0),
    };
    stream.consume(mark_len);
    let Some(encoding) = encoding.filter(|&encoding| encoding != UTF_8) else {
        return Ok((stream, None));
    };
    let decoder = Some(encoding.new_decoder_without_bom_handling());
    let transcoded = Transcoded { stream, decoder, ready: Cursor::default(), line: 1 };
    Ok((Stream::new(transcoded), Some(encoding)))
}

/// UTF-16 that starts with ASCII has a zero in every other byte.
fn unmarked_utf16(head: &[u8]) -> Option<Charset> {
    let units = head.as_chunks::<2>().0;
    let is_text = |byte: u8| byte >= b' ' || byte.is_ascii_whitespace();
    let is_in = |low: usize| {
        let ascii = units.iter().filter(|unit| unit[1 - low] == 0);
        let count = ascii.clone().count();
        count >= 8.max(units.len() * 3 / 4) && ascii.into_iter().all(|unit| is_text(unit[low]))
    };
    [UTF_16LE, UTF_16BE].into_iter().enumerate().find(|pair| is_in(pair.0)).map(|pair| pair.1)
}

struct Transcoded<'a> {
    stream: Stream<'a>,
    /// `None` after the end.
    decoder: Option<Decoder>,
    ready: Cursor<String>,
    line: usize,
}

impl Read for Transcoded<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            let Some(decoder) = &mut self.decoder else { return Ok(0) };
            let bytes = self.stream.fill_buf()?;
            let (is_last, mut text) = (bytes.is_empty(), std::mem::take(self.ready.get_mut()));
            text.clear();
            text.reserve(3 * bytes.len() + 16);
            let (result, len) =
                decoder.decode_to_string_without_replacement(bytes, &mut text, is_last);
            self.stream.consume(len);
            self.line += memchr::memchr_iter(b'\n', text.as_bytes()).count();
            if matches!(result, DecoderResult::Malformed(..)) {
                let (line, name) = (self.line, decoder.encoding().name());
                return Err(explained(format!("line {line} is not valid {name}")));
            }
            self.ready = Cursor::new(text);
            self.decoder.take_if(|_| is_last);
        }
        self.ready.read(out)
    }
}

/// Whether `head` seems to be in neither UTF-8 nor Windows-1252. Western languages have few letters
/// past ASCII, and seldom three in a row.
pub(super) fn is_foreign(head: &[u8]) -> bool {
    if head.is_ascii() {
        return false;
    }
    let stray: usize = head.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    let high = head.iter().filter(|byte| !byte.is_ascii()).count();
    let in_runs = head.windows(3).filter(|three| three.iter().all(|byte| !byte.is_ascii())).count();
    stray >= 6 && 4 * stray > high && 3 * in_runs > high
}

/// The charset that a `Content-Type` header in `headers` gives, or else the start of `page`.
pub(super) fn declared(headers: &[u8], page: &[u8]) -> Option<Charset> {
    /// Browsers look at 1,024 bytes, and start again if they meet a declaration later.
    const SCANNED: usize = 1 << 14;
    let after = |text: &[u8], key: &str| {
        let at = text.windows(key.len()).position(|at| at.eq_ignore_ascii_case(key.as_bytes()))?;
        let value = text[at + key.len()..].trim_ascii_start().strip_prefix(b"=")?;
        let in_label = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-_:.".contains(byte);
        let label = value.iter().skip_while(|byte| b" \"'".contains(byte)).take_while(in_label);
        Encoding::for_label_no_replacement(&label.copied().collect::<Vec<u8>>())
    };
    let in_tag = |tag: &[u8]| {
        let tag = &tag[..memchr::memchr(b'>', tag)?];
        let key = [("meta", "charset"), ("?xml", "encoding")];
        let key = key.iter().find(|key| super::starts_as(tag, key.0))?.1;
        // A tag that can be read as ASCII is not in UTF-16, whatever it says.
        after(tag, key).map(Encoding::output_encoding)
    };
    let mut lines = headers.split(|&byte| byte == b'\n');
    let header = lines.find(|line| super::starts_as(line, "content-type"));
    header
        .and_then(|line| after(line, "charset").map(Encoding::output_encoding))
        .or_else(|| page[..page.len().min(SCANNED)].split(|&byte| byte == b'<').find_map(in_tag))
}

/// `page` in UTF-8 and what it was in, unless it reads rightly as it is. Pages often declare one
/// encoding and are in UTF-8, and are often cut off within a character, so bytes that do not decode
/// are kept.
pub(super) fn transcode(
    page: &[u8],
    declared: impl FnOnce() -> Option<Charset>,
) -> Option<(Vec<u8>, Charset)> {
    let is_utf8 = match str::from_utf8(page) {
        Ok(_) => true,
        Err(error) => error.error_len().is_none() && !page[..error.valid_up_to()].is_ascii(),
    };
    // ISO-2022-JP is ASCII with escapes.
    if is_utf8 && memchr::memchr(0x1B, page).is_none() {
        return None;
    }
    let encoding = declared().filter(|&encoding| encoding != UTF_8 && encoding != WINDOWS_1252)?;
    if is_utf8 && encoding != ISO_2022_JP {
        return None;
    }
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let (mut text, mut piece, mut at) = (Vec::with_capacity(2 * page.len()), [0; 4096], 0);
    loop {
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(&page[at..], &mut piece, true);
        at += read;
        text.extend_from_slice(&piece[..written]);
        match result {
            DecoderResult::InputEmpty => return Some((text, encoding)),
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(len, after) => {
                let end = at.saturating_sub(after.into());
                text.extend_from_slice(&page[end.saturating_sub(len.into())..end]);
            }
        }
    }
}
