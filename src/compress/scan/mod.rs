//! Searches compressed text without decompressing it.
//!
//! As in the database, one step nominates and another confirms. The words of the patterns become
//! ranks (`lexicon.rs`), a search of the coded bytes finds their codewords (`finder.rs`), and only
//! the tokens around those are read (`row.rs`) and checked (`confirm.rs`).

mod automaton;
mod confirm;
mod finder;
mod lexicon;
mod lines;
mod patterns;
mod row;
mod streams;

use std::fmt;
use std::io::{self, Read};
use std::ops::ControlFlow;

use crate::error::Result;
use crate::query::Query;
use confirm::Confirmer;
pub use lines::Line;
use lines::Lines;
use patterns::Patterns;

/// Finds words, phrases and word patterns in what an [`Encoder`](super::Encoder) wrote, whatever
/// the code. It can be used any number of times.
///
/// ```
/// use std::io::Write;
/// use densetext::Query;
/// use densetext::compress::{Encoder, Options, Scanner};
///
/// let mut encoder = Encoder::new(Vec::new(), &Options::default())?;
/// encoder.write_all(b"The river otter\nand the sea otter\n")?;
/// let compressed = encoder.finish()?;
///
/// let scanner = Scanner::new(&[Query::parse("ott*")?])?;
/// assert_eq!(scanner.count(compressed.as_slice())?, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Scanner {
    patterns: Patterns,
    within_lines: bool,
}

impl fmt::Debug for Scanner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scanner").field("within_lines", &self.within_lines).finish_non_exhaustive()
    }
}

impl Scanner {
    /// A search for any of `queries`, each in its own [`Mode`](crate::Mode). The first
    /// [`Matcher`](crate::Matcher) that one of them forces serves all. Stop words and deadlines
    /// have no effect.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) for a query with nothing to look for, or with
    /// what needs a database: AND, NOT, NEAR, slop, fields or filters.
    pub fn new(queries: &[Query]) -> Result<Scanner> {
        Ok(Scanner { patterns: Patterns::new(queries)?, within_lines: false })
    }

    /// Keeps each match within one line. Otherwise a phrase is found in wrapped text too, as it
    /// is in a database.
    #[must_use]
    pub fn within_lines(self, within_lines: bool) -> Scanner {
        Scanner { within_lines, ..self }
    }

    /// The number of places in `source` where a match starts.
    ///
    /// # Errors
    ///
    /// Those of a [`Decoder`](super::Decoder), and [`Unsupported`](io::ErrorKind::Unsupported) if
    /// a forced matcher cannot search the code.
    pub fn count(&self, mut source: impl Read) -> io::Result<u64> {
        let mut confirmer = Confirmer::new(&self.patterns, self.within_lines, None);
        streams::search(&mut source, &mut confirmer).map(|()| confirmer.occurrences)
    }

    /// Gives `visit` each line that a match touches, in order, until it breaks. `source` is asked
    /// for more only when all that its sender has flushed has been searched.
    ///
    /// ```
    /// # use std::io::Write;
    /// # use std::ops::ControlFlow;
    /// # use densetext::{Query, compress::*};
    /// # let mut encoder = Encoder::new(Vec::new(), &Options::default())?;
    /// encoder.write_all(b"a heron\nthe sea otter\n")?;
    /// let (compressed, mut found) = (encoder.finish()?, Vec::new());
    /// Scanner::new(&[Query::parse("otter")?])?.lines(compressed.as_slice(), |line| {
    ///     found.push(line.text.to_vec());
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(found, [b"the sea otter"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`count`](Scanner::count), after the lines before the fault, and
    /// [`Unsupported`](io::ErrorKind::Unsupported) for a line of more than 128 MiB.
    pub fn lines(
        &self,
        mut source: impl Read,
        mut visit: impl FnMut(Line<'_>) -> ControlFlow<()>,
    ) -> io::Result<()> {
        let lines = Some(Lines::new(&mut visit));
        let mut confirmer = Confirmer::new(&self.patterns, self.within_lines, lines);
        let searched = streams::search(&mut source, &mut confirmer);
        confirmer.finish();
        searched
    }
}
