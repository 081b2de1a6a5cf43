use std::collections::HashMap;

use fastrand::Rng;

use super::net::Id;
use super::steps::{Action, Mention};
use super::*;

const ROSE: &[u8] = b"for a rose, a rose is a rose";

fn steps(text: &[u8], has_pairs: bool) -> Vec<Step> {
    let words = Words::of(text).unwrap();
    let pairs = if has_pairs { Pairs::find(&words.sequence, words.len()) } else { Pairs::none() };
    let walk = Walk::new(Policy::Lfu, 512, pairs.threshold, true);
    Steps::new(walk, &words.sequence, &words.classes(), &pairs).collect()
}

/// The text and edge streams in the paper's notation. Its vertices count from 0, and ours have
/// the start before them.
fn notation(steps: &[Step]) -> (String, Vec<Id>) {
    let (mut text, mut edge) = (String::new(), Vec::new());
    for step in steps {
        let (symbol, mentions): (_, &[Mention]) = match &step.action {
            Action::Follow(rank, _) => (rank.to_string(), &[]),
            Action::Escape(mention) => (String::new(), std::slice::from_ref(mention)),
            Action::NewContext(_, words) => ("C".to_owned(), words),
        };
        text += &symbol;
        for mention in mentions {
            text.push(if mention.is_new { 'V' } else { 'E' });
            edge.extend((!mention.is_new).then(|| mention.vertex - 1));
        }
    }
    (text, edge)
}

#[test]
fn the_rose_has_the_streams_of_the_paper() {
    assert_eq!(notation(&steps(ROSE, false)), ("VVVVE0VE0".to_owned(), vec![1, 1]));
    assert_eq!(notation(&steps(ROSE, true)), ("VCVVVEVE".to_owned(), vec![3, 3]));
    // The paper ends every word with 0. Here a separator ends with 1.
    assert_eq!(Words::of(ROSE).unwrap().vertex_stream(), b"for\0a\0rose\0, \x01is\0");
}

/// Algorithm 3 as printed follows the edge of the second word when there is none.
#[test]
fn a_pair_blends_into_an_edge_that_its_second_word_has() {
    let steps = steps(b"rose red x a rose is y a rose is z a rose is w a rose red", true);
    let Step { blended, exit, action } = steps[steps.len() - 1];
    let (rose, red) = (1, 2);
    assert!(blended.is_some() && exit.vertex == rose);
    assert!(matches!(action, Action::Follow(1, to) if to == red));
}

/// The paper prints this mean upside down.
#[test]
fn pairs_are_favourite_edges_with_the_mean_number_of_uses() {
    let mut random = Rng::with_seed(60);
    for _ in 0..50 {
        let mut sequence = vec![0u32];
        for _ in 0..random.usize(50..900) {
            let last = sequence[sequence.len() - 1];
            sequence.push(if random.u32(..12) < last { last - 1 } else { random.u32(..12) });
        }
        let mut uses = HashMap::new();
        sequence.windows(2).for_each(|edge| *uses.entry((edge[0], edge[1])).or_insert(0) += 1);
        let mean = (sequence.len() - 1) as f64 / uses.len() as f64;
        let pairs = Pairs::find(&sequence, 12);
        assert_eq!(f64::from(pairs.threshold), mean.ceil());
        for (&(word, next), &count) in &uses {
            let all: u32 = uses.iter().filter(|edge| edge.0.0 == word).map(|edge| edge.1).sum();
            // Of two edges with half of the uses each, only one can be chosen.
            if 2 * count != all {
                assert_eq!(pairs.joins(word, next), f64::from(count) >= mean && 2 * count > all);
            }
        }
    }
}

#[test]
fn long_repeats_are_taken_out_and_come_back() {
    let mut random = Rng::with_seed(61);
    for _ in 0..40 {
        let mut text: Vec<u8> = (0..3000).map(|_| random.u8(b' '..=b'z')).collect();
        for _ in 0..5 {
            let distance = random.usize(200..=text.len());
            (0..1500).for_each(|_| text.push(text[text.len() - distance]));
            text.extend((0..random.usize(..9)).map(|_| random.u8(..)));
        }
        let (rest, list) = repeats::remove(&text);
        assert!(rest.len() < text.len() / 2, "{} bytes are left", rest.len());
        assert_eq!(repeats::len_without(&list, text.len()), Some(rest.len()));
        let mut out = b"before".to_vec();
        repeats::restore(&rest, &list, &mut out).unwrap();
        assert!(out[6..] == text);
    }
}

/// No checksum guards these blocks. Their streams are so short that most are stored, so the
/// changes reach the walk.
#[test]
fn a_forged_block_is_an_error_or_a_text_of_the_right_length() {
    let mut random = Rng::with_seed(62);
    let words = ["a rose ", "a ", "is ", "rose, ", "水", "for ", "\0", "Red\n"];
    let text: Vec<u8> = (0..90).flat_map(|_| words[random.usize(..8)].bytes()).collect();
    let (text, mut errors) = (text.repeat(3), 0);
    for (index, &backend) in Backend::ALL.iter().enumerate() {
        let settings =
            Settings { pairs: index < 4, policy: Policy::ALL[index % 3], alpha: 3, backend };
        let coded = encode_block(&text, settings).unwrap();
        for at in 0..coded.len() {
            assert!(decode_block(&coded[..at], text.len(), &mut Vec::new()).is_err());
            let (mut forged, mut out) = (coded.clone(), Vec::new());
            forged[at] = [forged[at] ^ 1, random.u8(..8), random.u8(..)][random.usize(..3)];
            match decode_block(&forged, text.len(), &mut out) {
                Ok(()) => assert_eq!(out.len(), text.len()),
                Err(_) => errors += 1,
            }
        }
    }
    assert!(errors > 500);
}
