//! Makes one segment of the live documents of several, from their coded text.
//!
//! Each input is read twice. The first time its tokens are counted, and its vocabulary joins the
//! new one. The second time its ranks are put through a table, which gives the new codewords. Nothing
//! is decoded to bytes or tokenized, and the result is that of a fresh build.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use roaring::RoaringBitmap;

use super::batch::{FieldNames, Piece};
use super::lexicon::StoredCoding;
use super::recode::{Live, Usage};
use super::write::{self, Contents, Job, Sampler, Source};
use super::{Build, size};
use crate::dense::Rank;
use crate::error::Result;
use crate::segment::fields::records::FieldId;
use crate::segment::file::{Fingerprint, Section, SectionWriter};
use crate::segment::huge::HugeVec;
use crate::segment::scratch::{Spool, Spooled};
use crate::segment::text::ranks::Ranks;
use crate::segment::{Segment, merge_sorted};
use crate::text::{Tokens, unicode_version};

/// What a merge reads of every document, or needs whole.
const TABLES: [Section; 8] = [
    Section::Vocabulary,
    Section::VocabularyOffsets,
    Section::DocumentOffsets,
    Section::DocumentLengths,
    Section::DocumentSources,
    Section::Ids,
    Section::IdOffsets,
    Section::IdOrder,
];

/// A segment that has joined the merge.
struct Input {
    live: Live,
    /// The merger's number for the token of each rank, and the new number of each field.
    token_ids: Spooled,
    field_ids: Arc<[FieldId]>,
}

pub(crate) struct Merger<'a> {
    build: &'a Build<'a>,
    inputs: Vec<Input>,
    tokens: Tokens,
    table: HashTable<u32>,
    hasher: RandomState,
    /// They stop at the greatest number, which only decides the order of the commonest tokens.
    counts: Vec<u32>,
    field_names: FieldNames,
    lengths: Spool,
    size: u64,
}

impl<'a> Merger<'a> {
    pub(crate) fn new(build: &'a Build<'a>) -> Merger<'a> {
        let (inputs, tokens, table, hasher, counts, field_names) = Default::default();
        let lengths = build.scratch.spool();
        Merger { build, inputs, tokens, table, hasher, counts, field_names, lengths, size: 0 }
    }

    /// Whether a segment's tokens and tables can be taken over. If not, its documents may still
    /// decode, and can be tokenized again.
    pub(crate) fn can_read(segment: &Segment) -> bool {
        segment.header().unicode == unicode_version()
            && TABLES.into_iter().all(|section| segment.file.whole(section).is_ok())
    }

    /// Adds a segment with some live documents, unless the result would be too large. One that
    /// cannot be divided is always taken as the first. After a refusal the merger can only write.
    pub(crate) fn add(&mut self, segment: &Arc<Segment>, deleted: &RoaringBitmap) -> Result<bool> {
        let live = Live { segment: segment.clone(), deleted: Arc::new(deleted.clone()) };
        let (lengths, header) = (segment.lengths()?, segment.header());
        let lengths = || live.documents().map(|doc| lengths.words(doc));
        let total = self.size + lengths().map(|words| size(words.into(), 1)).sum::<u64>();
        let is_forced = self.inputs.is_empty() && (!segment.has_index() || header.documents == 1);
        let build = self.build;
        let fits = |tokens, long| is_forced || build.fullness(tokens, long, total) <= 1.0;
        if !fits(segment.codebook().len(), 0) {
            return Ok(false);
        }
        let (usage, token_ids) = rayon::join(|| live.count(build), || self.join(segment, fits));
        let (Usage { counts, fields, .. }, Some(token_ids)) = (usage?, token_ids?) else {
            return Ok(false);
        };
        for (id, count) in token_ids.numbers().zip(counts) {
            self.counts[id as usize] = self.counts[id as usize].saturating_add(count);
        }
        let mut field_ids = vec![0; segment.field_names()?.len()];
        for (field, searched) in fields {
            let name = segment.field_name(field)?;
            field_ids[field as usize] = self.field_names.add(name, searched, false);
        }
        lengths().for_each(|words| self.lengths.push(words));
        self.inputs.push(Input { live, token_ids, field_ids: field_ids.into() });
        self.size = total;
        Ok(true)
    }

    /// Gives a number to each token of `segment`, while the vocabulary `fits`.
    fn join(
        &mut self,
        segment: &Segment,
        fits: impl Fn(usize, usize) -> bool,
    ) -> Result<Option<Spooled>> {
        let Merger { tokens, table, hasher, build, .. } = self;
        let (vocabulary, mut ids) = (segment.vocabulary()?, build.scratch.spool());
        let hash = |(kind, bytes): (_, &[u8])| hasher.hash_one((kind as u8, bytes));
        table.reserve(segment.codebook().len().saturating_sub(table.len()), |&id| {
            hash(tokens.get(id))
        });
        for piece in segment.codebook().pieces(|_| true) {
            let kind = segment.codebook().kind(Rank(piece.start as u32));
            vocabulary.for_each(piece, |_, bytes| {
                let is_it = |&id: &u32| tokens.get(id) == (kind, bytes);
                let id = match table.entry(hash((kind, bytes)), is_it, |&id| hash(tokens.get(id))) {
                    Entry::Occupied(known) => *known.get(),
                    Entry::Vacant(free) => {
                        tokens.push(kind, bytes);
                        *free.insert(tokens.len() as u32 - 1).get()
                    }
                };
                ids.push(id);
            })?;
            self.counts.resize(tokens.len(), 0);
            (build.report)(0)?;
            if !fits(tokens.len(), tokens.long_memory()) {
                return Ok(None);
            }
        }
        ids.finish().map(Some)
    }

    /// Writes the segment, which must have an input. Each is let go as soon as it is coded.
    pub(crate) fn write(self, out: SectionWriter<'_>) -> Result<Fingerprint> {
        let Merger { build, inputs, tokens, table, counts, field_names, lengths, .. } = self;
        drop(table);
        let contents = Contents { tokens, counts, field_names, lengths: lengths.finish()? };
        write::write(contents, inputs, build, true, out)
    }
}

