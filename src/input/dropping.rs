//! Takes fields out of a document before it is stored, with every byte that spells them.

use std::ops::Range;

use crate::document::{Content, Document, Field, Syntax, extents};
use crate::text::markup::{Dialect, TagEnds, attributes};
use crate::value::nested::elements;
use crate::value::{json, path_into};

const HOLDS_ID: &str = "it holds the id";

/// Drops a field, or a path into one. Tells whether the document had it, or why it cannot go.
pub(super) fn drop_field(document: &mut Document, name: &str) -> Result<bool, &'static str> {
    let path_of = |field: &Field| path_into(&field.name, name);
    if !document.fields.iter().any(|field| path_of(field).is_some()) {
        return Ok(false);
    }
    let mut has_changed = false;
    for index in 0..document.fields.len() {
        let (own, later) = document.fields[index..].split_at_mut(1);
        let Some(path) = path_of(&own[0]) else { continue };
        let is_copied = later.first().is_some_and(|next| {
            next.name == own[0].name && matches!(next.content, Content::Extent { .. })
        });
        match &mut own[0].content {
            Content::Id { .. } if path.is_empty() => return Err(HOLDS_ID),
            Content::Json(value) if !path.is_empty() => {
                let rest = without(value, path).ok_or("its JSON cannot be read")?;
                if rest.len() < value.len() && is_copied {
                    return Err(
                        "it is a part of a searched field. Drop all of that, or do not search it",
                    );
                }
                has_changed |= rest.len() < value.len();
                *value = rest.into();
            }
            _ => has_changed |= path.is_empty(),
        }
    }
    let goes = |field: &Field| path_of(field) == Some("");
    if let Syntax::Marked(dialect) = document.syntax {
        let cuts = markup_cuts(dialect, document, name)?;
        has_changed |= !cuts.is_empty();
        document.fields.retain(|field| !goes(field));
        cuts.into_iter().rev().for_each(|range| cut(document, range));
        return Ok(has_changed);
    }
    let (raw, fields) = (std::mem::take(&mut document.raw), std::mem::take(&mut document.fields));
    let mut texts = extents(&fields, raw.len()).enumerate();
    for field in &fields {
        let text = matches!(field.content, Content::Extent { .. }).then(|| texts.next()).flatten();
        match text {
            _ if goes(field) => {}
            Some((index, (name, range, _))) => {
                document.push_text(name.clone(), raw[range][usize::from(index > 0)..].into());
            }
            None => document.fields.push(field.clone()),
        }
    }
    Ok(has_changed)
}

/// `value` without the members at `path`. It is as it was if it has none.
fn without(value: &[u8], path: &str) -> Option<Vec<u8>> {
    let [opening @ (b'[' | b'{'), .., closing] = *value else { return Some(value.to_vec()) };
    let (mut kept, mut has_changed) = (Vec::new(), false);
    for child in json::children(value) {
        let json::Child { key, start, value: range } = child?;
        let own = &value[range.clone()];
        let rest = match key.map_or(Some(path), |key| path_into(&key, &path[1..])) {
            Some("") => None,
            Some(path) => Some(without(own, path)?),
            None => Some(own.to_vec()),
        };
        has_changed |= rest.as_deref() != Some(own);
        kept.extend(rest.map(|rest| [&value[start..range.start], &rest].concat()));
    }
    Some(if has_changed {
        [&[opening], &kept.join(&b',')[..], &[closing]].concat()
    } else {
        value.to_vec()
    })
}

/// Where an attribute lies in `raw`, with the space before it.
fn attribute_range(raw: &[u8], (key, value): (&[u8], &[u8])) -> Range<usize> {
    let [start, at] = [key, value].map(|part| part.as_ptr().addr() - raw.as_ptr().addr());
    start - 1..at + value.len() + usize::from(matches!(raw[at - 1], b'"' | b'\''))
}

/// The attributes and elements of a marked-up document that have this name, in their order.
fn markup_cuts(
    dialect: Dialect,
    document: &Document,
    name: &str,
) -> Result<Vec<Range<usize>>, &'static str> {
    let (raw, mut cuts) = (document.raw.as_slice(), Vec::<Range<usize>>::new());
    if dialect == Dialect::Conllu {
        return Err("a comment of CoNLL-U is kept with its sentence");
    }
    let opening = raw.starts_with(b"<").then(|| TagEnds::new(dialect, raw).find(0)).flatten();
    for (key, value) in attributes(&raw[..opening.unwrap_or(0)]) {
        let is_named = |field: &Field| {
            matches!(field.content, Content::Json(_))
                && field.name.eq_ignore_ascii_case(name)
                && key.eq_ignore_ascii_case(name.trim_start_matches('@').as_bytes())
        };
        if document.fields.iter().any(is_named) {
            cuts.push(attribute_range(raw, (key, value)));
            if value == document.id.as_bytes() {
                return Err(HOLDS_ID);
            }
        }
    }
    for (field, range, _) in extents(&document.fields, raw.len()) {
        let Some(path) = path_into(field, name) else { continue };
        if cuts.last().is_some_and(|last| range.start < last.end) {
            continue;
        }
        // Its closing tag can be the start of the next extent.
        let end =
            memchr::memchr(b'>', &raw[range.end..]).map_or(raw.len(), |at| range.end + at + 1);
        let own = [end, raw.len()].into_iter().find_map(|end| {
            elements(dialect, raw, range.start..end, field)
                .into_iter()
                .find(|it| it.start == range.start)
        });
        let mut found = match own {
            Some(own)
                if path.is_empty() && dialect.visible_text(raw, own.clone()) == document.id =>
            {
                return Err(HOLDS_ID);
            }
            None if path.is_empty() => return Err("it is no element with a closing tag"),
            own => vec![own.unwrap_or(range)],
        };
        for child in path.split('.').skip(1) {
            let inside = |outer: Range<usize>| {
                let own = elements(dialect, raw, outer.start + 1..outer.end, child);
                let tag = &raw[outer.start
                    ..TagEnds::new(dialect, raw).find(outer.start).unwrap_or(outer.start)];
                let is_named = |pair: &(&[u8], _)| {
                    pair.0.eq_ignore_ascii_case(child.trim_start_matches('@').as_bytes())
                };
                let attribute = attributes(tag)
                    .find(is_named)
                    .filter(|_| own.is_empty() && dialect != Dialect::First);
                own.into_iter().chain(attribute.map(|pair| attribute_range(raw, pair)))
            };
            found = found.into_iter().flat_map(inside).collect();
        }
        cuts.append(&mut found);
    }
    Ok(cuts)
}

/// Takes some bytes out of a marked-up document, with the fields that lie within them.
fn cut(document: &mut Document, range: Range<usize>) {
    let ends = Vec::from_iter(extents(&document.fields, document.raw.len()).map(|it| it.1.end));
    let mut ends = ends.into_iter();
    document.fields.retain_mut(|field| {
        let Content::Extent { start, .. } = &mut field.content else { return true };
        let is_inside = range.contains(start) & (ends.next() <= Some(range.end));
        *start -= (*start).clamp(range.start, range.end) - range.start;
        !is_inside
    });
    document.raw.drain(range);
}
