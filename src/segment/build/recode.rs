//! Reads the live documents of a segment as ranks, for a merge to count and to code again.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;
use roaring::RoaringBitmap;

use super::batch::Batch;
use super::{Build, COUNTING, size};
use crate::document::{Content, Field, extents};
use crate::error::Result;
use crate::packed::varint;
use crate::segment::fields::records::{self, FieldId};
use crate::segment::file::Section;
use crate::segment::text::ranks::Ranks;
use crate::segment::{Doc, Segment};
use crate::value::leaves::MAX_ELEMENT_BYTES;
use crate::{parallel, simd};

/// The coded bytes whose ranks are listed at a time. They stay in the cache.
const RUN_BYTES: usize = 1 << 15;
/// A job counts the ranks below this itself, and lists the others.
const COUNTED_RANKS: usize = 1 << 15;

/// What some documents use.
#[derive(Default)]
pub(super) struct Usage {
    /// The counts of the first ranks, and each occurrence of the others.
    pub(super) counts: Vec<u32>,
    others: Vec<u32>,
    /// The fields in the order of their first use, each with whether it is searched there.
    pub(super) fields: Vec<(FieldId, bool)>,
    size: u64,
}

impl Usage {
    #[inline(always)]
    fn add(&mut self, ranks: &[u32]) {
        let (counts, (groups, rest)) = (self.counts.as_mut_slice(), ranks.as_chunks());
        let (mut last, mut kept) = ([0; 64], [0; 64]);
        last[..rest.len()].copy_from_slice(rest);
        for (group, len) in groups.iter().map(|group| (group, 64)).chain([(&last, rest.len())]) {
            let counted = simd::mask_of(group, len, |rank| rank < counts.len() as u32);
            simd::keep(group, counted, &mut kept);
            let len_counted = counted.count_ones() as usize;
            simd::for_each_loaded(&kept[..len_counted], |rank| counts[rank as usize] += 1);
            simd::keep(group, !counted, &mut kept);
            self.others.extend_from_slice(&kept[..len - len_counted]);
        }
    }
}

/// The live documents of a segment.
#[derive(Clone)]
pub(super) struct Live {
    pub(super) segment: Arc<Segment>,
    pub(super) deleted: Arc<RoaringBitmap>,
}

impl Live {
    pub(super) fn documents(&self) -> impl Iterator<Item = Doc> {
        let mut deleted = self.deleted.iter().peekable();
        (0..self.segment.header().documents).filter(move |doc| deleted.next_if_eq(doc).is_none())
    }

    /// Cuts the documents into jobs of about `bytes` of text, each some runs with no deleted
    /// document. The text of those is never read, so damage to it does no harm.
    pub(super) fn jobs(self, bytes: usize) -> impl Iterator<Item = Result<Vec<Range<Doc>>>> + Send {
        let (header, mut next) = (self.segment.header(), 0);
        let coded_per_byte = self.segment.text_len() as f64 / header.raw_bytes.max(1) as f64;
        let (documents, most) =
            (header.documents, (bytes as f64 * coded_per_byte.min(1.0)) as usize);
        let mut job = move || {
            let (offsets, mut runs) = (self.segment.documents()?, Vec::<Range<Doc>>::new());
            let (mut deleted, mut total, mut own) = (self.deleted.range(next..).peekable(), 0, 0);
            while next < documents && total <= most {
                if deleted.next_if_eq(&next).is_none() {
                    match runs.last_mut().filter(|run| run.end == next && own < RUN_BYTES) {
                        Some(run) => run.end += 1,
                        None => {
                            runs.push(next..next + 1);
                            own = 0;
                        }
                    }
                    let len = 16 + offsets.range(next).len();
                    (total, own) = (total + len, own + len);
                }
                next += 1;
            }
            Ok((!runs.is_empty()).then_some(runs))
        };
        std::iter::from_fn(move || job().transpose())
    }

    /// Appends the ranks of some documents, and gives where each starts in their coded text.
    fn read(&self, docs: Range<Doc>, ranks: &mut Ranks) -> Result<Vec<usize>> {
        let (coded, starts) = self.segment.texts()?.run(docs)?;
        ranks.read(self.segment.codebook(), coded);
        Some(starts)
            .filter(|it| it.is_sorted())
            .ok_or_else(|| self.segment.file.malformed(Section::Text))
    }

    /// Lists the ranks of some documents, which must all be in the vocabulary.
    pub(super) fn read_checked(&self, docs: Range<Doc>, ranks: &mut Ranks) -> Result<()> {
        ranks.clear();
        self.read(docs, ranks)?;
        let highest = simd::dispatch(
            #[inline(always)]
            || ranks.all().iter().copied().max(),
        );
        let is_known = highest.is_none_or(|rank| (rank as usize) < self.segment.codebook().len());
        is_known.then_some(()).ok_or_else(|| self.segment.file.malformed(Section::Text))
    }

    /// What a draft says that it uses, unless it has lost documents since.
    fn recorded(&self) -> Result<Option<Usage>> {
        if self.segment.has_index() || !self.deleted.is_empty() {
            return Ok(None);
        }
        let (mut bytes, header) =
            (self.segment.file.whole(Section::TokenCounts)?, self.segment.header());
        let fields = (0..).zip(self.segment.field_names()?).map(|(id, field)| (id, field.searched));
        Ok(Some(Usage {
            counts: std::iter::from_fn(|| varint::read_u32(&mut bytes)).collect(),
            others: Vec::new(),
            fields: fields.collect(),
            size: size(header.words, header.documents.into()),
        }))
    }

