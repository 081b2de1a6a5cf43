//! Wildcards, regular expressions, typos and ranges: tests of single words, as automata that
//! can walk the dictionary.

use std::fmt;
use std::sync::{LazyLock, OnceLock};

use levenshtein_automata::{Distance, LevenshteinAutomatonBuilder, SINK_STATE};
use regex_automata::dfa::{Automaton as _, StartKind, dense};
use regex_automata::nfa::thompson;
use regex_automata::util::primitives::StateID;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use regex_syntax::hir::{self, Hir, HirKind};
use tantivy_fst::Automaton;

use super::Mode;
use crate::error::{Error, Result};
use crate::segment::{CUT, MAX_KEY_LEN};
use crate::text::{self, Class, Rules};

/// The most bytes that a pattern's automaton may take, in each stage of its making.
const MAX_AUTOMATON_BYTES: usize = 2 << 20;
/// The most characters in a word with typos.
const MAX_TYPO_WORD: usize = 64;
/// The members of larger classes, such as `\w`, are not folded: the class has the results already.
const MAX_FOLDED_CLASS: usize = 2048;

#[derive(Debug, PartialEq)]
enum Source {
    Prefix(String),
    Regex(String),
    Typos(String, u8),
    /// Both ends are included, and an absent one is open.
    Range(String, Option<String>),
}

/// A pattern as typed, with its tests for terms and for spellings.
pub(crate) struct WordPattern {
    source: Source,
    folded: WordTest,
    /// With case, and without.
    spelled: [OnceLock<Result<WordTest, String>>; 2],
}

impl PartialEq for WordPattern {
    fn eq(&self, other: &WordPattern) -> bool {
        self.source == other.source
    }
}

impl fmt::Debug for WordPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.source.fmt(f)
    }
}

impl WordPattern {
    fn new(source: Source, rules: Rules) -> Result<WordPattern, String> {
        Ok(WordPattern {
            folded: WordTest::new(&source, Mode::Folded, rules)?,
            source,
            spelled: Default::default(),
        })
    }

    pub(crate) fn prefix(prefix: &str, rules: Rules) -> WordPattern {
        let (source, folded) =
            (Source::Prefix(prefix.to_owned()), WordTest::Prefix(rules.fold(prefix)));
        WordPattern { source, folded, spelled: Default::default() }
    }

    pub(super) fn range(first: &str, last: &str, rules: Rules) -> WordPattern {
        let (first, last) =
            (if first == "*" { "" } else { first }, Some(last).filter(|&last| last != "*"));
        let folded = WordTest::Range(rules.fold(first), last.map(|last| rules.fold(last)));
        let source = Source::Range(first.to_owned(), last.map(str::to_owned));
        WordPattern { source, folded, spelled: Default::default() }
    }

    /// `pattern` has word characters, `*` and `?` alone.
    pub(super) fn wildcard(pattern: &str, rules: Rules) -> Result<WordPattern, String> {
        match pattern.strip_suffix('*').filter(|prefix| !prefix.contains(['*', '?'])) {
            Some(prefix) => Ok(WordPattern::prefix(prefix, rules)),
            None => WordPattern::regex(&pattern.replace('?', ".").replace('*', ".*"), rules),
        }
    }

    pub(super) fn regex(pattern: &str, rules: Rules) -> Result<WordPattern, String> {
        WordPattern::new(Source::Regex(text::spelling(pattern).into_owned()), rules)
    }

    pub(super) fn typos(word: &str, edits: u8, rules: Rules) -> Result<WordPattern, String> {
        if edits > 2 {
            return Err("a word can have at most 2 typos".to_owned());
        }
        if word.chars().count() > MAX_TYPO_WORD {
            return Err(format!("a word with typos can have at most {MAX_TYPO_WORD} characters"));
        }
        WordPattern::new(Source::Typos(word.to_owned(), edits), rules)
    }

    /// What to type instead, if no word of any collection can match.
    pub(super) fn why_impossible(&self) -> Option<String> {
        match &self.source {
            Source::Range(first, Some(last))
                if first > last && matches!(&self.folded, WordTest::Range(first, Some(last)) if first > last) =>
            {
                Some("put the lower end of the range first".to_owned())
            }
            Source::Regex(pattern) => Some(match word_break(&regex_syntax::parse(pattern).ok()?)? {
                c if text::class(c) == Class::Unspaced => {
                    format!("a pattern matches one word, and {c} is a word by itself. Use a phrase")
                }
                c if c.is_whitespace() || c.is_control() => {
                    "a pattern matches one word. For several, use a phrase such as \"/a.+/ /b.+/\", or pass --regex to match the text itself".to_owned()
                }
                c => format!(
                    "a pattern matches one word, and {c} is part of none. For any two words around \
                     it, type =\"?*{}{c}?*\". To match the text itself, pass --regex and leave out the slashes",
                    if "\\\"*?".contains(c) { "\\" } else { "" }
                ),
            }),
            _ => None,
        }
    }

