//! A web page, or any file with tags that is one document.

use super::note_encoding;
use crate::document::{Content, Document, Field, Syntax};
use crate::input::encoding::{self, Charset};
use crate::input::{ReadOptions, is_among};
use crate::text::lossy;
use crate::text::markup::{BOM, Dialect, Piece};

/// The name of the outermost element that comes again and again, as records would.
pub(super) fn repeated_element(head: &[u8]) -> Option<String> {
    const PARTS_OF_A_TEXT: &str = "p div section sec chapter para s w l lg line li br g path";
    const MAX_DEPTH: usize = 3;
    let (mut depth, mut last) = (0usize, [None::<&[u8]>; MAX_DEPTH]);
    let mut best: [Option<&[u8]>; MAX_DEPTH] = [None; MAX_DEPTH];
    for (piece, _) in Dialect::Xml.pieces(head, 0..head.len()) {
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
        depth += usize::from(!tag.is_empty());
    }
    best.into_iter().flatten().next().map(|name| lossy(name).into_owned())
}

/// Gives `document` the bytes of a page, as the fields `title` and `text`. Unless its dialect is
/// `known`, its content tells.
pub(super) fn fill(
    (page, known): (&[u8], Option<Dialect>),
    declared: impl FnOnce() -> Option<Charset>,
    options: &ReadOptions,
    document: &mut Document,
) {
    let transcoded = encoding::transcode(page, declared);
    document.raw.extend_from_slice(transcoded.as_ref().map_or(page, |transcoded| &transcoded.0));
    let dialect = match options.is_latest() {
        true => known.unwrap_or_else(|| Dialect::of_page(&document.raw)),
        false => Dialect::First,
    };
    let first = if document.raw.starts_with(BOM) { BOM.len() } else { 0 };
    document.syntax = Syntax::Marked(dialect);
    // Fields that were chosen for records of another kind do not hide a page.
    let is_chosen = |name: &str| is_among(name.as_bytes(), &options.fields);
    let field = |name: &'static str, start| {
        let searched = is_chosen(name) || !is_chosen("title") && !is_chosen("text");
        Field { name: name.into(), content: Content::Extent { start, searched } }
    };
    match title(dialect, &document.raw, first) {
        Some((start, end)) => document.fields.extend([field("title", start), field("text", end)]),
        None => document.fields.push(field("text", first)),
    }
    transcoded.into_iter().for_each(|transcoded| note_encoding(transcoded.1, document));
}

/// Where the tags of a title start, if it comes before all other text.
fn title(dialect: Dialect, page: &[u8], first: usize) -> Option<(usize, usize)> {
    let mut start = None;
    for (piece, range) in dialect.pieces(page, first..page.len()) {
        match piece {
            Piece::Tag(tag) if tag.is("title") && tag.closing => {
                return start.zip(Some(range.start));
            }
            Piece::Tag(tag) if tag.is("title") => start = start.or(Some(range.start)),
            _ if start.is_none() && piece.has_ink(&page[range]) => break,
            _ => {}
        }
    }
    None
}
