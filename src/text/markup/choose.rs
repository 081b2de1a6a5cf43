//! Tells the dialect of a page or a record from its content.

use super::{BOM, Dialect, Piece, Tag, starts_as};

/// The tag that comes before any text, and where it ends.
pub(crate) fn first_tag(head: &[u8]) -> Option<(Tag<'_>, usize)> {
    for (piece, range) in Dialect::Xml.pieces(head, 0..head.len()) {
        match piece {
            Piece::Tag(tag) => return Some((tag, range.end)),
            _ if piece.has_ink(&head[range]) => break,
            _ => {}
        }
    }
    None
}

pub(crate) fn is_html(start: &[u8]) -> bool {
    starts_as(start, "<!doctype html")
        || start.starts_with(b"<")
            && first_tag(start).is_some_and(|first| first.0.is_any(&["html", "body"]))
}

pub(crate) fn is_html_fragment(start: &[u8]) -> bool {
    const TAGS: &str =
        "head title meta link script style div p h1 h2 h3 table ul ol pre section main";
    first_tag(start).is_some_and(|(tag, _)| {
        tag.is_inline()
            || TAGS.split(' ').any(|name| tag.is(name))
            || tag.is_any(&["video", "audio", "ruby", "td", "tr", "li"])
    })
}

/// Whether a file starts with an element. A chat log, which starts with `<alice>`, does not.
pub(crate) fn is_xml(start: &[u8], is_whole: bool) -> bool {
    let is_closed = |(first, end): (Tag<'_>, usize)| {
        Dialect::Xml.pieces(start, end..start.len()).any(|(piece, _)| {
            matches!(piece, Piece::Tag(tag) if tag.closing && (!is_whole || tag.name.eq_ignore_ascii_case(first.name)))
        })
    };
    start.starts_with(b"<?xml")
        || start.starts_with(b"<") && first_tag(start).is_some_and(is_closed)
}

/// Whether each tag is closed in its turn, as XML requires.
fn is_balanced(text: &[u8]) -> bool {
    let mut open = Vec::new();
    let is_nested = Dialect::Xml.pieces(text, 0..text.len()).all(|(piece, _)| match piece {
        Piece::Tag(tag) if tag.closing => open.pop() == Some(tag.name),
        Piece::Tag(tag) if !tag.is_empty() => {
            open.push(tag.name);
            true
        }
        _ => true,
    });
    is_nested && open.is_empty()
}

impl Dialect {
    /// That of a file with tags, if nothing else says what it is.
    pub(crate) fn of_page(page: &[u8]) -> Dialect {
        let start = page.strip_prefix(BOM).unwrap_or(page).trim_ascii_start();
        match start {
            _ if is_html(start) => Dialect::Html,
            _ if start.starts_with(b"<?xml") => Dialect::Xml,
            _ if is_html_fragment(start) || !is_xml(start, true) => Dialect::Html,
            _ if is_balanced(start) => Dialect::Xml,
            _ => Dialect::Sgml,
        }
    }

    /// That of a record, in a file that says it is XML if `is_xml`.
    pub(crate) fn of_record(record: &[u8], is_xml: bool) -> Dialect {
        /// An HTTP header ends within this many bytes.
        const HEAD_BYTES: usize = 1 << 13;
        let is_trec = starts_as(record, "<doc>") || starts_as(record, "<doc ");
        let head = &record[..record.len().min(HEAD_BYTES)];
        let mut tags = memchr::memchr_iter(b'<', head).take(8).map(|at| &record[at..]);
        // A web collection has plain text too, in which a `<` is seldom a tag.
        match tags
            .find(|rest| is_trec && starts_as(rest, "</dochdr>"))
            .map(|rest| rest[9..].trim_ascii_start())
        {
            Some(page) if page.strip_prefix(BOM).unwrap_or(page).starts_with(b"<") => Dialect::Html,
            _ if is_xml => Dialect::Xml,
            _ if is_trec || starts_as(record, "<reuters") || !is_balanced(record) => Dialect::Sgml,
            _ => Dialect::Xml,
        }
    }
}
