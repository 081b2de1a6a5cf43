//! What a query asks for: its text, and the tree that it was read as.

use std::borrow::Cow;
use std::cell::RefCell;

use super::lexer::MAX_WEIGHT;
use super::{Node, Occur, Phrase, TextPattern, parser};
use crate::error::{Error, Result};
use crate::text::Rules;

/// The most bytes in a query.
pub(super) const MAX_QUERY_BYTES: usize = 1 << 16;
/// The most words in a query. It also keeps the sum of their scores within 63 bits.
const MAX_WORDS: usize = 4096;

#[derive(Clone, Debug)]
pub(crate) struct Asked {
    pub(super) text: String,
    tree: Node,
    /// Each `name:` in the text, and whether the tree takes them all for fields or none. For a
    /// database that says otherwise, the text is read again.
    names: Vec<String>,
    are_fields: bool,
    reading: Reading,
    /// Whether it asks for every document, and has no text.
    pub(crate) is_everything: bool,
}

/// How a text becomes a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Reading {
    Language { has_weights: bool },
    Words { keeps_possessives: bool },
    Phrase,
    Regex,
}

impl Reading {
    fn read(self, text: &str, is_field: &dyn Fn(&str) -> bool, rules: Rules) -> Result<Node> {
        check_limit(text.len(), MAX_QUERY_BYTES, "is longer than", "bytes")?;
        let tree = match self {
            Reading::Language { has_weights } => parser::parse(text, is_field, rules, has_weights)?,
            Reading::Words { keeps_possessives } => words(text, keeps_possessives, rules),
            Reading::Regex => {
                let regex = Some(TextPattern::new(text)?.into());
                Phrase { text: text.to_owned(), exact: true, regex, ..Phrase::default() }.into()
            }
            Reading::Phrase => {
                Phrase { quoted: true, ..Phrase::literal(text.trim(), rules) }.into()
            }
        };
        if self == (Reading::Language { has_weights: true }) && tree.total_weight() > MAX_WEIGHT {
            let message = format!("the weights add up to more than {MAX_WEIGHT}: scale them down");
            return Err(Error::Invalid(message));
        }
        check_limit(tree.word_count(), MAX_WORDS, "has more than", "words").map(|()| tree)
    }
}

/// Any of the words and emoji of `text`.
fn words(text: &str, keeps_possessives: bool, rules: Rules) -> Node {
    let literal = |text: &str| Phrase::literal(text, rules);
    let (whole, mut phrases) = (literal(text), Vec::new());
    for index in 0..=whole.words.len() {
        let gap = whole.gap(index);
        if !gap.is_ascii() {
            phrases.extend(gap.split_whitespace().filter_map(|it| literal(it).emoji()));
        }
        let word = whole.words.get(index).map(|word| &text[word.0.clone()]);
        let is_possessive =
            index > 0 && ["'", "’", "＇"].contains(&gap) && matches!(word, Some("s" | "S"));
        phrases.extend(word.filter(|_| keeps_possessives || !is_possessive).map(literal));
    }
    Node::Group(phrases.into_iter().map(|it| (Occur::Bare, it.into())).collect())
}

impl Asked {
    pub(super) fn parse(text: &str, has_weights: bool) -> Result<Asked> {
        let (names, reading) = (RefCell::new(Vec::new()), Reading::Language { has_weights });
        let note = |name: &str, is_field| {
            names.borrow_mut().push(name.to_owned());
            is_field
        };
        // A query that is sound only one way must wait for a database to tell.
        let read = |are_fields| reading.read(text, &|name| note(name, are_fields), Rules::LATEST);
        let (tree, are_fields) = match read(true) {
            Err(error) if !names.take().is_empty() => (read(false).map_err(|_| error)?, false),
            parsed => (parsed?, true),
        };
        let names = names.into_inner();
        Ok(Asked { names, are_fields, reading, ..Asked::unchecked(text, tree) })
    }

    pub(super) fn words(text: &str, keeps_possessives: bool) -> Result<Asked> {
        Asked::new(text, Reading::Words { keeps_possessives })
    }

    pub(super) fn phrase(text: &str) -> Result<Asked> {
        Asked::new(text, Reading::Phrase)
    }

    pub(super) fn regex(pattern: &str) -> Result<Asked> {
        Asked::new(pattern, Reading::Regex)
    }

    fn new(text: &str, reading: Reading) -> Result<Asked> {
        let tree = reading.read(text, &|_| false, Rules::LATEST)?;
        Ok(Asked { reading, ..Asked::unchecked(text, tree) })
    }

    pub(super) fn unchecked(text: &str, tree: Node) -> Asked {
        let (text, reading) = (text.to_owned(), Reading::Phrase);
        Asked { text, tree, reading, names: Vec::new(), are_fields: false, is_everything: false }
    }

    pub(crate) fn is_regex(&self) -> bool {
        self.reading == Reading::Regex
    }

    /// Whether the text is in the query language.
    pub(super) fn is_parsed(&self) -> bool {
        matches!(self.reading, Reading::Language { .. })
    }

    /// The query as it reads on a database that has these word rules, and the fields which
    /// `is_field` accepts.
    #[inline]
    pub(crate) fn tree(
        &self,
        is_field: &dyn Fn(&str) -> bool,
        rules: Rules,
    ) -> Result<Cow<'_, Node>> {
        let has_same_words = rules == Rules::LATEST || self.text.is_ascii();
        if has_same_words && self.names.iter().all(|name| is_field(name) == self.are_fields) {
            return Ok(Cow::Borrowed(&self.tree));
        }
        self.reading.read(&self.text, is_field, rules).map(Cow::Owned)
    }

    /// Whether a member is required, even one that stands alone and so is no group.
    pub(crate) fn requires(&self) -> bool {
        let start = self.text.trim_start_matches(|c: char| c.is_whitespace() || c == '(');
        match &self.tree {
            Node::Group(members) => members.iter().any(|member| member.0 == Occur::Required),
            Node::Clause(_) => self.is_parsed() && start.starts_with('+'),
        }
    }

    pub(super) fn may_name_fields(&self) -> bool {
        !self.names.is_empty()
    }
}

fn check_limit(size: usize, limit: usize, verb: &str, unit: &str) -> Result<()> {
    let error = || Error::Invalid(format!("the query {verb} {limit} {unit}: split it up"));
    if size > limit { Err(error()) } else { Ok(()) }
}
