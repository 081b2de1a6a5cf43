//! Finds the words that a typo may have meant.

use serde::Serialize;

use super::count::count_documents;
use super::plan::Plan;
use super::terms::terms;
use crate::error::Result;
use crate::query::{Query, Word};
use crate::segment::LiveSegment;

/// A word of a query that the database lacks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Suggestion {
    /// The word as typed.
    pub word: String,
    /// The nearest words that the database has, the likeliest first.
    pub nearest: Vec<String>,
}

pub(crate) fn suggest(segments: &[LiveSegment], query: &Query) -> Result<Vec<Suggestion>> {
    const MAX_NEAREST: usize = 3;
    let plan = Plan::new(segments, query)?;
    let mut suggestions: Vec<Suggestion> = Vec::new();
    for phrase in plan.clauses.iter().flat_map(|planned| planned.clause.phrases()) {
        let mode = query.mode_of(phrase);
        let literals = phrase.words.iter().filter(|word| word.1 == Word::Literal);
        for word in literals.map(|word| &phrase.text[word.0.clone()]) {
            let inherit = |derived: Query| derived.stopping_with(query);
            let alone = inherit(Query::words(word)?).mode(mode);
            if suggestions.iter().any(|known| known.word == word)
                || count_documents(segments, &alone)? > 0
            {
                continue;
            }
            // No edit at all finds the word in another case. Two would turn a short word into any.
            let mut nearest = Vec::new();
            for edits in 0..=(word.chars().count() / 2).min(2) {
                if nearest.is_empty()
                    && let Ok(typos) = Query::parse(&format!("{word}~{edits}"))
                {
                    nearest = terms(segments, &inherit(typos))?;
                }
            }
            let nearest = nearest.into_iter().take(MAX_NEAREST).map(|near| near.term).collect();
            suggestions.push(Suggestion { word: word.to_owned(), nearest });
        }
    }
    Ok(suggestions)
}
