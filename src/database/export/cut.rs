//! Cuts stretches of words out of a document, and keeps its markup and its fields.

use std::ops::Range;

use crate::document::{Content, Document, Field, extents};
use crate::error::Result;
use crate::segment::{Coded, Decoder, Doc, Segment, Token};
use crate::text::{self, Kind, json};

/// The document without the words in `cuts`, which are ranges of the segment's text. `None` if it has none.
pub(super) fn document(
    segment: &Segment,
    doc: Doc,
    cuts: &[Range<usize>],
) -> Result<Option<Document>> {
    if cuts.is_empty() {
        return Ok(None);
    }
    let whole = segment.documents()?.coded(doc)?;
    let [first, end] =
        [whole.start, whole.end].map(|at| cuts.partition_point(|cut| cut.start < at));
    if first == end {
        return Ok(None);
    }
    let (decoder, mut cuts) = (segment.decoder()?, cuts[first..end].iter().peekable());
    let mut document = segment.document_by(doc, |_, range, raw| {
        let field =
            Coded { start: whole.start + range.start, end: whole.start + range.end, ..whole };
        let mut at = field.start;
        while let Some(cut) = cuts.next_if(|cut| cut.start < field.end) {
            let start = field.next_word(cut.start).map_or(cut.end, |word| word.start).max(at);
            decoder.decode(&whole.text[at..start], raw)?;
            at = keep_markup(&field, start..cut.end, &decoder, raw)?;
        }
        decoder.decode(&whole.text[at..field.end], raw)
    })?;
    if !document.syntax.is_marked() {
        patch_copies(&mut document, &segment.document(doc, &decoder)?);
    }
    Ok(Some(document))
}

/// Appends what stays of the words at `cut` and the gap after them, and gives the end of that gap.
/// Punctuation goes with the word that it touches, so the next word keeps its sign.
fn keep_markup(
    field: &Coded<'_>,
    cut: Range<usize>,
    decoder: &Decoder<'_>,
    raw: &mut Vec<u8>,
) -> Result<usize> {
    let kind = |token| field.codebook.kind_of(token);
    let gap = field.tokens(cut.end).take_while(|&token| kind(token) < Kind::Boundary);
    let end = gap.last().map_or(cut.end, |token| token.end);
    let spaced = |token: Option<Token>| -> Result<Option<Vec<u8>>> {
        let (Some(token), mut bytes) =
            (token.filter(|&it| kind(it) == Kind::Separator), Vec::new())
        else {
            return Ok(None);
        };
        decoder.decode(&field.text[token.start..token.end], &mut bytes)?;
        Ok(Some(bytes).filter(|bytes| bytes.iter().any(u8::is_ascii_whitespace)))
    };
    if let Some(before) = spaced(field.token_before(cut.start))? {
        let opening = before.iter().rev().take_while(|it| !it.is_ascii_whitespace()).count();
        raw.truncate(raw.len().saturating_sub(opening));
    }
    let after = spaced(field.token_before(end).filter(|_| end > cut.end))?.unwrap_or_default();
    let after = &after[after.iter().take_while(|it| !it.is_ascii_whitespace()).count()..];
    // The word before the cut must not run into the one after it.
    let last_seen = field
        .tokens_back(cut.start)
        .map(kind)
        .find(|kind| !matches!(kind, Kind::Markup | Kind::Hidden));
    if last_seen == Some(Kind::Word) && field.next_word(end).is_some() && !raw.ends_with(b" ") {
        raw.push(b' ');
    }
    let mut markup = cut.start..cut.start;
    for token in field.tokens(cut.start).take_while(|token| token.end <= end) {
        if kind(token) == Kind::Separator || kind(token).is_word() {
            decoder.decode(&field.text[markup], raw)?;
            markup = token.end..token.end;
        }
        markup.end = token.end;
    }
    decoder.decode(&field.text[markup], raw)?;
    let is_parted = raw.last().is_none_or(u8::is_ascii_whitespace);
    raw.extend(after.iter().skip_while(|&&it| is_parted && it == b' '));
    Ok(end)
}

/// A searched object is stored as JSON, and its strings are copied into the text. Has the JSON of `cut`
/// follow its text, where that is no longer that of `whole`.
fn patch_copies(cut: &mut Document, whole: &Document) {
    let values = |document: &Document| -> Vec<String> {
        let value = |(index, extent): (usize, (_, Range<usize>, _))| {
            text::lossy(document.raw[extent.1].get(usize::from(index > 0)..).unwrap_or_default())
                .into_owned()
        };
        extents(&document.fields, document.raw.len()).enumerate().map(value).collect()
    };
    let (mut pairs, mut index) = (values(whole).into_iter().zip(values(cut)), 0);
    while let Some((field, rest)) = cut.fields[index..].split_first_mut() {
        index += 1;
        match &mut field.content {
            Content::Extent { .. } => _ = pairs.next(),
            Content::Json(stored) if matches!(**stored, [b'[' | b'{', ..]) => {
                let is_copy = |it: &&Field| {
                    it.name == field.name && matches!(it.content, Content::Extent { .. })
                };
                let copies = rest.iter().take_while(is_copy).count();
                *stored = with_strings(stored, &Vec::from_iter(pairs.by_ref().take(copies))).into();
                index += copies;
            }
            _ => {}
        }
    }
}

/// `stored` in which each old string of `pairs`, in their order, is the new one. All else keeps its bytes.
fn with_strings(mut stored: &[u8], mut pairs: &[(String, String)]) -> Vec<u8> {
    let mut out = Vec::with_capacity(stored.len());
    while let Some(((old, new), start)) = pairs.first().zip(memchr::memchr(b'"', stored)) {
        let mut end = start + 1;
        while let Some(&byte) = stored.get(end).filter(|byte| **byte != b'"') {
            end += if byte == b'\\' { 2 } else { 1 };
        }
        let (done, rest) = stored.split_at(stored.len().min(end + 1));
        let is_old = !rest.trim_ascii_start().starts_with(b":")
            && serde_json::from_str::<String>(&text::lossy(&done[start..]))
                .is_ok_and(|it| it == *old);
        if is_old && old != new {
            out.extend_from_slice(&done[..start]);
            json::quote(new.as_bytes(), &mut out);
        } else {
            out.extend_from_slice(done);
        }
        (stored, pairs) = (rest, &pairs[usize::from(is_old)..]);
    }
    [out, stored.to_vec()].concat()
}
