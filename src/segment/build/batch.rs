//! A few megabytes of documents, tokenized apart from all others so that batches can be made in
//! parallel.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::lexicon::StoredCoding;
use crate::document::{Content, Document, Syntax, extents};
use crate::packed::varint;
use crate::segment::fields::records::{self, FieldId};
use crate::segment::huge::HugeVec;
use crate::text::markup::Markup;
use crate::text::{Entities, Interner, Kind, Rules, Sink, Tokens};
use crate::value::leaves::MAX_ELEMENT_BYTES;

/// A document of a batch. Its id, record, elements and tokens start where the last one's end.
#[derive(Clone, Copy, Default)]
pub(crate) struct Member {
    id_end: usize,
    record_end: usize,
    elements_end: usize,
    token_end: usize,
    pub(super) words: u32,
    /// The number of its input file in the manifest, or 0.
    pub(crate) source: u32,
    /// The line of that file on which it starts.
    #[cfg_attr(not(feature = "input"), expect(dead_code))]
    pub(crate) line: u64,
    /// Whether it was taken out again.
    dropped: bool,
}

/// A field's name, and what documents have under it besides ids.
pub(crate) struct FieldUse {
    pub(crate) name: String,
    pub(crate) searched: bool,
    pub(crate) stored: bool,
}

/// Names of fields, numbered as they come.
#[derive(Default)]
pub(super) struct FieldNames {
    pub(super) names: Vec<FieldUse>,
    ids: HashMap<String, FieldId>,
}

impl FieldNames {
    pub(super) fn add(&mut self, name: &str, searched: bool, stored: bool) -> FieldId {
        let id = self.ids.get(name).copied().unwrap_or_else(|| {
            self.ids.insert(name.to_owned(), self.names.len() as FieldId);
            self.names.push(FieldUse { name: name.to_owned(), searched, stored });
            self.names.len() as FieldId - 1
        });
        self.names[id as usize].searched |= searched;
        self.names[id as usize].stored |= stored;
        id
    }
}

/// Tokenized documents. Tokens and fields have numbers that hold within the batch.
#[derive(Default)]
pub(crate) struct Batch {
    members: Vec<Member>,
    ids: String,
    /// Ids that replace those in `ids`.
    renamed: HashMap<usize, String>,
    /// The records of fields, in which extents count tokens.
    pub(super) records: Vec<u8>,
    /// The bytes of each extent that is not searched, after their length.
    elements: Vec<u8>,
    pub(super) field_names: Vec<FieldUse>,
    pub(super) vocabulary: Tokens,
    /// How often each token of the vocabulary comes in the documents that are kept.
    pub(super) counts: Vec<u32>,
    pub(super) tokens: Vec<u32>,
}

impl Batch {
    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    pub(crate) fn member(&self, index: usize) -> &Member {
        &self.members[index]
    }

    /// The indexes of the documents that are kept.
    pub(crate) fn kept(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(|&index| !self.members[index].dropped)
    }

    fn span(&self, index: usize, end: impl Fn(&Member) -> usize) -> Range<usize> {
        index.checked_sub(1).map_or(0, |before| end(&self.members[before]))
            ..end(&self.members[index])
    }

    pub(crate) fn id(&self, index: usize) -> &str {
        let renamed = if self.renamed.is_empty() { None } else { self.renamed.get(&index) };
        renamed.map_or_else(|| &self.ids[self.span(index, |member| member.id_end)], String::as_str)
    }

    pub(super) fn is_renamed(&self, index: usize) -> bool {
        !self.renamed.is_empty() && self.renamed.contains_key(&index)
    }

    pub(super) fn record(&self, index: usize) -> &[u8] {
        &self.records[self.span(index, |member| member.record_end)]
    }

    pub(super) fn elements(&self, index: usize) -> &[u8] {
        &self.elements[self.span(index, |member| member.elements_end)]
    }

    /// Keeps the next extent that is not searched, for the columns, or nothing of a long one.
    pub(super) fn push_element(&mut self, raw: &[u8]) {
        let len = if raw.len() > MAX_ELEMENT_BYTES { 0 } else { raw.len() };
        varint::write_bytes(&mut self.elements, &raw[..len]);
    }

    pub(super) fn token_range(&self, index: usize) -> Range<usize> {
        self.span(index, |member| member.token_end)
    }

    /// Ends a document, whose record is the end of `records`.
    pub(super) fn push(
        &mut self,
        id: &str,
        token_end: usize,
        words: u32,
        (source, line): (u32, u64),
    ) {
        self.ids.push_str(id);
        let (id_end, record_end) = (self.ids.len(), self.records.len());
        self.members.push(Member {
            id_end,
            record_end,
            elements_end: self.elements.len(),
            token_end,
            words,
            source,
            line,
            dropped: false,
        });
    }

    pub(super) fn rename(&mut self, index: usize, id: String) {
        self.renamed.insert(index, id);
    }

    pub(super) fn remove(&mut self, index: usize) {
        if !std::mem::replace(&mut self.members[index].dropped, true) {
            let range = self.token_range(index);
            self.tokens[range].iter().for_each(|&token| self.counts[token as usize] -= 1);
        }
    }

