//! A document as the set of its five-word runs, and the MinHash signature of that.
//!
//! Two signatures agree in each place with a probability that is the Jaccard similarity of their sets.
//! They are cut into *bands*, and documents that agree in a whole band are candidates.

use crate::error::{Error, Result};
use crate::search::corpus::{Reader, mix};
use crate::segment::Doc;
use crate::simd;

const RUN: usize = 5;
const HASHES: usize = 128;
/// Below it, a pair would too often agree in no place at all.
const MIN_SIMILARITY: f64 = 0.05;
/// The share of the pairs at the very threshold that may agree in no band.
const MISSED: f64 = 0.003;

pub(super) type Signature = [u32; HASHES];

const FACTORS: Signature = {
    let (mut factors, mut index, mut state) = ([0; HASHES], 0, 1u64);
    while index < HASHES {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        factors[index] = (state >> 32) as u32 | 1;
        index += 1;
    }
    factors
};

/// Replaces `runs` with the hash of each run of a document. With fewer words it has one, of them all.
pub(super) fn read_runs(reader: &mut Reader<'_, '_>, doc: Doc, runs: &mut Vec<u64>) -> Result<()> {
    runs.clear();
    reader.open(doc)?;
    while let Some(chunk) = reader.next(0)? {
        runs.extend(chunk.hashes.iter().map(|hash| hash >> 1));
    }
    let (len, hash) = (RUN.min(runs.len()), |sum: u64, word: &u64| {
        (sum ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29)
    });
    let count = if len == 0 { 0 } else { runs.len() + 1 - len };
    for first in 0..count {
        runs[first] = mix(match runs[first..].first_chunk::<RUN>() {
            Some(words) => words.iter().fold(0, hash),
            None => runs.iter().fold(0, hash),
        });
    }
    runs.truncate(count);
    Ok(())
}

pub(super) fn signature(runs: &[u64]) -> Signature {
    simd::dispatch(
        #[inline(always)]
        || {
            let mut least = [u32::MAX; HASHES];
            // So many hashes and their factors stay in registers.
            for (least, factors) in
                least.as_chunks_mut::<32>().0.iter_mut().zip(FACTORS.as_chunks::<32>().0)
            {
                *least = runs.iter().fold(*least, |least, &run| {
                    std::array::from_fn(|at| least[at].min(factors[at].wrapping_mul(run as u32)))
                });
            }
            least
        },
    )
}

#[derive(Clone, Copy)]
pub(super) struct Bands {
    similarity: f64,
    /// The places of a signature in each band.
    rows: usize,
    /// Signatures that agree in fewer places are three and a half deviations too far apart.
    min_agreed: usize,
}

impl Bands {
    pub(super) fn new(similarity: f64) -> Result<Bands> {
        if !(MIN_SIMILARITY..=1.0).contains(&similarity) {
            return Err(Error::Invalid(format!(
                "the similarity must be from {MIN_SIMILARITY} to 1, not {similarity}"
            )));
        }
        let missed =
            |rows: usize| (1.0 - similarity.powi(rows as i32)).powi((HASHES / rows) as i32);
        let rows = (1..=HASHES).rfind(|&rows| missed(rows) <= MISSED).unwrap_or(1);
        let mean = HASHES as f64 * similarity;
        Ok(Bands {
            similarity,
            rows,
            min_agreed: (mean - 3.5 * (mean * (1.0 - similarity)).sqrt()) as usize,
        })
    }

    /// A hash of each band, whose low byte is its number.
    pub(super) fn keys(self, signature: &Signature) -> impl Iterator<Item = u64> {
        let key = |(band, number): (&[u32], u64)| {
            band.iter().fold(number, |key, &least| mix(key ^ u64::from(least) << 8)) << 8 | number
        };
        signature.chunks_exact(self.rows).zip(0..).map(key)
    }

    /// Whether two documents that share `key` are to be compared for it, and not for an earlier band.
    pub(super) fn are_candidates(self, a: &Signature, b: &Signature, key: u64) -> bool {
        let mut earlier = a.chunks(self.rows).zip(b.chunks(self.rows)).take(key as u8 as usize);
        a.iter().zip(b).map(|(a, b)| u32::from(a == b)).sum::<u32>() as usize >= self.min_agreed
            && earlier.all(|(a, b)| a != b)
    }

    /// Whether two sorted sets reach the similarity.
    pub(super) fn are_similar(self, a: &[u64], b: &[u64]) -> bool {
        let (mut i, mut j, mut shared) = (0, 0, 0);
        while let (Some(x), Some(y)) = (a.get(i), b.get(j)) {
            (i, j, shared) =
                (i + usize::from(x <= y), j + usize::from(y <= x), shared + usize::from(x == y));
        }
        self.reaches(shared, a.len() + b.len() - 2 * shared)
    }

    /// Whether two sets that share so many runs, and differ in so many, reach the similarity.
    pub(super) fn reaches(self, shared: usize, differing: usize) -> bool {
        shared as f64 / (shared + differing) as f64 >= self.similarity
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signature_has_the_least_of_each_hash() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in [1, 2, 100] {
            let runs = Vec::from_iter((0..len).map(|_| random.u64(..)));
            let least = |factor: u32| {
                runs.iter().map(|&run| factor.wrapping_mul(run as u32)).min().unwrap()
            };
            assert_eq!(signature(&runs), FACTORS.map(least));
        }
    }
}
