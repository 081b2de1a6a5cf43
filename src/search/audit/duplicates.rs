//! Groups the documents that are nearly the same.
//!
//! One pass lists a key for each band of each document. The keys that repeat are sorted, which brings
//! candidates together in *buckets*, and each pair that would join two groups is compared in full.

use foldhash::HashMap;
use serde::Serialize;

use super::forest::Forest;
use super::minhash::{Bands, Signature, read_runs, signature};
use crate::error::{Error, Result};
use crate::query::{Query, Stopwords};
use crate::search::corpus::{Corpus, Reader, mix};
use crate::search::rows::{Record, Rows};
use crate::segment::{Doc, LiveSegment, Scratch, Sketch, Spooled};

/// A key and the number of its document, both with the highest byte first.
const ENTRY: usize = 12;
/// The members of the buckets that are shared among threads at one time.
const WAVE: usize = 1 << 16;
/// From this many members on, reading a bucket twice more can cost less than comparing them all.
const LARGE_BUCKET: usize = 128;

/// Documents that are nearly the same, from [`Database::duplicates`](crate::Database::duplicates).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct DuplicateGroup {
    /// Two or more, in the order of the collection.
    pub ids: Vec<String>,
}

/// The steps of a search for duplicates. A cluster runs each in several tasks.
pub(crate) struct Search<'a> {
    corpus: Corpus<'a>,
    bands: Bands,
    forest: Forest,
}

fn new_forest(segments: &[LiveSegment]) -> Result<Forest> {
    let documents: u64 =
        segments.iter().map(|live| u64::from(live.segment.header().documents)).sum();
    let too_many =
        |_| Error::Invalid("duplicates are found among at most 4,294,967,295 documents".to_owned());
    u32::try_from(documents).map(Forest::new).map_err(too_many)
}

fn parts_of(entry: &[u8; ENTRY]) -> (u64, u32) {
    (Record(entry).key(), Record(&entry[4..]).key() as u32)
}

/// A document of a bucket.
struct Member {
    doc: u32,
    signature: Signature,
    /// Its runs, sorted, unless there was no room to keep them.
    set: Option<Vec<u64>>,
}

