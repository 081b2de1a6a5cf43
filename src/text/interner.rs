//! Numbers tokens in the order of their first appearance.
//!
//! A token of up to 15 bytes is its own key, held inline in an open-addressing table. Keys wait
//! in a short queue while their slots are prefetched.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::Kind;
use crate::simd;

const INLINE_LEN: usize = 15;
const QUEUE_LEN: usize = 256;

/// Set in the last byte of every key, so that no key is zero. The kind and the length follow.
const USED: u8 = 0x80;

/// A token's bytes, padded, and then its kind and length. A longer token has length zero, and
/// in place of its bytes one more than its index in `Tokens::long`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Key([u8; 16]);

impl Key {
    #[inline(always)]
    fn new(bytes: u128, kind: Kind, len: usize) -> Key {
        Key((bytes | u128::from(USED | (kind as u8) << 4 | len as u8) << 120).to_le_bytes())
    }

    fn inline(kind: Kind, bytes: &[u8]) -> Option<Key> {
        let pack = || bytes.iter().rev().fold(0, |packed, &byte| packed << 8 | u128::from(byte));
        (bytes.len() <= INLINE_LEN).then(|| Key::new(pack(), kind, bytes.len()))
    }

    fn long(kind: Kind, index: usize) -> Key {
        Key::new(index as u128 + 1, kind, 0)
    }

    #[inline(always)]
    fn halves(self) -> (u64, u64) {
        let key = u128::from_le_bytes(self.0);
        (key as u64, (key >> 64) as u64)
    }

    #[inline(always)]
    fn long_index(self) -> Option<usize> {
        (self.halves().0 as usize).checked_sub(1).filter(|_| self.0[15] & 15 == 0)
    }
}

/// Tokens by number.
#[derive(Default)]
pub(crate) struct Tokens {
    keys: Vec<Key>,
    long: Vec<Box<[u8]>>,
    long_memory: usize,
}

impl Tokens {
    pub(crate) fn len(&self) -> usize {
        self.keys.len()
    }

    /// The memory that the tokens take which are too long for a key.
    pub(crate) fn long_memory(&self) -> usize {
        self.long_memory
    }

    /// Gives a token the next number, whether it has one already or not.
    pub(crate) fn push(&mut self, kind: Kind, bytes: &[u8]) {
        let key = Key::inline(kind, bytes).unwrap_or_else(|| Key::long(kind, self.keep(bytes)));
        self.keys.push(key);
    }

    /// Keeps the bytes of a long token, and gives their index.
    fn keep(&mut self, bytes: &[u8]) -> usize {
        self.long.push(bytes.into());
        self.long_memory += bytes.len() + 2 * size_of::<Box<[u8]>>();
        self.long.len() - 1
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, id: u32) {
        simd::prefetch(&self.keys, id as usize);
    }

