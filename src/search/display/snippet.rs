//! Chooses the passages of a document that show best why it matches.

use std::ops::Range;

use serde::Serialize;

use crate::error::Result;
use crate::matcher::TokenSet;
use crate::search::clause::SegmentClause;
use crate::search::plan::PlannedClause;
use crate::search::select::{Match, Selector};
use crate::search::words::{Passage, Reader, with_gaps};
use crate::segment::{Coded, Doc, Token};
use crate::text::{self, Kind};

/// A passage that shows why a [`Hit`](crate::Hit) matches, as readable text: no markup, and
/// entities decoded. It is not escaped for HTML or for a terminal.
///
/// Which passage is chosen may change from one release to the next. It serializes with `text` under
/// the key `snippet`, and each highlight as a pair.
///
/// ```
#[doc = example!("d1": "In Devon the Otter runs to the sea.")]
/// let hits = db.search(&Query::parse("otter")?, &SearchOptions::new().width(20))?;
/// let snippet = &hits[0].snippets[0];
/// assert_eq!(&snippet.text[snippet.highlights[0].clone()], "Otter");
/// let raw = db.get_range(&hits[0].id, snippet.start..snippet.end)?.unwrap();
/// assert_eq!(raw, snippet.text.as_bytes());
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snippet {
    /// The passage.
    pub text: String,
    /// The matches, as byte ranges of `text`, in order and apart.
    pub highlights: Vec<Range<usize>>,
    /// Where the passage starts in [`Document::raw`](crate::Document::raw).
    pub start: usize,
    /// Where it ends there.
    pub end: usize,
}

impl Serialize for Snippet {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json<'a> {
            snippet: &'a str,
            highlights: Vec<[usize; 2]>,
            start: usize,
            end: usize,
        }
        let highlights = self.highlights.iter().map(|range| [range.start, range.end]).collect();
        Json { snippet: &self.text, highlights, start: self.start, end: self.end }
            .serialize(serializer)
    }
}

/// Up to `count` snippets of `width` characters for each of the sorted `docs`.
pub(in crate::search) fn snippets(
    selector: &Selector<'_>,
    weights: &[f64],
    docs: &[Doc],
    count: usize,
    width: usize,
) -> Result<Vec<Vec<Snippet>>> {
    let (plan, clauses, segment) = (&selector.plan, &selector.clauses, &selector.live.segment);
    let coded_per_char = segment.text_len() as f64 / segment.header().raw_bytes.max(1) as f64;
    // A clause that names a field picks documents. The others say what to show of them.
    let shown = |(planned, weight): (&PlannedClause<'_>, &f64)| {
        weight * if planned.clause.field.is_some() { 1e-3 } else { 1.0 }
    };
    let weights: Vec<f64> = plan.clauses.iter().zip(weights).map(shown).collect();
    let mut cutter = Cutter {
        reader: Reader::new(segment)?,
        passage: Passage::default(),
        clauses,
        weights: &weights,
        width,
        coded_width: (0.8 * width as f64 * coded_per_char.min(1.0)) as usize,
        seen: vec![0; clauses.len()],
    };
    let (mut snippets, mut found) = (Vec::with_capacity(docs.len()), Vec::new());
    for batch in docs.chunks(32) {
        selector.matches(batch, &mut found)?;
        let (mut rest, mut weighed) = (found.as_slice(), Vec::with_capacity(batch.len()));
        for &doc in batch {
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|found| found.doc <= doc));
            let window = cutter.best_window(own);
            own.get(window.1.start).map(|first| cutter.prefetch(first)).transpose()?;
            weighed.push((doc, own, window));
        }
        for (doc, own, window) in weighed {
            plan.query.context.check_deadline()?;
            snippets.push(cutter.cut(doc, own, window, count)?);
        }
    }
    Ok(snippets)
}

struct Cutter<'s, 'a> {
    reader: Reader<'a>,
    passage: Passage,
    clauses: &'s [SegmentClause<'a>],
    weights: &'s [f64],
    width: usize,
    /// The coded bytes that fit in `width` characters, with a margin for long words.
    coded_width: usize,
    /// For each clause, its matches in the window that is being weighed.
    seen: Vec<u32>,
}

/// What a run of matches is worth, and their places in a list.
type Window = (f64, Range<usize>);

/// How far a passage has grown in one direction.
#[derive(Clone, Copy)]
struct Edge {
    at: usize,
    chars: usize,
}

impl Cutter<'_, '_> {
    /// Asks for the tokens around a match. One at a time, the waits for rare ones would take
    /// longer than all the rest.
    fn prefetch(&self, found: &Match) -> Result<()> {
        let (coded, middle) = (self.reader.documents.coded(found.doc)?, found.span.start);
        let reach = self.coded_width.min(256);
        let around = middle.saturating_sub(reach).max(coded.start)..coded.end.min(middle + reach);
        self.reader.prefetch(found.doc, &coded.text[around]);
        Ok(())
    }

