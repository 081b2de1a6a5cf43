//! Checks the lists of short fields against the words in those fields.

use std::hash::BuildHasher;

use rayon::prelude::*;

use super::{Verifier, WordTerm};
use crate::dense::Rank;
use crate::document::extents;
use crate::error::Result;
use crate::segment::{Coded, Doc, FieldId};

impl Verifier<'_> {
    pub(super) fn check_field_lists(&self, by_rank: &[Option<WordTerm>]) -> Result<()> {
        let segment = self.segment;
        let hash = |field: FieldId, rank: Rank, doc: Doc| {
            let term = by_rank.get(rank.index()).copied().flatten();
            term.map_or(0, |term| self.hasher.hash_one((field, term.0, doc)))
        };
        let (mut fields, mut listed) = (Vec::new(), 0u64);
        for field in 0..segment.field_names()?.len() as FieldId {
            let Some(lists) = segment.field_lists(field)? else { continue };
            fields.push(field);
            for bucket in lists.buckets.clone() {
                for entry in lists.bucket(bucket)? {
                    let (address, list) = entry?;
                    let found = lists.find(address)?;
                    self.ensure(found.len() == list.len(), "lists of fields")?;
                    let rank = segment.terms()?.at(address)?.first_rank();
                    self.for_each_posting(&list, |_, doc, count| {
                        listed =
                            listed.wrapping_add(hash(field, rank, doc).wrapping_mul(count.into()));
                    })?;
                }
            }
        }
        let sum = |doc: Doc| {
            let (coded, mut record, mut sum) = (segment.documents()?.coded(doc)?, Vec::new(), 0u64);
            segment.records()?.outline(doc, &mut record)?;
            let len = coded.end - coded.start;
            for (&field, range, _) in extents(&record, len).filter(|it| fields.contains(it.0)) {
                let own = Coded { end: coded.start + range.end.min(len), ..coded };
                let tokens = own.tokens(coded.start + range.start.min(len));
                sum = tokens.fold(sum, |sum, token| sum.wrapping_add(hash(field, token.rank, doc)));
            }
            Ok(sum)
        };
        let docs = 0..if fields.is_empty() { 0 } else { segment.header().documents };
        let found: Result<u64> =
            docs.into_par_iter().map(sum).try_reduce(|| 0, |a, b| Ok(a.wrapping_add(b)));
        self.ensure(found? == listed, "lists of fields")
    }
}
