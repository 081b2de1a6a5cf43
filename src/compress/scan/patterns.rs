//! Lays the words of all patterns out as slots, one bit each, and says which slots a token fills.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use crate::compress::RULES;
use crate::compress::table::Shape;
use crate::error::{Error, Result};
use crate::matcher::Matcher;
use crate::query::{Clause, Mode, Node, Occur, Phrase, Query, Word, WordPattern};
use crate::text::{self, squeezed};

/// The slot that all patterns of one bare word share, so that a long list of them takes one bit.
/// A separator fills it if it holds a pattern that has no word.
pub(super) const LONE: u32 = 0;

/// One word of a phrase.
#[derive(Default)]
pub(super) struct Slot {
    /// The words before it in its phrase.
    pub(super) depth: usize,
    /// What must stand before it, or for a first word what must end the separator there.
    pub(super) before: Option<String>,
    /// For a last word: what must start the separator after it.
    pub(super) after: Option<String>,
}

type Lookup = HashMap<Vec<u8>, Vec<u32>>;

#[derive(Default)]
pub(super) struct Patterns {
    pub(super) slots: Vec<Slot>,
    pub(super) phrases: Vec<Range<u32>>,
    /// The slots that every word fills.
    pub(super) open_slots: Vec<u32>,
    /// Exact patterns that have no word. None starts with another.
    pub(super) wordless: Vec<String>,
    /// The most words that a match has beside any one of them.
    pub(super) reach: usize,
    /// The longest punctuation that must match. It is 0 if separators need not be read.
    pub(super) longest_gap: usize,
    /// The ranges of terms that hold every word which fills a slot, unless `is_unbounded`.
    pub(super) bounds: Vec<(Vec<u8>, Vec<u8>)>,
    pub(super) is_unbounded: bool,
    pub(super) matcher: Matcher,
    terms: Lookup,
    spellings: Lookup,
    /// For the modes whose terms take long to make.
    others: HashMap<Mode, Lookup>,
    term_tests: Vec<(Arc<WordPattern>, u32)>,
    spelling_tests: Vec<(Arc<WordPattern>, Mode, u32)>,
    /// One bit for each ASCII byte that starts a key of `terms`.
    initials: u128,
}

/// Adds the phrases of `node` to `phrases`, or names what it has beyond a choice among them.
fn alternatives<'a>(
    node: &'a Node,
    all: bool,
    phrases: &mut Vec<&'a Phrase>,
) -> Result<(), &'static str> {
    match node {
        Node::Clause(Clause { near: Some(_), .. }) => Err("NEAR"),
        Node::Clause(Clause { phrase, .. }) if phrase.regex.is_some() => {
            Err("a pattern over the text")
        }
        Node::Clause(Clause { phrase, .. }) if phrase.slop > 0 => Err("slop"),
        Node::Clause(Clause { phrase, .. }) => {
            phrases.push(phrase);
            Ok(())
        }
        Node::Group(members) => members.iter().try_for_each(|(occur, member)| match occur {
            Occur::Excluded => Err("an excluded part"),
            Occur::Required if members.len() > 1 => Err("a required part"),
            Occur::Bare if all && members.len() > 1 => Err("a required part"),
            _ => alternatives(member, all, phrases),
        }),
    }
}

impl Patterns {
    pub(super) fn new(queries: &[Query]) -> Result<Patterns> {
        let lone = Slot { after: Some(String::new()), ..Slot::default() };
        let mut patterns = Patterns { slots: vec![lone], ..Patterns::default() };
        patterns.phrases.push(LONE..LONE + 1);
        queries.iter().try_for_each(|query| patterns.add_query(query))?;
        patterns.wordless.sort();
        patterns.wordless.dedup_by(|longer, shorter| longer.starts_with(shorter.as_str()));
        let gaps = patterns.slots.iter().flat_map(|slot| slot.before.iter().chain(&slot.after));
        // Two words that must touch have an empty gap, which still has to be read.
        let must_touch = patterns.slots.iter().any(|slot| slot.before.is_some());
        patterns.longest_gap =
            gaps.chain(&patterns.wordless).map(String::len).fold(must_touch.into(), usize::max);
        Ok(patterns)
    }

    fn add_query(&mut self, query: &Query) -> Result<()> {
        let (typed, tree, mut phrases) =
            (query.as_str(), query.asked.tree(&|_| false, RULES)?, Vec::new());
        match &query.matching {
            it if !it.fields.is_empty() || !it.filters.is_empty() => Err("fields or filters"),
            it if it.is_within_sentences || it.is_segmented => Err("sentences or segmented words"),
            it => alternatives(&tree, it.all, &mut phrases),
        }
        .map_err(|what| {
            Error::Invalid(format!(
                "{typed:?} has {what}, which needs a database: \
                 a scan takes words, phrases and word patterns"
            ))
        })?;
        let searched = |phrase: &Phrase| match phrase.words.is_empty() {
            true => query.matching.wordless(phrase),
            false => Some(phrase.clone()),
        };
        let phrases = Vec::from_iter(phrases.into_iter().filter_map(searched));
        if phrases.is_empty() {
            return Err(Error::Invalid(format!(
                "{typed:?} has no word, and only an exact pattern finds punctuation"
            )));
        }
        if self.matcher == Matcher::Auto {
            self.matcher = query.matching.matcher;
        }
        query.warn_of_slips(&tree, None)?;
        phrases
            .iter()
            .try_for_each(|phrase| self.add_phrase(phrase, query.matching.mode_of(phrase)))
    }

