//! A concordance with options, which can be in the order of the words around its matches, or of fields.
//!
//! What is sorted is each occurrence's keys and its place. A line is decoded when it is asked for.

use super::concordance::{Occurrence, Occurrences, show};
use super::matched::Matched;
use super::sample::{for_each_drawn, sample};
use crate::error::{Error, Result};
use crate::matcher::Span;
use crate::query::{Mode, Query};
use crate::search::fields::{Key, field_names};
use crate::search::plan::Plan;
use crate::search::rank::{SortKeys, sort_keys};
use crate::search::rows::{Record, Rows, end_text, put_key};
use crate::search::select::{Match, Selector};
use crate::search::words::{Passage, Reader};
use crate::search::words::{Shape, Speller, Walker};
use crate::segment::{Coded, LiveSegment, SortBuffer, Sorter};
use crate::value::same_field;

const MAX_KEYS: usize = 16;
/// The farthest word from a match that can be a key.
const MAX_DISTANCE: usize = 100;
/// The bytes of a record that say where its occurrence is.
const PLACE_BYTES: usize = 40;

/// The order of [`Database::concordance`](crate::Database::concordance), and how much it shows.
#[derive(Clone, Debug)]
pub struct ConcordanceOptions {
    keys: Option<String>,
    width: usize,
    k: usize,
    sample: Option<(usize, u64)>,
}

impl Default for ConcordanceOptions {
    fn default() -> ConcordanceOptions {
        ConcordanceOptions { keys: None, width: 40, k: usize::MAX, sample: None }
    }
}

impl ConcordanceOptions {
    /// Every line, in the order of the collection.
    pub fn new() -> ConcordanceOptions {
        ConcordanceOptions::default()
    }

    /// Sorts by up to 16 keys with commas between them, such as `R1,R2,L1`.
    ///
    /// `R1` to `R100` are the words after a match, `L1` to `L100` those before it, and `match` is its own.
    /// Any other key is a field, as in [`SearchOptions::sort`](crate::SearchOptions::sort), and so is
    /// `field:L1`. Each can have `:desc`. Ties stay in the order of the collection.
    #[must_use]
    pub fn sort(self, keys: impl Into<String>) -> ConcordanceOptions {
        ConcordanceOptions { keys: Some(keys.into()), ..self }
    }

    /// The characters of context on each side. The default is 40.
    #[must_use]
    pub fn width(self, width: usize) -> ConcordanceOptions {
        ConcordanceOptions { width, ..self }
    }

    /// Only the first `k` lines.
    #[must_use]
    pub fn k(self, k: usize) -> ConcordanceOptions {
        ConcordanceOptions { k, ..self }
    }

    /// Only the lines that [`Database::sample`](crate::Database::sample) draws.
    #[must_use]
    pub fn sample(self, size: usize, seed: u64) -> ConcordanceOptions {
        ConcordanceOptions { sample: Some((size, seed)), ..self }
    }
}

enum By<'k> {
    /// The match itself, or the word so many places after it or, if negative, before it.
    Word {
        place: isize,
        descends: bool,
    },
    Fields(Vec<Key<'k>>),
}

/// The key that `typed` is, unless it names a field.
fn word_key(typed: &str) -> Result<Option<By<'static>>> {
    let lower = typed.trim().to_ascii_lowercase();
    let descends = lower.ends_with(":desc");
    let name = lower.strip_suffix(":desc").or(lower.strip_suffix(":asc")).unwrap_or(&lower);
    let is_number = |it: &&str| !it.is_empty() && it.bytes().all(|byte| byte.is_ascii_digit());
    let place = match name.strip_prefix(['l', 'r']).filter(is_number).map(str::parse) {
        Some(Ok(distance @ 1..=MAX_DISTANCE)) => {
            distance as isize * if name.starts_with('l') { -1 } else { 1 }
        }
        Some(_) => {
            let message = format!(
                "{typed} is no key: the words around a match are L1 to L{MAX_DISTANCE} and R1 to R{MAX_DISTANCE}"
            );
            return Err(Error::Invalid(message));
        }
        None if name == "match" => 0,
        None => return Ok(None),
    };
    Ok(Some(By::Word { place, descends }))
}

