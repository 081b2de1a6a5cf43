//! Tells what work counting a query takes.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use serde::Serialize;

use crate::error::Result;
use crate::matcher::Matcher;
use crate::query::Query;
use crate::search::clause::Work;
use crate::search::plan::{Plan, PlannedClause};
use crate::search::select::Selector;
use crate::segment::LiveSegment;

/// The work that counting a query takes, from [`Database::explain`](crate::Database::explain).
/// `Display` gives it as a few lines for people.
///
/// It describes a plan. Its figures depend on the layout and the processor, and may change from
/// one release to the next.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The work of each distinct clause.
    pub clauses: Vec<ClauseExplanation>,
    /// The blocks that the index could not rule out.
    pub blocks_scanned: u64,
    /// The coded bytes that matchers were run over.
    pub bytes_scanned: u64,
    /// The size of the whole coded text.
    pub text_bytes: u64,
    /// The documents whose fields were read for filters, where no column had the answer.
    pub fields_read: u64,
}

/// The work of one clause in an [`Explanation`], summed over the segments.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ClauseExplanation {
    /// The clause, in the query language.
    pub clause: String,
    /// The terms that its words stand for.
    pub terms: u64,
    /// The matcher that confirmed it, or `None` if the text was not read.
    pub matcher: Option<Matcher>,
    /// The documents that the index nominated for a scan.
    pub candidates: u64,
    /// The blocks that the index could not rule out.
    pub blocks_scanned: u64,
    /// The coded bytes that the matcher was run over.
    pub bytes_scanned: u64,
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for work in &self.clauses {
            write!(f, "{}: terms {}, ", work.clause, work.terms)?;
            match &work.matcher {
                None if work.candidates > 0 => writeln!(
                    f,
                    "regular expression, candidate documents {}, bytes {}",
                    work.candidates, work.bytes_scanned
                )?,
                None => writeln!(f, "answered by the index")?,
                Some(matcher) => writeln!(
                    f,
                    "matcher {matcher}, candidate documents {}, blocks {}, bytes {}",
                    work.candidates, work.blocks_scanned, work.bytes_scanned
                )?,
            }
        }
        let share = 100.0 * self.bytes_scanned as f64 / self.text_bytes.max(1) as f64;
        let Explanation { blocks_scanned, bytes_scanned, .. } = self;
        if self.fields_read > 0 {
            writeln!(f, "filters: fields read in {} documents", self.fields_read)?;
        }
        write!(
            f,
            "scanned {blocks_scanned} blocks, {bytes_scanned} bytes: {share:.3}% of the coded text"
        )
    }
}

pub(crate) fn explain(segments: &[LiveSegment], query: &Query) -> Result<Explanation> {
    explain_with(segments, query, &|_| Work::default())
}

/// `blank` makes the record of a clause's work, for the segment with this number.
pub(super) fn explain_with(
    segments: &[LiveSegment],
    query: &Query,
    blank: &dyn Fn(usize) -> Work,
) -> Result<Explanation> {
    let plan = Plan::new(segments, query)?;
    let named = |planned: &PlannedClause<'_>| ClauseExplanation {
        clause: planned.clause.to_string(),
        ..ClauseExplanation::default()
    };
    let mut clauses: Vec<ClauseExplanation> = plan.clauses.iter().map(named).collect();
    let mut fields_read = 0;
    for (number, live) in segments.iter().enumerate() {
        let mut selector = Selector::new(&plan, live)?;
        let works: Vec<Arc<Work>> = clauses.iter().map(|_| Arc::new(blank(number))).collect();
        selector.clauses.iter_mut().zip(&works).for_each(|(clause, work)| clause.record(work));
        selector.count()?;
        fields_read += selector.fields_read();
        for ((clause, resolved), work) in clauses.iter_mut().zip(&selector.clauses).zip(works) {
            clause.terms += resolved.slots().map(|slot| slot.terms.len() as u64).sum::<u64>();
            clause.matcher = resolved.used_matcher().or(clause.matcher);
            clause.candidates += work.documents.load(Relaxed);
            clause.blocks_scanned += work.blocks.load(Relaxed);
            clause.bytes_scanned += work.bytes.load(Relaxed);
        }
    }
    Ok(Explanation {
        blocks_scanned: clauses.iter().map(|clause| clause.blocks_scanned).sum(),
        bytes_scanned: clauses.iter().map(|clause| clause.bytes_scanned).sum(),
        text_bytes: segments.iter().map(|live| live.segment.text_len() as u64).sum(),
        fields_read,
        clauses,
    })
}
