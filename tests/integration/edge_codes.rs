//! The Edge-Guided and variable-to-fixed codes, and the back ends, through the container.

use std::fs;
use std::io::{Cursor, ErrorKind, Read};

use densetext::compress::{Backend, Code, Decoder, Encoder, Options, Policy};
use fastrand::Rng;

use crate::compress::{compress, prose};
use crate::support::{Scratch, data};

const FIXED: [Code; 3] = [Code::Tunstall, Code::Stt, Code::Dync];

/// The compressed size of `text`, which must come back.
#[track_caller]
fn round_trip(text: &[u8], options: &Options) -> usize {
    let (compressed, mut found) = (compress(text, options), Vec::new());
    let read = Decoder::new(compressed.as_slice()).read_to_end(&mut found);
    assert!(read.is_ok() && found == text, "{options:?} on {} bytes: {read:?}", text.len());
    compressed.len()
}

/// Odd texts that still shrink, since the container stores a frame that does not.
fn odd_texts(random: &mut Rng) -> Vec<Vec<u8>> {
    let words: Vec<Vec<u8>> =
        (0..60).map(|_| (0..random.usize(1..30)).map(|_| random.u8(..)).collect()).collect();
    let binary = (0..700).flat_map(|_| words[random.usize(..60)].clone()).collect();
    let pieces = ["\0", "\x01", "\x02", "a", "b", " ", "a b ", "水", "é", "rose is a rose "];
    let mixed = (0..4000).flat_map(|_| pieces[random.usize(..10)].bytes()).collect();
    let spaced = [b" ", &prose(random, 3000, 40)[..], b"a "].concat();
    vec![binary, mixed, spaced, b"a".repeat(3000), b"a b ".repeat(900)]
}

#[test]
fn any_bytes_round_trip_under_every_policy_and_back_end() {
    let random = &mut Rng::with_seed(80);
    let texts = odd_texts(random);
    for &backend in Backend::ALL {
        let mut all = vec![Options::new(Code::Etdc)];
        for code in [Code::Eg1, Code::Eg2] {
            all.extend(Policy::ALL.iter().map(|&policy| {
                Options::new(code).policy(policy).alpha([1, 2, 7, 512][random.usize(..4)])
            }));
        }
        for options in all.into_iter().map(|options| options.backend(backend)) {
            for text in &texts {
                assert!(round_trip(text, &options) < text.len(), "{options:?} stored a text");
            }
            for text in ["", " ", "a"] {
                round_trip(text.as_bytes(), &options);
            }
        }
    }
}

/// Frequent words get lanes of their own, and more edges than alpha.
#[test]
fn a_long_walk_comes_back_the_same_on_any_number_of_threads() {
    let text = prose(&mut Rng::with_seed(81), 90_000, 3000);
    for &policy in Policy::ALL {
        let options = Options::new(Code::Eg2).policy(policy).alpha(100);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        assert!(pool.install(|| compress(&text, &options)) == compress(&text, &options));
        assert!(round_trip(&text, &options) < text.len() / 3);
    }
    let etdc = Options::new(Code::Etdc);
    assert!(round_trip(&text, &etdc.clone().backend(Backend::Ppmd)) < round_trip(&text, &etdc));
}

#[test]
fn text_without_words_goes_to_the_back_end_as_it_is() {
    let mut random = Rng::with_seed(82);
    let genes: Vec<u8> = (1..70_000)
        .map(|at| if at % 61 == 0 { b'\n' } else { b"ACGT"[random.usize(..4)] })
        .collect();
    assert!(round_trip(&genes, &Options::new(Code::Eg2)) < genes.len() * 3 / 10);
}

#[test]
fn every_input_parses_to_its_last_byte_at_every_length_of_codeword() {
    let random = &mut Rng::with_seed(83);
    let mut texts = odd_texts(random);
    texts.push([b"ab".repeat(9000), (0..=255).collect()].concat());
    for code in FIXED {
        for bits in 9..=18 {
            let options = Options::new(code).bits(bits);
            // A large Tunstall dictionary takes as long for a short text as for a long one.
            let some = if bits <= 12 { &texts[..] } else { &texts[2..3] };
            for text in some {
                round_trip(&text[..text.len() - random.usize(..9)], &options);
            }
        }
        let options = Options::new(code).bits(10);
        for cut in 0..12 {
            let text = &texts[2][..texts[2].len() - cut];
            assert!(round_trip(text, &options) < text.len(), "{code} stored the text");
        }
        for text in ["", "a", "ab"] {
            round_trip(text.as_bytes(), &options);
        }
    }
    let with_bound = |bound| round_trip(&texts[2], &Options::new(Code::Dync).bits(10).bound(bound));
    assert!(with_bound(0).max(with_bound(5)) < with_bound(u64::MAX));
}

