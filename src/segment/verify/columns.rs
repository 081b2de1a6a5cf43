//! Checks that each column is sorted, and has the values that the documents do.

use std::hash::BuildHasher;

use foldhash::HashMap;

use super::Verifier;
use crate::document::{Content, extents};
use crate::error::Result;
use crate::segment::FieldColumn;
use crate::text::markup::Dialect;
use crate::value::leaves::{self, Leaf};
use crate::value::{Kinds, Place};

impl Verifier<'_> {
    pub(super) fn check_columns(&self) -> Result<()> {
        let (segment, mut sums) = (self.segment, HashMap::default());
        for (name, _) in segment.columns().kinds()? {
            let column = segment.columns().named(name)?;
            sums.insert(name, column.map_or(Ok(0), |column| self.sum_of(&column))?);
        }
        let (decoder, mut own) = (segment.decoder()?, Vec::new());
        for doc in 0..if sums.is_empty() { 0 } else { segment.header().documents } {
            let document = segment.document(doc, &decoder)?;
            let visit = &mut |name: &str, leaf: Leaf<'_>| {
                if let (Some((&name, _)), Leaf::Value(text, _)) = (sums.get_key_value(name), leaf) {
                    own.push((name, self.hasher.hash_one((doc, text))));
                }
            };
            for field in &document.fields {
                if let Content::Json(json) = &field.content {
                    leaves::of_json(&field.name.to_ascii_lowercase(), json, visit);
                }
            }
            for (name, range, _) in extents(&document.fields, document.raw.len()).filter(|it| !it.2)
            {
                leaves::of_markup(
                    document.syntax.dialect().unwrap_or(Dialect::First),
                    &name.to_ascii_lowercase(),
                    &document.raw[range],
                    visit,
                );
            }
            own.sort_unstable();
            own.dedup();
            for (name, hash) in own.drain(..) {
                sums.entry(name).and_modify(|sum: &mut u64| *sum = sum.wrapping_sub(hash));
            }
        }
        self.ensure(sums.values().all(|&sum| sum == 0), "columns")
    }

    /// The sum of the hashes of each value with each of its holders, if the column agrees with itself.
    fn sum_of(&self, column: &FieldColumn<'_>) -> Result<u64> {
        let (mut kinds, mut previous, mut buffer) = (Kinds::default(), None, Vec::new());
        let (mut sum, mut codes) = (0u64, 0u64);
        for code in 1..column.end() {
            let text = column.value(code, &mut buffer)?;
            let placed = Some((Place::of(text), text.to_owned()));
            self.ensure(previous < placed, "columns")?;
            previous = placed;
            kinds.add(text, Place::of(text));
            for doc in column.holders(std::slice::from_ref(&(code..code + 1)))? {
                sum = sum.wrapping_add(self.hasher.hash_one((doc, text)));
                codes = codes.wrapping_add(self.hash(doc, code.into()));
            }
        }
        for doc in 0..self.segment.header().documents {
            let hashes = column.codes_of(doc)?.map(|code| self.hash(doc, code.into()));
            codes = hashes.fold(codes, u64::wrapping_sub);
        }
        let is_described = Kinds { last_key: 0, ..kinds } == *column.kinds();
        self.ensure(codes == 0 && is_described, "columns").map(|()| sum)
    }
}