impl<'a> Search<'a> {
    pub(crate) fn new(
        segments: &'a [LiveSegment],
        query: &'a Query,
        similarity: f64,
    ) -> Result<Search<'a>> {
        let (bands, mut corpus) = (Bands::new(similarity)?, Corpus::of(segments, query)?);
        corpus.hash_words(&Stopwords::default())?;
        Ok(Search { corpus, bands, forest: new_forest(segments)? })
    }

    /// Keeps only one of so many equal shares of the documents, for [`entries`](Self::entries).
    pub(crate) fn keep_share(&mut self, share: usize, shares: usize) {
        for part in &mut self.corpus.parts {
            let [start, end] =
                [share, share + 1].map(|at| part.docs.len() * at.min(shares) / shares);
            part.docs = part.docs[start..end].to_vec();
        }
    }

    /// An entry for each band of each document that has words.
    pub(crate) fn entries(&self) -> Result<Vec<Spooled>> {
        let context = &self.corpus.query.context;
        let scratch = Scratch::temporary(context.memory()? / context.threads());
        self.corpus.read("hashing documents", |part, docs| {
            let (mut reader, mut runs, mut spool) =
                (Reader::new(part)?, Vec::new(), scratch.spool());
            while let Some(doc) = docs()? {
                read_runs(&mut reader, doc, &mut runs)?;
                for key in self.bands.keys(&signature(&runs)).filter(|_| !runs.is_empty()) {
                    spool.append(|out| {
                        out.extend(key.to_be_bytes());
                        out.extend((part.first as u32 + doc).to_be_bytes());
                    });
                }
            }
            spool.finish()
        })
    }

    /// Deals `entries` to so many lists, so that equal keys meet.
    pub(crate) fn deal(entries: &[Spooled], lists: usize) -> Vec<Vec<u8>> {
        let mut dealt = vec![Vec::new(); lists];
        for entry in entries.iter().flat_map(|entries| entries.as_chunks().0) {
            dealt[(parts_of(entry).0 >> 8) as usize % lists].extend(entry);
        }
        dealt
    }

    /// Joins the similar documents among those that share a key.
    pub(crate) fn connect(&self, entries: &[impl std::ops::Deref<Target = [u8]>]) -> Result<()> {
        let context = &self.corpus.query.context;
        let jobs =
            Vec::from_iter(entries.iter().flat_map(|it| it.as_chunks::<ENTRY>().0.chunks(1 << 14)));
        let bytes = entries.iter().map(|it| it.len() / 3).sum::<usize>().min(context.memory()? / 2);
        let repeated = Sketch::<2, 4>::build(bytes, |shards| {
            let added = context.workers(&jobs, |jobs| {
                let mut writer = shards.writer();
                while let Some(entries) = jobs.take()? {
                    entries.iter().for_each(|entry| writer.add(mix(parts_of(entry).0)));
                }
                Ok(())
            });
            added.map(drop)
        })?;
        let sorter = context.sorter(usize::MAX)?;
        context.workers(&jobs, |jobs| {
            let (mut out, hash) = (sorter.buffer(), |entry| mix(parts_of(entry).0));
            while let Some(entries) = jobs.take()? {
                for some in entries.chunks(64) {
                    some.iter().for_each(|entry| repeated.prefetch(hash(entry)));
                    let is_wanted = |entry: &_| {
                        repeated.get(hash(*entry)) > 1 && parts_of(entry).1 < self.forest.len()
                    };
                    some.iter()
                        .filter(is_wanted)
                        .try_for_each(|entry| out.push(|out| out.extend(entry)))?;
                }
            }
            out.finish()
        })?;
        drop(repeated);
        let mut sorted = sorter.finish();
        let (meter, mut wave) =
            (context.meter("comparing", sorted.len()), Vec::<(u64, u32)>::new());
        while sorted.len() > 0 {
            while let Some(next) = sorted.peek().and_then(<[u8]>::first_chunk).map(parts_of)
                && (wave.len() < WAVE || wave.last().is_some_and(|last| last.0 == next.0))
            {
                wave.push(next);
                sorted.take();
            }
            let buckets =
                Vec::from_iter(wave.chunk_by(|a, b| a.0 == b.0).filter(|it| it.len() > 1));
            context.share(&Vec::from_iter(buckets.chunks(16)), |some| {
                some.iter().try_for_each(|it| self.connect_bucket(it))
            })?;
            meter.add(wave.len());
            wave.clear();
        }
        Ok(())
    }

    fn set_of(&self, doc: u32) -> Result<Vec<u64>> {
        self.corpus.query.context.check_deadline()?;
        let ((part, doc), mut runs) = (self.corpus.locate(doc.into()), Vec::new());
        read_runs(&mut Reader::new(&self.corpus.parts[part])?, doc, &mut runs)?;
        runs.sort_unstable();
        runs.dedup();
        Ok(runs)
    }

    /// The documents of a bucket that can be similar to another, each with whether that can be a later one.
    ///
    /// Pages of one template fill large buckets, and comparing them all would take the square of their
    /// number. But the runs that only one of them has limit its similarity to any other. Those with the
    /// fewest such runs come first, so a later document differs from one by at least twice its own.
    fn prospects(&self, bucket: &[(u64, u32)]) -> Result<Vec<(u32, bool)>> {
        if bucket.len() < LARGE_BUCKET {
            return Ok(bucket.iter().map(|entry| (entry.1, true)).collect());
        }
        let context = &self.corpus.query.context;
        let bytes = 4 * self.set_of(bucket[0].1)?.len().max(64) * bucket.len();
        let holders = Sketch::<2, 4>::build(
            bytes.min(context.memory()? / 4 / context.threads()),
            |shards| {
                let mut writer = shards.writer();
                bucket.iter().try_for_each(|entry| {
                    self.set_of(entry.1).map(|set| set.iter().for_each(|&run| writer.add(run)))
                })
            },
        )?;
        let mut prospects = Vec::new();
        for &(_, doc) in bucket {
            let set = self.set_of(doc)?;
            let own = set.iter().filter(|&&run| holders.get(run) < 2).count();
            let reaches = |differing| self.bands.reaches(set.len() - own, differing);
            prospects.extend(reaches(own).then(|| (own, doc, reaches(2 * own))));
        }
        prospects.sort_unstable();
        Ok(prospects.into_iter().map(|it| (it.1, it.2)).collect())
    }

    /// A new member is compared with those of another group only until one is similar. Equal sets
    /// are one member, so neither a large group nor two of them cost the square of their size.
    fn connect_bucket(&self, bucket: &[(u64, u32)]) -> Result<()> {
        let (forest, context, (key, first)) = (&self.forest, &self.corpus.query.context, bucket[0]);
        if bucket.iter().all(|entry| forest.root(entry.1) == forest.root(first)) {
            return Ok(());
        }
        let (mut room, mut steps) = (context.memory()? / 4 / context.threads(), 0);
        let (mut groups, mut by_set) = (Vec::<Vec<Member>>::new(), HashMap::default());
        for (doc, is_kept) in self.prospects(bucket)? {
            let set = self.set_of(doc)?;
            let fingerprint = set
                .iter()
                .fold((0u64, 0), |(sum, chain), &run| (sum.wrapping_add(run), mix(chain ^ run)));
            let equal = *by_set.entry(fingerprint).or_insert(doc);
            if equal != doc {
                forest.join(equal, doc);
                continue;
            }
            let (signature, mut own, mut index) = (signature(&set), Vec::new(), 0);
            while let Some(group) = groups.get(index) {
                let mut is_joined = forest.root(group[0].doc) == forest.root(doc);
                let mut others = group.iter();
                while !is_joined && let Some(other) = others.next() {
                    steps += 1;
                    context.check_deadline_at(steps)?;
                    is_joined = self.bands.are_candidates(&signature, &other.signature, key)
                        && match &other.set {
                            Some(other) => self.bands.are_similar(&set, other),
                            None => self.bands.are_similar(&set, &self.set_of(other.doc)?),
                        };
                }
                if !is_joined {
                    index += 1;
                    continue;
                }
                forest.join(group[0].doc, doc);
                let mut joined = groups.swap_remove(index);
                if joined.len() > own.len() {
                    std::mem::swap(&mut joined, &mut own);
                }
                own.append(&mut joined);
            }
            if is_kept {
                let set =
                    room.checked_sub(size_of_val(&*set)).map(|left| room = left).map(|()| set);
                own.push(Member { doc, signature, set });
            }
            groups.extend((!own.is_empty()).then_some(own));
        }
        Ok(())
    }

    /// Each document that is not the first of its group, after that first one.
    pub(crate) fn links(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..self.forest.len())
            .map(|doc| (self.forest.root(doc), doc))
            .filter(|pair| pair.0 != pair.1)
    }
}

