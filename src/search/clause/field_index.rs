//! What the lists of short fields tell of a clause that is confined to those fields.

use smallvec::SmallVec;

use super::word_set::WordSet;
use crate::error::Result;
use crate::segment::{Doc, FieldId, List, Postings, Segment};

/// For a word with more terms than this, finding their lists can take longer than a scan.
const MAX_TERMS: usize = 256;

pub(super) struct FieldIndex<'a> {
    /// The postings of some of the clause's words within the fields. The shortest come first.
    words: SmallVec<[Postings<'a>; 1]>,
}

impl<'a> FieldIndex<'a> {
    /// It is `None` unless each of `fields` has lists, and some of `slots` can use them.
    pub(super) fn new<'s>(
        segment: &'a Segment,
        fields: &[FieldId],
        slots: impl Iterator<Item = &'s WordSet<'a>>,
    ) -> Result<Option<FieldIndex<'a>>>
    where
        'a: 's,
    {
        let mut all = SmallVec::<[_; 2]>::new();
        for &field in fields {
            let Some(lists) = segment.field_lists(field)? else { return Ok(None) };
            all.push(lists);
        }
        let mut words = SmallVec::<[Postings<'a>; 1]>::new();
        for slot in slots.filter(|slot| (1..=MAX_TERMS).contains(&slot.terms.len())) {
            if let ([lists], [term]) = (&all[..], &slot.terms[..]) {
                words.push(lists.find(term.address)?.into());
                continue;
            }
            let lists =
                all.iter().flat_map(|it| slot.terms.iter().map(|term| it.find(term.address)));
            words.push(Postings::sum(
                lists.collect::<Result<Vec<_>>>()?.into_iter(),
                List::default(),
            ));
        }
        words.sort_by_key(Postings::len);
        Ok((!words.is_empty()).then_some(FieldIndex { words }))
    }

    /// The postings of the rarest word.
    pub(super) fn rarest(&self) -> &Postings<'a> {
        &self.words[0]
    }

    /// The documents that have all the words.
    pub(super) fn nominate(&self) -> Vec<Doc> {
        let mut docs = self.rarest().documents();
        self.words[1..].iter().for_each(|word| word.retain(&mut docs));
        docs
    }

    pub(super) fn narrow(&self, docs: &mut Vec<Doc>) {
        self.words.iter().for_each(|word| word.retain(docs));
    }
}