    /// The test for terms.
    pub(crate) fn folded(&self) -> &WordTest {
        &self.folded
    }

    /// The test for the terms of a mode that keeps accents, which are the same under all rules.
    pub(crate) fn spelled(&self, mode: Mode) -> Result<&WordTest> {
        let test = &self.spelled[usize::from(mode == Mode::KeepAccents)];
        let test = test.get_or_init(|| WordTest::new(&self.source, mode, Rules::LATEST));
        test.as_ref().map_err(|message| Error::Invalid(message.clone()))
    }
}

pub(crate) enum WordTest {
    Prefix(String),
    Range(String, Option<String>),
    Regex(Box<dense::DFA<Vec<u32>>>, StateID),
    Typos(levenshtein_automata::DFA),
}

impl WordTest {
    /// The test for the terms of `mode`.
    fn new(source: &Source, mode: Mode, rules: Rules) -> Result<WordTest, String> {
        let form = |word: &String| mode.term(word, rules);
        let folded = matches!(mode, Mode::Folded | Mode::KeepAccents).then_some((mode, rules));
        Ok(match source {
            Source::Prefix(prefix) => WordTest::Prefix(form(prefix)),
            Source::Range(first, last) => WordTest::Range(form(first), last.as_ref().map(form)),
            Source::Regex(pattern) => compile(pattern, folded)?,
            Source::Typos(word, edits) => {
                static BUILDERS: [LazyLock<LevenshteinAutomatonBuilder>; 3] = [
                    LazyLock::new(|| LevenshteinAutomatonBuilder::new(0, true)),
                    LazyLock::new(|| LevenshteinAutomatonBuilder::new(1, true)),
                    LazyLock::new(|| LevenshteinAutomatonBuilder::new(2, true)),
                ];
                WordTest::Typos(BUILDERS[usize::from(*edits)].build_dfa(&form(word)))
            }
        })
    }

    pub(crate) fn accepts(&self, word: &[u8]) -> bool {
        match self {
            WordTest::Prefix(prefix) => word.starts_with(prefix.as_bytes()),
            WordTest::Range(first, last) => {
                first.as_bytes() <= word && last.as_ref().is_none_or(|last| word <= last.as_bytes())
            }
            _ => self.is_match(
                &word.iter().fold(self.start(), |state, &byte| self.accept(&state, byte)),
            ),
        }
    }

    /// The least and the greatest key that can belong to an accepted term.
    pub(crate) fn key_bounds(&self) -> (Vec<u8>, Vec<u8>) {
        let cut = |word: &str| word.as_bytes()[..word.len().min(MAX_KEY_LEN)].to_vec();
        let (first, last) = match self {
            WordTest::Prefix(prefix) => (cut(prefix), cut(prefix)),
            WordTest::Range(first, last) => (cut(first), cut(last.as_deref().unwrap_or_default())),
            _ => Default::default(),
        };
        (first, [last, vec![CUT]].concat())
    }
}

/// Prunes a walk of the dictionary. It lets every cut key through, whose words must be tested
/// in full; `None` is the state after the mark of one.
impl Automaton for WordTest {
    type State = Option<u32>;

    fn start(&self) -> Option<u32> {
        match self {
            WordTest::Regex(_, start) => Some(start.as_u32()),
            WordTest::Typos(dfa) => Some(dfa.initial_state()),
            _ => None,
        }
    }

    fn is_match(&self, state: &Option<u32>) -> bool {
        match (self, *state) {
            (WordTest::Regex(dfa, _), Some(state)) => {
                dfa.is_match_state(dfa.next_eoi_state(regex_state(state)))
            }
            (WordTest::Typos(dfa), Some(state)) => {
                matches!(dfa.distance(state), Distance::Exact(_))
            }
            _ => true,
        }
    }

    fn can_match(&self, state: &Option<u32>) -> bool {
        match (self, *state) {
            (WordTest::Regex(dfa, _), Some(state)) => !dfa.is_dead_state(regex_state(state)),
            (WordTest::Typos(_), Some(state)) => state != SINK_STATE,
            _ => true,
        }
    }

