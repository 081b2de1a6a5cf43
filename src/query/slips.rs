//! Finds the parts of a query that cannot mean what they seem to, and says what to type.
//!
//! The language takes nearly any text, so the syntax of another engine is no error here. It is read
//! as words, and would give a wrong count with no sign of it.

use std::cell::RefCell;

use super::phrase::is_emoji;
use super::warnings::abridged;
use super::{Mode, Node, Phrase, Query, Word};
use crate::error::Result;
use crate::text::Rules;

/// The name of each field of a database, and whether it is searched.
type Fields<'a> = [(&'a str, bool)];

/// What can touch an operator, and is then read as text with it.
const BRACKETS: [char; 5] = ['"', '“', '”', '(', ')'];

impl Query {
    /// Whether its warnings depend on which fields a database has.
    pub(crate) fn warns_of_fields(&self) -> bool {
        self.context.warnings.is_some()
            && self.asked.is_parsed()
            && self.asked.text.contains([':', '=', '<', '>'])
    }

    /// Warns of the slips in `tree`, which is the query as it reads on a database with `fields`,
    /// or on plain text.
    pub(crate) fn warn_of_slips(&self, tree: &Node, fields: Option<&Fields<'_>>) -> Result<()> {
        let Some(warnings) = &self.context.warnings else { return Ok(()) };
        let slips = self.matching.filters.iter().filter_map(|it| it.slip(self.matching.dates));
        slips.for_each(|slip| warnings.add(slip));
        let (mut has_clause, mut has_slip) = (false, false);
        tree.for_each_phrase(&mut |phrase| {
            has_clause |= !phrase.words.is_empty() || self.matching.wordless(phrase).is_some();
            let is_exact = self.matching.mode_of(phrase) == Mode::Exact;
            let is_bare = self.asked.is_parsed() && !phrase.quoted && !is_exact;
            // Nearly every clause is one plain word.
            if phrase.only_word().is_some_and(|word| word.len() == phrase.text.len()) {
                return;
            }
            let operator =
                is_bare.then(|| foreign_operator(phrase, fields.unwrap_or_default())).flatten();
            let emoji = (!is_exact).then(|| ignored_emoji(phrase)).flatten();
            for slip in [impossible_pattern(phrase), operator, emoji].into_iter().flatten() {
                has_slip = true;
                warnings.add(slip);
            }
        });
        let text = self.asked.text.trim();
        if !has_clause && !has_slip && !text.is_empty() {
            let text = abridged(text);
            warnings.add(format!("{text} has no word. Punctuation is found only with --exact"));
        }
        if let Some(fields) = fields.filter(|_| self.asked.may_name_fields()) {
            let slips = RefCell::new(Vec::new());
            self.asked.tree(
                &|name| {
                    let is_searched =
                        fields.iter().any(|it| it.1 && it.0.eq_ignore_ascii_case(name));
                    slips.borrow_mut().extend((!is_searched).then(|| self.no_field(name, fields)));
                    is_searched
                },
                Rules::LATEST,
            )?;
            slips.into_inner().into_iter().flatten().for_each(|slip| warnings.add(slip));
        }
        Ok(())
    }

    /// For `name:` where no searched field has the name, unless that is likely to be text.
    fn no_field(&self, name: &str, fields: &Fields<'_>) -> Option<String> {
        const MAX_LISTED: usize = 20;
        let find = |name: &str| fields.iter().find(|field| field.0.eq_ignore_ascii_case(name));
        let shown = abridged(name);
        if let Some((name, _)) = find(name) {
            return Some(format!(
                "the field {name} is stored but not searched, so \"{name}:\" was read as text. \
                 Filter on it with --where {name}=VALUE, or search it by building with --fields"
            ));
        }
        if let Some(&(outer, is_searched)) = name.split_once('.').and_then(|parts| find(parts.0)) {
            let whole =
                if is_searched { format!(", or search {outer}:WORD") } else { String::new() };
            return Some(format!(
                "a query cannot name a part of a field, so \"{shown}:\" was read as text. \
                 Filter on it with --where '{shown}=*WORD*', in which case counts{whole}"
            ));
        }
        let is_text = self.matching.mode == Mode::Exact
            || !name.starts_with(char::is_alphabetic)
            || self.asked.text.contains(&format!("{name}://"));
        let searched = fields.iter().filter(|field| field.1).take(MAX_LISTED);
        let searched = Vec::from_iter(searched.map(|field| format!("{}:", field.0))).join(" ");
        (!is_text).then(|| {
            format!(
                "no field is named {shown}, so \"{shown}:\" was read as text. Name a searched \
                 field ({searched}), or put the text in quotes if it is meant"
            )
        })
    }
}

