//! Builds the filter of pairs.

use std::io::{self, Write};
use std::ops::Range;

use rayon::prelude::*;

use super::rows_of;
use crate::dense::Rank;
use crate::packed::write_column;
use crate::segment::documents::Row;
use crate::segment::file::{Section, SectionWriter};
use crate::simd;

/// The blocks in a zone. In smaller zones fewer pairs repeat, which fills the filter; in larger
/// ones, more pairs truly occur somewhere.
const ZONE_BLOCKS: u64 = 128;
/// The size of the filter, in bits for each pair of the text: for short documents, and for long
/// ones, in which a false candidate costs more.
const BITS_PER_PAIR: [f64; 2] = [1.5, 1.8];
/// Stands for the name of a term that has none.
const NAMELESS: u32 = u32::MAX;

pub(in crate::segment) struct PairWriter {
    zones: u32,
    zone_shift: u32,
    /// The zone of each run of documents.
    runs: Vec<u32>,
    /// For each 64 zones, their bits of each row.
    stripes: Vec<Vec<u64>>,
}

impl PairWriter {
    /// The filter of `batches`, each the terms of its words and its number of documents. `terms`
    /// has the occurrences and the name of each term. Too little text gets no filter.
    pub(in crate::segment) fn build(
        batches: Vec<(&[u32], usize)>,
        documents: &[Row],
        terms: impl Iterator<Item = (u32, Option<Rank>)>,
        block_shift: u32,
    ) -> Option<PairWriter> {
        let words: u64 = documents.iter().map(|row| u64::from(row.words)).sum();
        let usual_length = usual_length(documents, words);
        let zone_words = (ZONE_BLOCKS << block_shift).max(4 * usual_length);
        let zones = (words / zone_words / 8 * 8) as u32;
        if zones == 0 {
            return None;
        }
        let mut named = 0;
        let names: Vec<u32> = terms
            .map(|(occurrences, name)| {
                named += name.map_or(0, |_| u64::from(occurrences));
                name.map_or(NAMELESS, |name| name.0)
            })
            .collect();
        let pairs = named as f64 * named as f64 / words as f64;
        let bits = BITS_PER_PAIR[usize::from(usual_length > 4 << block_shift)];
        let rows = (bits * pairs / f64::from(zones)) as u32;
        if rows == 0 {
            return None;
        }

        // A run goes to the zone that its middle word falls in.
        let (zone_shift, mut before) = ((documents.len() / (8 * zones as usize)).max(1).ilog2(), 0);
        let runs = documents.chunks(1 << zone_shift).map(|run| {
            let own: u64 = run.iter().map(|row| u64::from(row.words)).sum();
            before += own;
            ((before - own.div_ceil(2)) * u64::from(zones) / (words + 1)) as u32
        });
        let mut writer =
            PairWriter { zones, zone_shift, runs: runs.collect(), stripes: Vec::new() };
        let first_document =
            |stripe: u32| writer.runs.partition_point(|&zone| zone < 64 * stripe) << zone_shift;
        writer.stripes = (0..zones.div_ceil(64))
            .into_par_iter()
            .with_max_len(1)
            .map(|stripe| {
                let mut bits = vec![0; rows as usize];
                let own = first_document(stripe)..first_document(stripe + 1);
                simd::dispatch(
                    #[inline(always)]
                    || writer.fill(&mut bits, own, &batches, documents, &names),
                );
                bits
            })
            .collect();
        Some(writer)
    }

    /// Sets the bits of the pairs in the documents of one stripe.
    #[inline(always)]
    fn fill(
        &self,
        bits: &mut [u64],
        own: Range<usize>,
        batches: &[(&[u32], usize)],
        documents: &[Row],
        names: &[u32],
    ) {
        let mut end = 0;
        for &(mut terms, count) in batches {
            let first = end;
            end += count;
            for doc in (first..end.min(own.end)).take_while(|_| end > own.start) {
                let words = terms.split_off(..documents[doc].words as usize).unwrap_or_default();
                if doc < own.start {
                    continue;
                }
                let (zone, mut previous) = (self.runs[doc >> self.zone_shift] % 64, NAMELESS);
                for &term in words {
                    let name = names[term as usize];
                    let bit = u64::from(name.max(previous) != NAMELESS) << zone;
                    for row in rows_of(Rank(previous), Rank(name), bits.len() as u32) {
                        bits[row] |= bit;
                    }
                    previous = name;
                }
            }
        }
    }

    pub(in crate::segment) fn zones(&self) -> u32 {
        self.zones
    }

    pub(in crate::segment) fn zone_shift(&self) -> u32 {
        self.zone_shift
    }

    pub(in crate::segment) fn write(self, out: &mut SectionWriter<impl Write>) -> io::Result<()> {
        let (row_len, mut bytes) = (self.zones as usize / 8, Vec::new());
        for row in 0..self.stripes.first().map_or(0, Vec::len) {
            let end = bytes.len() + row_len;
            self.stripes
                .iter()
                .for_each(|stripe| bytes.extend_from_slice(&stripe[row].to_le_bytes()));
            bytes.truncate(end);
        }
        out.append(Section::Pairs, &bytes)?;
        out.append(Section::PairZones, &write_column(self.runs.iter().map(|&zone| zone.into())))
    }
}

/// The least power of two such that half of all `words` are in documents that are shorter. A
/// zone holds whole documents, and one that is overfull lets every pair through.
fn usual_length(documents: &[Row], words: u64) -> u64 {
    let mut by_width = [0; 33];
    for row in documents {
        by_width[crate::packed::width_of(row.words.into()) as usize] += u64::from(row.words);
    }
    let mut seen = 0;
    let is_half = |&own: &u64| {
        seen += own;
        2 * seen >= words
    };
    1 << by_width.iter().position(is_half).unwrap_or(0)
}
