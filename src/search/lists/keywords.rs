//! Ranks the words of some documents by how much commoner they are there than in others.

use serde::Serialize;

use super::counter::count_words;
use super::measures::{Rate, log_likelihood, log_ratio};
use super::tally::for_each_sum;
use crate::error::{Error, Result};
use crate::packed::varint;
use crate::query::Query;
use crate::search::corpus::Corpus;
use crate::search::plan::rules_of;
use crate::search::rows::{Rows, falling, put_key};
use crate::segment::LiveSegment;

/// A word with its counts in two sets of documents, from [`Database::keywords`](crate::Database::keywords).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Keyword {
    /// Its commonest spelling.
    pub word: String,
    /// Its occurrences in the chosen documents.
    pub count: u64,
    /// Its occurrences in those that they are compared with.
    pub reference_count: u64,
    /// G² over the four cells. It is negative if the word is rarer in the chosen documents.
    pub score: f64,
    /// log2 of the ratio of its two rates, in which a count of zero is taken for 0.5.
    pub log_ratio: f64,
}

/// Which words [`Database::keywords`](crate::Database::keywords) lists.
#[derive(Clone, Debug, Default)]
pub struct KeywordOptions {
    min_count: u64,
    k: Option<usize>,
}

impl KeywordOptions {
    /// All the words of both sides.
    pub fn new() -> KeywordOptions {
        KeywordOptions::default()
    }

    /// Only the words that occur this often in the chosen documents.
    #[must_use]
    pub fn min_count(self, min_count: u64) -> KeywordOptions {
        KeywordOptions { min_count, ..self }
    }

    /// Only the best `k`.
    #[must_use]
    pub fn k(self, k: usize) -> KeywordOptions {
        KeywordOptions { k: Some(k), ..self }
    }
}

/// The documents that the chosen ones are compared with. Only the text and the filters of a query count.
pub(crate) enum Reference<'a> {
    /// The others of their database that a query selects.
    Rest(&'a Query),
    Of(&'a [LiveSegment], &'a Query),
}

pub(crate) fn keywords(
    (segments, query): (&[LiveSegment], &Query),
    against: Reference<'_>,
    options: &KeywordOptions,
) -> Result<Rows<'static, Keyword>> {
    let (context, chosen) = (&query.context, Corpus::of(segments, query)?);
    let (Reference::Rest(other) | Reference::Of(_, other)) = against;
    // Both sides are read in the same way.
    let mut own = query.for_everything();
    (own.asked, own.matching.filters) = (other.asked.clone(), other.matching.filters.clone());
    let reference = match against {
        Reference::Of(segments, _) => Corpus::of(segments, &own)?,
        Reference::Rest(_) => Corpus::of(segments, &own)?.without(&chosen),
    };
    let refuse = |side: usize, what: &str| {
        Err(Error::Invalid(match (side, &against) {
            (0, _) => {
                format!("keywords compare two sets of documents, and the chosen set has no {what}")
            }
            (_, Reference::Of(..)) => {
                format!("keywords compare two sets of documents, and the reference has no {what}")
            }
            _ => format!(
                "keywords compare the chosen documents with the rest, and the rest has no {what}: \
                 choose fewer, or name a reference"
            ),
        }))
    };
    let (sides, counted) = ([&chosen, &reference], context.sorter(usize::MAX)?);
    if let Some(side) = sides.iter().position(|side| side.documents() == 0) {
        return refuse(side, "documents");
    }
    let words = [count_words(&chosen, &counted, 0)?, count_words(&reference, &counted, 1)?];
    if let Some(side) = words.iter().position(|&words| words == 0) {
        return refuse(side, "words");
    }
    let rates =
        move |counts: [u64; 2]| [0, 1].map(|side| Rate { count: counts[side], of: words[side] });
    let ranked = context.sorter(options.k.unwrap_or(usize::MAX))?;
    let mut rows = ranked.buffer();
    for_each_sum(counted, context, |sum| {
        let [here, there] = rates(sum.counts);
        let order = falling(log_likelihood(here, there));
        if here.count < options.min_count
            || !rows.may_keep(&order.to_be_bytes())
            || query.matching.stopwords.contains(sum.spelling, rules_of(segments))
        {
            return Ok(());
        }
        rows.push(|out| {
            put_key(out, order);
            out.extend_from_slice(sum.key);
            sum.counts.into_iter().for_each(|count| varint::write(out, count));
            varint::write_bytes(out, sum.shown().as_bytes());
        })
    })?;
    rows.finish()?;
    Ok(Rows::of(ranked.finish(), move |mut record| {
        _ = (record.key(), record.text_key());
        let [here, there] = rates([record.number(), record.number()]);
        Ok(Keyword {
            word: record.string(),
            count: here.count,
            reference_count: there.count,
            score: log_likelihood(here, there),
            log_ratio: log_ratio(here, there),
        })
    }))
}
