//! Cuts a query into operators and phrases.
//!
//! People paste questions, addresses and code, so a character is an operator only where it
//! could hardly be anything else: `f(x)`, `5" disk`, `and/or` and `a) b` are all text.

use super::phrase::{self, PhraseReader};
use super::tree::Phrase;
use crate::error::{Error, Result};
use crate::matcher::slop;
use crate::text::Rules;

/// The greatest slop, and the greatest distance of `NEAR`.
const MAX_DISTANCE: u32 = 1000;
/// The distance of a `NEAR` that gives none.
const DEFAULT_NEAR: u32 = 10;
/// The most that the weights of a query's words add up to. It keeps a score within 63 bits.
pub(super) const MAX_WEIGHT: f64 = 20_000.0;

#[derive(Debug, PartialEq)]
pub(super) enum Token {
    Open,
    Close,
    Plus,
    Minus,
    And,
    Or,
    Not,
    Near(u32),
    Exact,
    Field(String),
    Phrase(Phrase),
    Weight(f64),
    End,
}

pub(super) struct Lexer<'a> {
    query: &'a str,
    at: usize,
    /// The number of groups that are open.
    depth: usize,
    /// Whether the last token was a prefix, which the next one follows without a space.
    after_prefix: bool,
    /// Whether a `^` gives a weight.
    has_weights: bool,
    is_field: &'a dyn Fn(&str) -> bool,
    reader: PhraseReader<'a>,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(
        query: &'a str,
        is_field: &'a dyn Fn(&str) -> bool,
        rules: Rules,
        has_weights: bool,
    ) -> Lexer<'a> {
        let reader = PhraseReader::new(query, rules);
        Lexer { query, at: 0, depth: 0, after_prefix: false, has_weights, is_field, reader }
    }

    /// The next token, and the offset at which it starts.
    pub(super) fn next(&mut self) -> Result<(Token, usize)> {
        let rest = self.query[self.at..].trim_start();
        let start = self.query.len() - rest.len();
        let after_prefix = std::mem::take(&mut self.after_prefix);
        let (token, len) = match rest.chars().next() {
            None => (Token::End, 0),
            Some('^') if self.has_weights => self.weight(start)?,
            Some('(') => (Token::Open, 1),
            Some(')') if self.depth > 0 => (Token::Close, 1),
            Some('"' | '“') => self.quoted(start)?,
            Some('+') if starts_clause(&rest[1..]) => (Token::Plus, 1),
            Some('-') if starts_clause(&rest[1..]) => (Token::Minus, 1),
            Some('=') if starts_clause(&rest[1..]) && !rest[1..].starts_with('=') => {
                (Token::Exact, 1)
            }
            Some(_) => self.bare(start, after_prefix)?,
        };
        match token {
            Token::Open => self.depth += 1,
            Token::Close => self.depth -= 1,
            Token::Plus | Token::Minus | Token::Exact | Token::Field(_) => self.after_prefix = true,
            _ => {}
        }
        self.at = start + len;
        Ok((token, start))
    }

    fn quoted(&mut self, start: usize) -> Result<(Token, usize)> {
        let mut chars = self.query[start..].char_indices().map(|(at, c)| (start + at, c));
        let (_, open) = chars.next().unwrap_or_default();
        let (close, quote) = loop {
            match chars.next() {
                Some((_, '\\')) => _ = chars.next(),
                Some(found @ (_, '"')) => break found,
                Some(found @ (_, '”')) if open == '“' => break found,
                Some(_) => {}
                None => {
                    let message = "this quotation mark is never closed";
                    return Err(Error::syntax(self.query, start, message));
                }
            }
        };
        let mut phrase = self.reader.read(start + open.len_utf8()..close, true)?;
        let mut end = close + quote.len_utf8();
        if let Some(rest) = self.query[end..].strip_prefix('~') {
            let digits = &rest[..rest.bytes().take_while(u8::is_ascii_digit).count()];
            phrase.slop = self.distance(digits, end + 1)?;
            if phrase.slop > 0 && phrase.words.len() > slop::MAX_SLOTS {
                let message =
                    format!("a phrase with slop can have at most {} words", slop::MAX_SLOTS);
                return Err(Error::syntax(self.query, start, message));
            }
            end += 1 + digits.len();
        }
        Ok((Token::Phrase(phrase), end - start))
    }

    fn weight(&self, start: usize) -> Result<(Token, usize)> {
        let rest = &self.query[start + 1..];
        let len = rest.find(|c: char| c.is_whitespace() || c == ')').unwrap_or(rest.len());
        let weight = rest[..len].parse().ok().filter(|it| (0.0..=MAX_WEIGHT).contains(it));
        weight.map(|weight| (Token::Weight(weight), len + 1)).ok_or_else(|| {
            let message = format!("expected a weight from 0 to {MAX_WEIGHT}");
            Error::syntax(self.query, start + 1, message)
        })
    }

    fn distance(&self, digits: &str, at: usize) -> Result<u32> {
        let distance = digits.parse().ok().filter(|&distance| distance <= MAX_DISTANCE);
        distance.ok_or_else(|| {
            Error::syntax(self.query, at, format!("expected a number from 0 to {MAX_DISTANCE}"))
        })
    }

    /// An operator, a field's name, or text without white space.
    fn bare(&mut self, start: usize, after_prefix: bool) -> Result<(Token, usize)> {
        let rest = &self.query[start..];
        let name = &rest[..rest
            .find(|c: char| !c.is_alphanumeric() && !"_-.".contains(c))
            .unwrap_or(rest.len())];
        let after_name = &rest[name.len()..];
        if !after_prefix && let Some(operator) = self.operator(name, start)? {
            return Ok(operator);
        }
        if let Some(value) =
            after_name.strip_prefix(':').filter(|value| !name.is_empty() && starts_clause(value))
        {
            if (self.is_field)(name) {
                return Ok((Token::Field(name.to_owned()), name.len() + 1));
            }
            if value.starts_with(['"', '“', '(']) {
                return Ok((
                    Token::Phrase(Phrase::literal(&rest[..=name.len()], self.reader.rules)),
                    name.len() + 1,
                ));
            }
        }
        let has_weight = |&at: &usize| phrase::enclosed_pattern_len(&rest[..at]) == Some(at);
        let weighted = || rest.match_indices('^').map(|it| it.0).take(8).find(has_weight);
        let len = phrase::enclosed_pattern_len(rest)
            .or_else(|| self.has_weights.then(weighted).flatten())
            .unwrap_or_else(|| self.text_len(rest));
        Ok((Token::Phrase(self.reader.read(start..start + len, false)?), len))
    }

    fn operator(&self, name: &str, start: usize) -> Result<Option<(Token, usize)>> {
        let mut end = start + name.len();
        let token = match name {
            "AND" => Token::And,
            "OR" => Token::Or,
            "NOT" => Token::Not,
            "NEAR" if self.query[end..].starts_with('/') => {
                let len = self.query[end + 1..].bytes().take_while(u8::is_ascii_digit).count();
                end += 1 + len;
                Token::Near(self.distance(&self.query[end - len..end], end - len)?)
            }
            "NEAR" => Token::Near(DEFAULT_NEAR),
            _ => return Ok(None),
        };
        let stands_alone =
            |c: char| c.is_whitespace() || "(\"“".contains(c) || c == ')' && self.depth > 0;
        Ok(self.query[end..]
            .chars()
            .next()
            .is_none_or(stands_alone)
            .then_some((token, end - start)))
    }

    /// Text ends at white space, or at a `)` that closes a group.
    fn text_len(&self, text: &str) -> usize {
        let (mut open, mut escaped) = (0usize, false);
        let ends = |c: char| {
            match c {
                _ if std::mem::take(&mut escaped) => {}
                '\\' => escaped = true,
                '^' if self.has_weights => return true,
                '(' => open += 1,
                ')' if open == 0 => return self.depth > 0,
                ')' => open -= 1,
                _ => {}
            }
            c.is_whitespace()
        };
        text.find(ends).unwrap_or(text.len())
    }
}

/// Whether `text` can be what a prefix applies to. If not, as in `->` or `--`, it is no prefix.
fn starts_clause(text: &str) -> bool {
    let mut chars = text.chars();
    match chars.next() {
        Some('=' | '*' | '?' | '/' | '[' | '\\') => {
            chars.next().is_some_and(|next| !next.is_whitespace())
        }
        Some(first) => first.is_alphanumeric() || "\"“(".contains(first) || phrase::is_emoji(first),
        None => false,
    }
}
