//! The compressors as a library: round trips, flushes, ranges, limits and damage.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};

use densetext::compress::{Code, Decoder, Encoder, Options, Tuning};
use fastrand::Rng;

#[path = "../../fuzz/src/compressed.rs"]
pub mod forge;

/// The codes that work on words.
pub fn word_codes() -> Vec<Code> {
    let names = "scdc etdc plain-huffman tagged-huffman detdc dscdc dph dletdc dlscdc dlscdc-tv";
    names.split(' ').map(|name| name.parse().unwrap()).collect()
}

/// Each of them, with frames of `frame_size` or in each tuning.
pub fn settings(frame_size: u64) -> Vec<Options> {
    let usual = |code: Code| match code.is_real_time() {
        true => Options::new(code),
        false => Options::new(code).frame_size(frame_size),
    };
    let counting = |code| Options::new(code).tuning(Tuning::CountingBytes);
    word_codes().into_iter().map(usual).chain([Code::Dscdc, Code::Dlscdc].map(counting)).collect()
}

pub fn compress(text: &[u8], options: &Options) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), options).unwrap();
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

/// Compresses with a flush after every few bytes, up to `longest`.
pub fn compress_in_bits(
    mut text: &[u8],
    options: &Options,
    longest: usize,
    random: &mut Rng,
) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), options).unwrap();
    while !text.is_empty() {
        encoder
            .write_all(text.split_off(..random.usize(..=longest).min(text.len())).unwrap())
            .unwrap();
        encoder.flush().unwrap();
    }
    encoder.finish().unwrap()
}

/// The text that comes out, and the error that ends it.
fn read(mut decoder: Decoder<impl Read>) -> (Vec<u8>, Option<io::Error>) {
    let mut text = Vec::new();
    let error = decoder.read_to_end(&mut text).err();
    assert_eq!(decoder.read(&mut [0]).is_err(), error.is_some(), "an error must last");
    (text, error)
}

#[track_caller]
fn assert_decodes(compressed: &[u8], text: &[u8], options: &Options) {
    let (found, error) = read(Decoder::new(compressed));
    assert!(error.is_none() && found == text, "{options:?}: {error:?}");
}

/// Words by Zipf's law, whose favourites change as the text goes on.
pub fn prose(random: &mut Rng, words: usize, vocabulary: usize) -> Vec<u8> {
    let gaps = [", ", ".\n", "\n\n", "  ", " — ", "-", "\r\n", " (", "水", "\n"];
    let mut text = Vec::new();
    for at in 0..words {
        let rank = (vocabulary as f64).powf(random.f64()) as usize;
        let number =
            if rank.is_multiple_of(3) { rank } else { (rank + 4 * at / words * 97) % vocabulary };
        let stem = ["w", "W", "ö", "extraordinarily"][[0, 0, 0, 0, 0, 1, 2, 3][number % 8]];
        write!(text, "{stem}{}{}", number / 4, gaps.get(random.usize(..50)).unwrap_or(&" "))
            .unwrap();
    }
    text
}

#[test]
fn any_bytes_round_trip() {
    let random = &mut Rng::with_seed(50);
    let noise: Vec<u8> = (0..180_000).map(|_| random.u8(..)).collect();
    let mut texts: Vec<Vec<u8>> = ["", " ", "a", "a ", " a", "a b", "\n"].map(Vec::from).into();
    texts.extend([b"a".repeat(300_000), b" ".repeat(300_000), b"a ".repeat(100_000)]);
    texts.push("水獺".repeat(50_000).into());
    // The bytes of the escapes, as words and as separators.
    texts.push(b"AA\xFF \x7F\x7F\xFF AAA\xFE \x11\x11\x11\xFD x".repeat(50));
    texts.push(
        (1..40)
            .flat_map(|len| {
                ["Q".repeat(len), "q".repeat(len), ".".repeat(len)].join(" ").repeat(9).into_bytes()
            })
            .collect(),
    );
    texts.push([prose(random, 30_000, 500), noise.clone(), prose(random, 30_000, 500)].concat());
    texts.push(prose(random, 150_000, 200_000));
    for options in settings(1 << 20) {
        for text in &texts {
            assert_decodes(&compress(text, &options), text, &options);
        }
        assert!(compress(&noise, &options).len() < noise.len() * 11 / 10, "{options:?}");
    }
}

#[test]
fn the_output_is_the_same_on_any_number_of_threads() {
    let text = prose(&mut Rng::with_seed(51), 60_000, 300);
    let options = Options::new(Code::Scdc).frame_size(20_000);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let compressed = pool.install(|| compress(&text, &options));
        pool.install(|| assert_decodes(&compressed, &text, &options));
        compressed
    };
    assert!(on(1) == on(3) && on(1).len() < text.len() / 2);
}

/// A pipe that fails where a real one would wait.
pub struct Pipe<'a>(pub &'a RefCell<VecDeque<u8>>);

impl Read for Pipe<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        assert!(!self.0.borrow().is_empty(), "the receiver waits for more than was flushed");
        self.0.borrow_mut().read(out)
    }
}

