//! Every way of reading a list, against the plain postings that it was made from.

use std::collections::BTreeMap;

use super::*;
use crate::packed::{Column, ones, write_column};
use crate::segment::Lengths;

#[test]
fn every_reader_agrees_with_the_plain_postings() {
    let mut random = fastrand::Rng::with_seed(13);
    let (mut marked_blocks, mut all_blocks) = (0, 0);
    for _ in 0..150 {
        let documents = random.u32(1..3000);
        let words: Vec<u64> = (0..documents).map(|_| 1 << random.u32(..10)).collect();
        let column = Vec::from_iter(write_column(words.iter().copied()).flatten());
        let lengths = Lengths { column: Column::new(&column), block_shift: 1 };
        let (rarity, most) = (1 << random.u32(..8), random.u32(..7));
        let mut postings: BTreeMap<Doc, Vec<u32>> = BTreeMap::new();
        for doc in 0..documents {
            if doc == documents - 1 || random.u32(..rarity) == 0 {
                let count = 1 << random.u32(..=most);
                let mut blocks: Vec<u32> =
                    (0..count).map(|_| random.u32(..lengths.blocks(doc))).collect();
                blocks.sort_unstable();
                postings.insert(doc, blocks);
            }
        }
        let (mut writer, mut bytes) = (ListWriter::new(Some(random.u32(..300))), Vec::new());
        // No document has more than 256 blocks. They come in two pieces, cut anywhere.
        let numbered =
            postings.iter().flat_map(|(doc, own)| own.iter().map(move |it| 256 * doc + it));
        let numbered = Vec::from_iter(numbered);
        let stored = Vec::from_iter(words.iter().map(|&words| (words as u32).to_le_bytes()));
        let mut push = |blocks: &[u32], are_last| {
            writer.push_blocks(blocks, are_last, 1, |block| (block / 256, block & !255), &stored)
        };
        let taken = push(&numbered[..random.usize(..=numbered.len())], false);
        push(&numbered[taken..], true);
        writer.finish(&mut bytes);
        let size = bytes.len();
        bytes.extend((0..100).map(|_| random.u8(..)));
        let repeats = postings.values().map(|blocks| blocks.len() as u32 - 1).sum();
        let list = List::counted(postings.len() as u32, repeats, &bytes, size).unwrap();

        assert!(list.documents().iter().eq(postings.keys()));
        let mut bits = vec![0; documents as usize / 8 + 9];
        list.mark(&mut bits);
        let marked =
            (0..bits.len() as u32 * 8).filter(|doc| bits[*doc as usize / 8] >> (doc % 8) & 1 != 0);
        assert!(marked.eq(postings.keys().copied()));
        random.fill(&mut bits);
        let unmarked = postings.keys().filter(|&doc| bits[*doc as usize / 8] >> (doc % 8) & 1 == 0);
        assert_eq!(list.count_unmarked(&bits), unmarked.count() as u64);
        for (place, (&doc, blocks)) in postings.iter().enumerate() {
            for bound in [list.bound(place / CHUNK), list.bound(list.chunk_count())] {
                assert!(bound.holds(blocks.len() as u32, lengths.words(doc)));
            }
        }

        let rarity = 1 << random.u32(..9);
        let asked: Vec<Doc> = (0..documents + 9).filter(|_| random.u32(..rarity) == 0).collect();
        for present in [true, false] {
            let mut kept = asked.clone();
            list.retain(&mut kept, present);
            assert!(
                kept.iter().eq(asked.iter().filter(|doc| postings.contains_key(doc) == present))
            );
        }
        let counts = Postings::from(list).counts(&asked);
        let mut parts = Vec::new();
        list.probe(&asked, |doc, chunk| parts.push(chunk.parts(doc)));
        for ((&doc, &count), parts) in
            asked.iter().zip(&counts).zip(parts).filter(|asked| *asked.0.0 < documents)
        {
            let (own, blocks) =
                (postings.get(&doc).map_or(&[][..], Vec::as_slice), lengths.blocks(doc));
            assert_eq!(count as usize, own.len());
            let ranges: Vec<_> = parts.ranges(blocks).collect();
            assert!(own.iter().all(|block| ranges.iter().any(|range| range.contains(block))));
            assert!(ranges.iter().all(|range| own.iter().any(|block| range.contains(block))));
            let mut mask = vec![0; blocks.div_ceil(64) as usize];
            parts.mark(blocks, &mut mask);
            let marked =
                (0..).zip(mask).flat_map(|(word, bits)| ones(bits).map(move |bit| 64 * word + bit));
            let expected =
                (0..blocks).filter(|block| ranges.iter().any(|range| range.contains(block)));
            assert!(marked.eq(expected.clone()));
            if count > 0 && most == 0 {
                (marked_blocks, all_blocks) =
                    (marked_blocks + expected.count(), all_blocks + blocks as usize);
            }
        }
    }
    assert!(
        10 * marked_blocks < all_blocks,
        "the parts of a sparse term must rule out most blocks"
    );
}

#[test]
fn bounds_hold_for_any_padding_in_narrow_and_wide_tables_and_are_tight_for_two() {
    let mut random = fastrand::Rng::with_seed(41);
    for round in 0..60 {
        // A table is wide if its documents are past 24 bits.
        let (mean, step) = (random.u32(30..3000), [3, 100_000][round % 2]);
        let words = Vec::from_iter((0..300).map(|_| random.u32(40..4 * mean)));
        let counts = [(); 2].map(|()| Vec::from_iter((0..300).map(|_| random.u32(1..20))));
        let written = counts.each_ref().map(|counts| {
            let (mut writer, mut bytes) = (ListWriter::new(Some(mean)), Vec::new());
            (0..300).for_each(|at| writer.push(at as Doc * step, counts[at], words[at]));
            writer.finish(&mut bytes);
            bytes
        });
        let lists = [0, 1].map(|it| {
            let repeats = counts[it].iter().sum::<u32>() - 300;
            List::counted(300, repeats, &written[it], written[it].len()).unwrap()
        });
        assert_eq!(lists[0].shift > 0, step == 3);
        assert!(lists[0].documents().into_iter().eq((0..300).map(|at| at * step)));
        let (sum, knots) =
            (Postings::sum(lists.into_iter(), List::default()), bound::paddings(mean));
        for padding in (0..20).map(|_| random.u32(..3 * mean)).chain(knots).chain([0]) {
            let least = |places: std::ops::Range<usize>, count: &dyn Fn(usize) -> u32| {
                let spacing = |at: usize| f64::from(words[at] + padding) / f64::from(count(at));
                places.map(spacing).fold(f64::MAX, f64::min)
            };
            for (chunk, places) in [(0, 0..128), (2, 256..300), (3, 0..300)] {
                let share = lists[0].bound(chunk).least(padding.into(), 1.0)
                    / least(places, &|at| counts[0][at]);
                assert!(
                    share < 1.0 + 1e-13 && (share > 0.9 || step > 3 || !knots.contains(&padding))
                );
            }
            let exact = least(0..300, &|at| counts[0][at] + counts[1][at]);
            assert!(sum.bound().least(padding.into(), 1.0) < exact * (1.0 + 1e-13));
        }
    }
}
