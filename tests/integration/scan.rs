//! `Scanner` against the oracle, which searches the plain text.

use std::cell::RefCell;
use std::collections::{BTreeSet, VecDeque};
use std::io::{self, ErrorKind, Read, Write};
use std::ops::ControlFlow;

use densetext::compress::{Code, Encoder, Options, Scanner};
use densetext::{Matcher, Mode, Query};
use fastrand::Rng;

use crate::compress::forge::{self, packets};
use crate::compress::{compress, compress_in_bits, prose, settings, word_codes};
use crate::generate::{self, MODES, pick};
use crate::oracle::{Doc, Node, Oracle, Question};

/// The count and the lines.
type Found = (u64, Vec<Vec<u8>>);

fn scan(scanner: &Scanner, compressed: &[u8]) -> io::Result<Found> {
    let mut lines = Vec::new();
    scanner.lines(compressed, |line| {
        lines.push(line.text.to_vec());
        ControlFlow::Continue(())
    })?;
    Ok((scanner.count(compressed)?, lines))
}

/// An oracle of the whole text, or of each line apart.
fn oracle(text: &[u8], within_lines: bool) -> Oracle {
    let documents = text.split_inclusive(|&byte| within_lines && byte == b'\n');
    Oracle::new(documents.map(|text| Doc::text("", text)).collect())
}

fn expected(oracle: &Oracle, question: &Question) -> Found {
    let (mut count, mut lines) = (0, Vec::new());
    for answer in oracle.answer(question) {
        count += answer.occurrences().len() as u64;
        let (text, words) = (&answer.doc.raw, &answer.doc.fields[0].words);
        let ends: Vec<usize> = memchr::memchr_iter(b'\n', text).chain([text.len()]).collect();
        let line_of = |offset| ends.partition_point(|&end| end < offset);
        let mut numbers = BTreeSet::new();
        for bytes in answer.matches().map(|found| &found.bytes) {
            // Punctuation at either end of a phrase brings no line of its own.
            let first = words.partition_point(|word| word.bytes.start < bytes.start);
            let inside = &words[first..words.partition_point(|word| word.bytes.end <= bytes.end)];
            let start = inside.first().map_or(bytes.start, |word| word.bytes.start);
            let end = inside.last().map_or(bytes.end, |word| word.bytes.end);
            numbers.extend(line_of(start)..=line_of(end - 1));
        }
        let start = |number: usize| number.checked_sub(1).map_or(0, |before| ends[before] + 1);
        lines.extend(numbers.into_iter().map(|number| text[start(number)..ends[number]].to_vec()));
    }
    (count, lines)
}

fn question(random: &mut Rng, oracle: &Oracle) -> Question {
    let (len, mode) = (*pick(random, &[1, 1, 1, 2, 3, 40]), *pick(random, &MODES));
    let clauses = std::iter::repeat_with(|| generate::clause(random, oracle))
        .filter(|clause| clause.field.is_none() && clause.near.is_none() && clause.phrase.slop == 0)
        // A query may have only so many word patterns.
        .filter(|clause| {
            len < 10 || !Node::Clause(clause.clone()).to_string().contains(['*', '?'])
        });
    Question::new(Node::Or(clauses.take(len).map(Node::Clause).collect()), mode)
}

/// Asks `rounds` random questions of each of `files`, which hold `text`.
pub fn assert_agree(random: &mut Rng, text: &[u8], files: &[(String, Vec<u8>)], rounds: usize) {
    let (oracles, mut with_hits) = ([false, true].map(|within| oracle(text, within)), 0);
    for round in 0..rounds {
        let within_lines = round % 4 == 3;
        let oracle = &oracles[usize::from(within_lines)];
        let question = question(random, oracle);
        let (expected, query) = (expected(oracle, &question), question.query());
        with_hits += usize::from(expected.0 > 0);
        for (name, file) in files {
            let on = |matcher| {
                let scanner = Scanner::new(&[query.clone().matcher(matcher)]).unwrap();
                scan(&scanner.within_lines(within_lines), file)
            };
            let matchers = [Matcher::Auto, Matcher::Horspool, Matcher::ShiftOr, Matcher::Simd];
            let matcher = *pick(random, &matchers);
            let found = on(matcher).or_else(|error| {
                assert_eq!(error.kind(), ErrorKind::Unsupported, "{name}: {error}");
                on(Matcher::Auto)
            });
            let (found, case) = (found.unwrap(), format!("round {round}: {question}, {matcher:?}"));
            assert_eq!(found.0, expected.0, "{case}, {name}");
            assert!(found.1 == expected.1, "the lines differ in {case}, {name}");
        }
    }
    assert!(with_hits * 10 > rounds * 6, "only {with_hits} of {rounds} questions have hits");
}

#[test]
fn scans_agree_with_the_oracle_wherever_blocks_frames_and_streams_end() {
    for (seed, longest) in [(60, 4), (61, 90), (62, 100_000)] {
        let random = &mut Rng::with_seed(seed);
        let text: String = (0..12).map(|_| generate::text(random, 300, false) + "\n").collect();
        let text = text.trim_end().as_bytes();
        let others =
            forge::settings().into_iter().skip(word_codes().len()).filter(|_| longest > 100);
        let mut files: Vec<_> = (settings(2000).into_iter())
            .map(|options| {
                (format!("{options:?}"), compress_in_bits(text, &options, longest, random))
            })
            .chain(others.map(|options| (format!("{options:?}"), compress(text, &options))))
            .collect();
        let all = settings(2000);
        let lines = text.split_inclusive(|&byte| byte == b',');
        let joined = lines.flat_map(|part| compress(part, pick(random, &all))).collect();
        files.extend((longest > 100).then(|| ("joined streams".to_owned(), joined)));
        assert_agree(random, text, &files, if longest < 10 { 16 } else { 40 });
    }
}

