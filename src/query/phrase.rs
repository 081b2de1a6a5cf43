//! Reads the words and word patterns of a phrase, or of text without white space.

use std::ops::Range;
use std::sync::Arc;

use icu_properties::CodePointSetData;
use icu_properties::props::{EmojiPresentation, ExtendedPictographic};

use super::tree::{Phrase, Word};
use super::word_pattern::WordPattern;
use crate::error::{Error, Result};
use crate::text::{self, Class, Entities, Kind, Rules};

/// The most word patterns in a query. Each has an automaton, and may read the whole vocabulary.
const MAX_PATTERNS: usize = 64;

/// A backslash before one of these makes it text. Before anything else it is text itself.
const ESCAPABLE: &str = "\\\"“”*?~/[]()+-=:";

impl Phrase {
    /// The words of `text`, in which nothing is special.
    pub(super) fn literal(text: &str, rules: Rules) -> Phrase {
        let mut phrase = Phrase { text: text.to_owned(), ..Phrase::default() };
        for_each_word(text, rules, |range| phrase.words.push((range, Word::Literal)));
        phrase
    }

    /// For a phrase with no word: its emoji, without the punctuation around them, as an exact one.
    pub(super) fn emoji(&self) -> Option<Phrase> {
        // Tags end the flags of regions.
        let is_other = |c: char| !is_emoji(c) && !('\u{E0020}'..='\u{E007F}').contains(&c);
        let text = self.text.trim_matches(is_other);
        text.contains(is_emoji).then(|| Phrase {
            text: text.to_owned(),
            exact: true,
            ..self.clone()
        })
    }

    /// A phrase of what are known to be single words.
    pub(crate) fn of(words: &[&str]) -> Phrase {
        let mut phrase = Phrase::default();
        for word in words {
            phrase.words.push((phrase.text.len()..phrase.text.len() + word.len(), Word::Literal));
            phrase.text.extend([word, " "]);
        }
        phrase
    }
}

/// `text` as it is written within quotation marks.
pub(super) fn escaped(text: &str) -> String {
    text.chars()
        .flat_map(|c| ESCAPABLE.contains(c).then_some('\\').into_iter().chain([c]))
        .collect()
}

pub(crate) fn for_each_word(text: &str, rules: Rules, mut visit: impl FnMut(Range<usize>)) {
    rules.tokenize(text.as_bytes(), 0..text.len(), Entities::Keep, &mut |kind: Kind, range| {
        if kind.is_word() {
            visit(range);
        }
    });
}

/// `©`, `®`, `‼` and `™` can be drawn as emoji, but in a query they are punctuation.
pub(super) fn is_emoji(c: char) -> bool {
    c > '™'
        && (CodePointSetData::new::<ExtendedPictographic>().contains(c)
            || CodePointSetData::new::<EmojiPresentation>().contains(c))
}

fn is_word_char(c: char) -> bool {
    text::class(c) != Class::Other
}

/// The length of the `/regex/` or `[a TO b]` that `text` starts with. A path such as `/usr/bin`
/// is neither.
pub(super) fn enclosed_pattern_len(text: &str) -> Option<usize> {
    let len = if let Some(rest) = text.strip_prefix('/') {
        let mut escaped = false;
        let ends = |c: char| {
            !std::mem::replace(&mut escaped, false) && {
                escaped = c == '\\';
                c == '/' || c.is_whitespace()
            }
        };
        rest.find(ends).filter(|&len| len > 0 && rest[len..].starts_with('/'))? + 2
    } else {
        let rest = text.strip_prefix('[')?;
        let inside = &rest[..rest.find(['[', ']']).filter(|&len| rest[len..].starts_with(']'))?];
        range_ends(inside)?;
        inside.len() + 2
    };
    text[len..].chars().next().is_none_or(|next| next.is_whitespace() || next == ')').then_some(len)
}

fn range_ends(inside: &str) -> Option<(&str, &str)> {
    let mut parts = inside.split_whitespace();
    match [parts.next(), parts.next(), parts.next(), parts.next()] {
        [Some(first), Some("TO"), Some(last), None] => Some((first, last)),
        _ => None,
    }
}

pub(super) struct PhraseReader<'a> {
    query: &'a str,
    pub(super) rules: Rules,
    patterns: usize,
}

