//! Holds tokenized batches in memory, until they are written as a segment or as a draft.

use std::sync::Arc;

use super::batch::{Batch, FieldNames, Piece};
use super::lexicon::StoredCoding;
use super::write::{self, Contents, Job, Source, terms_of};
use super::{Build, TOKEN_MEMORY};
use crate::error::Result;
use crate::segment::fields::ids;
use crate::segment::fields::records::FieldId;
use crate::segment::file::{Fingerprint, SectionWriter};
use crate::segment::huge::HugeVec;
use crate::segment::index::pairs::SampleJob;
use crate::segment::scratch::Spool;
use crate::text::Interner;

/// The builder is full at this many tokens or documents, whatever the memory budget. One more batch
/// then still leaves every count within 32 bits.
const MAX_TOKENS: usize = 1 << 28;

/// A batch, with the builder's numbers for its tokens and fields.
struct Absorbed {
    batch: Batch,
    first_ordinal: usize,
    token_ids: Vec<u32>,
    field_ids: Arc<[FieldId]>,
}

#[derive(Default)]
pub(crate) struct SegmentBuilder {
    interner: Interner,
    field_names: FieldNames,
    batches: Vec<Absorbed>,
    tokens: usize,
    /// The peak memory of the batches, without the vocabulary of them all.
    batch_memory: usize,
}

impl SegmentBuilder {
    pub(crate) fn add(&mut self, mut batch: Batch) {
        self.interner.push_all(&std::mem::take(&mut batch.vocabulary));
        let token_ids = self.interner.take_ids();
        let names = std::mem::take(&mut batch.field_names);
        let field_ids = names
            .iter()
            .map(|field| self.field_names.add(&field.name, field.searched, field.stored))
            .collect();
        self.tokens += batch.tokens.len() + batch.len();
        self.batch_memory += 5 * batch.tokens.len()
            + 8 * token_ids.len()
            + 120 * batch.len()
            + 3 * batch.stored_bytes();
        let first_ordinal =
            self.batches.last().map_or(0, |last| last.first_ordinal + last.batch.len());
        self.batches.push(Absorbed { batch, first_ordinal, token_ids, field_ids });
    }

    /// The batch that holds the document which was added as number `ordinal`, and its index there.
    fn find(&mut self, ordinal: usize) -> (&mut Batch, usize) {
        let after = self.batches.partition_point(|absorbed| absorbed.first_ordinal <= ordinal);
        let absorbed = &mut self.batches[after - 1];
        (&mut absorbed.batch, ordinal - absorbed.first_ordinal)
    }

    /// Takes a document out again, so that it leaves no trace in the segment.
    pub(crate) fn remove(&mut self, ordinal: usize) {
        let (batch, index) = self.find(ordinal);
        batch.remove(index);
    }

    pub(crate) fn rename(&mut self, ordinal: usize, id: String) {
        let (batch, index) = self.find(ordinal);
        batch.rename(index, id);
    }

    #[cfg(feature = "input")]
    pub(crate) fn searched_fields(&self) -> impl Iterator<Item = &str> {
        self.field_names.names.iter().filter(|field| field.searched).map(|field| &*field.name)
    }

    pub(crate) fn is_empty(&self) -> bool {
        kept(&self.batches).next().is_none()
    }

    /// The [`size`](super::size) of the documents that are kept.
    pub(crate) fn size(&self) -> u64 {
        let sizes = kept(&self.batches).map(|(it, index)| it.batch.member(index).words);
        sizes.map(|words| super::size(words.into(), 1)).sum()
    }

    /// The most memory that the builder takes until it is written. The estimate follows from the
    /// documents alone, so drafts end at the same place on every machine.
    pub(crate) fn peak_memory(&self) -> usize {
        // The interner's table is at its largest while it grows.
        let tokens = self.interner.tokens();
        self.batch_memory + 3 * TOKEN_MEMORY * tokens.len() + 2 * tokens.long_memory()
    }

    pub(crate) fn is_full(&self, memory: usize) -> bool {
        self.tokens >= MAX_TOKENS || self.peak_memory() >= memory
    }

    /// Writes the documents, of which there must be some: as a segment, or else as a draft.
    pub(crate) fn write(
        self,
        build: &Build<'_>,
        has_index: bool,
        out: SectionWriter<'_>,
    ) -> Result<Fingerprint> {
        let SegmentBuilder { interner, field_names, mut batches, .. } = self;
        let tokens = interner.into_tokens();
        let (mut counts, mut lengths) = (vec![0u32; tokens.len()], build.scratch.spool());
        for Absorbed { batch, token_ids, .. } in &mut batches {
            for (&id, count) in token_ids.iter().zip(std::mem::take(&mut batch.counts)) {
                counts[id as usize] += count;
            }
            batch.kept().for_each(|index| lengths.extend(&batch.member(index).words.to_le_bytes()));
        }
        let contents = Contents { tokens, counts, field_names, lengths: lengths.finish()? };
        write::write(contents, batches, build, has_index, out)
    }
}

/// Each document that is kept, as its batch and its index there.
fn kept(batches: &[Absorbed]) -> impl Iterator<Item = (&Absorbed, usize)> {
    batches.iter().flat_map(|absorbed| absorbed.batch.kept().map(move |index| (absorbed, index)))
}

impl Source for Vec<Absorbed> {
    fn sort_ids(&self, _: &Build<'_>, out: &mut Spool) -> Result<()> {
        let all = Vec::from_iter(kept(self).map(|(it, index)| it.batch.id(index).as_bytes()));
        ids::sort(&all).for_each(|doc| out.push(doc));
        Ok(())
    }

    fn sample<'a>(
        &'a self,
        codings: &'a [StoredCoding],
        step: usize,
    ) -> impl Iterator<Item = SampleJob<'a>> + Send {
        let mut before = 0usize;
        self.iter().map(move |Absorbed { batch, token_ids, .. }| {
            let indexes = batch.kept().skip(before.next_multiple_of(step) - before).step_by(step);
            before += batch.kept().count();
            let coding = move |&token: &u32| codings[token_ids[token as usize] as usize];
            let terms =
                move |index| terms_of(batch.tokens[batch.token_range(index)].iter().map(coding));
            Box::new(move || Ok(indexes.map(terms).collect())) as SampleJob<'a>
        })
    }

    fn jobs<'a>(
        self,
        _: &Build<'_>,
        codings: &'a [StoredCoding],
    ) -> impl Iterator<Item = Result<Job<'a>>> + Send {
        self.into_iter().map(move |Absorbed { batch, token_ids, field_ids, .. }| {
            let documents = batch.kept().count();
            let load = move || {
                let own =
                    HugeVec::of(token_ids.len(), token_ids.iter().map(|&id| codings[id as usize]));
                Ok(Piece { batch, codings: own.into(), field_ids })
            };
            Ok(Job { documents, load: Box::new(load) })
        })
    }
}
