//! Finds the words that a typo may have meant.

use serde::Serialize;

use super::count::count_documents;
use super::terms::terms_under;
use crate::error::Result;
use crate::query::{Query, Word};
use crate::search::plan::Plan;
use crate::segment::LiveSegment;

/// A word of a query that the database lacks, from [`Database::suggest`](crate::Database::suggest).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Suggestion {
    /// The word as typed.
    pub word: String,
    /// A few words that the database has, the likeliest first, spelled as the query's mode needs them.
    /// It is empty if none is near. For a
    /// Korean word that only comes with endings, the first is its prefix pattern.
    pub nearest: Vec<String>,
}

pub(crate) fn suggest(segments: &[LiveSegment], query: &Query) -> Result<Vec<Suggestion>> {
    const MAX_NEAREST: usize = 3;
    let plan = Plan::new(segments, query)?;
    let (mut suggestions, mut missing) = (Vec::new(), foldhash::HashSet::default());
    for phrase in plan.clauses.iter().flat_map(|planned| planned.clause.phrases()) {
        let mode = query.matching.mode_of(phrase);
        let literals = phrase.words.iter().filter(|word| word.1 == Word::Literal);
        for word in literals.map(|word| &phrase.text[word.0.clone()]) {
            let alone = Query::words(word)?.within(query).mode(mode);
            if count_documents(segments, &alone)? > 0 || !missing.insert(word) {
                continue;
            }
            // No edit at all finds the word in another case. Two would turn a short word into any.
            let mut nearest = Vec::new();
            for edits in 0..=(word.chars().count() / 2).min(2) {
                if nearest.is_empty()
                    && let Ok(typos) = Query::parse(&format!("{word}~{edits}"))
                {
                    nearest = terms_under(segments, &typos.within(query), Some(mode))?;
                }
            }
            let mut nearest = Vec::from_iter(nearest.into_iter().map(|near| near.term));
            // Korean writes its particles and endings onto the word.
            let prefix = format!("{word}*");
            if word.ends_with(|c| ('가'..='힣').contains(&c))
                && count_documents(segments, &Query::parse(&prefix)?.within(query))? > 0
            {
                nearest.insert(0, prefix);
            }
            nearest.truncate(MAX_NEAREST);
            suggestions.push(Suggestion { word: word.to_owned(), nearest });
        }
    }
    Ok(suggestions)
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;
    use crate::query::Mode;
    use crate::segment::tests::segment_of;

    #[test]
    fn suggestions_stay_on_the_thread_of_a_query_that_is_not_parallel() {
        let text: String = (0..30_000).map(|number| format!("w{number} ")).collect();
        let (_dir, segment) = segment_of(&[(text + "otter").into_bytes()]);
        let segments = [LiveSegment::new(segment.into(), Default::default(), 0)];
        let (caller, mode) = (thread::current().id(), Mode::Stem("porter2".parse().unwrap()));
        let query = Query::parse("otetr").unwrap().mode(mode).parallel(false);
        let query = query.stop_when(move || thread::current().id() != caller);
        assert_eq!(suggest(&segments, &query).unwrap()[0].nearest, ["otter"]);
    }

    #[test]
    fn where_case_counts_a_suggestion_is_spelled_as_in_the_text() {
        let (_dir, segment) = segment_of(&[b"Reagan REAGAN Reagan".to_vec()]);
        let segments = [LiveSegment::new(segment.into(), Default::default(), 0)];
        let nearest = |query: Query| suggest(&segments, &query).unwrap().remove(0).nearest;
        let typo = Query::parse("Reagon").unwrap();
        assert_eq!(nearest(typo.clone().mode(Mode::Exact)), ["Reagan", "REAGAN"]);
        assert_eq!(nearest(Query::parse("=reagan").unwrap()), ["Reagan", "REAGAN"]);
        assert_eq!(nearest(typo), ["reagan"]);
    }
}