fn impossible_pattern(phrase: &Phrase) -> Option<String> {
    phrase.words.iter().find_map(|(range, word)| {
        let Word::Pattern(pattern) = word else { return None };
        let advice = pattern.why_impossible()?;
        Some(format!("no word can match {}: {advice}", abridged(&phrase.text[range.clone()])))
    })
}

/// For an operator of another language, which is punctuation in this one.
fn foreign_operator(phrase: &Phrase, fields: &Fields<'_>) -> Option<String> {
    let text = phrase.text.as_str();
    let mut gaps = (0..=phrase.words.len()).map(|index| phrase.gap(index));
    let is_field = |name: &str| fields.iter().any(|field| field.0.eq_ignore_ascii_case(name));
    let spelled_out = |mark: char, operator: &str| {
        let parts = Vec::from_iter(text.split(mark).filter(|part| !part.is_empty()));
        abridged(&if parts.len() > 1 {
            parts.join(&format!(" {operator} "))
        } else {
            operator.into()
        })
    };
    let is_number = |text: &str| text.parse::<f64>().is_ok();
    let (name, rest) = text.split_at(text.find([':', '=', '<', '>']).unwrap_or(text.len()));
    let (mark, advice) = if phrase.words.is_empty() && ["*", "*:*"].contains(&text) {
        ("a star by itself", "For any word, type [* TO *]".to_owned())
    } else if gaps.clone().any(|gap| ["|", "||"].contains(&gap.trim_matches(BRACKETS))) {
        ("|", format!("For either, type {}", spelled_out('|', "OR")))
    } else if gaps.any(|gap| gap.trim_matches(BRACKETS) == "&&") {
        ("&&", format!("For both, type {}", spelled_out('&', "AND")))
    } else if phrase.gap(0).trim_end_matches(BRACKETS) == "!" && text.starts_with('!') {
        ("!", format!("To exclude, type NOT {}", abridged(&text[1..])).trim_end().to_owned())
    } else if text.split_once('^').is_some_and(|it| !is_number(it.0) && is_number(it.1)) {
        ("^", "To give words weights, pass --as weighted".to_owned())
    } else if text.split_once("~0.").is_some_and(|it| !it.0.is_empty() && is_number(it.1)) {
        ("~", "For a word with typos, type ~1 or ~2".to_owned())
    } else if text.starts_with('/') && text.ends_with("/i") {
        ("/", "A regular expression ignores case anyway, so leave out the i".to_owned())
    } else if rest == ":*" && fields.iter().any(|it| it.1 && it.0.eq_ignore_ascii_case(name)) {
        (":*", format!("For any word in the field, type {name}:[* TO *]"))
    } else if is_field(name)
        && !rest.is_empty()
        && (rest == ":*" || !rest.starts_with(':') || name.starts_with('@'))
    {
        (&rest[..1], format!("To filter, pass --where {name}=VALUE or --where {name}=LOW..HIGH"))
    } else {
        return None;
    };
    let place =
        if phrase.words.is_empty() { String::new() } else { format!("in {}, ", abridged(text)) };
    Some(format!("{place}{mark} is no operator and was read as punctuation. {advice}"))
}

/// For an emoji beside a word, where it is only what stands between words.
fn ignored_emoji(phrase: &Phrase) -> Option<String> {
    (!phrase.words.is_empty() && phrase.text.contains(is_emoji)).then(|| {
        let text = abridged(&phrase.text);
        format!(
            "in {text}, the emoji is ignored. To match it too, type =\"{text}\" or pass --exact"
        )
    })
}
