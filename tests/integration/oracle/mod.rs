//! What every query should answer, by brute force on plain strings. It follows the documented
//! rules and shares no code with the crate.

mod pattern;
mod query;
mod text;
mod units;

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use densetext::{Mode, Side};
use pattern::{glob_matches, is_within};
pub use query::{Clause, Node, Phrase, Question, Sign, Term};
pub use text::{Char, Doc, Field, compose, fold, records};
pub use units::{Reading, Unit, sentences};

/// A collection, with each word also as the number of its spelling.
pub struct Oracle {
    pub docs: Vec<Doc>,
    spellings: Vec<Spelling>,
    /// By document, field and position.
    numbers: Vec<Vec<Vec<usize>>>,
}

struct Spelling {
    typed: String,
    folded: String,
    stem: String,
}

/// One way in which a clause matches.
#[derive(Clone, Debug)]
pub struct Match {
    /// The first byte of its first word, or its own first byte if it has no word.
    position: usize,
    field: usize,
    words: Range<usize>,
    pub bytes: Range<usize>,
    /// Whether it has slop or NEAR, so that words within it need be no part of it.
    pub is_loose: bool,
}

/// A matching document.
pub struct Answer<'a> {
    pub doc: &'a Doc,
    /// The idf and the matches of each positive clause.
    clauses: Vec<(f64, Vec<Match>)>,
}

impl Answer<'_> {
    pub fn matches(&self) -> impl Iterator<Item = &Match> {
        self.clauses.iter().flat_map(|clause| &clause.1)
    }

    /// For each position, the bytes that may be shown. The longest clause wins, but slop and
    /// NEAR can match in several ways from one word, and any of them will do.
    pub fn occurrences(&self) -> Vec<Vec<Range<usize>>> {
        let mut least_ends: BTreeMap<usize, usize> = BTreeMap::new();
        for (position, ways) in self.clauses.iter().flat_map(|clause| by_position(&clause.1)) {
            let least = least_ends.entry(position).or_default();
            *least = ways.iter().map(|bytes| bytes.end).min().unwrap().max(*least);
        }
        let mut all = by_position(self.matches());
        all.iter_mut().for_each(|(at, ways)| ways.retain(|bytes| bytes.end >= least_ends[at]));
        all.into_values().collect()
    }
}

fn by_position<'a>(
    matches: impl IntoIterator<Item = &'a Match>,
) -> BTreeMap<usize, Vec<Range<usize>>> {
    let mut ways: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for found in matches {
        ways.entry(found.position).or_default().push(found.bytes.clone());
    }
    ways
}

/// Tells from a word and its stem whether it matches.
type WordTest<'a> = Box<dyn Fn(&str, &str) -> bool + 'a>;

/// A phrase with the spellings that each of its terms accepts.
struct Resolved<'a> {
    phrase: &'a Phrase,
    exact: bool,
    accepted: Vec<Vec<bool>>,
}

impl Oracle {
    pub fn new(docs: Vec<Doc>) -> Oracle {
        let (mut known, mut spellings) = (HashMap::new(), Vec::new());
        let mut number = |typed: &String| {
            *known.entry(typed.clone()).or_insert_with(|| {
                let (folded, stem) = (fold(typed), text::stem(typed));
                spellings.push(Spelling { typed: text::compose(typed), folded, stem });
                spellings.len() - 1
            })
        };
        let mut of_field =
            |field: &Field| field.words.iter().map(|w| number(&w.spelling)).collect();
        let numbers = docs.iter().map(|doc| doc.fields.iter().map(&mut of_field).collect());
        Oracle { numbers: numbers.collect(), docs, spellings }
    }

