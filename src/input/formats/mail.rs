//! Mail: the messages of an mbox file, and a message's decoded headers and parts.

use std::borrow::Cow;
use std::sync::LazyLock;

use mail_parser::decoders::base64::base64_decode;
use mail_parser::decoders::quoted_printable::quoted_printable_decode;
use mail_parser::parsers::MessageStream;
use mail_parser::{
    Addr, Encoding, HeaderValue, Message, MessageParser, MessagePart, MimeHeaders, PartType,
};
use memchr::memmem;

use super::{Frame, set_id};
use crate::document::Document;
use crate::input::chunk::InputEntry;
use crate::input::encoding::{self, Charset};
use crate::input::{is_among, starts_as};
use crate::text::lossy;
use crate::text::markup::Dialect;

/// The most multipart and enclosed messages in one message. That also bounds their nesting.
const MAX_CONTAINERS: usize = 500;

/// What a mail program shows.
const SEARCHED: [&str; 6] = ["subject", "from", "to", "cc", "body", "attachment"];

/// The name of the header on a line.
fn header_name(line: &[u8]) -> Option<&[u8]> {
    let len = line
        .iter()
        .take(80)
        .take_while(|&&byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
        .count();
    (len > 0 && line.get(len) == Some(&b':')).then(|| &line[..len])
}

pub(in crate::input) fn has_header(start: &[u8]) -> bool {
    header_name(start).is_some() || is_mbox(start)
}

/// Whether `bytes` start with the line that stands before each message of an mbox file.
fn is_separator(bytes: &[u8]) -> bool {
    /// An address and a date fit in this.
    const MAX_LINE: usize = 1000;
    let Some(rest) = bytes.strip_prefix(b"From ") else { return false };
    let Some(len) = memchr::memchr(b'\n', &rest[..rest.len().min(MAX_LINE)]) else { return false };
    // Prose has lines that start with "From" too, but no time of day with a header below it.
    let has_time =
        rest[..len].windows(3).any(|three| matches!(three, [b'0'..=b'9', b':', b'0'..=b'9']));
    (has_time || !rest[..len].trim_ascii().contains(&b' '))
        && header_name(&rest[len + 1..]).is_some()
}

pub(super) fn is_mbox(head: &[u8]) -> bool {
    is_separator(head.trim_ascii_start())
}

pub(in crate::input) fn is_mail(start: &[u8]) -> bool {
    const OF_MAIL: [&str; 9] = [
        "to",
        "subject",
        "date",
        "message-id",
        "received",
        "mime-version",
        "return-path",
        "newsgroups",
        "delivered-to",
    ];
    let mut names = Vec::new();
    for line in start.split_inclusive(|&byte| byte == b'\n') {
        match header_name(line) {
            Some(name) => names.push(name),
            None if matches!(line, b"\n" | b"\r\n") || !line.ends_with(b"\n") => break,
            None if matches!(line, [b' ' | b'\t', ..]) && !names.is_empty() => {}
            None => return is_separator(start),
        }
    }
    let has = |wanted: &[&str]| names.iter().filter(|name| is_among(name, wanted)).count();
    has(&["from", "received", "return-path", "message-id"]) > 0
        && has(&["from"]) + has(&OF_MAIL) >= 2
}

pub(super) fn next(bytes: &[u8], is_end: bool) -> Frame {
    let start = bytes.len() - bytes.trim_ascii_start().len();
    let mut lines = memmem::find_iter(&bytes[start..], b"\nFrom ").map(|at| start + at + 1);
    match lines.find(|&at| is_separator(&bytes[at..])) {
        Some(end) => Frame::Record(start..end),
        None if is_end && start < bytes.len() => Frame::Record(start..bytes.len()),
        None => Frame::Wait(start),
    }
}

/// A message of an mbox file without the line before it, the empty line after it, and the `>`
/// that keeps its own lines from looking like the first.
fn unwrap_mbox(record: &[u8]) -> Vec<u8> {
    let mut message = Vec::with_capacity(record.len());
    for line in record.split_inclusive(|&byte| byte == b'\n').skip(1) {
        let quotes = line.iter().take_while(|&&byte| byte == b'>').count();
        let is_escaped = quotes > 0 && line[quotes..].starts_with(b"From ");
        message.extend_from_slice(&line[usize::from(is_escaped)..]);
    }
    let padding = [&b"\r\n\r\n"[..], b"\n\n"].into_iter().find(|end| message.ends_with(end));
    message.truncate(message.len() - padding.map_or(0, |padding| padding.len() / 2));
    message
}

/// `row` is the number of the message in its mbox file.
pub(super) fn parse(
    record: &[u8],
    entry: &InputEntry,
    row: Option<u64>,
    document: &mut Document,
) -> Result<(), String> {
    static PARSER: LazyLock<MessageParser> = LazyLock::new(|| {
        MessageParser::new().with_minimal_headers().with_message_ids().default_header_text()
    });
    let mut bytes: Cow<'_, [u8]> =
        if row.is_some() { unwrap_mbox(record).into() } else { record.trim_ascii_start().into() };
    let is_container = |&slash: &usize| {
        let before = |kind: &str| {
            slash.checked_sub(kind.len()).is_some_and(|at| starts_as(&bytes[at..], kind))
        };
        before("multipart") || before("message")
    };
    if memchr::memchr_iter(b'/', &bytes).filter(is_container).nth(MAX_CONTAINERS).is_some() {
        return Err(format!(
            "this message has more than {MAX_CONTAINERS} multipart or enclosed messages"
        ));
    }
    // Eight-bit headers have no charset of their own, and the crate would drop those bytes.
    let chosen = encoding::chosen(&entry.options).ok().flatten();
    let blank_lines =
        [&b"\n\n"[..], b"\n\r\n"].into_iter().filter_map(|blank| memmem::find(&bytes, blank));
    let (head, body) = bytes.split_at(blank_lines.min().unwrap_or(bytes.len()));
    if str::from_utf8(head).is_err() {
        bytes = [text_of(head, encoding::declared(head, b"").or(chosen)).as_bytes(), body]
            .concat()
            .into();
    }
    let message = PARSER
        .parse(&*bytes)
        .filter(|message| !message.parts.is_empty())
        .ok_or("this is not a mail message")?;

    let mut values = Values::default();
    values.add_headers(&message);
    values.add_parts(&message, "body", chosen);
    let id = match (&entry.options.id_field, row) {
        (Some(name), _) => {
            let found = values.0.iter().find(|field| field.0.eq_ignore_ascii_case(name));
            found.ok_or_else(|| format!("this message has no {name}"))?.1.clone()
        }
        (None, Some(row)) => entry.row_id(row),
        (None, None) => entry.id().to_owned(),
    };
    set_id(&id, document);
    values.fill(&entry.options.fields, document);
    Ok(())
}

fn text_of(bytes: &[u8], charset: Option<Charset>) -> String {
    let transcoded = encoding::transcode(bytes, || charset);
    lossy(transcoded.as_ref().map_or(bytes, |transcoded| &transcoded.0)).into_owned()
}

/// The value of a header on one line, with its encoded words decoded.
fn unstructured(raw: &[u8]) -> String {
    let line = lossy(raw.trim_ascii()).into_owned() + "\n";
    MessageStream::new(line.as_bytes())
        .parse_unstructured()
        .as_text()
        .unwrap_or_default()
        .to_owned()
}

/// The text of a part, which the crate has `decoded` as well as its charset allows.
fn part_text<'a>(
    message: &Message<'_>,
    part: &MessagePart<'_>,
    decoded: &'a str,
    chosen: Option<Charset>,
) -> Cow<'a, str> {
    let says = |name, value: &str| {
        let own = part.content_type().and_then(|kind| kind.attribute(name));
        own.map(|own| own.eq_ignore_ascii_case(value))
    };
    let mut text = Cow::Borrowed(decoded);
    // Old mail has eight-bit text, and names no charset or a wrong one.
    let is_unsure = says("charset", "us-ascii").unwrap_or(true)
        || decoded.contains('\u{FFFD}') && says("charset", "utf-8") == Some(true);
    if is_unsure && !decoded.is_ascii() {
        let raw = message.raw_message.get(part.offset_body as usize..part.offset_end as usize);
        let bytes = raw.and_then(|raw| match part.encoding {
            Encoding::QuotedPrintable => quoted_printable_decode(raw),
            Encoding::Base64 => base64_decode(raw),
            Encoding::None => Some(raw.to_vec()),
        });
        let is_page = matches!(part.body, PartType::Html(_));
        let charset =
            |bytes: &[u8]| is_page.then(|| encoding::declared(b"", bytes)).flatten().or(chosen);
        text = bytes.map_or(text, |bytes| text_of(&bytes, charset(&bytes)).into());
    }
    match (says("format", "flowed"), says("delsp", "yes")) {
        (Some(true), Some(true)) => unflowed(&text).into(),
        _ => text,
    }
}

