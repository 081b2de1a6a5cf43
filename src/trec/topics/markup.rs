//! Reads topics in SGML or XML, where closing tags are optional and a bare `<` may be text.

use std::borrow::Cow;

use super::{Record, TopicField};
use crate::text::decode_entities;

const ID_TAGS: [&str; 5] = ["num", "number", "docno", "id", "qid"];

pub(super) fn records(text: &str) -> Vec<Record> {
    let tokens = tokenize(text);
    // Without an enclosing element, each topic starts at its number.
    let mut elements = ["top", "topic", "doc", "num", "query"].into_iter();
    let Some(element) = elements.find(|name| tokens.iter().any(|token| token.opens(name))) else {
        return Vec::new();
    };
    let mut records = Vec::new();
    let (mut line, mut counted) = (1, 0);
    for run in tokens.chunk_by(|_, next| !next.opens(element)) {
        if let Some(first @ Token::Open { offset, .. }) = run.first()
            && first.opens(element)
        {
            line += text[counted..*offset].matches('\n').count() as u64;
            counted = *offset;
            let end = run.iter().position(|t| element != "num" && t.closes(element));
            records.push(record(line, element, &run[..end.unwrap_or(run.len())]));
        }
    }
    records
}

/// Builds a topic from its tokens, of which the first opens `element`.
fn record(line: u64, element: &str, tokens: &[Token]) -> Record {
    let mut record = Record::at(line);
    let classic = matches!(element, "top" | "num");
    let mut id = None;
    for (i, token) in tokens.iter().enumerate() {
        let Token::Open { name, id_attribute, .. } = token else {
            continue;
        };
        // Later attributes number the subtopics.
        if i == 0 {
            id = id_attribute.map(|id| decode_entities(id).into_owned());
        }
        let after = &tokens[i + 1..];
        if ID_TAGS.contains(&name.as_str()) {
            id.get_or_insert_with(|| content(name, after));
        } else if name == "question" {
            record.offer(TopicField::Description, &content(name, after));
        } else if element == "query" && name == "content" {
            record.offer(TopicField::Title, &content(name, after));
        } else if let Some(field) = TopicField::named(name).filter(|_| i > 0) {
            let text = content(name, after);
            let label = match field {
                TopicField::Title => "topic",
                _ => field.name(),
            };
            record.offer(field, if classic { unlabel(&text, label) } else { &text });
        }
    }
    if element == "query"
        && !tokens.iter().any(|token| ID_TAGS.iter().any(|name| token.opens(name)))
    {
        record.offer(TopicField::Title, &text_of(tokens));
    } else if element == "doc" {
        let end_of_id = tokens.iter().position(|token| token.closes("docno"));
        let body = &tokens[end_of_id.unwrap_or(0)..];
        record.offer(TopicField::Title, &text_of(body));
    }
    let id = unlabel(id.as_deref().unwrap_or_default(), "number").trim();
    record.id = match id.parse::<u64>() {
        Ok(number) if classic => number.to_string(),
        _ => id.to_owned(),
    };
    record
}

/// The text of the element `name`, whose opening tag precedes `tokens`: up to its closing tag if
/// it has one, and otherwise up to the next tag.
fn content(name: &str, tokens: &[Token]) -> String {
    let own_tag = tokens.iter().position(|t| t.closes(name) || t.opens(name));
    let end = own_tag
        .filter(|&i| tokens[i].closes(name))
        .or_else(|| tokens.iter().position(|t| !matches!(t, Token::Text(_))));
    text_of(&tokens[..end.unwrap_or(tokens.len())])
}

fn text_of(tokens: &[Token]) -> String {
    let pieces = tokens.iter().map(|token| match token {
        Token::Text(text) => text,
        _ => " ",
    });
    pieces.collect()
}

/// Drops a leading `Label:`. Some years have no colon, and then the label ends the tag's line.
fn unlabel<'a>(text: &'a str, label: &str) -> &'a str {
    match text.trim_start().split_at_checked(label.len()) {
        Some((head, rest)) if head.eq_ignore_ascii_case(label) => {
            let ends_line = text.split_once('\n').is_some_and(|(first, more)| {
                first.trim().len() == label.len() && !more.trim().is_empty()
            });
            let otherwise = if ends_line { rest } else { text };
            rest.trim_start().strip_prefix(':').unwrap_or(otherwise)
        }
        _ => text,
    }
}

/// A tag, with its name in lower case, or decoded text.
enum Token<'a> {
    Open { name: String, id_attribute: Option<&'a str>, offset: usize },
    Close(String),
    Text(Cow<'a, str>),
}

impl Token<'_> {
    fn opens(&self, element: &str) -> bool {
        matches!(self, Self::Open { name, .. } if name == element)
    }

    fn closes(&self, element: &str) -> bool {
        matches!(self, Self::Close(name) if name == element)
    }
}

fn tokenize(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut done = 0;
    // Searching the rest of the text for each opening mark that has no end would be quadratic.
    let last_ends = [("<!--", text.rfind("-->")), ("<![CDATA[", text.rfind("]]>"))];
    let stays_open = |offset: usize| {
        last_ends.iter().any(|&(mark, end)| text[offset..].starts_with(mark) && end < Some(offset))
    };
    for (offset, _) in text.match_indices('<') {
        if offset >= done
            && !stays_open(offset)
            && let Some((token, rest)) = markup(&text[offset + 1..], offset)
        {
            tokens.push(Token::Text(decode_entities(&text[done..offset])));
            tokens.push(token);
            done = text.len() - rest.len();
        }
    }
    tokens.push(Token::Text(decode_entities(&text[done..])));
    tokens
}

/// Reads what follows the `<` at `offset`, and returns the text after it. `None` if that `<` is
/// only text, as in `a<b and c>d`.
fn markup(text: &str, offset: usize) -> Option<(Token<'_>, &str)> {
    if let Some(comment) = text.strip_prefix("!--") {
        return Some((Token::Text(" ".into()), comment.split_once("-->")?.1));
    }
    if let Some(section) = text.strip_prefix("![CDATA[") {
        let (literal, rest) = section.split_once("]]>")?;
        return Some((Token::Text(literal.into()), rest));
    }
    if let Some(tag) = text.strip_prefix('/') {
        let (name, rest) = split_name(tag)?;
        return Some((Token::Close(name), rest.strip_prefix('>')?));
    }
    let (name, mut rest) = split_name(text)?;
    let mut id_attribute = None;
    while let Some((attribute, after)) = split_name(rest) {
        let (value, after) = split_value(after.strip_prefix('=')?.trim_start())?;
        if ID_TAGS.contains(&attribute.as_str()) {
            id_attribute.get_or_insert(value);
        }
        rest = after.trim_start();
    }
    let rest = rest.strip_prefix('>').or_else(|| rest.strip_prefix("/>"))?;
    let token = Token::Open { name, id_attribute, offset };
    Some((token, rest))
}

/// A leading name in lower case, and what follows it and any white space.
fn split_name(text: &str) -> Option<(String, &str)> {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "-_:.".contains(c));
    let name = &text[..text.len() - rest.len()];
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        .then(|| (name.to_ascii_lowercase(), rest.trim_start()))
}

/// A leading attribute value, quoted or bare, and what follows it.
fn split_value(text: &str) -> Option<(&str, &str)> {
    match text.chars().next()? {
        quote @ ('"' | '\'') => text[1..].split_once(quote),
        _ => Some(text.split_at(text.find(|c: char| c.is_whitespace() || "<>".contains(c))?)),
    }
}
