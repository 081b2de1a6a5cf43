//! Regular expressions over the text itself, and the letters that their matches must have.

use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

use regex_automata::meta::Regex;
use regex_automata::{Anchored, Input};
use regex_syntax::hir::{self, Hir, HirKind, Look};

use crate::error::{Error, Result};
use crate::text::{self, Class};

/// The most bytes that a pattern's automaton may take. It is the regex crate's own limit.
const MAX_AUTOMATON_BYTES: usize = 10 << 20;
/// A class with more members than this is not taken for one letter in its several cases.
const MAX_CASES: usize = 4;

pub(crate) struct TextPattern {
    hir: Hir,
    /// The pattern without its `\b`, if it has any. Those keep the fast engines from text outside ASCII.
    loose: Regex,
    /// With them. It is made when `loose` first matches.
    strict: Option<OnceLock<Regex>>,
    /// Every match has a run from each of these lists.
    pub(crate) required: Vec<Vec<LetterRun>>,
    /// Whether no match can have a line break in it.
    pub(crate) keeps_to_lines: bool,
}

/// Letters or digits that a match has in a row.
#[derive(Clone, Debug, Default)]
pub(crate) struct LetterRun {
    /// What each can be.
    pub(crate) letters: Vec<Vec<char>>,
    /// Whether the character before them, and the one after, cannot be a letter or digit of ASCII.
    pub(crate) is_closed: [bool; 2],
}

impl PartialEq for TextPattern {
    fn eq(&self, other: &TextPattern) -> bool {
        self.hir == other.hir
    }
}

impl fmt::Debug for TextPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.hir)
    }
}

fn compile(hir: &Hir, limit: Option<usize>) -> Option<Regex> {
    let captures = regex_automata::nfa::thompson::WhichCaptures::Implicit;
    let config = Regex::config().nfa_size_limit(limit).which_captures(captures).dfa(false);
    Regex::builder().configure(config).build_from_hir(hir).ok()
}

impl TextPattern {
    pub(super) fn new(pattern: &str) -> Result<TextPattern> {
        let fault = |span: &regex_syntax::ast::Span, kind: &dyn fmt::Display| Error::Syntax {
            position: pattern[..span.start.offset].chars().count(),
            message: format!("in the regular expression: {kind}"),
        };
        let hir = regex_syntax::parse(pattern).map_err(|error| match error {
            regex_syntax::Error::Parse(error) => fault(error.span(), error.kind()),
            regex_syntax::Error::Translate(error) => fault(error.span(), error.kind()),
            other => Error::Invalid(other.to_string()),
        })?;
        if hir.properties().minimum_len() == Some(0) {
            return Err(Error::Invalid(
                "this regular expression matches the empty string, and so everywhere: have it require \
                 a character, as + does in place of *"
                    .to_owned(),
            ));
        }
        let has_edges = hir.properties().look_set().contains_word_unicode();
        let loose = compile(&without_edges(&hir), Some(MAX_AUTOMATON_BYTES)).ok_or_else(|| {
            Error::Invalid(format!(
                "this regular expression needs more than {} MiB for its automaton: lower its counts, \
                 or write [a-z] in place of \\w",
                MAX_AUTOMATON_BYTES >> 20
            ))
        })?;
        let mut runs = Runs::default();
        runs.add(&hir);
        Ok(TextPattern {
            loose,
            strict: has_edges.then(OnceLock::new),
            required: runs.finish(),
            keeps_to_lines: !may_have_newline(&hir),
            hir,
        })
    }

    /// The matches in `text`, leftmost first and with no overlaps.
    pub(crate) fn matches<'t>(&'t self, text: &'t str) -> impl Iterator<Item = Range<usize>> + 't {
        let (mut at, mut wasted) = (0, 0);
        std::iter::from_fn(move || {
            loop {
                let mut found = self.loose.search(&Input::new(text).range(at..))?.range();
                if let Some(strict) = &self.strict {
                    // It is hardly larger than `loose`, and with no limit it cannot fail.
                    let strict = strict
                        .get_or_init(|| compile(&self.hir, None).unwrap_or(self.loose.clone()));
                    // Trying every start of a long run could take the square of its length.
                    let anchored =
                        if wasted > 4 * text.len() { Anchored::No } else { Anchored::Yes };
                    match strict.search(&Input::new(text).range(found.start..).anchored(anchored)) {
                        Some(strict) => found = strict.range(),
                        None if anchored == Anchored::No => return None,
                        None => {
                            (at, wasted) =
                                (text.ceil_char_boundary(found.start + 1), wasted + found.len());
                            continue;
                        }
                    }
                }
                at = found.end;
                return Some(found);
            }
        })
    }
}