    /// Up to `count` snippets, of which the first is for the best `window` of `matches`.
    fn cut(
        &mut self,
        doc: Doc,
        matches: &[Match],
        window: Window,
        count: usize,
    ) -> Result<Vec<Snippet>> {
        let coded = self.reader.documents.coded(doc)?;
        if matches.is_empty() {
            let first =
                coded.tokens(coded.start).find(|token| coded.codebook.reaches(*token, Kind::Word));
            let start = first.map_or(coded.end, |word| word.start);
            let taken = self.surround(&coded, start..start, coded.start..coded.end, self.width)?;
            return Ok(vec![self.render(doc, &coded, taken, &[], self.width)?]);
        }
        // The stretches that no snippet has taken, each with its matches and its best window.
        let mut free = vec![(coded.start..coded.end, matches, window)];
        let mut snippets: Vec<Snippet> = Vec::with_capacity(1);
        while snippets.len() < count
            && let Some(best) =
                (0..free.len()).rev().max_by(|&a, &b| free[a].2.0.total_cmp(&free[b].2.0))
        {
            let (room, own, (_, window)) = free.remove(best);
            let mut width = self.width;
            let (snippet, taken) = loop {
                let core = self.fit(&coded, &own[window.clone()], width)?;
                let taken = self.surround(&coded, core, room.clone(), width)?;
                let snippet = self.render(doc, &coded, taken.clone(), matches, width)?;
                // The punctuation of exact matches at the edges can take it past the width.
                match snippet.text.chars().count().saturating_sub(self.width) {
                    excess if excess > 0 && width > 0 => width = width.saturating_sub(excess),
                    _ => break (snippet, taken),
                }
            };
            // Two snippets can both need the punctuation between them.
            if snippets.iter().all(|other| other.end <= snippet.start || snippet.end <= other.start)
            {
                snippets.push(snippet);
            }
            let before =
                &own[..own.iter().take_while(|found| found.span.end <= taken.start).count()];
            let after = &own[own.partition_point(|found| found.span.start < taken.end)..];
            for (room, own) in [(taken.end..room.end, after), (room.start..taken.start, before)] {
                if !own.is_empty() && snippets.len() < count {
                    free.insert(best, (room, own, self.best_window(own)));
                }
            }
        }
        Ok(snippets)
    }

    /// The run of matches, about as wide as a snippet, that covers most of the query's weight.
    /// Among equals it is the one with most matches, and then the first.
    fn best_window(&mut self, matches: &[Match]) -> Window {
        /// What a repeated match adds, as a share of its clause's weight.
        const REPEAT: [f64; 4] = [1.0, 0.02, 0.01, 0.0];
        let worth = |clause: usize, seen: u32| self.weights[clause] * REPEAT[seen.min(3) as usize];
        let (mut best, mut value, mut first) = ((-1.0, 0..1), 0.0, 0);
        self.seen.fill(0);
        for (last, found) in matches.iter().enumerate() {
            value += worth(found.clause, self.seen[found.clause]);
            self.seen[found.clause] += 1;
            while first < last && found.span.end - matches[first].span.start > self.coded_width {
                let clause = matches[first].clause;
                self.seen[clause] -= 1;
                value -= worth(clause, self.seen[clause]);
                first += 1;
            }
            if value > best.0 + 1e-9 {
                best = (value, first..last + 1);
            }
        }
        best
    }

    /// From the first of `matches` to the last that really fits the width.
    fn fit(&mut self, coded: &Coded<'_>, matches: &[Match], width: usize) -> Result<Range<usize>> {
        let first = matches[0].span;
        let end = matches.iter().map(|found| found.span.end).max().unwrap_or(first.end);
        if end == first.end {
            return Ok(first.start..end);
        }
        let tokens = coded.tokens(first.start).take_while(|token| token.end <= end);
        let fitted = self.grow(coded, tokens, None, first.start, width, |token| token.end)?.0.at;
        let ends = matches.iter().map(|found| found.span.end).filter(|&end| end <= fitted);
        Ok(first.start..ends.max().unwrap_or(0).max(first.end))
    }

