//! What a query asks for: its text, and the tree that it was read as.

use std::borrow::Cow;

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
    /// Whether there is a `name:` in the text, which must then be read again for each database.
    pub(super) may_name_fields: bool,
    /// Whether the text is in the query language.
    pub(super) is_parsed: bool,
}

impl Asked {
    pub(super) fn parse(text: &str) -> Result<Asked> {
        check_length(text)?;
        let may_name_fields = std::cell::Cell::new(false);
        let is_no_field = |_: &str| {
            may_name_fields.set(true);
            false
        };
        // A query that is sound only if its names are fields must wait for a database to tell.
        let tree = match parser::parse(text, &is_no_field) {
            Err(_) if may_name_fields.get() => parser::parse(text, &|_| true)?,
            parsed => parsed?,
        };
        Ok(Asked {
            may_name_fields: may_name_fields.get(),
            is_parsed: true,
            ..Asked::new(text, tree)?
        })
    }

    pub(super) fn words(text: &str, keeps_possessives: bool) -> Result<Asked> {
        check_length(text)?;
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
        Asked::new(
            text,
            Node::Group(phrases.into_iter().map(|it| (Occur::Bare, it.into())).collect()),
        )
    }

    pub(super) fn phrase(text: &str) -> Result<Asked> {
        check_length(text)?;
        Asked::new(text, Phrase { quoted: true, ..Phrase::literal(text.trim()) }.into())
    }

    fn new(text: &str, tree: Node) -> Result<Asked> {
        if tree.word_count() > MAX_WORDS {
            return Err(Error::Invalid(format!(
                "the query has more than {MAX_WORDS} words: split it up"
            )));
        }
        Ok(Asked::unchecked(text, tree))
    }

    pub(super) fn unchecked(text: &str, tree: Node) -> Asked {
        Asked { text: text.to_owned(), tree, may_name_fields: false, is_parsed: false }
    }

    /// The query as it reads on a database that has the fields which `is_field` accepts.
    #[inline]
    pub(crate) fn tree(&self, is_field: &dyn Fn(&str) -> bool) -> Result<Cow<'_, Node>> {
        match self.may_name_fields {
            true => parser::parse(&self.text, is_field).map(Cow::Owned),
            false => Ok(Cow::Borrowed(&self.tree)),
        }
    }
}

fn check_length(text: &str) -> Result<()> {
    match text.len() > MAX_QUERY_BYTES {
        true => Err(Error::Invalid(format!(
            "the query is longer than {MAX_QUERY_BYTES} bytes: split it up"
        ))),
        false => Ok(()),
    }
}
