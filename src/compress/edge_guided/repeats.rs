//! Takes long repeats out of a text, before its walk.
//!
//! The net remembers two words at most, so it pays for every copy of a notice, a template or a
//! duplicate document nearly in full. A reference to the earlier copy takes a few bytes.

use std::borrow::Cow;

use crate::packed::varint;

/// Shorter repeats are set phrases, which cost less in the net.
const MIN_LEN: usize = 256;
/// The text whose slots are asked for together.
const BATCH: usize = 1024;
/// The bytes that are hashed to find a repeat.
const KEY: usize = 64;
/// How far the end of a repeat moves so as not to cut a word.
const MAX_TRIM: usize = 12;

/// The text without its repeats, and the list that puts them back.
pub(super) fn remove(text: &[u8]) -> (Cow<'_, [u8]>, Vec<u8>) {
    let slots = (text.len() / 16).next_power_of_two();
    // Each slot has a place, and more bits of its hash, which spare most looks at the text.
    let mut table = vec![(0u32, 0u32); slots];
    let (mut rest, mut list, mut done) = (Vec::new(), Vec::new(), 0);
    let mut found = Vec::new();
    for start in (0..text.len()).step_by(BATCH) {
        anchors(text, start.max(done)..start + BATCH, &mut found);
        found
            .iter()
            .for_each(|anchor| crate::simd::prefetch(&table, anchor.1 as usize & (slots - 1)));
        for &(at, hash) in &found {
            let check = (hash >> 32) as u32 | 1;
            let slot = &mut table[hash as usize & (slots - 1)];
            let (earlier, earlier_check) = std::mem::replace(slot, (at as u32, check));
            if earlier_check != check || at < done {
                continue;
            }
            let distance = at - earlier as usize;
            let repeat = extent(text, at, distance, done);
            if repeat.len() >= MIN_LEN {
                rest.extend_from_slice(&text[done..repeat.start]);
                for number in [repeat.start - done, repeat.len(), distance] {
                    varint::write(&mut list, number as u64);
                }
                done = repeat.end;
            }
        }
    }
    if list.is_empty() {
        return (text.into(), list);
    }
    rest.extend_from_slice(&text[done..]);
    (rest.into(), list)
}

/// One place in 16 or so, each with the hash of what follows. They are chosen by the text alone,
/// so every copy of a passage has the same ones.
fn anchors(text: &[u8], places: std::ops::Range<usize>, found: &mut Vec<(usize, u64)>) {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    found.clear();
    let Some(window) = text.get(places.start..text.len().min(places.end + KEY - 1)) else { return };
    let (mut chosen, mut count) = ([0u16; BATCH], 0);
    for (at, key) in window.array_windows::<KEY>().enumerate() {
        chosen[count % BATCH] = at as u16;
        let first = u32::from_le_bytes([key[0], key[1], key[2], key[3]]);
        count += usize::from(first.wrapping_mul(ODD as u32) >> 28 == 0);
    }
    found.extend(chosen[..count].iter().map(|&at| {
        let words = window[at.into()..][..KEY].as_chunks().0.iter();
        let hash = words.fold(0, |hash: u64, &word| {
            (hash ^ u64::from_le_bytes(word)).wrapping_mul(ODD).rotate_left(29)
        });
        (places.start + usize::from(at), hash ^ hash >> 35)
    }));
}

/// The stretch around `at`, from `floor` on, that equals the one `distance` before it.
fn extent(text: &[u8], at: usize, distance: usize, floor: usize) -> std::ops::Range<usize> {
    let repeats = |place: &usize| text[*place] == text[*place - distance];
    let start = at - (floor.max(distance)..at).rev().take_while(repeats).count();
    let end = at + (at..text.len()).take_while(repeats).count();
    let follows_gap = |place: &usize| text[*place - 1].is_ascii_whitespace();
    let trimmed_start = (start..end).take(MAX_TRIM).find(follows_gap).filter(|_| start > floor);
    let trimmed_end = (start..=end).rev().take(MAX_TRIM).find(follows_gap);
    trimmed_start.unwrap_or(start)..trimmed_end.unwrap_or(end)
}

/// The length of a text of `len` bytes without the repeats in `list`.
pub(super) fn len_without(mut list: &[u8], mut len: usize) -> Option<usize> {
    while !list.is_empty() {
        len = len.checked_sub(take_repeat(&mut list)?[1])?;
    }
    Some(len)
}

/// The bytes since the last repeat, the length of this one, and its distance.
fn take_repeat(list: &mut &[u8]) -> Option<[usize; 3]> {
    Some([varint::read_usize(list)?, varint::read_usize(list)?, varint::read_usize(list)?])
}

/// Appends the text. The list must have passed [`len_without`].
pub(super) fn restore(mut rest: &[u8], mut list: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let start = out.len();
    while !list.is_empty() {
        let [gap, len, distance] = take_repeat(&mut list)?;
        out.extend_from_slice(rest.split_off(..gap)?);
        let from = out.len().checked_sub(distance).filter(|&from| from >= start && distance > 0)?;
        // A repeat can overlap its source, which then doubles with every round.
        let end = out.len() + len;
        while out.len() < end {
            out.extend_from_within(from..out.len().min(from + end - out.len()));
        }
    }
    out.extend_from_slice(rest);
    Some(())
}
