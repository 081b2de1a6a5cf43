//! Counts the distinct texts that a query matches.

use serde::Serialize;

use super::tally::{Piece, Tally, for_each_sum};
use crate::error::Result;
use crate::packed::varint;
use crate::query::Query;
use crate::search::display::matched::Matched;
use crate::search::plan::Plan;
use crate::search::rows::{Rows, put_key};
use crate::search::select::Selector;
use crate::search::words::Edges;
use crate::segment::LiveSegment;

/// A text that a query matches, from [`Database::tally`](crate::Database::tally).
///
/// It serializes with `text` under the key `match`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MatchCount {
    /// Its commonest spelling, with one space for each run of white space.
    #[serde(rename = "match")]
    pub text: String,
    /// How often it occurs.
    pub occurrences: u64,
    /// The documents that hold it.
    pub documents: u64,
}

pub(crate) fn tally(
    segments: &[LiveSegment],
    query: &Query,
    k: usize,
) -> Result<Rows<'static, MatchCount>> {
    let (context, plan) = (&query.context, Plan::new(segments, query)?);
    let (counted, mut first) = (context.sorter(usize::MAX)?, 0);
    for live in segments {
        Selector::new(&plan, live)?.share_matches(|share| {
            let (documents, mut matched) =
                (live.segment.documents()?, Matched::new(share.selector)?);
            let mut tally = Tally::new(&counted, context, 0)?;
            share.for_each(|own| {
                let (coded, place) =
                    (documents.coded(own[0].doc)?, (1, first + u64::from(own[0].doc)));
                own.iter().enumerate().try_for_each(|(step, found)| {
                    context.check_deadline_at(step)?;
                    let codes = &coded.text[found.span.start..found.span.end];
                    let variant = u64::from(found.span.inner) << 32
                        | u64::from(found.span.tail) ^ found.clause as u64;
                    tally.add(
                        Piece { codes, edges: Edges::default(), variant },
                        place,
                        |key, spelling| {
                            matched.push_key(found, &coded, key)?;
                            matched.push_text(found, &coded, spelling).map(|()| true)
                        },
                    )
                })
            })?;
            tally.finish()
        })?;
        first += u64::from(live.segment.header().documents);
    }
    let ranked = context.sorter(k)?;
    let mut rows = ranked.buffer();
    for_each_sum(counted, context, |sum| {
        rows.push(|out| {
            put_key(out, !sum.counts[0]);
            out.extend_from_slice(sum.key);
            varint::write(out, sum.documents);
            varint::write_bytes(out, sum.spelling.as_bytes());
        })
    })?;
    rows.finish()?;
    Ok(Rows::of(ranked.finish(), |mut record| {
        let (occurrences, _, documents) = (!record.key(), record.text_key(), record.number());
        Ok(MatchCount { text: record.string(), occurrences, documents })
    }))
}
