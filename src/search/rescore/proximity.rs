//! Counts the places at which one word has another close by.

use crate::error::Result;
use crate::matcher::TokenSet;
use crate::search::clause::Want;
use crate::search::plan::Plan;
use crate::search::select::Selector;
use crate::segment::{Coded, Doc, Token};

/// How many words later the second of a pair in order can stand, and how far off a near one.
const ORDERED: usize = 2;
const NEAR: usize = 8;

/// The clauses of each two words that are neighbours in the query, with the lesser of their weights.
pub(super) fn pairs(plan: &Plan<'_>) -> Vec<([usize; 2], f64)> {
    let clause = |index: usize| &plan.clauses[index].clause;
    let is_word =
        |index: usize| clause(index).phrase.words.len() == 1 && clause(index).near.is_none();
    let all = plan.mentions.windows(2).map(|it| ([it[0].0, it[1].0], it[0].1.min(it[1].1)));
    all.filter(|&([a, b], _)| is_word(a) && is_word(b) && clause(a).field == clause(b).field)
        .collect()
}

/// The words of `set` among the nearest on one side of a match, each with its distance and start.
fn beside<'a>(
    first: Option<Token>,
    next: impl Fn(&Token) -> Option<Token> + 'a,
    set: &'a TokenSet,
) -> impl Iterator<Item = (usize, usize)> + 'a {
    let words = (1..=NEAR).zip(std::iter::successors(first, next));
    words.filter(|it| set.contains(it.1.rank)).map(|it| (it.0, it.1.start))
}

/// Gives `visit` each of the sorted `docs` that has both words, with the places of the first word
/// that have the second in order, and those that have it near. Only the rarer is scanned for.
pub(super) fn count(
    selector: &Selector<'_>,
    pair: [usize; 2],
    docs: &[Doc],
    mut visit: impl FnMut(Doc, [u32; 2]),
) -> Result<()> {
    let (clauses, mut docs) = (pair.map(|index| &selector.clauses[index]), docs.to_vec());
    let [Some(first), Some(second)] = clauses.map(|clause| clause.slots().next()) else {
        return Ok(());
    };
    let finds_first = first.occurrences() <= second.occurrences();
    let (anchor, other) = if finds_first { (0, &second.tokens) } else { (1, &first.tokens) };
    clauses[anchor].narrow(&mut docs)?;
    clauses[1 - anchor].narrow(&mut docs)?;
    let (documents, mut places) = (selector.live.segment.documents()?, [Vec::new(), Vec::new()]);
    let mut outcome = Ok(());
    clauses[anchor].scan(&docs, Want::All, |doc, spans| {
        let coded: Coded<'_> = match documents.coded(doc) {
            Ok(coded) => coded,
            Err(error) => return outcome = Err(error),
        };
        for span in spans {
            let after = beside(coded.next_word(span.end), |it| coded.next_word(it.end), other);
            let before =
                beside(coded.previous_word(span.start), |it| coded.previous_word(it.start), other);
            for (is_after, (distance, start)) in
                after.map(|it| (true, it)).chain(before.map(|it| (false, it)))
            {
                let place = if finds_first { span.start } else { start };
                places[0].extend((is_after == finds_first && distance <= ORDERED).then_some(place));
                places[1].push(place);
            }
        }
        let counts = places.each_mut().map(|all| {
            all.sort_unstable();
            all.dedup();
            all.drain(..).len() as u32
        });
        visit(doc, counts);
    })?;
    outcome
}