/// The groups that `pairs` of documents join.
pub(crate) fn groups(
    segments: &[LiveSegment],
    pairs: impl Iterator<Item = (u32, u32)>,
) -> Result<Rows<'_, DuplicateGroup>> {
    let forest = new_forest(segments)?;
    pairs.filter(|pair| pair.0.max(pair.1) < forest.len()).for_each(|(a, b)| forest.join(a, b));
    let mut later = Vec::from_iter(
        (0..forest.len()).map(|doc| (forest.root(doc), doc)).filter(|it| it.0 != it.1),
    );
    later.sort_unstable();
    let firsts = Vec::from_iter(segments.iter().scan(0, |first, live| {
        Some(std::mem::replace(first, *first + live.segment.header().documents))
    }));
    let id = move |doc: Doc| {
        let index = firsts.partition_point(|&first| first <= doc) - 1;
        segments[index].segment.ids()?.get(doc - firsts[index])
    };
    let mut later = later.into_iter().peekable();
    Ok(Rows::new(move || {
        let Some(&(root, _)) = later.peek() else { return Ok(None) };
        let others = std::iter::from_fn(|| later.next_if(|it| it.0 == root).map(|it| it.1));
        Ok(Some(DuplicateGroup {
            ids: [root].into_iter().chain(others).map(&id).collect::<Result<_>>()?,
        }))
    }))
}

pub(crate) fn duplicates<'a>(
    segments: &'a [LiveSegment],
    query: &Query,
    similarity: f64,
) -> Result<Rows<'a, DuplicateGroup>> {
    let search = Search::new(segments, query, similarity)?;
    search.connect(&search.entries()?)?;
    groups(segments, search.links())
}
