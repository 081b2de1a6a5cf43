//! The terms of a text and of a document, as ranking sees them.

use super::lexicon::Lexicon;
use crate::error::Result;
use crate::query::{Mode, Query, for_each_word};
use crate::search::rank::Address;
use crate::segment::LiveSegment;
use crate::text::Rules;

pub(crate) fn analyze(rules: Rules, text: &str, mode: Mode) -> Vec<String> {
    let mut terms = Vec::new();
    for_each_word(text, rules, |word| terms.push(mode.term(&text[word], rules)));
    terms
}

pub(crate) fn vector(
    segments: &[LiveSegment],
    address: Address,
    mode: Mode,
) -> Result<Vec<(String, u32)>> {
    let lexicon = Lexicon::new(segments, &Query::empty().mode(mode));
    let entries = lexicon.vector(address, usize::MAX)?;
    Ok(entries.iter().map(|entry| (entry.term.text.as_ref().to_owned(), entry.count)).collect())
}
