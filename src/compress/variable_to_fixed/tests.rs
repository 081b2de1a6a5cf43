use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::compress::frame::BlockDecoder;

fn text(random: &mut Rng, len: usize) -> Vec<u8> {
    let pieces = ["a", "b", "ab", "abc", " ", "cab ", "d"];
    (0..len).flat_map(|_| pieces[random.usize(..pieces.len())].bytes()).collect()
}

fn occurrences(text: &[u8], string: &[u8]) -> usize {
    text.windows(string.len()).filter(|window| *window == string).count()
}

#[test]
fn tunstall_extends_the_likeliest_string() {
    let mut counts = [0; 256];
    counts[b'a'.into()..][..3].copy_from_slice(&[6, 3, 1]);
    // The chances are a 0.6, aa 0.36, b 0.3 and aaa 0.216, so these three are extended.
    let strings: BTreeSet<Vec<u8>> = tunstall::strings(&counts, 9).into_iter().collect();
    assert_eq!(strings, ["aaa", "aab", "aac", "ab", "ac", "ba", "bb", "bc"].map(Vec::from).into());
}

/// Each string of the cut was made by extending one at least as frequent as all that are left.
#[test]
fn stt_cuts_the_tree_below_its_most_frequent_strings() {
    let mut random = Rng::with_seed(70);
    for room in [20, 60, 150] {
        // No string occurs so often that one of its children is rare.
        let text = text(&mut random, 130);
        let strings = SuffixTree::new(&text).top_down(room);
        assert!((room - 5..=room).contains(&strings.len()));
        let highest = strings.iter().map(|string| occurrences(&text, string)).max().unwrap();
        for string in &strings {
            assert_eq!(strings.iter().filter(|other| other.starts_with(string)).count(), 1);
            let counts = (0..string.len()).rev().map(|len| match len {
                0 => text.len(),
                _ => occurrences(&text, &string[..len]),
            });
            let own = occurrences(&text, string);
            assert!(counts.into_iter().find(|&count| count > own).unwrap() >= highest);
        }
    }
}

/// The paper's procedure, on the suffixes themselves.
fn dync_by_counting(text: &[u8], room: usize, bound: usize) -> Vec<Vec<u8>> {
    let (mut strings, mut left, mut stack) = (Vec::new(), text.len(), vec![Vec::new()]);
    while let Some(mut string) = stack.pop().filter(|_| strings.len() < room) {
        let rests = |string: &[u8]| -> Vec<&[u8]> {
            (0..text.len()).filter_map(|at| text[at..].strip_prefix(string)).collect()
        };
        let nexts = |string: &[u8]| -> BTreeSet<Option<u8>> {
            rests(string).iter().map(|rest| rest.first().copied()).collect()
        };
        while nexts(&string).len() == 1 {
            string.extend(nexts(&string).into_iter().flatten());
        }
        let frequency = rests(&string).len();
        if frequency > left / (room - strings.len()) {
            let children = nexts(&string).into_iter().flatten().rev();
            let children = children.map(|next| [&string[..], &[next]].concat());
            stack.extend(children.filter(|child| occurrences(text, child) >= bound));
        } else {
            left -= frequency;
            strings.extend((string.len() > 1).then_some(string));
        }
    }
    strings
}

#[test]
fn dync_chooses_what_a_count_of_substrings_would() {
    let mut random = Rng::with_seed(71);
    for (room, bound) in [(10, 2), (30, 2), (30, 9), (90, 3)] {
        let text = text(&mut random, 400);
        let strings = SuffixTree::new(&text).left_to_right(room, bound);
        assert!(strings.len() > 5);
        assert_eq!(strings, dync_by_counting(&text, room, bound));
    }
}

#[test]
fn the_parser_takes_the_longest_string() {
    let mut random = Rng::with_seed(72);
    let text = text(&mut random, 500);
    let strings: BTreeSet<&[u8]> =
        (0..80).map(|_| &text[random.usize(..600)..][..random.usize(2..9)]).collect();
    let strings = complete(strings.into_iter().collect(), b" abcd");
    let mut rest = text.as_slice();
    for codeword in Parser::new(&strings).parse(&text) {
        let longest = strings.iter().filter(|string| rest.starts_with(string)).max().unwrap();
        assert_eq!(strings[codeword as usize], *longest);
        rest = &rest[longest.len()..];
    }
    assert!(rest.is_empty());
}

#[test]
fn a_forged_frame_is_an_error_or_a_text_of_the_right_length() {
    let mut random = Rng::with_seed(73);
    let text = [text(&mut random, 100), b"a long string that comes again. ".repeat(9)].concat();
    let Frame { model, coded, .. } = encode(&text, Construction::TopDown, 9, None).unwrap();
    let (whole, mut errors) = ([model.as_slice(), &coded].concat(), 0);
    for at in 0..whole.len() {
        let (mut forged, mut out) = (whole.clone(), Vec::new());
        forged[at] ^= 1 << random.u8(..8);
        let (model, coded) = forged.split_at(model.len());
        match Dictionary::read(model).and_then(|read| read.decode(coded, text.len(), &mut out)) {
            Ok(()) => assert_eq!(out.len(), text.len()),
            Err(_) => errors += 1,
        }
    }
    assert!(errors > whole.len() / 4);
}