    /// The matching documents, in the order of the collection.
    pub fn answer(&self, question: &Question) -> Vec<Answer<'_>> {
        let clauses = question.node.clauses(true);
        let found: Vec<_> = clauses.iter().map(|clause| self.find(clause.0, question)).collect();
        let mut answers = Vec::new();
        for (index, doc) in self.docs.iter().enumerate() {
            let mut truths = found.iter().map(|(_, matches)| !matches[index].is_empty());
            if holds(&question.node, question.all, &mut truths) {
                let positive = found.iter().zip(&clauses).filter(|(_, clause)| clause.1);
                let clauses = positive.map(|((idf, matches), _)| (*idf, matches[index].clone()));
                answers.push(Answer { doc, clauses: clauses.collect() });
            }
        }
        answers
    }

    /// The answers with their BM25 scores, the best first and ties in their given order.
    pub fn rank<'a>(&self, answers: &'a [Answer], k1: f64, b: f64) -> Vec<(&'a Answer<'a>, f64)> {
        let mean = self.words() as f64 / self.docs.len() as f64;
        let score = |answer: &Answer| {
            let norm = k1 * (1.0 - b + b * answer.doc.length() as f64 / mean);
            let matched = answer.clauses.iter().filter(|clause| !clause.1.is_empty());
            let weights = matched.map(|(idf, matches)| (idf, by_position(matches).len() as f64));
            weights.map(|(idf, tf)| idf * tf / (tf + norm)).sum::<f64>()
        };
        let mut ranked: Vec<_> = answers.iter().map(|answer| (answer, score(answer))).collect();
        // Rounding, so that equal sums tie in whatever order they were added.
        ranked.sort_by_key(|(_, score)| -(score * 1e10).round() as i64);
        ranked
    }

    pub fn words(&self) -> usize {
        self.docs.iter().map(Doc::length).sum()
    }

    /// The words beside the matches of a plain phrase, with their counts.
    pub fn neighbours(&self, question: &Question, side: Side) -> BTreeMap<String, u64> {
        let mut counts = BTreeMap::new();
        for answer in self.answer(question) {
            for found in &answer.clauses[0].1 {
                let at = match side {
                    Side::Before => found.words.start.wrapping_sub(1),
                    _ => found.words.end,
                };
                if let Some(word) = answer.doc.fields[found.field].words.get(at) {
                    *counts.entry(shown(&word.spelling, question.mode)).or_default() += 1;
                }
            }
        }
        counts
    }

    /// The words that a term matches, with their documents and occurrences.
    pub fn terms(&self, term: &Term, mode: Mode) -> BTreeMap<String, (u64, u64)> {
        let (accepted, mut totals) = (self.accepted(term, mode), BTreeMap::new());
        for doc in &self.numbers {
            let mut counts: HashMap<String, u64> = HashMap::new();
            for &number in doc.iter().flatten().filter(|&&number| accepted[number]) {
                *counts.entry(shown(&self.spellings[number].typed, mode)).or_default() += 1;
            }
            for (word, count) in counts {
                let total: &mut (u64, u64) = totals.entry(word).or_default();
                *total = (total.0 + 1, total.1 + count);
            }
        }
        totals
    }

    fn accepted(&self, term: &Term, mode: Mode) -> Vec<bool> {
        let form = |text: &str| shown(text, mode);
        let test: WordTest = match term {
            Term::Gap => Box::new(|_, _| true),
            Term::Word(word) if matches!(mode, Mode::Stem(_)) => {
                let wanted = text::stem(word);
                Box::new(move |_, stem| stem == wanted)
            }
            Term::Word(word) => {
                let wanted = form(word);
                Box::new(move |word, _| word == wanted)
            }
            Term::Wildcard(glob) => {
                let glob = chars(&form(glob));
                Box::new(move |word, _| glob_matches(&glob, &chars(word)))
            }
            Term::Regex(globs) => {
                let globs: Vec<_> = globs.iter().map(|glob| chars(&form(glob))).collect();
                Box::new(move |word, _| globs.iter().any(|glob| glob_matches(glob, &chars(word))))
            }
            Term::Typo(wanted, edits) => {
                let wanted = chars(&form(wanted));
                Box::new(move |word, _| is_within(&wanted, &chars(word), *edits))
            }
            Term::Range(low, high) => {
                let (low, high) = (form(low), form(high));
                Box::new(move |word, _| low.as_str() <= word && word <= high.as_str())
            }
        };
        let as_typed = keeps_case(mode);
        let accepts = |s: &Spelling| match mode {
            Mode::KeepAccents => test(&form(&s.typed), &s.stem),
            _ => test(if as_typed { &s.typed } else { &s.folded }, &s.stem),
        };
        self.spellings.iter().map(accepts).collect()
    }

    fn resolve<'a>(&self, phrase: &'a Phrase, mode: Mode) -> Resolved<'a> {
        let mode = if phrase.exact { Mode::Exact } else { mode };
        let accepted = phrase.terms.iter().map(|term| self.accepted(term, mode)).collect();
        Resolved { phrase, exact: mode == Mode::Exact, accepted }
    }

    fn idf(&self, resolved: &Resolved) -> f64 {
        let idf = |holds: &dyn Fn(usize) -> bool| {
            let df = (0..self.docs.len()).filter(|&doc| holds(doc)).count() as f64;
            (1.0 + (self.docs.len() as f64 - df + 0.5) / (df + 0.5)).ln()
        };
        if resolved.accepted.is_empty() {
            let fields = |doc: usize| 0..self.docs[doc].fields.len();
            return idf(&|doc| fields(doc).any(|f| !self.matches(resolved, doc, f).is_empty()));
        }
        let terms = resolved.phrase.terms.iter().zip(&resolved.accepted);
        (terms.filter(|(term, _)| !matches!(term, Term::Gap)))
            .map(|(_, accepted)| {
                idf(&|doc| self.numbers[doc].iter().flatten().any(|&n| accepted[n]))
            })
            .sum()
    }

    /// A clause's idf, and its matches in each document.
    fn find(&self, clause: &Clause, question: &Question) -> (f64, Vec<Vec<Match>>) {
        let first = self.resolve(&clause.phrase, question.mode);
        let near = clause.near.as_ref().map(|near| (near.0, self.resolve(&near.1, question.mode)));
        let is_searched = |name: &String| match &clause.field {
            Some(own) => own == name,
            None => question.fields.is_empty() || question.fields.contains(name),
        };
        let in_field = |doc, field| {
            let found = self.matches(&first, doc, field);
            match &near {
                None => found,
                Some((gap, second)) => pairs(&found, &self.matches(second, doc, field), *gap),
            }
        };
        let in_doc = |(index, doc): (usize, &Doc)| {
            let fields = (0..doc.fields.len()).filter(|&f| is_searched(&doc.fields[f].name));
            fields.flat_map(|field| in_field(index, field)).collect()
        };
        let idf = self.idf(&first) + near.as_ref().map_or(0.0, |near| self.idf(&near.1));
        (idf, self.docs.iter().enumerate().map(in_doc).collect())
    }

    fn matches(&self, resolved: &Resolved, doc: usize, field: usize) -> Vec<Match> {
        let (text, numbers) = (&self.docs[doc].fields[field], &self.numbers[doc][field]);
        let Resolved { phrase, exact, accepted } = resolved;
        let mut found = Vec::new();
        if accepted.is_empty() {
            let wanted = &phrase.separators[0];
            for word in 0..=numbers.len() {
                let separator = text.separator(word);
                for window in separator.windows(wanted.chars().count()).filter(|w| is(w, wanted)) {
                    let bytes = window[0].bytes.start..window[window.len() - 1].bytes.end;
                    found.push(Match {
                        position: bytes.start,
                        field,
                        words: word..word,
                        bytes,
                        is_loose: false,
                    });
                }
            }
            return found;
        }
        for first in (0..numbers.len()).filter(|&first| accepted[0][numbers[first]]) {
            place(resolved, numbers, &mut vec![first], &mut |words| {
                let whole =
                    text.words[words.start].bytes.start..text.words[words.end - 1].bytes.end;
                let bytes = match *exact && phrase.slop == 0 {
                    true => with_punctuation(phrase, text, &words, whole),
                    false => Some(whole),
                };
                let (position, is_loose) = (text.words[words.start].bytes.start, phrase.slop > 0);
                found.extend(bytes.map(|bytes| Match { position, field, words, bytes, is_loose }));
            });
        }
        found
    }
}

