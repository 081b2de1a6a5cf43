//! Makes any amount of text that is like a given one, from a model of its word pairs and triples.
//!
//! The model is the text itself. A sentence starts where one of the text does. After each word it
//! jumps to a nearby place that has the same last two words, or the same last one, and takes the
//! word that follows there. The sentences of a document all start close together, which gives it
//! a topic.

use std::f64::consts::TAU;
use std::hash::Hash;

use anyhow::{Result, ensure};
use fastrand::Rng;
use foldhash::HashMap;
use rayon::prelude::*;

use crate::collection::Document;

/// The text of the collection `tenfold`.
pub const BYTES: u64 = 3_060_000_000;
const SEED: u64 = 1;

/// The sizes of documents are log-normal, with this median in bytes and this sigma.
const MEDIAN_BYTES: f64 = 1000.0;
const SIGMA: f64 = 1.4;
const MAX_DOCUMENT_BYTES: f64 = 1e6;
/// A word that the text has at most this often gets many spellings.
const RARE: u32 = 2;
/// The least number of words among which the sentences of a document start.
const MIN_TOPIC_WORDS: usize = 200;
/// The documents that are made at a time.
const WAVE: u64 = 4096;

/// A word of the text.
struct Step {
    word: u32,
    /// What stands between it and the next.
    gap: u32,
    /// The nearest places, before and after, with the same word and with the same last two. Where
    /// there is none, it is this place.
    same_word: [u32; 2],
    same_pair: [u32; 2],
}

pub struct Model<'a> {
    steps: Vec<Step>,
    /// Each with whether it is rare.
    words: Vec<(&'a str, bool)>,
    /// Each with whether it ends a sentence.
    gaps: Vec<(&'a str, bool)>,
}

/// The number of `item`, which is new if the item is.
fn number<T: Hash + Eq + Copy>(item: T, numbers: &mut HashMap<T, u32>, all: &mut Vec<T>) -> u32 {
    *numbers.entry(item).or_insert_with(|| {
        all.push(item);
        all.len() as u32 - 1
    })
}

impl<'a> Model<'a> {
    pub fn new(documents: &'a [Document]) -> Result<Self> {
        let [mut word_numbers, mut gap_numbers] = [(); 2].map(|()| HashMap::default());
        let (mut words, mut gaps, mut steps) = (Vec::new(), Vec::new(), Vec::<Step>::new());
        for document in documents {
            let mut rest = document.contents.trim_start_matches(|c: char| !c.is_alphanumeric());
            while !rest.is_empty() {
                let (word, after) =
                    rest.split_at(rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(rest.len()));
                let gap;
                (gap, rest) =
                    after.split_at(after.find(char::is_alphanumeric).unwrap_or(after.len()));
                let gap = if rest.is_empty() { ".\n" } else { gap };
                let own = [u32::try_from(steps.len())?; 2];
                let word = number(word, &mut word_numbers, &mut words);
                let gap = number(gap, &mut gap_numbers, &mut gaps);
                steps.push(Step { word, gap, same_word: own, same_pair: own });
            }
        }
        ensure!(!steps.is_empty(), "the text has no words to make a model of");

        let (mut counts, mut last_words) = (vec![0; words.len()], vec![None; words.len()]);
        let mut last_pairs = HashMap::default();
        for at in 0..steps.len() {
            let (word, here) = (steps[at].word, at as u32);
            counts[word as usize] += 1;
            if let Some(last) = last_words[word as usize].replace(here) {
                (steps[at].same_word[0], steps[last as usize].same_word[1]) = (last, here);
            }
            if let Some(last) = last_pairs.insert((steps[at.saturating_sub(1)].word, word), here) {
                (steps[at].same_pair[0], steps[last as usize].same_pair[1]) = (last, here);
            }
        }
        let words = words.into_iter().zip(counts).map(|(word, count)| (word, count <= RARE));
        let gaps = gaps.into_iter().map(|gap| (gap, gap.contains('\n') || gap.contains(". ")));
        Ok(Self { steps, words: words.collect(), gaps: gaps.collect() })
    }

    /// Gives `sink` documents until they have `bytes` of text. A longer run starts as a shorter one.
    pub fn generate(
        &self,
        bytes: u64,
        mut sink: impl FnMut(&Document) -> Result<()>,
    ) -> Result<()> {
        let (mut first, mut written) = (0, 0);
        while written < bytes {
            let wave = (first..first + WAVE).into_par_iter().map(|number| self.document(number));
            for document in wave.collect::<Vec<_>>() {
                if written < bytes {
                    written += document.contents.len() as u64;
                    sink(&document)?;
                }
            }
            first += WAVE;
        }
        Ok(())
    }

    fn document(&self, number: u64) -> Document {
        let seed = Rng::with_seed(SEED << 40 | number).u64(..);
        let mut rng = Rng::with_seed(seed);
        let normal = (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos();
        let bytes = (MEDIAN_BYTES * (SIGMA * normal).exp()).min(MAX_DOCUMENT_BYTES) as usize;
        let (topic, mut contents) = (rng.usize(..self.steps.len()), String::new());
        while contents.len() <= bytes {
            let mut at = (topic + rng.usize(..MIN_TOPIC_WORDS.max(bytes / 6))) % self.steps.len();
            while !self.gaps[self.steps[at].gap as usize].1 {
                at += 1;
            }
            loop {
                at = (at + 1) % self.steps.len();
                self.spell(self.steps[at].word, seed, &mut contents);
                let by_pair =
                    if rng.u8(..4) > 0 { self.jump(at, |it| it.same_pair, &mut rng) } else { at };
                at = if by_pair == at {
                    self.jump(at, |it| it.same_word, &mut rng)
                } else {
                    by_pair
                };
                let (gap, is_end) = self.gaps[self.steps[at].gap as usize];
                contents += gap;
                if is_end {
                    break;
                }
            }
        }
        Document::new(format!("T{number}"), contents)
    }

    /// Follows one or two `links` from `at`, in a direction that has some.
    fn jump(&self, at: usize, links: impl Fn(&Step) -> [u32; 2], rng: &mut Rng) -> usize {
        let follow = |at: usize, way: usize| links(&self.steps[at])[way] as usize;
        let way = rng.usize(..2);
        let way = if follow(at, way) == at { 1 - way } else { way };
        if rng.bool() { follow(at, way) } else { follow(follow(at, way), way) }
    }

    /// Appends a word. A rare one has a spelling for the document with this seed, drawn by Zipf's
    /// law from an endless list, so that the vocabulary grows by Heaps' law.
    fn spell(&self, word: u32, seed: u64, out: &mut String) {
        let (spelling, is_rare) = self.words[word as usize];
        let variant = || (1.0 - Rng::with_seed(seed ^ u64::from(word)).f64()).powi(-2) as u32;
        let Some(variant) = is_rare.then(variant).filter(|&variant| variant > 1) else {
            return out.push_str(spelling);
        };
        let mut rng = Rng::with_seed(u64::from(word) << 32 | u64::from(variant));
        let kept = spelling.chars().count().saturating_sub(2).max(1);
        out.extend(spelling.chars().take(kept));
        let is_number = spelling.ends_with(|c: char| c.is_ascii_digit());
        out.extend((0..3).map(|_| if is_number { rng.digit(10) } else { rng.lowercase() }));
    }
}