    fn add_phrase(&mut self, phrase: &Phrase, mode: Mode) -> Result<()> {
        let gap = |index| (mode == Mode::Exact).then(|| squeezed(phrase.gap(index)));
        let edge = |index| gap(index).filter(|gap| !gap.is_empty());
        let len = phrase.words.len();
        if len == 0 {
            self.wordless.extend(gap(0));
            return Ok(());
        } else if len == 1 && edge(0).is_none() && edge(1).is_none() {
            return self.add_word(phrase, 0, mode, LONE);
        }
        let first = self.slots.len() as u32;
        for depth in 0..len {
            self.add_word(phrase, depth, mode, first + depth as u32)?;
            self.slots.push(Slot {
                depth,
                before: if depth == 0 { edge(0) } else { gap(depth) },
                after: (depth + 1 == len).then(|| gap(len).unwrap_or_default()),
            });
        }
        self.phrases.push(first..first + len as u32);
        self.reach = self.reach.max(len - 1);
        Ok(())
    }

    fn add_word(&mut self, phrase: &Phrase, index: usize, mode: Mode, slot: u32) -> Result<()> {
        let (range, word) = &phrase.words[index];
        let typed = &phrase.text[range.clone()];
        let add = |lookup: &mut Lookup, key: &str| lookup.entry(key.into()).or_default().push(slot);
        match (word, mode) {
            (Word::Any, _) => self.open_slots.push(slot),
            (Word::Literal, Mode::Stem(_) | Mode::KeepAccents) => {
                add(self.others.entry(mode).or_default(), &mode.term(typed, RULES));
                self.is_unbounded = true;
            }
            (Word::Literal, _) => {
                let term = RULES.fold(typed);
                match mode {
                    Mode::Folded => add(&mut self.terms, &term),
                    _ => add(&mut self.spellings, &text::spelling(typed)),
                }
                let initial = term.bytes().next().filter(u8::is_ascii);
                self.initials |= initial.map_or(0, |initial| 1 << initial);
                self.bounds.push((term.clone().into(), term.into()));
            }
            (Word::Pattern(pattern), Mode::Folded | Mode::Stem(_)) => {
                self.bounds.push(pattern.folded().key_bounds());
                self.term_tests.push((pattern.clone(), slot));
            }
            (Word::Pattern(pattern), _) => {
                pattern.spelled(mode)?;
                self.spelling_tests.push((pattern.clone(), mode, slot));
                self.is_unbounded = true;
            }
        }
        Ok(())
    }

    /// Whether every token that fills a slot is one occurrence.
    pub(super) fn are_lone_words(&self) -> bool {
        self.slots.len() == 1 && self.wordless.is_empty()
    }

    /// Appends the slots that `token` fills, the open ones aside. `term` is scratch.
    #[inline]
    pub(super) fn fill(&self, shape: Shape, token: &[u8], term: &mut Vec<u8>, out: &mut Vec<u32>) {
        if !shape.is_word() {
            if !self.wordless.is_empty() {
                let gap = squeezed(&text::lossy(token));
                out.extend(self.wordless.iter().any(|typed| gap.contains(typed)).then_some(LONE));
            }
            return;
        }
        // An ASCII initial is kept by folding, which is slow for the rest of some words.
        let initial = token.first().filter(|byte| byte.is_ascii()).map(u8::to_ascii_lowercase);
        let may_be_literal = initial.is_none_or(|initial| self.initials >> initial & 1 != 0);
        if may_be_literal && !self.terms.is_empty() || !self.term_tests.is_empty() {
            term.clear();
            RULES.fold_into(token, term);
            out.extend(self.terms.get(term).into_iter().flatten());
            let tests = self.term_tests.iter().filter(|test| test.0.folded().accepts(term));
            out.extend(tests.map(|test| test.1));
        }
        if may_be_literal && !self.spellings.is_empty() || !self.spelling_tests.is_empty() {
            let word = text::lossy(token);
            let word = text::spelling(&word);
            out.extend(self.spellings.get(word.as_bytes()).into_iter().flatten());
            let accepts = |(pattern, mode, _): &&(Arc<WordPattern>, Mode, u32)| {
                let term = mode.term(&word, RULES);
                pattern.spelled(*mode).is_ok_and(|test| test.accepts(term.as_bytes()))
            };
            out.extend(self.spelling_tests.iter().filter(accepts).map(|test| test.2));
        }
        for (mode, terms) in &self.others {
            let term = mode.term(&text::lossy(token), RULES);
            out.extend(terms.get(term.as_bytes()).into_iter().flatten());
        }
    }
}