    /// Takes `tokens` while they fit in `budget` characters; `beside` is the token before the
    /// first. Returns the edge after the last word, and that after the last word which is
    /// followed, in the direction of growth, by the end of a sentence.
    fn grow(
        &mut self,
        coded: &Coded<'_>,
        tokens: impl Iterator<Item = Token>,
        beside: Option<Token>,
        start: usize,
        budget: usize,
        far_side: impl Fn(Token) -> usize,
    ) -> Result<(Edge, Option<Edge>)> {
        let (mut edge, mut sentence, mut chars) = (Edge { at: start, chars: 0 }, None, 0);
        let mut previous = beside.map_or(Kind::Markup, |token| coded.codebook.kind_of(token));
        for token in tokens {
            let kind = coded.codebook.kind_of(token);
            let ends_sentence = kind == Kind::Separator && ends_sentence(self.reader.bytes(token)?);
            if ends_sentence || kind == Kind::Boundary {
                sentence = Some(edge);
            }
            chars += self.reader.width(token, kind)?
                + usize::from(previous == Kind::Word && kind == Kind::Word);
            if chars > budget {
                return Ok((edge, sentence));
            }
            if kind.is_word() {
                edge = Edge { at: far_side(token), chars };
            }
            previous = kind;
        }
        Ok((edge, Some(edge)))
    }

    /// `core` with as many words of `room` around it as fit in `width`.
    fn surround(
        &mut self,
        coded: &Coded<'_>,
        core: Range<usize>,
        room: Range<usize>,
        width: usize,
    ) -> Result<Range<usize>> {
        let inside = coded.tokens(core.start).take_while(|token| token.end <= core.end);
        let spare = width.saturating_sub(
            self.grow(coded, inside, None, core.start, usize::MAX, |token| token.end)?.0.chars,
        );
        let grow_left = |cutter: &mut Self, budget| {
            // A title reads well before its text, but the end of another field does not.
            let is_inside = |token: &Token| {
                token.start >= room.start && coded.codebook.kind_of(*token) != Kind::Boundary
            };
            let tokens = coded.tokens_back(core.start).take_while(is_inside);
            cutter.grow(coded, tokens, coded.token_at(core.start), core.start, budget, |token| {
                token.start
            })
        };
        // It starts with a sentence if one starts close enough, and the rest goes to the right.
        let (near, sentence) = grow_left(self, spare / 2)?;
        let mut left = sentence.unwrap_or(near);
        let tokens = coded.tokens(core.end).take_while(|token| token.end <= room.end);
        let (beside, budget) = (coded.token_before(core.end), spare - left.chars);
        let (right, _) = self.grow(coded, tokens, beside, core.end, budget, |token| token.end)?;
        if left.chars + right.chars < spare * 3 / 4 {
            left = grow_left(self, spare - right.chars)?.0;
        }
        let start = self.clean_cut(coded, left.at, core.start)?;
        Ok(start..self.clean_cut(coded, right.at, core.end)?)
    }

    /// Moves a cut towards `limit` until it splits nothing that reads as one word, such as
    /// `buyer's` or `3.5`. In something longer, such as an address, it stays where it is.
    fn clean_cut(&mut self, coded: &Coded<'_>, cut: usize, limit: usize) -> Result<usize> {
        const MAX_PARTS: usize = 4;
        let (mut at, allowed) = (cut, cut.min(limit)..=cut.max(limit));
        for _ in 0..MAX_PARTS {
            let (outer, inner) = match cut < limit {
                true => (coded.token_before(at), coded.token_at(at)),
                false => (coded.token_at(at), coded.token_before(at)),
            };
            if cut == limit || !self.joins_words(coded, outer)? {
                return Ok(at);
            }
            let next = inner.and_then(|word| match cut < limit {
                true => coded.next_word(word.end).map(|next| next.start),
                false => coded.previous_word(word.start).map(|next| next.end),
            });
            let Some(next) = next.filter(|next| allowed.contains(next)) else { break };
            at = next;
        }
        Ok(cut)
    }

    /// Whether `token` is one mark of punctuation with a word on each side.
    fn joins_words(&mut self, coded: &Coded<'_>, token: Option<Token>) -> Result<bool> {
        let is = |token: Token, kind| coded.codebook.kind_of(token) == kind;
        let Some(token) = token.filter(|&token| is(token, Kind::Separator)) else {
            return Ok(false);
        };
        let mut marks = text::token_chars(self.reader.bytes(token)?);
        Ok(marks.next().is_some_and(|mark| !mark.is_whitespace())
            && marks.next().is_none()
            && [coded.token_before(token.start), coded.token_at(token.end)]
                .into_iter()
                .all(|word| word.is_some_and(|word| is(word, Kind::Word))))
    }

