//! Forges compressed streams whose checksums hold, and reads them in every way.

use std::io::{self, Cursor, Read, Write};
use std::ops::ControlFlow;

use densetext::compress::{Backend, Code, Decoder, Encoder, Options, Scanner};
use densetext::{Matcher, Query};

/// The magic and the version.
const START_LEN: usize = 5;
/// A short stream may honestly hold a great deal of text, which would take long.
const MAX_TEXT: u64 = 1 << 20;

/// A packet, as `compressed-format.md` describes it.
#[derive(Clone)]
pub struct Packet {
    pub kind: u8,
    pub text_len: u64,
    pub payload: Vec<u8>,
}

/// The packets of one sound stream.
pub fn packets(stream: &[u8]) -> Vec<Packet> {
    let (mut rest, mut packets) = (&stream[START_LEN..], Vec::new());
    while let Some(&kind) = rest.split_off_first() {
        let [text_len, len] = [(); 2].map(|()| {
            let bytes = rest.split_off(..=rest.iter().position(|&byte| byte < 0x80).unwrap());
            bytes.unwrap().iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7F))
        });
        packets.push(Packet { kind, text_len, payload: rest[..len as usize].to_vec() });
        rest = &rest[len as usize + 4..];
    }
    packets
}

/// The stream of these packets.
pub fn seal(packets: &[Packet]) -> Vec<u8> {
    let (mut stream, mut text) = (b"\x89DTZ\x01".to_vec(), 0u64);
    for packet in packets {
        let start = stream.len();
        stream.push(packet.kind);
        for mut value in [packet.text_len, packet.payload.len() as u64] {
            while value >= 0x80 {
                stream.push(value as u8 | 0x80);
                value >>= 7;
            }
            stream.push(value as u8);
        }
        stream.extend(&packet.payload);
        let progress = [(start - START_LEN) as u64, text].map(u64::to_le_bytes);
        let checksum = crc32fast::hash(&[progress.as_flattened(), &stream[start..]].concat());
        stream.extend(checksum.to_le_bytes());
        text += packet.text_len;
    }
    stream
}

/// Every code and every back end. The dictionaries are small, or short texts would be stored.
pub fn settings() -> Vec<Options> {
    let usual = |&code: &Code| match code {
        Code::Tunstall | Code::Stt | Code::Dync => Options::new(code).bits(9),
        _ => Options::new(code),
    };
    let behind = |&backend: &Backend| Options::new(Code::Etdc).backend(backend);
    Code::ALL.iter().map(usual).chain(Backend::ALL.iter().map(behind)).collect()
}

fn compress(pieces: &[&[u8]], options: &Options) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), options).unwrap();
    for piece in pieces {
        encoder.write_all(piece).and_then(|()| encoder.flush()).unwrap();
    }
    encoder.finish().unwrap()
}

pub struct Forge {
    /// A stream under each of the settings.
    samples: Vec<Vec<Packet>>,
    scanners: Vec<Scanner>,
}

impl Default for Forge {
    fn default() -> Forge {
        // Enough words for codewords of two bytes, and late favourites for swaps.
        let word = |at: usize| format!("w{}{}", at % 300, [" ", " ", ", ", " otter.\n"][at % 4]);
        let first: String = (0..900).chain([297; 40]).chain([298; 40]).map(word).collect();
        let second = "The river otter -> C++ 水獺 extraordinarilylong Über ott".repeat(20);
        let sample = |options| packets(&compress(&[first.as_bytes(), second.as_bytes()], options));
        let scanner = |(text, matcher)| {
            Scanner::new(&[Query::parse(text).unwrap().matcher(matcher)]).unwrap()
        };
        let scanners = [
            ("otter w297", Matcher::Auto),
            ("\"river * c\" \"otter w1*\" 水獺", Matcher::Horspool),
            ("=\"C++\" =\"->\" =\"otter. w4\"", Matcher::Auto),
            ("\"* otter\" /.*7/", Matcher::ShiftOr),
        ];
        Forge {
            samples: settings().iter().map(sample).collect(),
            scanners: scanners.map(scanner).into(),
        }
    }
}

impl Forge {
    /// The first byte picks a code. If its top bit is set the rest is text, and otherwise edits.
    /// Returns whether the stream could be decoded.
    pub fn run(&self, input: &[u8]) -> bool {
        let Some((&choice, rest)) = input.split_first() else { return false };
        let code = usize::from(choice & 0x7F) % self.samples.len();
        if choice < 0x80 {
            return self.read(&self.edited(code, rest));
        }
        let (head, tail) = rest.split_at(rest.len() / 3);
        let (stream, mut text) = (compress(&[head, tail], &settings()[code]), Vec::new());
        Decoder::new(stream.as_slice()).read_to_end(&mut text).unwrap();
        assert_eq!(text, rest);
        let plain = compress(&[rest], &Options::new(Code::Detdc));
        for scanner in &self.scanners {
            if let (Ok(count), Ok(expected)) = (scanner.count(&*stream), scanner.count(&*plain)) {
                assert_eq!(count, expected);
            }
        }
        true
    }

    /// Each edit has five bytes: a packet, what to do, a place in it, and a value.
    fn edited(&self, code: usize, edits: &[u8]) -> Vec<u8> {
        let mut packets = self.samples[code].clone();
        for &[which, action, low, high, value] in edits.as_chunks().0 {
            let (which, place) =
                (usize::from(which) % packets.len(), u16::from_le_bytes([low, high]));
            let other = usize::from(value) % packets.len();
            let Packet { kind, text_len, payload } = &mut packets[which];
            let at = usize::from(place) % (payload.len() + 1);
            match action % 16 {
                0 => *kind = b"HFMBSERZ"[usize::from(value % 8)],
                1 => *text_len = u64::from(place) << (value % 5),
                2 => payload.truncate(at),
                3 => drop(payload.drain(at..payload.len().min(at + usize::from(value)))),
                4 | 5 => payload.insert(at, value),
                6 => drop(payload.splice(at..at, [value; 3])),
                7 => packets.insert(other, packets[which].clone()),
                8 => packets.swap(which, other),
                _ => payload.get_mut(at).into_iter().for_each(|byte| *byte = value),
            }
        }
        seal(&packets)
    }

    fn read(&self, stream: &[u8]) -> bool {
        for scanner in &self.scanners {
            let _ = scanner.count(stream);
            let _ = scanner.lines(stream, |line| {
                assert!(line.matches.iter().all(|range| range.end <= line.text.len()));
                assert!(line.matches.is_sorted_by(|a, b| a.end <= b.start));
                ControlFlow::Continue(())
            });
        }
        let _ =
            io::copy(&mut Decoder::with_range(Cursor::new(stream), 6000..6100), &mut io::sink());
        io::copy(&mut Decoder::new(stream).take(MAX_TEXT), &mut io::sink()).is_ok()
    }
}