/// Joins the lines that RFC 3676 has broken, even within a word, by a space and a line end.
fn unflowed(text: &str) -> String {
    let (mut joined, mut flowing) = (String::with_capacity(text.len()), None);
    for line in text.split_inclusive('\n') {
        let (quotes, rest) = line.split_at(line.len() - line.trim_start_matches('>').len());
        let own = rest.strip_prefix(' ').unwrap_or(rest);
        match flowing.take() {
            Some(before) if before == quotes => {}
            before => joined.extend([
                before.map_or("", |_| "\n"),
                if quotes.is_empty() { "" } else { &line[..line.len() - own.len()] },
            ]),
        }
        let start =
            own.trim_end_matches(['\r', '\n']).strip_suffix(' ').filter(|&start| start != "--");
        flowing = start.map(|_| quotes);
        joined.push_str(start.unwrap_or(own));
    }
    joined
}

/// Names and values, as they come.
#[derive(Default)]
struct Values(Vec<(String, String)>);

fn address(address: &Addr<'_>) -> String {
    match (address.name(), address.address()) {
        (Some(name), Some(address)) => format!("{name} <{address}>"),
        (name, address) => name.or(address).unwrap_or_default().to_owned(),
    }
}

impl Values {
    fn add(&mut self, name: &str, value: impl Into<String>) {
        self.0.push((name.to_owned(), value.into()));
    }