    /// What all the documents use, with a count for every rank.
    pub(super) fn count(&self, build: &Build<'_>) -> Result<Usage> {
        if let Some(usage) = self.recorded()? {
            return (build.report)(COUNTING * usage.size).map(|()| usage);
        }
        let mut all = Usage { counts: vec![0; self.segment.codebook().len()], ..Usage::default() };
        let mut known = HashSet::default();
        let jobs = self.clone().jobs(build.batch);
        parallel::ordered(
            jobs,
            build.wave,
            |runs| self.count_runs(runs),
            |usage| {
                let others = usage.others.iter().map(|&rank| (rank as usize, 1));
                for (rank, count) in usage.counts.into_iter().enumerate().chain(others) {
                    all.counts[rank] = all.counts[rank].saturating_add(count);
                }
                all.fields.extend(usage.fields.into_iter().filter(|&field| known.insert(field)));
                (build.report)(COUNTING * usage.size)
            },
        )?;
        Ok(all)
    }

    fn count_runs(&self, runs: Vec<Range<Doc>>) -> Result<Usage> {
        let (records, lengths) = (self.segment.records()?, self.segment.lengths()?);
        let counted = self.segment.codebook().len().min(COUNTED_RANKS);
        let mut usage = Usage { counts: vec![0; counted], ..Usage::default() };
        let (mut ranks, mut known, mut last_record) = (Ranks::default(), HashSet::default(), None);
        for run in runs {
            self.read_checked(run.clone(), &mut ranks)?;
            simd::dispatch(
                #[inline(always)]
                || usage.add(ranks.all()),
            );
            for doc in run {
                usage.size += size(lengths.words(doc).into(), 1);
                let key = Some(records.key(doc)?);
                if std::mem::replace(&mut last_record, key) != key {
                    records.names(doc, |name, searched| {
                        usage.fields.extend(Some((name, searched)).filter(|&it| known.insert(it)));
                    })?;
                }
            }
        }

        Ok(usage)
    }

    /// The documents of `runs`, which have been counted, with their ranks for tokens.
    pub(super) fn load(&self, runs: Vec<Range<Doc>>) -> Result<Batch> {
        let segment = &*self.segment;
        let (ids, records, sources) = (segment.ids()?, segment.records()?, segment.sources()?);
        let (lengths, offsets) = (segment.lengths()?, segment.documents()?);
        let (mut batch, mut fields, mut id) = <(Batch, Vec<_>, Vec<_>)>::default();
        let coded_len = runs.iter().cloned().flatten().map(|doc| offsets.range(doc).len());
        let mut ranks = Ranks::with_room(coded_len.sum::<usize>().min(segment.text_len()));
        for run in runs {
            let starts = self.read(run.clone(), &mut ranks)?;
            for (doc, coded) in run.zip(starts.windows(2)) {
                let syntax = records.read(doc, &mut fields)?;
                batch.records.push(syntax.number());
                if syntax.is_marked() {
                    self.decode_elements(doc, &fields, &mut batch)?;
                }
                let mut previous = 0;
                for field in &mut fields {
                    if let Content::Extent { start, .. } = &mut field.content {
                        let offset = coded[0].saturating_add(*start).min(coded[1]);
                        *start = ranks.before(offset) - ranks.before(coded[0]);
                    }
                    records::write_field(
                        field.name,
                        &field.content,
                        &mut previous,
                        &mut batch.records,
                    );
                }
                id.clear();
                ids.append(doc, &mut id)?;
                let id = str::from_utf8(&id).map_err(|_| segment.file.malformed(Section::Ids))?;
                let origin = (sources.get(doc as usize) as u32, 0);
                batch.push(id, ranks.before(coded[1]), lengths.words(doc), origin);
            }
        }
        batch.tokens = ranks.into_vec();
        Ok(batch)
    }

    /// Gives `batch` the extents of a document that are not searched.
    fn decode_elements(
        &self,
        doc: Doc,
        fields: &[Field<FieldId>],
        batch: &mut Batch,
    ) -> Result<()> {
        let (coded, mut raw) = (self.segment.texts()?.get(doc)?, Vec::new());
        for (_, range, _) in extents(fields, coded.len()).filter(|extent| !extent.2) {
            // No codeword has eight bytes, so the text of a longer one is too long as well.
            let own = coded.get(range).filter(|own| own.len() <= 8 * MAX_ELEMENT_BYTES);
            raw.clear();
            self.segment.decoder()?.decode(own.unwrap_or_default(), &mut raw)?;
            batch.push_element(&raw);
        }
        Ok(())
    }

    /// Gives the number of live documents before one, unless that is deleted.
    pub(super) fn numbering(&self) -> impl Fn(Doc) -> Option<Doc> + use<> {
        // For each 64 documents: a bit for each that is deleted, and the deleted ones before them.
        let mut words =
            vec![(0u64, 0); self.deleted.max().map_or(0, |last| last as usize / 64 + 1)];
        self.deleted.iter().for_each(|doc| words[doc as usize / 64].0 |= 1 << (doc % 64));
        let mut all = 0;
        for (bits, before) in &mut words {
            (*before, all) = (all, all + bits.count_ones());
        }
        move |doc| {
            let (bits, before) = words.get(doc as usize / 64).copied().unwrap_or((0, all));
            let earlier = (bits & ((1 << (doc % 64)) - 1)).count_ones();
            (bits >> (doc % 64) & 1 == 0).then(|| doc - before - earlier)
        }
    }

    pub(super) fn len(&self) -> Doc {
        self.segment.header().documents - self.deleted.len() as Doc
    }
}
