//! Finds all seeds in one pass over the coded text.
//!
//! Each rank has a 16-bit fingerprint, the same for all tokens that match one word of the texts. A key
//! made of the last few fingerprints rolls along the text, and a small filter of the seeds' keys turns
//! nearly every place away. Nothing is decoded, and the index is not read.

use std::hint::select_unpredictable;
use std::ops::Range;

use foldhash::HashMap;

use super::grow::{Finds, Grower, Search, Seed};
use super::repeats::{Automaton, Follower};
use crate::error::Result;
use crate::segment::{Coded, Doc};
use crate::text::Kind;

/// The fingerprint of a token that a phrase skips.
const SKIPPED: u16 = 0;
/// The fingerprint of a field's boundary, and of a word that no text has.
const FOREIGN: u16 = 1;
/// The coded bytes that are turned into fingerprints at once.
const STEP: usize = 512;
/// The coded bytes in one thread's job.
const JOB_BYTES: usize = 1 << 20;
/// The runs of words that hold a seed which comes more often than this go to an automaton.
pub(super) const MAX_REPEATS: usize = 32;
/// An odd number whose multiples have well-mixed high bits.
const MIXER: u64 = 0x9E37_79B9_7F4A_7C15;

/// About the microseconds that a sweep takes.
pub(super) fn cost(search: &Search<'_>) -> f32 {
    let segment = &search.live.segment;
    0.002 * (segment.text_len() + segment.codebook().len()) as f32
}

struct Table {
    /// By rank. The last is `SKIPPED`, for the bytes that end no codeword.
    fingerprints: Vec<u16>,
    /// How far a key moves for each word, and the bits of it that are kept.
    shift: u32,
    mask: u64,
    /// Each seed's key sets two bits of one word. The length is a power of two.
    filter: Vec<u64>,
    /// Sorted by their keys.
    seeds: Vec<(u64, Seed)>,
    /// For each key: where its seeds are, and whether one of the automaton's runs has it too.
    places: HashMap<u64, (Range<usize>, bool)>,
    /// The words in a seed.
    len: usize,
    /// The runs of the row that are left to the automaton.
    repetitive: Vec<Range<usize>>,
}

impl Table {
    fn new(search: &Search<'_>, max_repeats: usize) -> Table {
        let codebook = search.live.segment.codebook();
        let mut fingerprints = vec![SKIPPED; codebook.len() + 1];
        for (_, ranks) in codebook.ranges().filter(|range| range.0 >= Kind::Boundary) {
            fingerprints[ranks.start as usize..ranks.end as usize].fill(FOREIGN);
        }
        let mut fingerprint_of = vec![FOREIGN; search.sets.len()];
        for ((set, fingerprint), spelling) in search.sets.iter().zip(&mut fingerprint_of).zip(0..) {
            let symbol = u64::from(search.symbol(spelling));
            *fingerprint = ((symbol.wrapping_mul(MIXER) >> 48) as u16).max(FOREIGN + 1);
            set.tokens.for_each(|rank| {
                fingerprints[..codebook.len()]
                    .get_mut(rank.index())
                    .into_iter()
                    .for_each(|p| *p = *fingerprint)
            });
        }

        // Short seeds are few, since each serves many windows, but they occur by chance.
        let window = search.min_words;
        let len = window.saturating_sub(2).clamp(window.min(5), 8);
        let shift = (64 / len as u32).min(16);
        let mask = u64::MAX >> (64 - shift * len as u32);
        let (filter, seeds, places, repetitive) = Default::default();
        let mut table = Table { fingerprints, shift, mask, filter, seeds, places, len, repetitive };
        let runs = Vec::from_iter(search.runs());
        for run in &runs {
            for first_window in (run.start..=run.end - window).step_by(window - len + 1) {
                let words = first_window + window - len..first_window + window;
                let fingerprints =
                    search.words[words.clone()].iter().map(|&word| fingerprint_of[word as usize]);
                let key = fingerprints.fold(0, |key, fingerprint| table.roll(key, fingerprint));
                table.seeds.push((key, Seed { first_window, words }));
            }
        }
        table.seeds.sort_unstable_by_key(|seed| seed.0);
        table.filter = vec![0; (table.seeds.len() / 2).max(512).next_power_of_two()];
        let run_of = |seed: &Seed| runs.partition_point(|run| run.end <= seed.first_window);
        let mut is_repetitive = vec![false; runs.len()];
        for alike in table.seeds.chunk_by(|a, b| a.0 == b.0).filter(|it| it.len() > max_repeats) {
            alike.iter().for_each(|(_, seed)| is_repetitive[run_of(seed)] = true);
        }
        let chosen = runs.iter().zip(&is_repetitive).filter(|run| *run.1);
        table.repetitive = chosen.map(|run| run.0.clone()).collect();
        for (key, seed) in std::mem::take(&mut table.seeds) {
            let ((word, bits), place) = (table.probe(key), table.seeds.len());
            table.filter[word] |= bits;
            let (seeds, is_followed) = table.places.entry(key).or_insert((place..place, false));
            if !table.repetitive.is_empty() && is_repetitive[run_of(&seed)] {
                *is_followed = true;
            } else {
                seeds.end += 1;
                table.seeds.push((key, seed));
            }
        }
        table
    }