fn read_keys<'k>(segments: &[LiveSegment], query: &Query, typed: &'k str) -> Result<Vec<By<'k>>> {
    if typed.split(',').count() > MAX_KEYS {
        return Err(Error::Invalid(format!("a concordance is sorted by at most {MAX_KEYS} keys")));
    }
    let names = field_names(segments)?;
    let is_field = |name: &str| names.iter().any(|field| same_field(field.0, name.trim()));
    let fields = |typed: &'k str| match sort_keys(segments, query, typed, true) {
        Err(Error::Invalid(message)) => Err(Error::Invalid(format!(
            "{message}. The other keys are match, and L1, R1 and so on for the words around it"
        ))),
        keys => keys.map(By::Fields),
    };
    // The name of a field can hold a comma, so fields that follow each other are read together.
    let (mut keys, mut start, mut at) = (Vec::new(), 0, 0);
    for piece in typed.split(',') {
        let own = match piece.trim().strip_prefix("field:").filter(|_| !is_field(piece)) {
            Some(name) => Some(fields(name)?),
            None => word_key(piece)?,
        };
        if let (Some(_), true, Some(warnings)) = (&own, is_field(piece), &query.context.warnings) {
            warnings.add(format!(
                "{piece} sorts by the words of a line. For the field, write field:{piece}"
            ));
        }
        at += piece.len() + 1;
        if let Some(own) = own {
            let before = &typed[start..at - piece.len() - 1];
            keys.extend(before.strip_suffix(',').map(fields).transpose()?);
            keys.push(own);
            start = at;
        }
    }
    keys.extend(typed.get(start..).map(fields).transpose()?);
    Ok(keys)
}

/// Makes the records of one segment's occurrences.
struct Recorder<'s, 'a> {
    segment: usize,
    selector: &'s Selector<'a>,
    keys: &'s [By<'s>],
    /// For each key that is some fields: their reader, and what it gave for the last document.
    fields: Vec<(SortKeys<'s>, Vec<u8>)>,
    walker: Walker<'a>,
    matched: Matched<'s, 'a>,
    /// Words sort without case and accents first, so that `É` is near `e` in every mode.
    folder: Speller<'a>,
    record: Vec<u8>,
    out: SortBuffer<'s>,
}

impl<'s, 'a> Recorder<'s, 'a> {
    fn new(
        (segment, selector): (usize, &'s Selector<'a>),
        keys: &'s [By<'s>],
        sorter: &'s Sorter,
    ) -> Result<Recorder<'s, 'a>> {
        let (own, matching) = (&selector.live.segment, &selector.plan.query.matching);
        let mut fields = Vec::new();
        for key in keys {
            if let By::Fields(keys) = key {
                fields.push((SortKeys::new(own, keys, matching.dates)?, Vec::new()));
            }
        }
        let (walker, matched) = (Walker::new(own, matching)?, Matched::new(selector)?);
        let (folder, out) =
            (Speller::new(own, Mode::Folded, matching.is_segmented)?, sorter.buffer());
        Ok(Recorder {
            segment,
            selector,
            keys,
            fields,
            walker,
            matched,
            folder,
            record: Vec::new(),
            out,
        })
    }

    /// Takes the occurrences of one document.
    fn add(&mut self, own: &[Match]) -> Result<()> {
        let coded = self.selector.live.segment.documents()?.coded(own[0].doc)?;
        self.fields.iter_mut().try_for_each(|(keys, bytes)| keys.read(own[0].doc, bytes))?;
        for (step, found) in own.iter().enumerate() {
            self.selector.plan.query.context.check_deadline_at(step)?;
            self.record.clear();
            let mut fields = 0..self.fields.len();
            for key in self.keys {
                let start = self.record.len();
                let &By::Word { place, descends } = key else {
                    self.record.extend(fields.next().into_iter().flat_map(|at| &self.fields[at].1));
                    continue;
                };
                self.push_word(found, &coded, place)?;
                if descends {
                    self.record[start..].iter_mut().for_each(|byte| *byte = !*byte);
                }
            }
            let Match { doc, span, clause } = *found;
            let [start, end] = [span.start, span.end].map(|it| it as u64);
            let place = [
                (self.segment as u64) << 32 | u64::from(doc),
                start,
                u64::from(span.inner) << 32 | u64::from(span.tail),
                end,
                clause as u64,
            ];
            self.out.push(|out| {
                out.extend_from_slice(&self.record);
                place.into_iter().for_each(|number| put_key(out, number));
            })?;
        }
        Ok(())
    }

    /// Appends the key of the word at `place`, which is empty if there is none.
    fn push_word(&mut self, found: &Match, coded: &Coded<'_>, place: isize) -> Result<()> {
        let mut range = Some(found.span.start..found.span.end);
        for _ in 0..place.abs() {
            let Some(last) = range else { break };
            let word = match place < 0 {
                true => self.walker.before(coded, last.start)?,
                false => self.walker.after(coded, last.end)?,
            };
            range = word.map(|word| word.range());
        }
        // The span of a regular expression can have more of a word than its match does.
        let is_partial = place == 0 && self.selector.clauses[found.clause].shape() == Shape::Bytes;
        let (codes, start) = (&coded.text[range.unwrap_or_default()], self.record.len());
        self.folder.push_terms(if is_partial { &[] } else { codes }, &mut self.record)?;
        end_text(&mut self.record, start);
        let start = self.record.len();
        if place == 0 && self.matched.is_literal(found) {
            self.matched.push_text(found, coded, &mut self.record)?;
        } else if self.selector.plan.query.matching.mode.unstemmed() != Mode::Folded {
            self.matched.speller.push_terms(codes, &mut self.record)?;
        }
        end_text(&mut self.record, start);
        Ok(())
    }
}

