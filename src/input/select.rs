//! Chooses among the files of directories and archives by their names.

use super::ReadOptions;
use crate::error::{Error, Result};
use crate::query::Glob;

/// What `include` and `exclude` say.
pub(super) struct Globs {
    include: Vec<Glob>,
    exclude: Vec<Glob>,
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
fn matches(globs: &[Glob], name: &str) -> bool {
    let ends = name.match_indices('/').map(|slash| slash.0).skip(1).chain([name.len()]);
    !globs.is_empty() && ends.into_iter().any(|end| ends_match(globs, &name[..end]))
}

fn ends_match(globs: &[Glob], name: &str) -> bool {
    let starts = || name.match_indices('/').map(|slash| slash.0 + 1).chain([0]);
    globs.iter().any(|glob| starts().any(|start| glob.accepts(&name[start..])))
}

fn compile(globs: &[String]) -> Result<Vec<Glob>> {
    let read = |glob: &String| {
        Glob::of_path(glob.trim_start_matches("./").trim_matches('/'))
            .map_err(|reason| Error::Invalid(format!("{glob:?} is not a glob: {reason}")))
    };
    globs.iter().map(read).collect()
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
            ("2020/**", true),
            ("2020/old/**/a.md", true),
            ("old[!x]a.md", false),
            ("[^o]ld", true),
            ("ol", false),
            ("notes", false),
        ] {
            let globs = compile(&[glob.to_owned()]).unwrap();
            assert_eq!(matches(&globs, "notes/2020/old/a.md"), expected, "{glob}");
        }
        assert!(compile(&["[a".to_owned()]).is_err() && compile(&["a{b{c,d}".to_owned()]).is_ok());
    }
}