    #[cfg(feature = "input")]
    pub(crate) fn fields(&self) -> &[FieldUse] {
        &self.field_names
    }

    /// The bytes of the ids and of the stored fields.
    pub(super) fn stored_bytes(&self) -> usize {
        self.ids.len() + self.records.len() + self.elements.len()
    }
}

/// A batch that is ready to be coded.
pub(super) struct Piece {
    pub(super) batch: Batch,
    /// The coding of each of its tokens, and the segment's number for each of its fields.
    pub(super) codings: Arc<HugeVec<StoredCoding>>,
    pub(super) field_ids: Arc<[FieldId]>,
}

pub(crate) struct BatchBuilder {
    rules: Rules,
    batch: Batch,
    interner: Interner,
    field_names: FieldNames,
    /// The number of tokens before each extent of the current document.
    extent_starts: Vec<usize>,
}

/// Takes the tokens of one document.
struct DocumentSink<'a> {
    interner: &'a mut Interner,
    words: u32,
}

impl Sink for DocumentSink<'_> {
    #[inline(always)]
    fn token(&mut self, kind: Kind, text: &[u8], range: Range<usize>) {
        self.interner.push(kind, text, range);
        self.words += u32::from(kind.is_word());
    }
}

impl BatchBuilder {
    #[cfg(test)]
    pub(crate) fn new() -> BatchBuilder {
        BatchBuilder::with_room(0, Rules::LATEST)
    }

    /// A builder that is ready for about `bytes` of text.
    pub(crate) fn with_room(bytes: usize, rules: Rules) -> BatchBuilder {
        let (batch, field_names, extent_starts) = Default::default();
        BatchBuilder {
            rules,
            batch,
            interner: Interner::with_room(bytes),
            field_names,
            extent_starts,
        }
    }

    /// Adds a document that starts at `line` of input file number `source`.
    pub(crate) fn add(&mut self, document: &Document, source: u32, line: u64) {
        let syntax = document.syntax_under(self.rules);
        let words = crate::simd::dispatch(
            #[inline(always)]
            || self.tokenize(document, syntax),
        );
        let batch = &mut self.batch;
        batch.records.push(syntax.number());
        let (mut starts, mut previous) = (self.extent_starts.iter(), 0);
        for field in &document.fields {
            let mut write = |content: &Content| {
                let searched = matches!(content, Content::Extent { searched: true, .. });
                let stored = !searched && !matches!(content, Content::Id { .. });
                let name = self.field_names.add(&field.name, searched, stored);
                records::write_field(name, content, &mut previous, &mut batch.records);
            };
            match field.content {
                Content::Extent { searched, .. } => {
                    write(&Content::Extent {
                        start: starts.next().copied().unwrap_or(0),
                        searched,
                    });
                }
                ref stored => write(stored),
            }
        }
        if syntax.is_marked() {
            let stored = extents(&document.fields, document.raw.len()).filter(|extent| !extent.2);
            stored.for_each(|extent| batch.push_element(&document.raw[extent.1]));
        }
        batch.push(&document.id, self.interner.pushed(), words, (source, line));
    }

    /// Gives the number of its words.
    #[inline(always)]
    fn tokenize(&mut self, document: &Document, syntax: Syntax) -> u32 {
        let raw = document.raw.as_slice();
        let first_token = self.interner.pushed();
        let mut sink = DocumentSink { interner: &mut self.interner, words: 0 };
        let (rules, expansions) = (self.rules, document.expansions());
        let markup =
            syntax.dialect().map(|dialect| Markup { dialect, expansions: expansions.as_ref() });
        self.extent_starts.clear();
        // The opening tag of a record can come before its first field.
        let before =
            extents(&document.fields, raw.len()).next().map_or(raw.len(), |extent| extent.1.start);
        if let Some(markup) = markup.filter(|_| before > 0) {
            markup.tokenize(rules, (raw, 0..before), false, true, &mut sink);
        }
        for (name, mut range, searched) in extents(&document.fields, raw.len()) {
            self.extent_starts.push(sink.interner.pushed() - first_token);
            if !syntax.is_marked() && self.extent_starts.len() > 1 {
                sink.token(Kind::Boundary, raw, range.start..range.start + 1);
                range.start += 1;
            }
            if let Some(copies) = document.copies(name, &range) {
                copies.iter().for_each(|copy| rules.tokenize_copy(copy, &mut sink));
                continue;
            }
            match markup {
                Some(markup) => {
                    markup.tokenize(rules, (raw, range), searched, syntax.is_marked(), &mut sink)
                }
                None => rules.tokenize(raw, range, Entities::Keep, &mut sink),
            }
        }
        sink.words
    }

    pub(crate) fn finish(mut self) -> Batch {
        let tokens = self.interner.take_ids();
        let counts = self.interner.counts();
        let (vocabulary, field_names) = (self.interner.into_tokens(), self.field_names.names);
        Batch { tokens, counts, vocabulary, field_names, ..self.batch }
    }
}
