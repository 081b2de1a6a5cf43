//! The Edge-Guided transforms E-G1 and E-G2, in front of a general compressor.
//!
//! The text is a walk through a net, whose vertices are its words and whose edges join words
//! that have stood side by side. Three streams tell the walk: the *text* stream has the edge
//! taken or an escape, the *edge* stream has where new edges lead, and the *vertex* stream spells
//! new words. E-G2 also has vertices for two words. This is the method of Martínez-Prieto, Adiego
//! and de la Fuente; `docs/archives.md` says where it departs from theirs, and
//! `compressed-format.md` has the bytes.

mod destinations;
mod lanes;
mod net;
mod pairs;
mod repeats;
mod retrace;
mod runs;
mod steps;
mod streams;
#[cfg(test)]
mod tests;
mod walk;
mod words;

use std::io;
use std::ops::RangeInclusive;

pub use net::Policy;

use super::backend::stream::{self, Stream};
use super::backend::{Backend, Content};
use super::frame::{BlockDecoder, Frame};
use super::{damaged, too_new};
use crate::packed::varint;
use lanes::CodedLanes;
use pairs::Pairs;
use retrace::Retrace;
use steps::{Step, Steps};
use streams::{ALL_EDGE_LANES, ALL_TEXT_LANES, StreamReader, StreamWriter};
use walk::Walk;
use words::Words;

/// The limits on the edges of a word. Looking for an edge takes time in proportion.
pub(super) const ALPHAS: RangeInclusive<u32> = 1..=1 << 16;

/// The longest frame whose net is sure to fit 32-bit offsets.
pub(super) const MAX_FRAME: usize = 256 << 20;

/// In place of a policy: the frame has no words to speak of, and went to the back end as it is.
const NO_WALK: u8 = 255;
/// Shorter frames are always walked, since all their words may well be new.
const MIN_UNWALKED: usize = 1 << 16;

/// The steps that the walk makes while those before are written.
const BATCH: usize = 1 << 15;

#[derive(Clone, Copy, Debug)]
pub(super) struct Settings {
    /// E-G2 rather than E-G1.
    pub(super) pairs: bool,
    pub(super) policy: Policy,
    pub(super) alpha: u32,
    pub(super) backend: Backend,
}

/// A frame has no model, since the net is built as it is walked.
pub(super) fn encode(text: &[u8], settings: Settings) -> io::Result<Frame> {
    Ok(Frame::whole(Vec::new(), encode_block(text, settings)?, text.len()))
}

fn encode_block(text: &[u8], settings: Settings) -> io::Result<Vec<u8>> {
    let (rest, repeats) = repeats::remove(text);
    let words = Words::of(&rest).map(|words| (words.vertex_stream(), words));
    let Some((vertices, words)) =
        words.filter(|words| rest.len() < MIN_UNWALKED || words.0.len() < rest.len() / 4 * 3)
    else {
        return Ok([vec![NO_WALK], stream::encode(settings.backend, text, Content::Text)?].concat());
    };
    drop(rest);
    let (walked, (vertices, repeats)) = rayon::join(
        || walk(words, settings),
        || {
            let vertices = stream::encode(Backend::Ppmd, &vertices, Content::Text);
            (vertices, stream::encode(Backend::Xz, &repeats, Content::Codewords))
        },
    );
    Ok([walked?, vertices?, repeats?].concat())
}

/// The settings that a decoder needs, and the text and edge streams.
fn walk(words: Words, settings: Settings) -> io::Result<Vec<u8>> {
    let pairs =
        if settings.pairs { Pairs::find(&words.sequence, words.len()) } else { Pairs::none() };
    let (classes, mut writer) = (words.classes(), StreamWriter::new());
    let walk = Walk::new(settings.policy, settings.alpha, pairs.threshold, true);
    let mut steps = Steps::new(walk, &words.sequence, &classes, &pairs);
    let (mut made, mut written) = (Vec::<Step>::new(), Vec::new());
    loop {
        rayon::join(
            || made.extend(steps.by_ref().take(BATCH)),
            || written.drain(..).for_each(|step| writer.write(&step)),
        );
        if made.is_empty() {
            break;
        }
        std::mem::swap(&mut made, &mut written);
    }
    let mut out = vec![settings.policy as u8];
    varint::write(&mut out, settings.alpha.into());
    varint::write(&mut out, pairs.threshold.into());
    out.extend(writer.finish(settings.backend)?);
    Ok(out)
}

pub(super) struct Decoder;

impl BlockDecoder for Decoder {
    fn decode(&self, coded: &[u8], text_len: usize, out: &mut Vec<u8>) -> io::Result<()> {
        decode_block(coded, text_len, out)
    }
}

fn decode_block(mut coded: &[u8], len: usize, out: &mut Vec<u8>) -> io::Result<()> {
    let input = &mut coded;
    if input.first() == Some(&NO_WALK) {
        *input = &input[1..];
        let text = Stream::take(input, len)?.decode()?;
        if text.len() != len || !input.is_empty() {
            return Err(damaged("its stream has the wrong length"));
        }
        out.extend_from_slice(&text);
        return Ok(());
    }
    let number = *input.split_off_first().ok_or_else(|| damaged("a stream is cut short"))?;
    let policy = Policy::ALL.get(usize::from(number));
    let policy = *policy.ok_or_else(|| too_new(&format!("it has policy {number}")))?;
    let walk = take_settings(policy, input).filter(|_| len <= MAX_FRAME);
    let walk = walk.ok_or_else(|| damaged("its settings are out of range"))?;
    // A byte of text makes at most two symbols in each stream of lanes, and three of a vertex.
    let text = CodedLanes::take(input, 3 * len)?;
    let edge = CodedLanes::take(input, 3 * len)?;
    let low_bits = varint::read_bytes(input).ok_or_else(|| damaged("a stream is cut short"))?;
    let (vertices, repeats) = (Stream::take(input, 3 * len)?, Stream::take(input, len)?.decode()?);
    let (vertices, (text, edge)) = rayon::join(
        || vertices.decode(),
        || rayon::join(|| text.decode(ALL_TEXT_LANES), || edge.decode(ALL_EDGE_LANES)),
    );
    let vertices = vertices?;
    let retrace = Retrace::new(walk, StreamReader::new(text?, edge?, low_bits), &vertices);
    let spell = || {
        if repeats.is_empty() {
            return retrace.run(len, out);
        }
        let mut rest = Vec::new();
        retrace.run(repeats::len_without(&repeats, len)?, &mut rest)?;
        repeats::restore(&rest, &repeats, out)
    };
    spell().filter(|()| input.is_empty()).ok_or_else(|| damaged("its streams do not tell a walk"))
}

fn take_settings(policy: Policy, input: &mut &[u8]) -> Option<Walk> {
    let alpha = varint::read_u32(input).filter(|alpha| ALPHAS.contains(alpha))?;
    Some(Walk::new(policy, alpha, varint::read_u32(input)?, false))
}