    /// The snippet that shows the tokens in `taken`, and highlights those of `matches` there.
    fn render(
        &mut self,
        doc: Doc,
        coded: &Coded<'_>,
        taken: Range<usize>,
        matches: &[Match],
        width: usize,
    ) -> Result<Snippet> {
        let gaps = with_gaps(coded, taken.clone());
        self.reader.read(doc, coded, gaps.clone(), &mut self.passage)?;
        let (mut shown, text) = (self.bounds(coded, &taken, matches, width), &self.passage.text);
        // Punctuation that belongs to the first or last word comes along, if there is room.
        let mut spare = width.saturating_sub(text[shown.clone()].chars().count());
        let mut take = |marks: Option<&str>| {
            let marks = marks.filter(|marks| marks.chars().count() <= spare).unwrap_or_default();
            spare -= marks.chars().count();
            marks.len()
        };
        let (before, after) = (&text[..shown.start], &text[shown.end..]);
        let closing = after.split_once(char::is_whitespace).map(|parts| parts.0);
        shown.end += take(closing.or(coded.next_word(gaps.end).is_none().then_some(after)));
        let opening = before.rsplit_once(char::is_whitespace).map(|parts| parts.1);
        shown.start -=
            take(opening.or(coded.previous_word(gaps.start).is_none().then_some(before)));

        let mut highlights = self.highlights(coded, &gaps, matches);
        highlights.retain_mut(|range| {
            *range = range.start.max(shown.start) - shown.start
                ..range.end.min(shown.end).saturating_sub(shown.start);
            range.start < range.end
        });
        let raw = self.passage.raw_range(shown.clone());
        Ok(Snippet { text: text[shown].to_owned(), highlights, start: raw.start, end: raw.end })
    }

    /// The part of the passage's text that shows `taken`. Where that starts or ends with a match in
    /// a separator, or with the punctuation of an exact one, the match is the edge.
    fn bounds(
        &self,
        coded: &Coded<'_>,
        taken: &Range<usize>,
        matches: &[Match],
        width: usize,
    ) -> Range<usize> {
        let highlights = self.highlights(coded, taken, matches);
        let mut shown = self.passage.text_range(taken.clone());
        let text = &self.passage.text;
        if coded
            .token_at(taken.start)
            .is_some_and(|token| !coded.codebook.reaches(token, Kind::Word))
        {
            shown.start = highlights.first().map_or(shown.start, |first| first.start);
        }
        if coded
            .token_before(taken.end)
            .is_some_and(|token| !coded.codebook.reaches(token, Kind::Word))
        {
            shown.end = highlights.last().map_or(shown.end, |last| last.end);
        }
        shown.start = highlights.first().map_or(shown.start, |first| first.start.min(shown.start));
        shown.end = highlights.last().map_or(shown.end, |last| last.end.max(shown.end));
        // One long separator can hold many matches, of which only the first must be whole.
        let first = matches.get(matches.partition_point(|found| found.span.start < taken.start));
        if let Some(first) = first
            .filter(|first| first.span.end == taken.end && !self.clauses[first.clause].has_words())
        {
            let fitting = text[shown.clone()]
                .char_indices()
                .nth(width)
                .map_or(shown.end, |c| shown.start + c.0);
            shown.end = fitting
                .max(self.passage.match_range(first.span, self.clauses[first.clause].shape()).end);
        }
        shown
    }

    /// The parts of the passage's text that the matches within `taken` cover.
    fn highlights(
        &self,
        coded: &Coded<'_>,
        taken: &Range<usize>,
        matches: &[Match],
    ) -> Vec<Range<usize>> {
        let mut ranges = Vec::new();
        let from = matches.partition_point(|found| found.span.start < taken.start);
        for found in matches[from..].iter().take_while(|found| found.span.start < taken.end) {
            let (clause, span) = (&self.clauses[found.clause], found.span);
            if clause.is_rigid() {
                let cut = || self.passage.text_range(span.start..taken.end);
                ranges.push(if span.end <= taken.end {
                    self.passage.match_range(span, clause.shape())
                } else {
                    cut()
                });
                continue;
            }
            // The words between those of a loose match are no part of it.
            let slots = || clause.slots().map(|slot| &slot.tokens);
            let tokens =
                coded.tokens(span.start).take_while(|token| token.end <= span.end.min(taken.end));
            let own = tokens.filter(|token| {
                slots().any(|set| !matches!(set, TokenSet::AnyWord) && set.contains(token.rank))
            });
            ranges.extend(own.map(|token| self.passage.text_range(token.start..token.end)));
        }
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            kept.end = if touches { kept.end.max(next.end) } else { kept.end };
            touches
        });
        ranges
    }
}

fn ends_sentence(separator: &[u8]) -> bool {
    let stop = separator.iter().position(|byte| b".!?".contains(byte));
    stop.is_some_and(|stop| separator[stop..].iter().any(u8::is_ascii_whitespace))
        || separator.starts_with(b"\n\n")
        || separator.starts_with("。".as_bytes())
}