/// Tries every position for the next term, and reports the span of each full placement.
fn place(of: &Resolved, text: &[usize], placed: &mut Vec<usize>, on: &mut dyn FnMut(Range<usize>)) {
    let shifts = placed.iter().enumerate().map(|(index, &at)| at as isize - index as isize);
    let (low, high) = (shifts.clone().min().unwrap(), shifts.max().unwrap());
    let (next, slop) = (placed.len(), of.phrase.slop as isize);
    if next == of.accepted.len() {
        return on(*placed.iter().min().unwrap()..placed.iter().max().unwrap() + 1);
    }
    for shift in high - slop..=low + slop {
        let Some(at) = next.checked_add_signed(shift).filter(|&at| at < text.len()) else {
            continue;
        };
        if of.accepted[next][text[at]] && !placed.contains(&at) {
            placed.push(at);
            place(of, text, placed, on);
            placed.pop();
        }
    }
}

/// The bytes of an exact match, if the text around these words has the phrase's punctuation.
fn with_punctuation(
    phrase: &Phrase,
    text: &Field,
    words: &Range<usize>,
    bytes: Range<usize>,
) -> Option<Range<usize>> {
    let (wanted, len) = (&phrase.separators, words.len());
    let (before, after) = (text.separator(words.start), text.separator(words.end));
    let before = &before[before.len().checked_sub(wanted[0].chars().count())?..];
    let after = after.get(..wanted[len].chars().count())?;
    let inside = (1..len).all(|index| is(&text.separator(words.start + index), &wanted[index]));
    let start = before.first().map_or(bytes.start, |c| c.bytes.start);
    let end = after.last().map_or(bytes.end, |c| c.bytes.end);
    (inside && is(before, &wanted[0]) && is(after, &wanted[len])).then_some(start..end)
}