fn may_have_newline(pattern: &Hir) -> bool {
    match pattern.kind() {
        HirKind::Literal(literal) => literal.0.contains(&b'\n'),
        HirKind::Class(hir::Class::Unicode(class)) => {
            class.iter().any(|it| (it.start()..=it.end()).contains(&'\n'))
        }
        HirKind::Class(hir::Class::Bytes(class)) => {
            class.iter().any(|it| (it.start()..=it.end()).contains(&b'\n'))
        }
        other => other.subs().iter().any(may_have_newline),
    }
}

fn without_edges(pattern: &Hir) -> Hir {
    match pattern.kind() {
        _ if !pattern.properties().look_set().contains_word_unicode() => pattern.clone(),
        HirKind::Repetition(repetition) => {
            Hir::repetition(repetition.with(without_edges(&repetition.sub)))
        }
        HirKind::Capture(capture) => without_edges(&capture.sub),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(without_edges).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.iter().map(without_edges).collect()),
        _ => Hir::empty(),
    }
}

/// Reads a pattern from left to right for the runs that it requires.
#[derive(Default)]
struct Runs {
    required: Vec<Vec<LetterRun>>,
    open: LetterRun,
}

/// How much one of these runs narrows a search: the bytes of the shortest.
fn worth(choices: &[LetterRun]) -> usize {
    let bytes = |run: &LetterRun| run.letters.iter().map(|letter| letter[0].len_utf8()).sum();
    choices.iter().map(bytes).min().unwrap_or(0)
}

impl Runs {
    fn end_run(&mut self, is_closed: bool) {
        let mut run = std::mem::take(&mut self.open);
        (run.is_closed[1], self.open.is_closed[0]) = (is_closed, is_closed);
        self.required.extend((!run.letters.is_empty()).then(|| vec![run]));
    }

    /// Takes one character, which is any of those in `ranges`.
    fn add_char(&mut self, ranges: &[hir::ClassUnicodeRange]) {
        let members = || ranges.iter().flat_map(|range| range.start()..=range.end());
        let few = Vec::from_iter(members().take(MAX_CASES + 1));
        let all_are = |class| {
            (1..=MAX_CASES).contains(&few.len())
                && few
                    .iter()
                    .all(|&c| text::class(c) == class && regex_syntax::is_word_character(c))
        };
        if all_are(Class::Letter) {
            self.open.letters.push(few);
        } else if all_are(Class::Unspaced) {
            self.end_run(true);
            self.required.push(vec![LetterRun { letters: vec![few], is_closed: [false; 2] }]);
        } else {
            self.end_run(!members().take_while(char::is_ascii).any(|c| c.is_ascii_alphanumeric()));
        }
    }

    fn add(&mut self, pattern: &Hir) {
        match pattern.kind() {
            HirKind::Empty => {}
            HirKind::Literal(literal) => {
                let chars = str::from_utf8(&literal.0).unwrap_or("\u{FFFD}").chars();
                chars.for_each(|c| self.add_char(&[hir::ClassUnicodeRange::new(c, c)]));
            }
            HirKind::Class(hir::Class::Unicode(class)) => self.add_char(class.ranges()),
            HirKind::Look(
                Look::WordUnicode | Look::Start | Look::End | Look::StartLF | Look::EndLF,
            ) => {
                self.end_run(true);
            }
            HirKind::Capture(capture) => self.add(&capture.sub),
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.add(part)),
            HirKind::Repetition(repetition) if repetition.min > 0 => {
                self.add(&repetition.sub);
                let is_class = matches!(repetition.sub.kind(), HirKind::Class(_));
                self.end_run(is_class && self.open.letters.is_empty() && self.open.is_closed[0]);
            }
            HirKind::Alternation(parts) => {
                self.end_run(false);
                let best = |part| {
                    let mut own = Runs::default();
                    own.add(part);
                    own.finish().into_iter().next()
                };
                self.required.extend(
                    parts.iter().map(best).collect::<Option<Vec<_>>>().map(|it| it.concat()),
                );
            }
            _ => self.end_run(false),
        }
    }

    /// The lists of runs, the most telling first. Shorter runs than three bytes are in too many words.
    fn finish(mut self) -> Vec<Vec<LetterRun>> {
        self.end_run(false);
        self.required.retain(|choices| worth(choices) >= 3);
        self.required.sort_by_key(|choices| std::cmp::Reverse(worth(choices)));
        self.required
    }
}