impl<'a> PhraseReader<'a> {
    pub(super) fn new(query: &'a str, rules: Rules) -> PhraseReader<'a> {
        PhraseReader { query, rules, patterns: 0 }
    }

    /// The phrase at `range` of the query.
    pub(super) fn read(&mut self, range: Range<usize>, quoted: bool) -> Result<Phrase> {
        let mut rest = self.query[range.clone()].trim();
        if !rest.bytes().any(|byte| matches!(byte, b'\\' | b'*' | b'?' | b'~' | b'/' | b'[')) {
            return Ok(Phrase { quoted, ..Phrase::literal(rest, self.rules) });
        }
        let end = range.start + self.query[range].trim_end().len();
        let mut phrase = Phrase { quoted, ..Phrase::default() };
        while !rest.is_empty() {
            let at = end - rest.len();
            let len = match enclosed_pattern_len(rest) {
                Some(len) => self.push_enclosed(&mut phrase, at..at + len).map(|()| len)?,
                None => {
                    let len = rest.find(char::is_whitespace).unwrap_or(rest.len());
                    self.push_text(&mut phrase, at..at + len).map(|()| len)?
                }
            };
            let next = rest[len..].trim_start();
            phrase.text.push_str(&rest[len..rest.len() - next.len()]);
            rest = next;
        }
        // Stars stand for words only beside a real one.
        if phrase.words.iter().all(|word| word.1 == Word::Any) {
            phrase.words.clear();
        }
        Ok(phrase)
    }

    fn pattern(
        &mut self,
        at: usize,
        make: impl FnOnce() -> Result<WordPattern, String>,
    ) -> Result<Word> {
        self.patterns += 1;
        let pattern = match self.patterns > MAX_PATTERNS {
            true => Err(format!("a query can have at most {MAX_PATTERNS} word patterns")),
            false => make(),
        };
        pattern
            .map(|pattern| Word::Pattern(Arc::new(pattern)))
            .map_err(|message| Error::syntax(self.query, at, message))
    }

    fn push_enclosed(&mut self, phrase: &mut Phrase, range: Range<usize>) -> Result<()> {
        let typed = &self.query[range.clone()];
        let (inside, rules) = (&typed[1..typed.len() - 1], self.rules);
        let word = self.pattern(range.start, || match range_ends(inside) {
            Some((first, last)) => Ok(WordPattern::range(first, last, rules)),
            None => WordPattern::regex(inside, rules),
        })?;
        phrase.words.push((phrase.text.len()..phrase.text.len() + typed.len(), word));
        phrase.text.push_str(typed);
        Ok(())
    }

    /// Adds text without white space, which may hold wildcards or end in `~n`.
    fn push_text(&mut self, phrase: &mut Phrase, range: Range<usize>) -> Result<()> {
        let typed = &self.query[range.clone()];
        let (body, edits) = split_edits(typed);
        let (text, masked) = unescape(body);
        let (base, first_word) = (phrase.text.len(), phrase.words.len());
        let (mut words, rules) = (Vec::new(), self.rules);
        for_each_word(&masked, rules, |word| words.push(word));
        // A star that touches a word is beside a character which is a word by itself.
        let touches_word = |index: usize| {
            words[index.saturating_sub(1)..words.len().min(index + 2)]
                .windows(2)
                .any(|pair| pair[0].end == pair[1].start)
        };
        for (index, word) in words.iter().enumerate() {
            let spelled = &text[word.clone()];
            let meaning = if !spelled.contains(['*', '?']) {
                Word::Literal
            } else if spelled.contains(|c| c != '*') {
                self.pattern(range.start, || WordPattern::wildcard(spelled, rules))?
            } else if spelled.len() > 1 || touches_word(index) {
                continue;
            } else {
                Word::Any
            };
            phrase.words.push((base + word.start..base + word.end, meaning));
        }
        phrase.text.push_str(&text);
        if let Some(edits) = edits {
            let [.., (word, meaning @ Word::Literal)] = &mut phrase.words[first_word..] else {
                let message = "~ allows typos only in a plain word";
                return Err(Error::syntax(self.query, range.start + body.len(), message));
            };
            *meaning = self.pattern(range.start + body.len(), || {
                WordPattern::typos(&phrase.text[word.clone()], edits, rules)
            })?;
            phrase.text.push_str(&typed[body.len()..]);
            word.end = phrase.text.len();
        }
        Ok(())
    }
}

/// Splits `otter~1`. In `10~20` and `~5` the tilde is punctuation.
fn split_edits(text: &str) -> (&str, Option<u8>) {
    match text.rsplit_once('~').map(|(word, edits)| (word, edits.as_bytes())) {
        Some((word, &[digit @ b'0'..=b'9']))
            if word.ends_with(is_word_char)
                && (digit <= b'2' || word.contains(char::is_alphabetic)) =>
        {
            (word, Some(digit - b'0'))
        }
        _ => (text, None),
    }
}

/// `typed` without its escapes, and a copy in which each wildcard is a letter, so that the word
/// rules keep it within its word.
fn unescape(typed: &str) -> (String, String) {
    let is_address = typed.contains("://");
    let (mut text, mut masked) = (String::new(), String::new());
    let mut chars = typed.char_indices().peekable();
    // The end of the latest run of question marks.
    let mut marks_end = 0;
    while let Some((at, mut c)) = chars.next() {
        if c == '?' && at >= marks_end {
            marks_end = typed.len() - typed[at..].trim_start_matches('?').len();
        }
        let is_wildcard = match c {
            '*' => !is_address,
            '?' => {
                !is_address
                    && typed[marks_end..].starts_with(|next| next == '*' || is_word_char(next))
            }
            _ => false,
        };
        if c == '\\' {
            c = chars.next_if(|next| ESCAPABLE.contains(next.1)).map_or(c, |next| next.1);
        }
        text.push(c);
        masked.push(if is_wildcard { 'x' } else { c });
    }
    (text, masked)
}
