//! What a query asks for: its text, and the tree that it was read as.

use std::borrow::Cow;
use std::cell::RefCell;

use super::{Node, Occur, Phrase, parser};
use crate::error::{Error, Result};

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
    /// Whether the text is in the query language.
    pub(super) is_parsed: bool,
    /// Whether it asks for every document, and has no text.
    pub(crate) is_everything: bool,
}

impl Asked {
    pub(super) fn parse(text: &str) -> Result<Asked> {
        check_limit(text.len(), MAX_QUERY_BYTES, "is longer than", "bytes")?;
        let names = RefCell::new(Vec::new());
        let note = |name: &str, is_field| {
            names.borrow_mut().push(name.to_owned());
            is_field
        };
        // A query that is sound only one way must wait for a database to tell.
        let (tree, are_fields) = match parser::parse(text, &|name| note(name, true)) {
            Err(error) if !names.take().is_empty() => {
                (parser::parse(text, &|name| note(name, false)).map_err(|_| error)?, false)
            }
            parsed => (parsed?, true),
        };
        Ok(Asked {
            names: names.into_inner(),
            are_fields,
            is_parsed: true,
            ..Asked::new(text, tree)?
        })
    }

    pub(super) fn words(text: &str, keeps_possessives: bool) -> Result<Asked> {
        check_limit(text.len(), MAX_QUERY_BYTES, "is longer than", "bytes")?;
        let (whole, mut phrases) = (Phrase::literal(text), Vec::new());
        for index in 0..=whole.words.len() {
            let gap = whole.gap(index);
            if !gap.is_ascii() {
                phrases.extend(gap.split_whitespace().filter_map(|it| Phrase::literal(it).emoji()));
            }
            let word = whole.words.get(index).map(|word| &text[word.0.clone()]);
            let is_possessive =
                index > 0 && ["'", "’", "＇"].contains(&gap) && matches!(word, Some("s" | "S"));
            phrases
                .extend(word.filter(|_| keeps_possessives || !is_possessive).map(Phrase::literal));
        }
        let members = phrases.into_iter().map(|it| (Occur::Bare, it.into()));
        Asked::new(text, Node::Group(members.collect()))
    }

    pub(super) fn phrase(text: &str) -> Result<Asked> {
        check_limit(text.len(), MAX_QUERY_BYTES, "is longer than", "bytes")?;
        Asked::new(text, Phrase { quoted: true, ..Phrase::literal(text.trim()) }.into())
    }

    fn new(text: &str, tree: Node) -> Result<Asked> {
        check_limit(tree.word_count(), MAX_WORDS, "has more than", "words")?;
        Ok(Asked::unchecked(text, tree))
    }

    pub(super) fn unchecked(text: &str, tree: Node) -> Asked {
        Asked {
            text: text.to_owned(),
            tree,
            names: Vec::new(),
            are_fields: false,
            is_parsed: false,
            is_everything: false,
        }
    }

    /// The query as it reads on a database that has the fields which `is_field` accepts.
    #[inline]
    pub(crate) fn tree(&self, is_field: &dyn Fn(&str) -> bool) -> Result<Cow<'_, Node>> {
        if self.names.iter().all(|name| is_field(name) == self.are_fields) {
            return Ok(Cow::Borrowed(&self.tree));
        }
        let tree = parser::parse(&self.text, is_field)?;
        check_limit(tree.word_count(), MAX_WORDS, "has more than", "words")
            .map(|()| Cow::Owned(tree))
    }

    pub(super) fn may_name_fields(&self) -> bool {
        !self.names.is_empty()
    }
}

fn check_limit(size: usize, limit: usize, verb: &str, unit: &str) -> Result<()> {
    let error = || Error::Invalid(format!("the query {verb} {limit} {unit}: split it up"));
    if size > limit { Err(error()) } else { Ok(()) }
}