pub(crate) fn concordance<'a>(
    segments: &'a [LiveSegment],
    query: &'a Query,
    options: &ConcordanceOptions,
) -> Result<Rows<'a, Occurrence>> {
    let &ConcordanceOptions { width, k, .. } = options;
    Ok(match (&options.keys, options.sample) {
        (Some(keys), _) => sorted(segments, query, keys, options)?,
        (None, Some(drawn)) => {
            let mut lines = sample(segments, query, drawn, width)?.into_iter().take(k);
            Rows::skipping(move |skipped| Ok(lines.nth(skipped)))
        }
        (None, None) => {
            let mut lines = Occurrences::new(segments, query, width)?.take(k);
            Rows::skipping(move |skipped| lines.nth(skipped).transpose())
        }
    })
}

fn sorted<'a>(
    segments: &'a [LiveSegment],
    query: &'a Query,
    keys: &str,
    options: &ConcordanceOptions,
) -> Result<Rows<'a, Occurrence>> {
    let (plan, keys) = (Plan::new(segments, query)?, read_keys(segments, query, keys)?);
    let (sorter, mut selectors) =
        (query.context.sorter(options.k)?, Selector::all(&plan, segments)?);
    if let Some(drawn) = options.sample {
        for_each_drawn(segments, &plan, drawn, |segment, selector, drawn| {
            let mut recorder = Recorder::new((segment, selector), &keys, &sorter)?;
            drawn.chunk_by(|a, b| a.doc == b.doc).try_for_each(|own| recorder.add(own))?;
            recorder.out.finish()
        })?;
    }
    for (segment, selector) in selectors.iter_mut().enumerate().filter(|_| options.sample.is_none())
    {
        selector.share_matches(|share| {
            let mut recorder = Recorder::new((segment, share.selector), &keys, &sorter)?;
            share.for_each(|own| recorder.add(own))?;
            recorder.out.finish()
        })?;
    }
    let mut readers =
        segments.iter().map(|live| Reader::new(&live.segment)).collect::<Result<Vec<_>>>()?;
    let (mut passage, width) = (Passage::default(), options.width);
    Ok(Rows::of(sorter.finish(), move |record| {
        query.context.check_deadline()?;
        let mut place = Record(&record.0[record.0.len() - PLACE_BYTES..]);
        let [address, start, inner, end, clause] = std::array::from_fn(|_| place.key());
        let span = Span {
            start: start as usize,
            inner: (inner >> 32) as u32,
            end: end as usize,
            tail: inner as u32,
        };
        let (segment, found) = (
            (address >> 32) as usize,
            Match { doc: address as u32, span, clause: clause as usize },
        );
        let id = segments[segment].segment.ids()?.get(found.doc)?;
        show(found, id, &selectors[segment], &mut readers[segment], &mut passage, width)
    }))
}
