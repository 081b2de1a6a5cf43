//! Every way of reading a list, against the plain postings that it was made from.

use std::collections::BTreeMap;

use super::*;
use crate::packed::{Column, write_column};
use crate::segment::Lengths;

#[test]
fn every_reader_agrees_with_the_plain_postings() {
    let mut random = fastrand::Rng::with_seed(13);
    let mut writer = ListWriter::new(true);
    for _ in 0..150 {
        let documents = random.u32(1..3000);
        let words: Vec<u64> = (0..documents).map(|_| 1 << random.u32(..10)).collect();
        let column = write_column(words.iter().copied());
        let lengths = Lengths { column: Column::new(&column), block_shift: 1 };
        let rarity = 1 << random.u32(..8);
        let mut postings: BTreeMap<Doc, Vec<u32>> = BTreeMap::new();
        for doc in 0..documents {
            if doc == documents - 1 || random.u32(..rarity) == 0 {
                let count = 1 << random.u32(..7);
                let mut blocks: Vec<u32> =
                    (0..count).map(|_| random.u32(..lengths.blocks(doc))).collect();
                blocks.sort_unstable();
                writer.push(doc, count, lengths.words(doc));
                writer.push_blocks(&blocks, 0, lengths.blocks(doc));
                postings.insert(doc, blocks);
            }
        }
        let mut bytes = Vec::new();
        writer.finish(&mut bytes);
        bytes.extend((0..100).map(|_| random.u8(..)));
        let repeats = postings.values().map(|blocks| blocks.len() as u32 - 1).sum();
        let list = List::with_blocks(postings.len() as u32, repeats, &bytes).unwrap();

        assert!(list.documents().iter().eq(postings.keys()));
        let mut bits = vec![0; documents as usize / 8 + 9];
        list.mark(&mut bits);
        let marked =
            (0..bits.len() as u32 * 8).filter(|doc| bits[*doc as usize / 8] >> (doc % 8) & 1 != 0);
        assert!(marked.eq(postings.keys().copied()));
        for (place, (&doc, blocks)) in postings.iter().enumerate() {
            for bound in [list.bound(place / CHUNK), list.bound(list.chunk_count())] {
                assert!(usize::from(bound.count) >= blocks.len());
                assert!(u32::from(bound.spacing) * blocks.len() as u32 <= lengths.words(doc));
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
        let mut counts = vec![9; asked.len()];
        CountCursor::new(list).get(&asked, &mut counts);
        let mut cursor = BlockCursor::new(list);
        for (&doc, &count) in asked.iter().zip(&counts).filter(|asked| *asked.0 < documents) {
            let blocks = postings.get(&doc).map_or(&[][..], Vec::as_slice);
            assert_eq!(count as usize, blocks.len());
            let (mut mask, mut expected) = ([0; 4], [0u64; 4]);
            cursor.mark(doc, lengths.blocks(doc), &lengths, &mut mask);
            blocks.iter().for_each(|block| expected[*block as usize / 64] |= 1 << (block % 64));
            assert_eq!(mask, expected);
        }
    }
}
