//! What was guessed about a file. It holds when the file is read again, so that its ids stay.

use serde::{Deserialize, Serialize};

use super::chunk::InputEntry;
use super::formats::Grammar;
use super::{Format, ReadOptions};

/// The hash of a file's first line, its format, and for a table its separator and whether it has a
/// header. A file that starts with another line is another file.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Guess(u32, Format, Option<(u8, bool)>);

fn first_line_hash(head: &[u8]) -> u32 {
    let line = &head[..memchr::memchr2(b'\n', b'\r', head).unwrap_or(head.len())];
    twox_hash::XxHash64::oneshot(0, line) as u32
}

impl Guess {
    /// `None` for a format that no later line could have told otherwise.
    pub(super) fn of(head: &[u8], format: Format, grammar: &Grammar) -> Option<Guess> {
        let layout = match grammar {
            Grammar::Table(table, _) => Some(table.layout()),
            Grammar::Text | Grammar::Subtitles | Grammar::Smart(_) => None,
            Grammar::Conllu { .. } | Grammar::Vertical { .. } => None,
            _ => return None,
        };
        Some(Guess(first_line_hash(head), format, layout))
    }

    /// Makes it the choice for `entry`, if that still starts as it did.
    pub(super) fn apply(self, head: &[u8], entry: &mut InputEntry) -> Option<Format> {
        let Guess(_, format, layout) = Some(self).filter(|it| it.0 == first_line_hash(head))?;
        if let Some((separator, has_header)) = layout {
            let (separator, header) = (Some(separator.into()), Some(has_header));
            entry.options = ReadOptions { separator, header, ..(*entry.options).clone() }.into();
        }
        Some(format)
    }
}
