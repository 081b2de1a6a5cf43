//! A web page, or any file with tags that is one document.

use super::note_encoding;
use crate::document::{Content, Document, Field, Syntax};
use crate::input::encoding::{self, Charset};
use crate::input::{ReadOptions, is_among, starts_as};
use crate::text::lossy;
use crate::text::markup::{self, Piece, Tag};

/// The tag that comes before any text, and where it ends.
fn first_tag(head: &[u8]) -> Option<(Tag<'_>, usize)> {
    for (piece, range) in markup::pieces(head, 0..head.len()) {
        match piece {
            Piece::Tag(tag) => return Some((tag, range.end)),
            Piece::Text if !head[range].trim_ascii().is_empty() => break,
            _ => {}
        }
    }
    None
}

pub(in crate::input) fn is_html(start: &[u8]) -> bool {
    starts_as(start, "<!doctype html")
        || start.starts_with(b"<")
            && first_tag(start).is_some_and(|first| is_among(first.0.name, &["html", "body"]))
}

pub(in crate::input) fn is_html_fragment(start: &[u8]) -> bool {
    const TAGS: &str =
        "head title meta link script style div p h1 h2 h3 table ul ol pre section main";
    first_tag(start)
        .is_some_and(|(tag, _)| tag.is_inline() || TAGS.split(' ').any(|name| tag.is(name)))
}

/// Whether a file starts with an element. A chat log, which starts with `<alice>`, does not.
pub(in crate::input) fn is_xml(start: &[u8], is_whole: bool) -> bool {
    let is_closed = |(first, end): (Tag<'_>, usize)| {
        markup::pieces(start, end..start.len()).any(|(piece, _)| {
            matches!(piece, Piece::Tag(tag) if tag.closing && (!is_whole || tag.name.eq_ignore_ascii_case(first.name)))
        })
    };
    start.starts_with(b"<?xml")
        || start.starts_with(b"<") && first_tag(start).is_some_and(is_closed)
}

/// The name of the outermost element that comes again and again, as records would.
pub(super) fn repeated_element(head: &[u8]) -> Option<String> {
    const PARTS_OF_A_TEXT: &str = "p div section sec chapter para s w l lg line li br g path";
    const MAX_DEPTH: usize = 3;
    let (mut depth, mut last) = (0usize, [None::<&[u8]>; MAX_DEPTH]);
    let mut best: [Option<&[u8]>; MAX_DEPTH] = [None; MAX_DEPTH];
    for (piece, _) in markup::pieces(head, 0..head.len()) {
        let Piece::Tag(tag) = piece else { continue };
        if tag.closing {
            last.iter_mut().skip(depth).for_each(|last| *last = None);
            depth = depth.saturating_sub(1);
            continue;
        }
        if let Some(last) = last.get_mut(depth)
            && last.replace(tag.name) == Some(tag.name)
            && !PARTS_OF_A_TEXT.split(' ').any(|name| tag.is(name))
        {
            best[depth].get_or_insert(tag.name);
        }
        depth += usize::from(!tag.attributes.ends_with(b"/"));
    }
    best.into_iter().flatten().next().map(|name| lossy(name).into_owned())
}

/// Gives `document` the bytes of a page, as the fields `title` and `text`.
pub(super) fn fill(
    page: &[u8],
    declared: impl FnOnce() -> Option<Charset>,
    options: &ReadOptions,
    document: &mut Document,
) {
    document.syntax = Syntax::Sgml;
    let transcoded = encoding::transcode(page, declared);
    document.raw.extend_from_slice(transcoded.as_ref().map_or(page, |transcoded| &transcoded.0));
    // Fields that were chosen for records of another kind do not hide a page.
    let is_chosen = |name: &str| is_among(name.as_bytes(), &options.fields);
    let field = |name: &'static str, start| {
        let searched = is_chosen(name) || !is_chosen("title") && !is_chosen("text");
        Field { name: name.into(), content: Content::Extent { start, searched } }
    };
    match title(&document.raw) {
        Some((start, end)) => document.fields.extend([field("title", start), field("text", end)]),
        None => document.fields.push(field("text", 0)),
    }
    transcoded.into_iter().for_each(|transcoded| note_encoding(transcoded.1, document));
}

/// Where the tags of a title start, if it comes before all other text.
fn title(page: &[u8]) -> Option<(usize, usize)> {
    let mut start = None;
    for (piece, range) in markup::pieces(page, 0..page.len()) {
        match piece {
            Piece::Tag(tag) if tag.is("title") && tag.closing => {
                return start.zip(Some(range.start));
            }
            Piece::Tag(tag) if tag.is("title") => start = start.or(Some(range.start)),
            Piece::Text if start.is_none() && !page[range].trim_ascii().is_empty() => break,
            _ => {}
        }
    }
    None
}
