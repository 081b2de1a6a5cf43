//! Finds the id and the fields of an SGML record. Its bytes are kept as they are.

use std::ops::Range;

use super::ReadOptions;
use crate::document::{Content, Document, Field, Syntax};
use crate::text::markup::{self, Piece, Tag};
use crate::text::{lossy, readable};

/// The fields that hold ids and HTTP headers.
const UNSEARCHED: [&str; 4] = ["docno", "docoldno", "docid", "dochdr"];

/// The name of the text that is in no child element.
const LOOSE_TEXT: &str = "text";

/// After this many names whose elements do not close, the rest of a record is taken for HTML.
const MAX_UNCLOSED: usize = 32;

pub(super) fn parse(
    record: &[u8],
    options: &ReadOptions,
    document: &mut Document,
) -> Result<(), String> {
    document.syntax = Syntax::Sgml;
    document.raw.extend_from_slice(record);
    let id_field = options.id_field.as_deref().unwrap_or("docno");
    let mut id = None;
    let mut add = |name: &[u8], range: Range<usize>| {
        let name = lossy(name).to_ascii_lowercase();
        let is_id = name.eq_ignore_ascii_case(id_field);
        if is_id && id.replace(markup::visible_text(record, range.clone())).is_some() {
            return Err(format!("this <DOC> has more than one <{}>", id_field.to_uppercase()));
        }
        let searched = match options.fields.as_slice() {
            [] => !is_id && !UNSEARCHED.contains(&name.as_str()),
            chosen => chosen.iter().any(|field| field.eq_ignore_ascii_case(&name)),
        };
        document.fields.push(Field {
            name: name.into(),
            content: Content::Extent { start: range.start, searched },
        });
        Ok(())
    };

    let mut pieces = markup::pieces(record, 0..record.len());
    let attributes = match pieces.next() {
        Some((Piece::Tag(tag), _)) => tag.attributes,
        _ => return Err("this <DOC> tag cannot be read".to_owned()),
    };
    // Where the text that follows would start its field, unless that has been added.
    let mut loose_from = Some(0);
    let mut unclosed: Vec<&[u8]> = Vec::new();
    while let Some((piece, range)) = pieces.next() {
        match piece {
            Piece::Text if !record[range.clone()].trim_ascii().is_empty() => {
                loose_from
                    .take()
                    .map_or(Ok(()), |start| add(LOOSE_TEXT.as_bytes(), start..range.end))?;
            }
            Piece::Tag(tag) if can_be_field(&tag, &unclosed, id_field) => {
                let mut inside = markup::pieces(record, range.start..record.len());
                let Some(closing) = closing_tag(&tag, &mut inside) else {
                    unclosed.push(tag.name);
                    continue;
                };
                add(tag.name, range.start..closing.start)?;
                (pieces, loose_from) = (inside, Some(closing.start));
                // What follows the header of a web page is the page, whatever its elements.
                if tag.is("dochdr") {
                    add(LOOSE_TEXT.as_bytes(), closing.start..record.len())?;
                    break;
                }
            }
            _ => {}
        }
    }
    let from_attribute = || attribute(attributes, options.id_field.as_deref().unwrap_or("id"));
    let id = id.or_else(from_attribute).filter(|id| !id.is_empty());
    document.id = id.ok_or_else(|| format!("this <DOC> has no <{}>", id_field.to_uppercase()))?;
    Ok(())
}

fn can_be_field(tag: &Tag<'_>, unclosed: &[&[u8]], id_field: &str) -> bool {
    let has_failed = unclosed.iter().any(|name| name.eq_ignore_ascii_case(tag.name));
    let is_element = !tag.closing && !tag.attributes.ends_with(b"/") && !has_failed;
    is_element && (tag.is(id_field) || !tag.is_inline() && unclosed.len() < MAX_UNCLOSED)
}

/// The tag that closes `opening`, which is the first of `pieces`.
fn closing_tag(opening: &Tag<'_>, pieces: &mut markup::Pieces<'_>) -> Option<Range<usize>> {
    let mut depth = 0usize;
    let closes = |(piece, _): &(Piece<'_>, Range<usize>)| match piece {
        Piece::Tag(tag)
            if tag.name.eq_ignore_ascii_case(opening.name) && !tag.attributes.ends_with(b"/") =>
        {
            depth = if tag.closing { depth.saturating_sub(1) } else { depth + 1 };
            depth == 0
        }
        _ => false,
    };
    pieces.find(closes).map(|piece| piece.1)
}

/// The value of the attribute `name`, quoted or not.
fn attribute(mut attributes: &[u8], name: &str) -> Option<String> {
    loop {
        let (key, rest) = attributes.split_at(memchr::memchr(b'=', attributes)?);
        let (value, rest) = match rest[1..].trim_ascii_start() {
            [quote @ (b'"' | b'\''), rest @ ..] => {
                let end = memchr::memchr(*quote, rest)?;
                (&rest[..end], &rest[end + 1..])
            }
            rest => {
                rest.split_at(rest.iter().take_while(|byte| !byte.is_ascii_whitespace()).count())
            }
        };
        if key
            .trim_ascii()
            .rsplit(u8::is_ascii_whitespace)
            .next()?
            .eq_ignore_ascii_case(name.as_bytes())
        {
            return Some(readable(value).trim().to_owned());
        }
        attributes = rest;
    }
}
