//! Writes rankings as a TREC run that `trec_eval` reads in the same order.

use std::io::Write;

use super::fits_one_column;
use crate::error::{Error, Result};

/// Writes lines of the form `topic Q0 document rank score tag`.
///
/// `trec_eval` ignores the rank column: it sorts by score, in single precision, and breaks ties by
/// document id. To keep the order given, a score that ties with the one above it is lowered to the
/// next single-precision number.
///
/// ```
/// let mut run = densetext::trec::RunWriter::new(Vec::new(), "bm25")?;
/// run.write_topic("7", [("a", 2.5), ("b", 2.5)])?;
/// assert_eq!(run.finish()?, b"7 Q0 a 1 2.5 bm25\n7 Q0 b 2 2.4999998 bm25\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct RunWriter<W> {
    out: W,
    tag: String,
    /// One topic's lines, held back so that a refused hit leaves no partial ranking.
    lines: Vec<u8>,
}

impl<W: Write> RunWriter<W> {
    /// Starts a run named `tag`. Each topic is written in one piece, so `out` needs no buffer.
    ///
    /// # Errors
    ///
    /// Fails if the tag is empty or holds white space or a control character.
    pub fn new(out: W, tag: &str) -> Result<Self> {
        check_column("tag", tag)?;
        Ok(Self { out, tag: tag.to_owned(), lines: Vec::new() })
    }

    /// Writes one topic's document ids and scores, best first. Ranks count from 1.
    ///
    /// # Errors
    ///
    /// Fails, having written nothing, if an id is empty or holds white space or a control
    /// character, or if a score is not finite or is above the one before it. Also fails if the
    /// output does.
    pub fn write_topic<'a>(
        &mut self,
        topic: &str,
        hits: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Result<()> {
        check_column("topic id", topic)?;
        self.lines.clear();
        let mut previous = f32::INFINITY;
        let mut printed = f32::INFINITY;
        for (rank, (id, score)) in (1u64..).zip(hits) {
            check_column("document id", id)?;
            let rounded = score as f32;
            printed = rounded.min(printed.next_down());
            if !rounded.is_finite() || !printed.is_finite() || rounded > previous {
                return Err(Error::Invalid(format!(
                    "topic {topic}: document {id} at rank {rank} has the score {score}; \
                     a run needs finite scores, highest first"
                )));
            }
            previous = rounded;
            // An `f32` prints as the shortest decimal that parses back to it.
            writeln!(self.lines, "{topic} Q0 {id} {rank} {printed} {}", self.tag)
                .map_err(Error::Output)?;
        }
        self.out.write_all(&self.lines).map_err(Error::Output)
    }

    /// Flushes the output and returns it.
    ///
    /// # Errors
    ///
    /// Fails if the output does.
    pub fn finish(mut self) -> Result<W> {
        self.out.flush().map_err(Error::Output)?;
        Ok(self.out)
    }
}

fn check_column(what: &str, value: &str) -> Result<()> {
    if fits_one_column(value) {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "the {what} {value:?} cannot be a column of a TREC run; \
         use one that is not empty and has no white space or control character"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The printed scores as `trec_eval` reads them: parsed as doubles, kept as floats.
    fn evaluated(scores: &[f64]) -> Vec<f32> {
        let mut run = RunWriter::new(Vec::new(), "t").unwrap();
        run.write_topic("1", scores.iter().map(|&score| ("d", score))).unwrap();
        let text = String::from_utf8(run.finish().unwrap()).unwrap();
        text.lines()
            .map(|line| line.split(' ').nth(4).unwrap().parse::<f64>().unwrap() as f32)
            .collect()
    }

    #[test]
    fn each_topic_starts_its_ranks_and_scores_afresh() {
        let mut run = RunWriter::new(Vec::new(), "t").unwrap();
        run.write_topic("1", [("a", 2.5), ("b", 0.1)]).unwrap();
        run.write_topic("2", []).unwrap();
        run.write_topic("3", [("é", 9.0)]).unwrap();
        let expected = "1 Q0 a 1 2.5 t\n1 Q0 b 2 0.1 t\n3 Q0 é 1 9 t\n";
        assert_eq!(run.finish().unwrap(), expected.as_bytes());
    }

    #[test]
    fn ties_fall_by_the_least_step_and_later_scores_are_untouched() {
        // Between 4 and 8, single-precision numbers are 2^-21 apart.
        let step = 2f32.powi(-21);
        assert_eq!(
            evaluated(&[5.0 + 1e-12, 5.0, 5.0, f64::from(5.0 - step), 4.5]),
            [5.0, 5.0 - step, 5.0 - 2.0 * step, 5.0 - 3.0 * step, 4.5]
        );
    }

    #[test]
    fn long_ties_keep_their_order_at_every_magnitude() {
        for score in [1e9, 16.0, 7.3, 1e-7, 0.0, -3.0] {
            let printed = evaluated(&[score; 1000]);
            assert_eq!(printed.len(), 1000);
            assert!(printed.is_sorted_by(|a, b| a > b), "{score}");
            assert!(score - f64::from(printed[999]) <= score.abs() * 2e-4 + 1e-30);
        }
    }

    #[test]
    fn what_would_corrupt_the_run_is_refused_and_not_written() {
        let mut run = RunWriter::new(Vec::new(), "t").unwrap();
        for bad in ["", "a b", "a\tb", "a\n", "a\u{a0}b", "a\u{1b}"] {
            assert!(RunWriter::new(Vec::new(), bad).is_err());
            assert!(run.write_topic(bad, [("a", 1.0)]).is_err());
            let error = run.write_topic("1", [("a", 2.0), (bad, 1.0)]).unwrap_err();
            assert!(error.to_string().contains(&format!("document id {bad:?}")));
        }
        for bad in [f64::NAN, f64::INFINITY, -1e300, 3.0] {
            let error = run.write_topic("1", [("a", 2.0), ("b", bad)]).unwrap_err();
            assert!(error.to_string().contains("rank 2"));
        }
        assert_eq!(run.finish().unwrap(), b"");
    }

    #[test]
    fn a_full_output_is_an_error() {
        let mut space = [0; 4];
        let mut run = RunWriter::new(&mut space[..], "t").unwrap();
        let result = run.write_topic("1", [("a", 1.0)]);
        assert!(matches!(result, Err(Error::Output(_))));
    }
}