#[test]
fn scans_agree_with_the_oracle_through_swaps_and_changes_of_s() {
    let random = &mut Rng::with_seed(63);
    let text = prose(random, 60_000, 400_000);
    let file = |options: &Options| (format!("{options:?}"), compress(&text, options));
    let files: Vec<_> = settings(300_000).iter().map(file).collect();
    let escapes = |code, escape: &[u8]| {
        let file = compress(&text, &Options::new(code));
        let blocks = packets(&file).into_iter().filter(|packet| packet.kind == b'B');
        blocks.map(|block| memchr::memmem::find_iter(&block.payload, escape).count()).sum::<usize>()
    };
    assert!(escapes(Code::Dletdc, b"\x7F\x7F\xFE") > 200, "there must be swaps");
    // This is the escape while s is 230, on its way down from 238.
    assert!(escapes(Code::Dlscdc, b"\x19\x19\x19\xFD") > 0, "s must change");
    assert_agree(random, &text, &files, 8);
}

#[test]
fn words_are_found_in_stored_noise_and_after_a_model_starts_again() {
    let random = &mut Rng::with_seed(64);
    let mut text = b"river otter, river otter\n".repeat(6000);
    for _ in 0..300 {
        text.extend((0..1000).map(|_| random.u8(..)).chain(*b" river\notter "));
    }
    text.extend(b"sea otter, river otter\n".repeat(9000));
    let scanner = Scanner::new(&[Query::phrase("river otter").unwrap()]).unwrap();
    for options in settings(150_000) {
        let file = compress(&text, &options);
        assert!(packets(&file).iter().any(|packet| packet.kind == b'S'), "{options:?}");
        assert_eq!(scanner.count(file.as_slice()).unwrap(), 12_000 + 300 + 9000, "{options:?}");
    }
}

/// Sends a line each time that the receiver would wait, after checking what has come out.
struct Dialogue<'a> {
    encoder: Encoder<Vec<u8>>,
    sent: usize,
    /// What to send, and how many lines are due once it has been searched.
    script: VecDeque<(&'a str, usize)>,
    due: usize,
    received: &'a RefCell<Vec<String>>,
}

impl Read for Dialogue<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.sent == self.encoder.get_ref().len() {
            assert_eq!(self.received.borrow().len(), self.due, "before {:?}", self.script.front());
            let Some((text, due)) = self.script.pop_front() else { return Ok(0) };
            self.encoder.write_all(text.as_bytes()).and_then(|()| self.encoder.flush())?;
            self.due = due;
        }
        (&self.encoder.get_ref()[self.sent..]).read(out).inspect(|len| self.sent += len)
    }
}

#[test]
fn a_line_comes_out_as_soon_as_it_is_whole_and_known_to_match() {
    let script = [
        ("no\n", 0),
        ("a mi", 0),
        ("nk swims", 0),
        ("\n", 1),
        ("the river\n", 1),
        ("otter and a mink by the river\n", 3),
        ("otter\n", 4),
        ("minks\n", 4),
    ];
    let scanner = Scanner::new(&[Query::parse("mink \"river otter\"").unwrap()]).unwrap();
    for options in settings(4000) {
        let (encoder, received) =
            (Encoder::new(Vec::new(), &options).unwrap(), &RefCell::default());
        let source = Dialogue { encoder, sent: 0, script: script.into(), due: 0, received };
        let ended = scanner.lines(source, |line| {
            let mut text = String::from_utf8(line.text.to_vec()).unwrap();
            for range in line.matches.iter().rev() {
                text.replace_range(range.clone(), &text[range.clone()].to_uppercase());
            }
            received.borrow_mut().push(text);
            ControlFlow::Continue(())
        });
        assert_eq!(ended.unwrap_err().kind(), ErrorKind::UnexpectedEof);
        let lines = ["a MINK swims", "the RIVER", "OTTER and a MINK by the river", "OTTER"];
        assert_eq!(*received.borrow(), lines, "{options:?}");
    }
}

#[test]
fn a_cut_or_a_changed_byte_is_an_error_even_where_nothing_matches() {
    let random = &mut Rng::with_seed(65);
    let scanner = Scanner::new(&[Query::parse("absent").unwrap()]).unwrap();
    for code in [Code::Scdc, Code::Dletdc] {
        let file = compress(&prose(random, 300, 8), &Options::new(code));
        for at in 0..file.len() {
            let mut changed = file.clone();
            changed[at] ^= 1 << random.u8(..8);
            assert!(scanner.count(&file[..at]).is_err() && scanner.count(&changed[..]).is_err());
        }
    }
}

#[test]
fn an_endless_line_can_be_counted_but_is_not_held() {
    let piece = format!("otter {} ", "x".repeat(30_000)).repeat(100);
    let file = compress(piece.as_bytes(), &Options::default()).repeat(46);
    let scanner = Scanner::new(&[Query::parse("otter").unwrap().mode(Mode::Exact)]).unwrap();
    assert_eq!(scanner.count(file.as_slice()).unwrap(), 4600);
    let error = scanner.lines(file.as_slice(), |_| panic!("a part of the line came out"));
    assert!(error.unwrap_err().to_string().contains("128 MiB"));
}