    #[inline(always)]
    fn roll(&self, key: u64, fingerprint: u16) -> u64 {
        (key << self.shift ^ u64::from(fingerprint)) & self.mask
    }

    /// A key's word of the filter, and its bits there.
    #[inline(always)]
    fn probe(&self, key: u64) -> (usize, u64) {
        let product = u128::from(key) * u128::from(MIXER);
        let hash = product as u64 ^ (product >> 64) as u64;
        ((hash >> 32) as usize & (self.filter.len() - 1), 1 << (hash & 63) | 1 << (hash >> 6 & 63))
    }

    fn sweep(
        &self,
        doc: Doc,
        text: &Coded<'_>,
        grower: &mut Grower<'_, '_>,
        follower: &mut Follower<'_, '_>,
    ) -> Result<()> {
        let code = text.codebook.code;
        let (s, c, last) =
            (code.stoppers(), u32::from(code.continuers()), self.fingerprints.len() - 1);
        let (mut fingerprints, mut ends) = ([SKIPPED; STEP], [0u16; STEP]);
        let (mut prefix, mut key) = (0u32, 0);
        let steps = text.text[text.start..text.end].chunks(STEP);
        for (bytes, start) in steps.zip((text.start..).step_by(STEP)) {
            // Whether a byte ends a word cannot be foreseen, so nothing here branches on it.
            let mut words = 0;
            for (at, &byte) in bytes.iter().enumerate() {
                let (byte, stops) = (u32::from(byte), code.is_stopper(byte));
                let rank = prefix.wrapping_mul(s).wrapping_add(byte).wrapping_sub(c) as usize;
                let fingerprint =
                    self.fingerprints[select_unpredictable(stops, rank.min(last), last)];
                prefix =
                    select_unpredictable(stops, 0, prefix.wrapping_mul(c).wrapping_add(byte + 1));
                (fingerprints[words % STEP], ends[words % STEP]) = (fingerprint, at as u16 + 1);
                words += usize::from(fingerprint != SKIPPED);
            }
            for (&fingerprint, &end) in fingerprints.iter().zip(&ends).take(words) {
                key = self.roll(key, fingerprint);
                let (word, bits) = self.probe(key);
                if self.filter[word] & bits == bits
                    && let Some((places, is_followed)) = self.places.get(&key)
                {
                    if *is_followed {
                        follower.follow(doc, text, start + usize::from(end))?;
                    }
                    for (_, seed) in &self.seeds[places.clone()] {
                        grower.grow(seed, doc, text, start + usize::from(end))?;
                    }
                }
            }
        }
        Ok(())
    }
}

pub(super) fn run(search: &Search<'_>, max_repeats: usize) -> Result<Vec<Finds>> {
    let (table, segment) = (Table::new(search, max_repeats), &search.live.segment);
    let automaton = Automaton::new(search, &table.repetitive)?;
    let (documents, all) = (segment.documents()?, segment.header().documents);
    let step = (JOB_BYTES / segment.mean_document_bytes().max(1)).max(1);
    let parts =
        search.plan.query.context.share(&Vec::from_iter((0..all).step_by(step)), |&first| {
            let (mut grower, is_live) = (Grower::new(search)?, search.live.liveness());
            let mut follower = Follower::new(search, &automaton, table.len)?;
            for doc in (first..all).take(step).filter(|&doc| is_live(doc)) {
                table.sweep(doc, &documents.coded(doc)?, &mut grower, &mut follower)?;
            }
            Ok((grower.finds, follower.marks))
        })?;
    let (mut finds, marks): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
    finds.push(automaton.finds(marks.into_iter()));
    Ok(finds)
}
