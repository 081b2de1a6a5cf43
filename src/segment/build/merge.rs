//! Makes one segment of the live documents of several, from their coded text.
//!
//! Each input is read twice. The first time its tokens are counted, and its vocabulary joins the
//! new one. The second time its ranks are put through a table, which gives the new codewords. Nothing
//! is decoded to bytes or tokenized, and the result is that of a fresh build.

use std::ops::Range;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::batch::{Batch, FieldNames, Piece};
use super::lexicon::StoredCoding;
use super::recode::{Live, Usage};
use super::union::Union;
use super::write::{self, Contents, Job, Source, terms_of};
use super::{Build, size};
use crate::dense::Rank;
use crate::error::Result;
use crate::segment::fields::records::FieldId;
use crate::segment::file::{Fingerprint, Section, SectionWriter};
use crate::segment::huge::HugeVec;
use crate::segment::index::pairs::SampleJob;
use crate::segment::scratch::{self, Spool, Spooled};
use crate::segment::text::ranks::Ranks;
use crate::segment::{Doc, Segment, merge_sorted};
use crate::text::{Rules, Tokens, unicode_version};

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
    /// The merger's number for the token of each rank, in four bytes, and for each field.
    token_ids: Spooled,
    field_ids: Arc<[FieldId]>,
}

pub(crate) struct Merger<'a> {
    build: &'a Build<'a>,
    inputs: Vec<Input>,
    union: Union,
    /// They stop at the greatest number, which only decides the order of the commonest tokens.
    counts: Vec<u32>,
    field_names: FieldNames,
    lengths: Spool,
    size: u64,
}

impl<'a> Merger<'a> {
    pub(crate) fn new(build: &'a Build<'a>) -> Merger<'a> {
        let ((inputs, counts, field_names), union) = (Default::default(), Union::new());
        let lengths = build.scratch.spool();
        Merger { build, inputs, union, counts, field_names, lengths, size: 0 }
    }

    /// Whether a segment's tokens and tables can be taken over. If not, its documents may still
    /// decode, and can be tokenized again.
    pub(crate) fn can_read(segment: &Segment, rules: Rules) -> bool {
        segment.rules() == rules
            && segment.header().unicode == unicode_version()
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
        for (&id, count) in token_ids.as_chunks().0.iter().zip(counts) {
            let total = &mut self.counts[u32::from_le_bytes(id) as usize];
            *total = total.saturating_add(count);
        }
        let mut field_ids = vec![0; segment.field_names()?.len()];
        for (field, searched) in fields {
            let name = segment.field_name(field)?;
            field_ids[field as usize] = self.field_names.add(name, searched, false);
        }
        lengths().for_each(|words| self.lengths.extend(&words.to_le_bytes()));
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
        let (codebook, vocabulary, mut ids) =
            (segment.codebook(), segment.vocabulary()?, self.build.scratch.spool());
        self.union.reserve(codebook.len());
        for piece in codebook.pieces(|_| true) {
            let (kind, mut more) = (codebook.kind(Rank(piece.start as u32)), Tokens::default());
            vocabulary.for_each(piece, |_, bytes| more.push(kind, bytes))?;
            ids.append(|out| self.union.add(&more, |id| out.extend(id.to_le_bytes())));
            self.counts.resize(self.union.tokens.len(), 0);
            (self.build.report)(0)?;
            if !fits(self.union.tokens.len(), self.union.tokens.long_memory()) {
                return Ok(None);
            }
        }
        ids.finish().map(Some)
    }

    /// Writes the segment, which must have an input. Each is let go once it is coded.
    pub(crate) fn write(self, out: SectionWriter<'_>) -> Result<Fingerprint> {
        let Merger { build, inputs, union, counts, field_names, lengths, .. } = self;
        let tokens = { union }.tokens;
        let contents = Contents { tokens, counts, field_names, lengths: lengths.finish()? };
        write::write(contents, inputs, build, true, out)
    }
}

impl Input {
    /// The coding of one of the input's ranks, given those of the merger's tokens.
    #[inline(always)]
    fn coding(&self, rank: usize, all: &[StoredCoding]) -> StoredCoding {
        all[u32::from_le_bytes(self.token_ids.as_chunks().0[rank]) as usize]
    }
}

/// An input that is being coded. Once that is done, a draft's file goes.
struct Reading(Option<Live>);

impl Reading {
    fn load(&self, runs: Vec<Range<Doc>>) -> Result<Batch> {
        self.0.as_ref().map_or(Ok(Batch::default()), |live| live.load(runs))
    }
}

impl Drop for Reading {
    fn drop(&mut self) {
        if let Some(Live { segment, .. }) = self.0.take().filter(|live| !live.segment.has_index()) {
            let bytes = segment.text_len();
            scratch::release(segment, bytes);
        }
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

    fn sample<'a>(
        &'a self,
        codings: &'a [StoredCoding],
        step: usize,
    ) -> impl Iterator<Item = SampleJob<'a>> + Send {
        /// About the coded text of one job.
        const JOB_BYTES: usize = 1 << 16;
        let mut before = 0usize;
        self.iter().flat_map(move |input @ Input { live, .. }| {
            let mut docs =
                live.documents().skip(before.next_multiple_of(step) - before).step_by(step);
            before += live.len() as usize;
            let len = JOB_BYTES / (16 + live.segment.mean_document_bytes()) + 1;
            std::iter::from_fn(move || {
                let (docs, mut ranks) = (Vec::from_iter(docs.by_ref().take(len)), Ranks::default());
                let terms = move |doc| {
                    live.read_checked(doc..doc + 1, &mut ranks)?;
                    Ok(terms_of(
                        ranks.all().iter().map(|&rank| input.coding(rank as usize, codings)),
                    ))
                };
                (!docs.is_empty())
                    .then(|| Box::new(|| docs.into_iter().map(terms).collect()) as SampleJob<'a>)
            })
        })
    }

    fn jobs<'a>(
        self,
        build: &Build<'_>,
        codings: &'a [StoredCoding],
    ) -> impl Iterator<Item = Result<Job<'a>>> + Send {
        let bytes = build.batch;
        self.into_iter().flat_map(move |input| {
            let len = input.live.segment.codebook().len();
            let own = HugeVec::of(len, (0..len).map(|rank| input.coding(rank, codings)));
            let shared =
                (Arc::new(own), Arc::new(Reading(Some(input.live.clone()))), input.field_ids);
            input.live.jobs(bytes).map(move |runs| {
                let (runs, (codings, reading, field_ids)) = (runs?, shared.clone());
                let documents = runs.iter().map(Range::len).sum();
                let load = move || Ok(Piece { batch: reading.load(runs)?, codings, field_ids });
                Ok(Job { documents, load: Box::new(load) })
            })
        })
    }
}