impl Write for Pipe<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn what_is_flushed_comes_out_without_more_input() {
    let random = &mut Rng::with_seed(52);
    let text = prose(random, 3000, 30);
    for options in settings(4000) {
        let pipe = RefCell::default();
        let mut encoder = Encoder::new(Pipe(&pipe), &options).unwrap();
        let (mut decoder, mut rest) = (Decoder::new(Pipe(&pipe)), text.as_slice());
        while !rest.is_empty() {
            let len = [1, 1, 2, 30, 3000][random.usize(..5)].min(rest.len());
            let (sent, mut received) = (rest.split_off(..len).unwrap(), vec![0; len]);
            encoder.write_all(sent).and_then(|()| encoder.flush()).unwrap();
            decoder.read_exact(&mut received).unwrap();
            assert_eq!(received, sent, "{options:?}");
        }
    }
}

struct Counted<'a>(Cursor<&'a [u8]>, &'a Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = out.len().min(1000);
        self.0.read(&mut out[..len]).inspect(|read| self.1.set(self.1.get() + read))
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn joined_streams_read_as_one_and_any_range_can_be_cut_from_them() {
    let random = &mut Rng::with_seed(53);
    let (mut text, mut joined) = (Vec::new(), Vec::new());
    for options in settings(5000) {
        let part = prose(random, 3000, 50);
        joined.extend(compress_in_bits(&part, &options, 9000, random));
        text.extend(part);
    }
    assert_decodes(&joined, &text, &Options::default());
    for _ in 0..200 {
        let start = random.usize(..text.len() + 10);
        let end = start + [0, 1, 100, 30_000][random.usize(..4)];
        let (found, error) =
            read(Decoder::with_range(Cursor::new(&joined), start as u64..end as u64));
        assert!(error.is_none() && found == text[start.min(text.len())..end.min(text.len())]);
    }

    let compressed = compress(&text, &Options::new(Code::Scdc).frame_size(40_000));
    let bytes_read = Cell::new(0);
    let decoder =
        Decoder::with_range(Counted(Cursor::new(&compressed), &bytes_read), 130_000..130_100);
    assert!(read(decoder).0 == text[130_000..130_100]);
    assert!(bytes_read.get() < compressed.len() / 3, "it read {bytes_read:?}");
}

#[test]
fn every_cut_and_every_changed_byte_is_an_error_after_true_text() {
    let random = &mut Rng::with_seed(54);
    let text = prose(random, 300, 8);
    for options in settings(1024) {
        let compressed = compress_in_bits(&text, &options, 2000, random);
        for at in 0..compressed.len() {
            let (found, error) = read(Decoder::new(&compressed[..at]));
            assert_eq!(error.map(|error| error.kind()), Some(ErrorKind::UnexpectedEof));
            assert!(text.starts_with(&found));
            let mut changed = compressed.clone();
            changed[at] ^= 1 << random.u8(..8);
            let (found, error) = read(Decoder::new(changed.as_slice()));
            assert!(error.is_some() && text.starts_with(&found), "{options:?} at {at}");
        }
    }
}

#[test]
fn a_packet_that_is_lost_or_repeated_is_an_error() {
    let mut encoder = Encoder::new(Vec::new(), &Options::new(Code::Dletdc)).unwrap();
    let ends = [0; 3].map(|_| {
        encoder.write_all(b"an otter\n").and_then(|()| encoder.flush()).unwrap();
        encoder.get_ref().len()
    });
    let whole = encoder.finish().unwrap();
    for (end, start) in [(ends[0], ends[1]), (ends[1], ends[2]), (ends[2], ends[1])] {
        let error = read(Decoder::new([&whole[..end], &whole[start..]].concat().as_slice())).1;
        assert!(error.unwrap().to_string().contains(&format!("at byte {end}")));
    }
}

/// The receiver refuses a vocabulary past its limits, so a round trip shows that the sender keeps
/// to them.
#[test]
fn a_vocabulary_that_never_stops_growing_stays_within_its_limits() {
    let (mut many, mut long) = (Vec::new(), Vec::new());
    (0..900_000).for_each(|number| writeln!(many, "{number} aaaaaaaaa").unwrap());
    for number in 0..600 {
        let word = format!("{number}{} ", "x".repeat(60_000));
        long.extend(word.bytes().chain("a lot ".repeat(500).bytes()));
    }
    for (text, code) in [(&many, Code::DlscdcTv), (&long, Code::Detdc)] {
        let compressed = compress(text, &Options::new(code));
        assert!(compressed.len() < text.len(), "the text must not be stored");
        assert_decodes(&compressed, text, &Options::new(code));
    }
}

#[test]
fn the_container_is_as_its_page_describes_it() {
    let random = &mut Rng::with_seed(55);
    for options in settings(2000) {
        let stream = compress_in_bits(&prose(random, 2000, 50), &options, 3000, random);
        assert!(forge::seal(&forge::packets(&stream)) == stream, "{options:?}");
    }
}

#[test]
fn forged_streams_are_read_or_refused_without_a_panic() {
    let (forge, random) = (forge::Forge::default(), &mut Rng::with_seed(56));
    let is_read = |round: &usize| {
        let edits = (0..5 * random.usize(1..4)).map(|_| random.u8(..));
        let code = (round % forge::settings().len()) as u8
            | if round.is_multiple_of(17) { 0x80 } else { 0 };
        forge.run(&[code].into_iter().chain(edits).collect::<Vec<u8>>())
    };
    let read = (0..600).filter(is_read).count();
    assert!((60..540).contains(&read), "{read} of 600 were read");
}