    #[inline(always)]
    pub(crate) fn get(&self, id: u32) -> (Kind, &[u8]) {
        let key = &self.keys[id as usize];
        let kind = Kind::ALL[usize::from(key.0[15] >> 4 & 7)];
        match key.long_index() {
            Some(index) => (kind, &self.long[index]),
            None => (kind, &key.0[..usize::from(key.0[15] & 15)]),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Slot {
    key: Key,
    id: u32,
    count: u32,
}

pub(crate) struct Interner {
    slots: Vec<Slot>,
    seeds: (u64, u64),
    queue: [(Key, u32); QUEUE_LEN],
    queued: usize,
    tokens: Tokens,
    long_indexes: HashTable<usize>,
    hasher: RandomState,
    /// The number of each token that has left the queue.
    ids: Vec<u32>,
}

impl Default for Interner {
    fn default() -> Interner {
        Interner::with_room(0)
    }
}

impl Interner {
    /// An interner that is ready for about `bytes` of text.
    pub(crate) fn with_room(bytes: usize) -> Interner {
        let hasher = RandomState::default();
        Interner {
            slots: vec![
                Slot::default();
                (bytes / 32).clamp(4 * QUEUE_LEN, 1 << 17).next_power_of_two()
            ],
            seeds: (hasher.hash_one(1), hasher.hash_one(2)),
            queue: [(Key::default(), 0); QUEUE_LEN],
            queued: 0,
            tokens: Tokens::default(),
            long_indexes: HashTable::new(),
            hasher,
            ids: Vec::with_capacity(bytes / 5),
        }
    }

    /// The number of tokens that were pushed.
    #[inline]
    pub(crate) fn pushed(&self) -> usize {
        self.ids.len() + self.queued
    }

    /// Adds the token `text[range]`. Bytes after it let it be loaded faster.
    #[inline(always)]
    pub(crate) fn push(&mut self, kind: Kind, text: &[u8], range: Range<usize>) {
        static MASKS: [u128; INLINE_LEN + 1] = {
            let (mut masks, mut len) = ([0; INLINE_LEN + 1], 0);
            while len <= INLINE_LEN {
                masks[len] = (1 << (8 * len)) - 1;
                len += 1;
            }
            masks
        };
        let len = range.end - range.start;
        let key = match (
            text.get(range.start..range.start + 16).and_then(<[u8]>::first_chunk),
            MASKS.get(len),
        ) {
            (Some(bytes), Some(mask)) => Key::new(u128::from_le_bytes(*bytes) & mask, kind, len),
            _ => self.unusual_key(kind, &text[range]),
        };
        self.enqueue(key);
    }

    /// Adds each of `tokens` once.
    pub(crate) fn push_all(&mut self, tokens: &Tokens) {
        for (id, &key) in (0..).zip(&tokens.keys) {
            let key = match key.long_index() {
                Some(index) => self.unusual_key(tokens.get(id).0, &tokens.long[index]),
                None => key,
            };
            self.enqueue(key);
        }
    }

    #[inline(never)]
    fn unusual_key(&mut self, kind: Kind, bytes: &[u8]) -> Key {
        if let Some(key) = Key::inline(kind, bytes) {
            return key;
        }
        let (long, hasher) = (&self.tokens.long, &self.hasher);
        let known = self.long_indexes.entry(
            hasher.hash_one(bytes),
            |&index| *long[index] == *bytes,
            |&index| hasher.hash_one(&*long[index]),
        );
        Key::long(kind, *known.or_insert_with(|| self.tokens.keep(bytes)).get())
    }

    #[inline(always)]
    fn hash(&self, key: Key) -> u32 {
        let (low, high) = key.halves();
        let product = u128::from(low ^ self.seeds.0) * u128::from(high ^ self.seeds.1);
        let folded = product as u64 ^ (product >> 64) as u64;
        // Short tokens share their high half, and one more round spreads them evenly.
        (folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
    }

    #[inline(always)]
    fn enqueue(&mut self, key: Key) {
        let hash = self.hash(key);
        simd::prefetch(&self.slots, hash as usize & (self.slots.len() - 1));
        self.queue[self.queued % QUEUE_LEN] = (key, hash);
        self.queued += 1;
        if self.queued == QUEUE_LEN {
            self.drain();
        }
    }

    #[inline(never)]
    fn drain(&mut self) {
        if (self.tokens.len() + QUEUE_LEN) * 8 > self.slots.len() * 5 {
            self.grow();
        }
        let (slots, keys) = (self.slots.as_mut_slice(), &mut self.tokens.keys);
        let mask = slots.len() - 1;
        let queue = &self.queue[..std::mem::take(&mut self.queued)];
        self.ids.extend(queue.iter().map(|&(key, hash)| {
            let mut place = hash as usize & mask;
            while slots[place].key != key {
                if slots[place].key.0[15] == 0 {
                    slots[place] = Slot { key, id: keys.len() as u32, count: 0 };
                    keys.push(key);
                    break;
                }
                place = (place + 1) & mask;
            }
            slots[place].count += 1;
            slots[place].id
        }));
    }

    #[cold]
    fn grow(&mut self) {
        let mut slots = vec![Slot::default(); 2 * self.slots.len()];
        let mask = slots.len() - 1;
        for slot in self.slots.iter().filter(|slot| slot.count > 0) {
            let mut place = self.hash(slot.key) as usize & mask;
            while slots[place].count > 0 {
                place = (place + 1) & mask;
            }
            slots[place] = *slot;
        }
        self.slots = slots;
    }

    /// The number of each token that was pushed since the last call.
    pub(crate) fn take_ids(&mut self) -> Vec<u32> {
        self.drain();
        self.ids.shrink_to_fit();
        std::mem::take(&mut self.ids)
    }

    /// The same as `take_ids`, with `room` to hold the next ones.
    #[cfg(feature = "compress")]
    pub(crate) fn swap_ids(&mut self, mut room: Vec<u32>) -> Vec<u32> {
        self.drain();
        room.clear();
        std::mem::replace(&mut self.ids, room)
    }

    /// The distinct tokens, as of the last `take_ids` or `swap_ids`.
    pub(crate) fn tokens(&self) -> &Tokens {
        &self.tokens
    }

    /// How often each token was pushed, as of the last `take_ids`.
    pub(crate) fn counts(&self) -> Vec<u32> {
        // Empty slots add nothing, which spares a branch.
        let mut counts = vec![0; self.tokens.len().max(1)];
        self.slots.iter().for_each(|slot| counts[slot.id as usize] += slot.count);
        counts.truncate(self.tokens.len());
        counts
    }

    pub(crate) fn into_tokens(self) -> Tokens {
        self.tokens
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashMap;

    #[test]
    fn tokens_are_numbered_and_counted_as_by_a_hash_map() {
        let mut random = fastrand::Rng::with_seed(16);
        let text: Vec<u8> = (0..3000).map(|_| random.u8(..2)).collect();
        let (mut interner, mut known) = (Interner::default(), HashMap::new());
        let (mut ids, mut counts) = (Vec::new(), Vec::new());
        for _ in 0..30_000 {
            let start = random.usize(..text.len());
            let range = start..text.len().min(start + random.usize(..20));
            let token = (Kind::ALL[random.usize(..7)] as u8, &text[range.clone()]);
            interner.push(Kind::ALL[usize::from(token.0)], &text, range);
            let fresh = known.len() as u32;
            ids.push(*known.entry(token).or_insert(fresh));
            counts.resize(known.len(), 0);
            counts[known[&token] as usize] += 1;
        }
        assert_eq!(interner.take_ids(), ids);
        assert_eq!(interner.counts(), counts);
        let tokens = interner.into_tokens();
        assert!(
            known.iter().all(|(token, &id)| (tokens.get(id).0 as u8, tokens.get(id).1) == *token)
        );
    }
}
