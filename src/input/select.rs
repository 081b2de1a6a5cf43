//! Chooses among the files of directories and archives by their names.

use glob::{MatchOptions, Pattern};

use super::ReadOptions;
use crate::error::{Error, Result};

/// The most globs that the braces of one may stand for.
const MAX_ALTERNATIVES: usize = 1024;

/// What `include` and `exclude` say.
pub(super) struct Globs {
    include: Vec<Pattern>,
    exclude: Vec<Pattern>,
}

impl Globs {
    pub(super) fn new(options: &ReadOptions) -> Result<Globs> {
        Ok(Globs { include: compile(&options.include)?, exclude: compile(&options.exclude)? })
    }

    pub(super) fn excludes(&self, name: &str) -> bool {
        matches(&self.exclude, name)
    }

    /// Whether the file with this path is to be read.
    pub(super) fn admits(&self, name: &str) -> bool {
        !self.excludes(name) && (self.include.is_empty() || matches(&self.include, name))
    }

    /// Whether the file was asked for itself, and not only the directory or archive that has it.
    pub(super) fn asks_for(&self, name: &str) -> bool {
        ends_match(&self.include, name)
    }
}

/// Whether a glob matches the end of the path `name`, or of a directory on the way.
fn matches(globs: &[Pattern], name: &str) -> bool {
    let ends = name.match_indices('/').map(|slash| slash.0).skip(1).chain([name.len()]);
    !globs.is_empty() && ends.into_iter().any(|end| ends_match(globs, &name[..end]))
}

fn ends_match(globs: &[Pattern], name: &str) -> bool {
    let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
    let starts = || name.match_indices('/').map(|slash| slash.0 + 1).chain([0]);
    globs.iter().any(|glob| starts().any(|start| glob.matches_with(&name[start..], options)))
}

fn compile(globs: &[String]) -> Result<Vec<Pattern>> {
    let mut patterns = Vec::new();
    for glob in globs {
        let invalid = |reason: &str| Error::Invalid(format!("{glob:?} is not a glob: {reason}"));
        let mut waiting = vec![glob.trim_start_matches("./").trim_matches('/').to_owned()];
        let limit = patterns.len() + MAX_ALTERNATIVES;
        while let Some(text) = waiting.pop() {
            let braces = text.split_once('}').and_then(|(start, after)| {
                start.rsplit_once('{').map(|(before, inside)| (before, inside, after))
            });
            match braces {
                Some((before, inside, after)) => {
                    waiting.extend(inside.split(',').map(|one| [before, one, after].concat()));
                }
                None => patterns.push(Pattern::new(&text).map_err(|error| invalid(error.msg))?),
            }
            if patterns.len() + waiting.len() > limit {
                return Err(invalid("its braces have more than 1,024 alternatives"));
            }
        }
    }
    Ok(patterns)
}

/// Whether one name in a path is that of something hidden.
pub(super) fn is_hidden(part: &str) -> bool {
    part.starts_with('.') || part == "__MACOSX"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_glob_matches_whole_names_at_any_depth() {
        for (glob, expected) in [
            ("*.md", true),
            ("*.{txt,md}", true),
            ("old", true),
            ("old/", true),
            ("2020/*/a.md", true),
            ("notes/**/*.md", true),
            ("./2020/old", true),
            ("2020/*.md", false),
            ("ol", false),
            ("notes", false),
        ] {
            let globs = compile(&[glob.to_owned()]).unwrap();
            assert_eq!(matches(&globs, "notes/2020/old/a.md"), expected, "{glob}");
        }
        assert!(compile(&["[a".to_owned()]).is_err() && compile(&["{a,b}".repeat(40)]).is_err());
    }
}