    fn accept(&self, state: &Option<u32>, byte: u8) -> Option<u32> {
        match (self, state.filter(|_| byte != CUT)?) {
            (WordTest::Regex(dfa, _), state) => {
                Some(dfa.next_state(regex_state(state), byte).as_u32())
            }
            (WordTest::Typos(dfa), state) => Some(dfa.transition(state, byte)),
            _ => None,
        }
    }
}

fn regex_state(state: u32) -> StateID {
    StateID::new_unchecked(state as usize)
}

pub(super) fn compile(pattern: &str, folded: Option<(Mode, Rules)>) -> Result<WordTest, String> {
    let mut parser = regex_syntax::ParserBuilder::new()
        .case_insensitive(folded.is_some())
        .nest_limit(64)
        .build();
    let hir = parser.parse(pattern).map_err(|error| match error {
        regex_syntax::Error::Parse(error) => {
            format!("in this regular expression: {}", error.kind())
        }
        regex_syntax::Error::Translate(error) => {
            format!("in this regular expression: {}", error.kind())
        }
        other => other.to_string(),
    })?;
    if hir.properties().look_set().contains_word() {
        return Err("a regular expression always covers a whole word, so leave out \\b".to_owned());
    }
    let too_large = || {
        format!(
            "this pattern needs more than {} MiB for its automaton: simplify it",
            MAX_AUTOMATON_BYTES >> 20
        )
    };
    let limit = Some(MAX_AUTOMATON_BYTES);
    let nfa = thompson::Compiler::new()
        .configure(
            thompson::Config::new()
                .nfa_size_limit(limit)
                .which_captures(thompson::WhichCaptures::None),
        )
        .build_from_hir(&folded.map(|folded| fold_pattern(&hir, folded)).unwrap_or(hir))
        .map_err(|_| too_large())?;
    let config = dense::Config::new()
        .match_kind(MatchKind::All)
        .start_kind(StartKind::Anchored)
        .accelerate(false);
    let dfa = dense::Builder::new()
        .configure(config.dfa_size_limit(limit).determinize_size_limit(limit))
        .build_from_nfa(&nfa)
        .map_err(|_| too_large())?;
    let start = dfa
        .start_state(&start::Config::new().anchored(Anchored::Yes))
        .map_err(|error| error.to_string())?;
    Ok(WordTest::Regex(Box::new(dfa), start))
}

/// A character that ends a word, if all that `pattern` matches has one.
fn word_break(pattern: &Hir) -> Option<char> {
    let is_other = |c: &char| Rules::LATEST.class(*c) == Class::Other;
    match pattern.kind() {
        HirKind::Literal(literal) => {
            let chars = str::from_utf8(&literal.0).ok()?.chars();
            let bases = chars.filter(|&c| text::class(c) != Class::Mark);
            let has_several = bases.clone().count() > 1;
            bases
                .into_iter()
                .find(|c| is_other(c) || has_several && text::class(*c) == Class::Unspaced)
        }
        HirKind::Class(hir::Class::Unicode(class)) => {
            let mut members = class.iter().flat_map(|range| range.start()..=range.end());
            members.next().filter(|first| is_other(first) && members.all(|c| is_other(&c)))
        }
        HirKind::Repetition(repetition) if repetition.min > 0 => word_break(&repetition.sub),
        HirKind::Capture(capture) => word_break(&capture.sub),
        HirKind::Concat(parts) => parts.iter().find_map(word_break),
        HirKind::Alternation(parts) => parts.iter().map(word_break).reduce(Option::and).flatten(),
        _ => None,
    }
}

/// `pattern` for terms, in which `é` is `e` and `ß` is `ss`.
fn fold_pattern(pattern: &Hir, (mode, rules): (Mode, Rules)) -> Hir {
    let folded = |word: &str| Hir::literal(mode.term(word, rules).into_bytes());
    let fold_pattern = |part: &Hir| fold_pattern(part, (mode, rules));
    match pattern.kind() {
        HirKind::Literal(literal) => folded(&String::from_utf8_lossy(&literal.0)),
        HirKind::Class(hir::Class::Unicode(class))
            if class.iter().map(|range| range.len()).sum::<usize>() <= MAX_FOLDED_CLASS =>
        {
            let members = class.iter().flat_map(|range| range.start()..=range.end());
            let others =
                members.filter(|c| !c.is_ascii()).map(|c| folded(c.encode_utf8(&mut [0; 4])));
            Hir::alternation(others.chain([pattern.clone()]).collect())
        }
        HirKind::Repetition(repetition) => {
            Hir::repetition(repetition.with(fold_pattern(&repetition.sub)))
        }
        HirKind::Capture(capture) => fold_pattern(&capture.sub),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(fold_pattern).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.iter().map(fold_pattern).collect()),
        _ => pattern.clone(),
    }
}
