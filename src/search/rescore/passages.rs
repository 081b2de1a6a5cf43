//! Scores windows of words within documents, by BM25.

use std::collections::BTreeSet;
use std::ops::Range;

use super::stage::{Reason, ScorePart, Stage};
use crate::error::Result;
use crate::search::display::snippet::Snippet;
use crate::search::rank::Address;
use crate::search::select::Match;
use crate::search::words::{Passage, Reader};
use crate::segment::{Coded, Ranks, Token};
use crate::text::Kind;

pub(in crate::search) struct Window {
    pub score: f64,
    pub address: Address,
    /// The numbers of its words in the document.
    words: Range<usize>,
    /// One at least.
    matches: Vec<Match>,
    /// How many of its words come before the first of those.
    lead: usize,
    /// What each clause adds.
    parts: Vec<(usize, f64)>,
}

/// The number of words in a document, and those of the words that each match takes.
fn locate(coded: &Coded<'_>, found: &[Match], ranks: &mut Ranks) -> (usize, Vec<Range<usize>>) {
    let mut offsets = Vec::from_iter(found.iter().flat_map(|it| [it.span.start, it.span.end]));
    offsets.sort_unstable();
    let (mut words, mut before) = (0, Vec::with_capacity(offsets.len()));
    ranks.read_pieces(coded, 1 << 15, |ranks, piece| {
        let (mut done, first) = (0, before.len());
        let mut count_to = |end: usize| {
            let more = &ranks.all()[std::mem::replace(&mut done, end)..end];
            words += more.iter().filter(|&&rank| coded.codebook.is_word(rank)).count();
            words
        };
        let own = offsets[first..].iter().take_while(|&&offset| offset <= piece.end);
        before.extend(own.map(|offset| count_to(ranks.before(offset - piece.start))));
        count_to(ranks.all().len());
        true
    });
    let at =
        |offset| before.get(offsets.partition_point(|&it| it < offset)).copied().unwrap_or(words);
    (words, found.iter().map(|it| at(it.span.start)..at(it.span.end)).collect())
}

/// The best windows of `size` words in some documents, the best first. A document gives at most
/// `each`, which do not overlap, and `most` are kept of all.
pub(in crate::search) fn best_windows(
    stage: &Stage<'_>,
    addresses: impl Iterator<Item = Address>,
    size: usize,
    (each, most): (usize, usize),
) -> Result<Vec<Window>> {
    let (mut all, mut found, mut ranks) = (Vec::new(), Vec::new(), Ranks::default());
    let sort = |all: &mut Vec<Window>| {
        let place = |window: &Window| (window.address, window.words.start);
        all.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(place(a).cmp(&place(b))));
    };
    for address @ (segment, doc) in addresses {
        stage.plan.query.context.check_deadline()?;
        let selector = &stage.selectors[segment];
        selector.matches(&[doc], &mut found)?;
        let (words, places) =
            locate(&selector.live.segment.documents()?.coded(doc)?, &found, &mut ranks);
        let (mut own, step) = (Vec::new(), (size / 2).max(1));
        for first in (0..words).step_by(step).take(1 + words.saturating_sub(size).div_ceil(step)) {
            let len = size.min(words - first);
            let (words, from) = (first..first + len, places.partition_point(|it| it.start < first));
            let near =
                places[from..].iter().zip(&found[from..]).take_while(|it| it.0.start < words.end);
            // Punctuation before its first word is no part of it.
            let is_within = |place: &Range<usize>| place.end <= words.end && place.end > first;
            let Some(lead) = near.clone().find(|it| is_within(it.0)).map(|it| it.0.start - first)
            else {
                continue;
            };
            let matches = Vec::from_iter(near.filter(|it| is_within(it.0)).map(|it| *it.1));
            let mut clauses = Vec::from_iter(matches.iter().map(|it| it.clause));
            clauses.sort_unstable();
            let part = |same: &[usize]| {
                let worth =
                    stage.recipe.bm25.saturation(same.len() as f64, len as f64 / size as f64);
                (same[0], stage.weights[same[0]] * worth)
            };
            let parts = Vec::from_iter(clauses.chunk_by(usize::eq).map(part));
            let score = parts.iter().map(|it| it.1).sum();
            own.push(Window { score, address, words, matches, lead, parts });
        }
        if let Some(warnings) =
            stage.plan.query.context.warnings.as_ref().filter(|_| own.is_empty())
        {
            warnings.add(match found.is_empty() {
true => "some documents are left out, since they match only by what they lack, and so have no passage".to_owned(),
false => format!("some documents are left out, since no window of {size} words holds a whole match. One of twice a phrase's length always does"),
});
        }
        sort(&mut own);
        let mut taken = BTreeSet::new();
        let is_free = |it: &Window| {
            let before: Option<&(usize, usize)> = taken.range(..(it.words.end, 0)).next_back();
            before.is_none_or(|other| other.1 <= it.words.start)
                && taken.insert((it.words.start, it.words.end))
        };
        all.extend(own.into_iter().filter(is_free).take(each));
        if all.len() / 2 > most {
            sort(&mut all);
            all.truncate(most);
        }
    }
    sort(&mut all);
    all.truncate(most);
    Ok(all)
}

impl Window {
    pub fn parts(&self, stage: &Stage<'_>) -> Vec<ScorePart> {
        self.parts
            .iter()
            .map(|&(clause, score)| stage.part(Reason::Clause(clause), score))
            .collect()
    }

    pub fn snippet(&self, stage: &Stage<'_>) -> Result<Snippet> {
        let (selector, doc) = (&stage.selectors[self.address.0], self.address.1);
        let (mut reader, mut passage) = (Reader::new(&selector.live.segment)?, Passage::default());
        let coded = reader.documents.coded(doc)?;
        let (anchor, is_word) =
            (self.matches[0].span.start, |it: &Token| coded.codebook.reaches(*it, Kind::Word));
        let first = coded.tokens_back(anchor).filter(is_word).take(self.lead).last();
        let words = coded
            .tokens(first.map_or(anchor, |it| it.start))
            .filter(is_word)
            .take(self.words.len());
        let whole = words.map(|it| it.start..it.end).reduce(|first, last| first.start..last.end);
        let whole = whole.ok_or_else(|| reader.documents.malformed())?;
        reader.read(doc, &coded, whole, &mut passage)?;
        let mut highlights = Vec::<Range<usize>>::new();
        for found in &self.matches {
            let range = passage.match_range(found.span, selector.clauses[found.clause].shape());
            match highlights.last_mut() {
                Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
                _ => highlights.push(range),
            }
        }
        let Range { start, end } = passage.raw_range(0..passage.text.len());
        Ok(Snippet { text: passage.text, highlights, start, end })
    }
}