    fn add_headers(&mut self, message: &Message<'_>) {
        for header in message.headers() {
            let name = header.name().to_ascii_lowercase();
            // These names are needed for the document's own fields.
            let is_taken =
                ["id", "body", "html", "attachment", "attachment-name"].contains(&name.as_str());
            let name = if is_taken { format!("header:{name}") } else { name };
            let range = header.offset_start as usize..header.offset_end as usize;
            let raw = message.raw_message.get(range).unwrap_or_default();
            match &header.value {
                HeaderValue::Address(all) => {
                    all.iter().for_each(|one| self.add(&name, address(one)))
                }
                HeaderValue::Text(text) => self.add(&name, text.as_ref()),
                HeaderValue::TextList(all) => {
                    all.iter().for_each(|one| self.add(&name, one.as_ref()))
                }
                HeaderValue::DateTime(date) if date.is_valid() => {
                    self.add(&name, date.to_rfc3339())
                }
                _ => self.add(&name, unstructured(raw)),
            }
        }
    }

    /// Adds what the message shows under `shown`, and its other parts.
    fn add_parts(&mut self, message: &Message<'_>, shown: &str, chosen: Option<Charset>) {
        let body: foldhash::HashSet<u32> = message.text_body.iter().copied().collect();
        let html: foldhash::HashSet<u32> = message.html_body.iter().copied().collect();
        for (number, part) in (0..).zip(&message.parts) {
            let name = if body.contains(&number) { shown } else { "attachment" };
            self.add_part(
                (message, part),
                name,
                chosen,
                html.contains(&number) && !body.contains(&number),
            );
        }
    }

    /// `is_alternative` says that another part has the same in plain text.
    fn add_part(
        &mut self,
        (message, part): (&Message<'_>, &MessagePart<'_>),
        name: &str,
        chosen: Option<Charset>,
        is_alternative: bool,
    ) {
        part.attachment_name().into_iter().for_each(|file| self.add("attachment-name", file));
        match &part.body {
            PartType::Text(text) => self.add(name, part_text(message, part, text, chosen)),
            PartType::Html(html) => {
                let html = part_text(message, part, html, chosen);
                if !is_alternative {
                    self.add(name, Dialect::Html.visible_text(html.as_bytes(), 0..html.len()));
                }
                self.add("html", html.as_ref());
            }
            PartType::Message(inner) if !inner.parts.is_empty() => {
                inner.subject().into_iter().for_each(|subject| self.add("attachment", subject));
                self.add_parts(inner, "attachment", chosen);
            }
            _ => {}
        }
    }

    /// Gives `document` each name once, the searched ones first. Several values make an array.
    fn fill(mut self, chosen: &[String], document: &mut Document) {
        // Fields that were chosen for records of another kind do not hide a message.
        let is_chosen = |name: &str| is_among(name.as_bytes(), chosen);
        let has_choice =
            SEARCHED.into_iter().any(is_chosen) || self.0.iter().any(|field| is_chosen(&field.0));
        let place =
            |name: &str| SEARCHED.iter().position(|usual| *usual == name).unwrap_or(SEARCHED.len());
        self.0.sort_by(|a, b| (place(&a.0), &a.0).cmp(&(place(&b.0), &b.0)));
        for field in self.0.chunk_by(|a, b| a.0 == b.0) {
            let (name, values) = (&field[0].0, field.iter().map(|field| field.1.as_str()));
            let is_searched =
                if has_choice { is_chosen(name) } else { place(name) < SEARCHED.len() };
            if is_searched {
                if field.len() > 1 {
                    document.push_json(name.clone().into(), b"[]".to_vec());
                }
                values.for_each(|value| {
                    document.push_text(name.clone().into(), value.as_bytes().into())
                });
            } else if let [(_, value)] = field {
                document.push_string(name.clone().into(), value.as_bytes());
            } else {
                let array = serde_json::Value::from_iter(values).to_string();
                document.push_json(name.clone().into(), array.into_bytes());
            }
        }
    }
}