#[test]
fn a_range_comes_from_its_own_blocks_and_frames() {
    let text = prose(&mut Rng::with_seed(84), 70_000, 50);
    let fixed = FIXED.map(|code| Options::new(code).bits(11));
    let framed = [Options::new(Code::Eg1), Options::new(Code::Etdc).backend(Backend::Gzip)];
    for options in fixed.into_iter().chain(framed.map(|options| options.frame_size(100_000))) {
        let mut compressed = compress(&text, &options);
        // The first range lies before the damage, and the second within its block or frame.
        let at = compressed.len() - 100;
        compressed[at] ^= 1;
        let end = text.len() as u64;
        for (range, is_whole) in [(131_000..132_000, true), (end - 9..end, false)] {
            let mut found = Vec::new();
            let read = Decoder::with_range(Cursor::new(&compressed), range.clone())
                .read_to_end(&mut found);
            assert_eq!(read.is_ok(), is_whole, "{options:?}");
            assert!(!is_whole || found == text[range.start as usize..range.end as usize]);
        }
    }
}

#[test]
fn settings_out_of_range_or_of_another_code_are_refused() {
    let refused = [
        (Options::new(Code::Eg1).alpha(0), "alpha"),
        (Options::new(Code::Eg2).alpha(65_537), "alpha"),
        (Options::new(Code::Eg2).frame_size((256 << 20) + 1), "256 MiB"),
        (Options::new(Code::Eg2).bits(12), "bits"),
        (Options::new(Code::Stt).bits(8), "9 to 18"),
        (Options::new(Code::Dync).bits(19), "9 to 18"),
        (Options::new(Code::Stt).bound(3), "bound"),
        (Options::new(Code::Scdc).backend(Backend::Xz), "back end"),
        (Options::new(Code::Etdc).policy(Policy::Lru), "policy"),
    ];
    for (options, mention) in refused {
        let error = Encoder::new(Vec::new(), &options).err().unwrap();
        assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains(mention));
    }
}

#[test]
fn the_flags_are_the_settings_of_the_library() {
    let (scratch, text) = (Scratch::new(), prose(&mut Rng::with_seed(85), 3000, 40));
    let eg1 = Options::new(Code::Eg1).backend(Backend::Ppmd).policy(Policy::Hybrid).alpha(9);
    for (flags, options) in [
        ("--code eg1 --backend ppmd --policy hybrid --alpha 9", eg1),
        ("--code etdc --backend xz", Options::new(Code::Etdc).backend(Backend::Xz)),
        ("--code dync --bits 10 --bound 7", Options::new(Code::Dync).bits(10).bound(7)),
    ] {
        let args: Vec<&str> = ["compress"].into_iter().chain(flags.split(' ')).collect();
        let compressed = scratch.pipe(&text, &args).ok().stdout;
        assert!(compressed == compress(&text, &options), "{flags}");
        assert!(scratch.pipe(&compressed, &["decompress"]).ok().stdout == text);
    }
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn a_longer_context_makes_real_text_smaller() {
    let path = data("compression/world192.txt");
    let text = fs::read(path).unwrap();
    let sizes =
        [Code::Scdc, Code::Eg1, Code::Eg2].map(|code| round_trip(&text, &Options::new(code)));
    assert!(sizes[2] < sizes[1] && sizes[1] < sizes[0] * 2 / 3, "{sizes:?}");
}

/// Klein and Shapira's Table 1 at 12 bits. Their ratios leave the dictionary out, and these do not.
#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn the_bible_shrinks_as_in_the_paper() {
    let path = data("compression/bible.txt");
    let mut text = fs::read(path).unwrap();
    text.iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = b' ');
    text.retain(|byte| byte.is_ascii_alphabetic() || *byte == b' ');
    for (code, published) in FIXED.into_iter().zip([0.614, 0.475, 0.481]) {
        let ratio = round_trip(&text, &Options::new(code).bits(12)) as f64 / text.len() as f64;
        assert!(ratio <= published + 0.03, "{code}: {ratio}");
    }
}
