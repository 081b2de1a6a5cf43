//! Shell patterns over whole values and paths.

use std::sync::Arc;

use super::word_pattern::{self, WordTest};

/// The deepest nesting of braces.
const MAX_DEPTH: usize = 16;

#[derive(Clone)]
pub(crate) enum Glob {
    /// A pattern with nothing special in it.
    Literal(String),
    Pattern(Arc<WordTest>),
}

impl Glob {
    /// Reads `*`, `?`, `[a-z]`, `[!a-z]` and `{this,that}`. A backslash makes text of a character
    /// that would be special, and is itself text before any other.
    pub(super) fn new(glob: &str) -> Result<Glob, String> {
        Glob::read(glob, false)
    }

    /// In a path, only a whole name `**` matches across a `/`, and a backslash is always text.
    #[cfg(feature = "input")]
    pub(crate) fn of_path(glob: &str) -> Result<Glob, String> {
        Glob::read(glob, true)
    }

    fn read(glob: &str, is_path: bool) -> Result<Glob, String> {
        let (mut regex, mut literal) = ("(?s)".to_owned(), String::new());
        let (mut is_literal, mut depth) = (true, 0);
        let (mut rest, any) = (glob, if is_path { "[^/]" } else { "." });
        while let Some(mut c) = rest.chars().next() {
            rest = &rest[c.len_utf8()..];
            match c {
                '*' if is_path && rest.starts_with("*/") => {
                    regex.push_str("(?:.*/)?");
                    rest = &rest[2..];
                }
                '*' if is_path && rest.starts_with('*') => regex.push_str(".*"),
                '*' => regex.extend([any, "*"]),
                '?' => regex.push_str(any),
                '[' => rest = class(rest, is_path, &mut regex)?,
                '{' if depth == MAX_DEPTH => {
                    return Err(format!("braces are nested more than {MAX_DEPTH} deep"));
                }
                '{' if !is_path || is_closed(rest) => {
                    depth += 1;
                    regex.push_str("(?:");
                }
                ',' if depth > 0 => regex.push('|'),
                '}' if depth > 0 => {
                    depth -= 1;
                    regex.push(')');
                }
                _ => {
                    let escaped = rest.chars().next().filter(|&next| "\\*?[]{},.".contains(next));
                    if let ('\\', Some(escaped), false) = (c, escaped, is_path) {
                        (c, rest) = (escaped, &rest[1..]);
                    }
                    literal.push(c);
                    escape(c, &mut regex);
                    continue;
                }
            }
            is_literal = false;
        }
        if depth > 0 {
            return Err("a { is never closed; write \\{ for the character".to_owned());
        }
        match is_literal {
            true => Ok(Glob::Literal(literal)),
            false => word_pattern::compile(&regex, None).map(|test| Glob::Pattern(test.into())),
        }
    }

    pub(crate) fn accepts(&self, value: &str) -> bool {
        match self {
            Glob::Literal(literal) => literal == value,
            Glob::Pattern(test) => test.accepts(value.as_bytes()),
        }
    }
}

/// Whether the brace before `rest` has a partner.
fn is_closed(rest: &str) -> bool {
    let step = |open: usize, c| (open + usize::from(c == '{')).checked_sub(usize::from(c == '}'));
    rest.chars().try_fold(0, step).is_none()
}

fn escape(c: char, regex: &mut String) {
    regex_syntax::escape_into(c.encode_utf8(&mut [0; 4]), regex);
}

/// Translates the class whose `[` came before `text`, and returns what follows it.
fn class<'a>(text: &'a str, is_path: bool, regex: &mut String) -> Result<&'a str, String> {
    let inside = text.strip_prefix(|c| c == '!' || c == '^' && !is_path).unwrap_or(text);
    regex.push_str(if inside.len() < text.len() { "[[^" } else { "[[" });
    // A `]` that comes first is a member.
    let end = inside.match_indices(']').map(|found| found.0).find(|&at| at > 0);
    let end = end.ok_or("a [ is never closed; write [[] for the character")?;
    let members: Vec<char> = inside[..end].chars().collect();
    let mut members = members.as_slice();
    while let [first, rest @ ..] = members {
        escape(*first, regex);
        members = rest;
        if let ['-', last, rest @ ..] = members {
            if last < first {
                return Err(format!("the class [{first}-{last}] is empty"));
            }
            regex.push('-');
            escape(*last, regex);
            members = rest;
        }
    }
    regex.push_str(if is_path { "]--/]" } else { "]]" });
    Ok(&inside[end + 1..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_glob_covers_the_whole_value() {
        for (glob, yes, no) in [
            ("AP88*", "AP880212", "xAP88"),
            ("*.md", "a/b\n.md", "a.mdx"),
            ("K?ln", "Köln", "Kln"),
            ("[a-c]x[!0-9]", "bxé", "bx1"),
            ("[]&&-]", "&", "a"),
            ("{usa,u{k,ae}}", "uae", "u"),
            ("{a,}b", "b", "a"),
            ("a,b}(+)$", "a,b}(+)$", "a"),
            ("\\*\\[*", "*[1]", "a[1]"),
            ("C:\\new", "C:\\new", "C:new"),
            ("usa", "usa", "USA"),
        ] {
            let test = Glob::new(glob).unwrap();
            assert!(test.accepts(yes) && !test.accepts(no), "{glob}");
        }
        for glob in ["[a", "[]", "{a,b", "[z-a]", &"{".repeat(99)] {
            assert!(Glob::new(glob).is_err(), "{glob}");
        }
    }
}
