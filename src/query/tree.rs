//! A parsed query.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::{TextPattern, WordPattern};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Node {
    Clause(Clause),
    /// Matches if all required members do and no excluded one does. With none required, one of
    /// the optional ones must match, if there are any.
    Group(Vec<(Occur, Node)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Occur {
    /// No operator: optional, or required under `--all`.
    Bare,
    Optional,
    Required,
    Excluded,
}

/// What is matched and scored as one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Clause {
    pub(crate) phrase: Phrase,
    /// A second phrase, and the most words that may stand between the two.
    pub(crate) near: Option<(Box<Phrase>, u32)>,
    pub(crate) field: Option<String>,
    /// What its score is multiplied by.
    pub(crate) weight: f64,
}

/// Words in a row. A single word is a phrase too, and so is punctuation with no word.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Phrase {
    /// As typed, without quotes and escapes.
    pub(crate) text: String,
    pub(crate) words: Vec<(Range<usize>, Word)>,
    pub(crate) slop: u32,
    pub(crate) exact: bool,
    pub(crate) quoted: bool,
    /// What `text` is, if it is a regular expression. It is then exact, and has no words.
    pub(crate) regex: Option<Arc<TextPattern>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Word {
    Literal,
    Any,
    Pattern(Arc<WordPattern>),
}

impl From<Phrase> for Node {
    fn from(phrase: Phrase) -> Node {
        Node::Clause(Clause { phrase, near: None, field: None, weight: 1.0 })
    }
}

impl Node {
    pub(super) fn word_count(&self) -> usize {
        match self {
            Node::Clause(clause) => clause.phrases().map(|phrase| phrase.words.len().max(1)).sum(),
            Node::Group(members) => members.iter().map(|member| member.1.word_count()).sum(),
        }
    }

    /// Its words, each as often as its weight says.
    pub(super) fn total_weight(&self) -> f64 {
        match self {
            Node::Clause(clause) => clause.weight * self.word_count() as f64,
            Node::Group(members) => members.iter().map(|member| member.1.total_weight()).sum(),
        }
    }

    /// Whether some clause counts for a document, if the node itself does when `positive`.
    pub(super) fn has_positive(&self, positive: bool) -> bool {
        match self {
            Node::Clause(_) => positive,
            Node::Group(members) => members
                .iter()
                .any(|(occur, node)| node.has_positive(positive != (*occur == Occur::Excluded))),
        }
    }

    pub(super) fn for_each_phrase(&self, visit: &mut impl FnMut(&Phrase)) {
        match self {
            Node::Clause(clause) => clause.phrases().for_each(visit),
            Node::Group(members) => {
                members.iter().for_each(|member| member.1.for_each_phrase(visit))
            }
        }
    }

    pub(super) fn for_each_clause(&mut self, visit: &mut impl FnMut(&mut Clause)) {
        match self {
            Node::Clause(clause) => visit(clause),
            Node::Group(members) => {
                members.iter_mut().for_each(|member| member.1.for_each_clause(visit))
            }
        }
    }
}

impl Clause {
    /// A clause of what is known to be one word.
    pub(crate) fn word(word: &str) -> Clause {
        let words = vec![(0..word.len(), Word::Literal)];
        let phrase = Phrase { text: word.to_owned(), words, ..Phrase::default() };
        Clause { phrase, near: None, field: None, weight: 1.0 }
    }

    pub(crate) fn phrases(&self) -> impl Iterator<Item = &Phrase> {
        [&self.phrase].into_iter().chain(self.near.as_ref().map(|near| &*near.0))
    }
}

impl Phrase {
    /// What was typed before word `index`, or after the last word for the index past it.
    pub(crate) fn gap(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |before| self.words[before].0.end);
        &self.text[start..self.words.get(index).map_or(self.text.len(), |word| word.0.start)]
    }

    /// The word, if the phrase is one word with no pattern.
    pub(crate) fn only_word(&self) -> Option<&str> {
        match self.words.as_slice() {
            [(range, Word::Literal)] => Some(&self.text[range.clone()]),
            _ => None,
        }
    }
}

impl fmt::Display for Clause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.field.iter().try_for_each(|field| write!(f, "{field}:"))?;
        write!(f, "{}", self.phrase)?;
        self.near.iter().try_for_each(|(phrase, distance)| write!(f, " NEAR/{distance} {phrase}"))
    }
}

impl fmt::Display for Phrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.regex.is_some() {
            return f.write_str(&self.text);
        }
        let quote = if self.quoted { "\"" } else { "" };
        write!(f, "{}{quote}{}{quote}", if self.exact { "=" } else { "" }, self.text)?;
        if self.slop > 0 { write!(f, "~{}", self.slop) } else { Ok(()) }
    }
}
