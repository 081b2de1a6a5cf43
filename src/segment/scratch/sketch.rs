//! Counts hashes in a table of a fixed size, and never too low. It tells cheaply which items are
//! too rare to be worth counting exactly.

use std::sync::{Mutex, PoisonError};

use crate::error::Result;
use crate::segment::huge::HugeVec;
use crate::simd;

/// The table is locked in this many parts.
const SHARDS: usize = 64;
/// The hashes that wait for one part.
const QUEUE: usize = 256;

/// Counters of `BITS` bits, which stop at their highest value. A hash has `PROBES` of them in one word.
pub(crate) struct Sketch<const BITS: u32, const PROBES: u32>(HugeVec<u64>);

/// The place of a hash among so many words. It depends on the high bits, and its counters on the low.
#[inline(always)]
fn place(hash: u64, words: usize) -> usize {
    ((u128::from(hash) * words as u128) >> 64) as usize
}

impl<const BITS: u32, const PROBES: u32> Sketch<BITS, PROBES> {
    pub(crate) const MOST: u64 = (1 << BITS) - 1;

    /// The counts of what `fill` adds, in a table of about so many `bytes`. It can make a writer for
    /// each of its threads.
    pub(crate) fn build(
        bytes: usize,
        fill: impl FnOnce(&Shards<'_, BITS, PROBES>) -> Result<()>,
    ) -> Result<Self> {
        let shard = (bytes / size_of::<u64>() / SHARDS).max(1);
        let mut words = HugeVec::zeroed(shard * SHARDS);
        fill(&Shards(words.chunks_mut(shard).map(Mutex::new).collect()))?;
        Ok(Sketch(words))
    }

    /// Where the counters of a hash start in its word.
    #[inline(always)]
    fn shifts(hash: u64) -> impl Iterator<Item = u32> {
        // Each probe has its own part of the word, so that no counter is raised twice.
        let each = 64 / BITS / PROBES;
        (0..PROBES).map(move |probe| (probe * each + (hash >> (8 * probe)) as u32 % each) * BITS)
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, hash: u64) {
        simd::prefetch(&self.0, place(hash, self.0.len()));
    }

    /// At least the count of `hash`, or [`MOST`](Self::MOST).
    #[inline(always)]
    pub(crate) fn get(&self, hash: u64) -> u64 {
        let word = self.0[place(hash, self.0.len())];
        Self::shifts(hash).map(|shift| word >> shift & Self::MOST).fold(Self::MOST, u64::min)
    }

    /// How many counters have each value.
    pub(crate) fn histogram(&self) -> Vec<usize> {
        // With a table for each place in a word, equal neighbours do not wait for each other.
        let (places, values) = (64 / BITS as usize, 1 << BITS);
        let mut counts = vec![0; places * values];
        for word in self.0.iter() {
            for at in 0..places {
                counts[(word >> (at as u32 * BITS) & Self::MOST) as usize * places + at] += 1;
            }
        }
        counts.chunks(places).map(|counts| counts.iter().sum()).collect()
    }
}

/// A sketch that is being filled.
pub(crate) struct Shards<'t, const BITS: u32, const PROBES: u32>(Vec<Mutex<&'t mut [u64]>>);

impl<'t, const BITS: u32, const PROBES: u32> Shards<'t, BITS, PROBES> {
    pub(crate) fn writer(&self) -> SketchWriter<'_, 't, BITS, PROBES> {
        SketchWriter { shards: &self.0, queues: vec![[0; QUEUE]; SHARDS], lens: [0; SHARDS] }
    }
}

/// Adds the hashes of one thread. The last ones are added when it is dropped.
pub(crate) struct SketchWriter<'s, 't, const BITS: u32, const PROBES: u32> {
    shards: &'s [Mutex<&'t mut [u64]>],
    queues: Vec<[u64; QUEUE]>,
    lens: [usize; SHARDS],
}

impl<const BITS: u32, const PROBES: u32> SketchWriter<'_, '_, BITS, PROBES> {
    #[inline(always)]
    pub(crate) fn add(&mut self, hash: u64) {
        let shard = place(hash, SHARDS);
        self.queues[shard][self.lens[shard] % QUEUE] = hash;
        self.lens[shard] += 1;
        if self.lens[shard] == QUEUE {
            self.flush(shard);
        }
    }

    fn flush(&mut self, shard: usize) {
        const AHEAD: usize = 32;
        let queue = &self.queues[shard][..std::mem::take(&mut self.lens[shard])];
        let words = &mut **self.shards[shard].lock().unwrap_or_else(PoisonError::into_inner);
        let (len, most) = (words.len(), Sketch::<BITS, PROBES>::MOST);
        let own_place = |hash: u64| place(hash << SHARDS.ilog2(), len);
        queue.iter().take(AHEAD).for_each(|&hash| simd::prefetch(words, own_place(hash)));
        for (index, &hash) in queue.iter().enumerate() {
            simd::prefetch(words, own_place(*queue.get(index + AHEAD).unwrap_or(&hash)));
            let word = &mut words[own_place(hash)];
            for shift in Sketch::<BITS, PROBES>::shifts(hash) {
                *word += u64::from(*word >> shift & most < most) << shift;
            }
        }
    }
}

impl<const BITS: u32, const PROBES: u32> Drop for SketchWriter<'_, '_, BITS, PROBES> {
    fn drop(&mut self) {
        (0..SHARDS).for_each(|shard| self.flush(shard));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_is_never_too_low_and_with_room_nearly_always_right() {
        let mut random = fastrand::Rng::with_seed(1);
        let items = Vec::from_iter((0..3000).map(|index| (random.u64(..), index % 6)));
        for bytes in [1, 3000, 1 << 20] {
            let sketch = Sketch::<2, 4>::build(bytes, |shards| {
                let mut writers = [shards.writer(), shards.writer()];
                for &(hash, count) in &items {
                    (0..count).for_each(|turn| writers[turn as usize % 2].add(hash));
                }
                Ok(())
            });
            let sketch = sketch.unwrap();
            assert!(items.iter().all(|&(hash, count)| sketch.get(hash) >= count.min(3)));
            let wrong = items.iter().filter(|(hash, count)| sketch.get(*hash) != 3.min(*count));
            assert_eq!(wrong.count() < 3, bytes == 1 << 20);
        }
    }
}
