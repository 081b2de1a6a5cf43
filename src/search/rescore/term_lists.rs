//! The postings of every term over all the segments, for other engines.

use super::field_weights::counts;
use super::lexicon::Lexicon;
use crate::dense::Rank;
use crate::error::Result;
use crate::query::{Clause, Query};
use crate::search::clause::SegmentClause;
use crate::segment::LiveSegment;
use crate::text::Kind;

/// Gives `visit` each term of the live documents in their order, with the number of all the terms
/// and its postings. Documents are numbered from 0, with no gaps.
pub(crate) fn for_each_list(
    segments: &[LiveSegment],
    settings: &Query,
    mut visit: impl FnMut(usize, &str, &[(u64, u32)]) -> Result<()>,
) -> Result<()> {
    let (lexicon, mut entries) = (Lexicon::new(segments, settings), Vec::new());
    for (segment, live) in segments.iter().enumerate() {
        for rank in live.segment.codebook().pieces(Kind::is_word).flatten() {
            settings.context.check_deadline_at(rank)?;
            let entry = lexicon.entry((segment, Rank(rank as u32)), 0)?;
            entries.extend(
                (live.deleted.is_empty() || lexicon.frequency(&entry)? > 0).then_some(entry),
            );
        }
    }
    entries.sort_unstable_by_key(|entry| &entry.term.text);
    entries.dedup_by_key(|entry| &entry.term.text);
    let mut postings = Vec::new();
    for entry in &entries {
        let (word, mut first) = (Clause::word(&lexicon.word(entry)?), 0);
        postings.clear();
        for live in segments {
            let clause = SegmentClause::new(live, &lexicon.query, &word)?;
            let docs = clause.nominate()?;
            let own = docs.iter().zip(counts(&clause, &docs)?).filter(|it| it.1 > 0);
            postings.extend(
                own.map(|(&doc, count)| (first + u64::from(doc) - live.deleted.rank(doc), count)),
            );
            first += live.documents();
        }
        visit(entries.len(), &entry.term.text, &postings)?;
    }
    Ok(())
}