/// The pairs that do not overlap and have at most `gap` words between them, in either order.
fn pairs(these: &[Match], those: &[Match], gap: usize) -> Vec<Match> {
    let both = these.iter().flat_map(|a| those.iter().flat_map(move |b| [(a, b), (b, a)]));
    both.filter(|(a, b)| (a.words.end..=a.words.end + gap).contains(&b.words.start))
        .map(|(a, b)| Match {
            position: a.position,
            field: a.field,
            words: a.words.start..b.words.end,
            bytes: a.bytes.start..b.bytes.end,
            is_loose: true,
        })
        .collect()
}

/// Whether a document matches, given whether each clause does, in order.
fn holds(node: &Node, all: bool, truths: &mut dyn Iterator<Item = bool>) -> bool {
    let mut of = |node| holds(node, all, truths);
    match node {
        Node::Clause(_) => truths.next().unwrap(),
        Node::Not(node) => !of(node),
        Node::And(nodes) => nodes.iter().map(of).filter(|&held| held).count() == nodes.len(),
        Node::Or(nodes) => nodes.iter().map(of).filter(|&held| held).count() > 0,
        Node::List(members) => {
            let sign = |sign| if all && sign == Sign::None { Sign::Plus } else { sign };
            let held: Vec<_> = members.iter().map(|m| (sign(m.0), of(&m.1))).collect();
            let has = |sign| held.iter().any(|member| member.0 == sign);
            !held.contains(&(Sign::Minus, true))
                && !held.contains(&(Sign::Plus, false))
                && (has(Sign::Plus) || !has(Sign::None) || held.contains(&(Sign::None, true)))
        }
    }
}

fn keeps_case(mode: Mode) -> bool {
    matches!(mode, Mode::Exact | Mode::CaseSensitive)
}

fn shown(word: &str, mode: Mode) -> String {
    match mode {
        Mode::KeepAccents => text::fold_case(word),
        _ if keeps_case(mode) => text::compose(word),
        _ => fold(word),
    }
}

fn chars(text: &str) -> Vec<char> {
    text.chars().collect()
}

fn is(text: &[Char], wanted: &str) -> bool {
    text.iter().map(|c| c.value).eq(wanted.chars())
}