impl Input {
    /// The coding of each of the input's ranks, given those of the merger's tokens.
    fn codings(&self, all: &[StoredCoding]) -> HugeVec<StoredCoding> {
        let own = self.token_ids.numbers().map(|id| all[id as usize]);
        HugeVec::of(self.live.segment.codebook().len(), own)
    }
}

impl Source for Vec<Input> {
    fn sort_ids(&self, build: &Build<'_>, out: &mut Spool) -> Result<()> {
        let (mut cursors, mut numberings, mut first) = (Vec::new(), Vec::new(), 0);
        for Input { live, .. } in self {
            cursors.push((live.segment.ids()?, 0..live.segment.header().documents as usize));
            numberings.push((first, live.numbering()));
            first += live.len();
        }
        merge_sorted(cursors, |_, input, doc| {
            let (first, numbering) = &numberings[input];
            numbering(doc).inspect(|&number| out.push(first + number));
            if doc % 4096 == 0 { (build.report)(0) } else { Ok(()) }
        })
    }

    fn sample(&self, codings: &[StoredCoding], step: usize, visit: &mut Sampler<'_>) -> Result<()> {
        let (mut first, mut own) = (0usize, Ranks::default());
        for input @ Input { live, .. } in self {
            let codings = input.codings(codings);
            for doc in live.documents().skip(first.next_multiple_of(step) - first).step_by(step) {
                live.read(doc..doc + 1, &mut own)?;
                visit(&mut own.all().iter().map(|&rank| codings[rank as usize]));
            }
            first += live.len() as usize;
        }
        Ok(())
    }

    fn jobs<'a>(
        self,
        build: &Build<'_>,
        codings: &'a [StoredCoding],
    ) -> impl Iterator<Item = Result<Job<'a>>> + Send {
        let bytes = build.batch;
        self.into_iter().flat_map(move |input| {
            let shared = (Arc::new(input.codings(codings)), input.live.clone(), input.field_ids);
            input.live.jobs(bytes).map(move |runs| {
                let (runs, (codings, live, field_ids)) = (runs?, shared.clone());
                let documents = runs.iter().map(Range::len).sum();
                let load = move || Ok(Piece { batch: live.load(runs)?, codings, field_ids });
                Ok(Job { documents, load: Box::new(load) })
            })
        })
    }
}
