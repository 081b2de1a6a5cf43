//! Counts documents and occurrences.

use serde::Serialize;

use super::matches::Batches;
use super::selector::Selector;
use crate::error::Result;
use crate::segment::{Doc, Plain, Postings};

/// The exact size of a query's result, from [`Database::count`](crate::Database::count).
///
/// ```
#[doc = example!("d1": "ha ha ha")]
/// let count = db.count(&Query::phrase("ha ha")?)?;
/// assert_eq!((count.documents, count.occurrences), (1, 2));
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Count {
    /// The documents that match.
    pub documents: u64,
    /// The positions in them at which a clause that is not excluded starts to match. Matches that
    /// overlap all count, and those that start together count once.
    pub occurrences: u64,
}

impl Selector<'_> {
    #[inline]
    pub fn count_documents(&mut self) -> Result<u64> {
        match (self.count_in_dictionary(), &self.plan.root) {
            (Some(count), _) => Ok(count.documents),
            (None, Some(root)) if self.plan.judges.is_empty() => self.boolean().count(root),
            _ => Ok(self.documents()?.len() as u64),
        }
    }

    pub fn count(&mut self) -> Result<Count> {
        if let Some(count) = self.count_in_dictionary() {
            return Ok(count);
        }
        let (documents, occurrences) = match self.lone_scan().map(|index| &self.clauses[index]) {
            Some(clause) if self.plan.judges.is_empty() => clause.totals(&clause.nominate()?)?,
            Some(_) => {
                let counts = self.count_each()?;
                (counts.len() as u64, counts.iter().map(|count| u64::from(count.1)).sum())
            }
            None => {
                let docs = self.documents()?;
                let mut totals = (docs.len() as u64, 0);
                let sum = |counts: &[u32]| counts.iter().copied().map(u64::from).sum::<u64>();
                self.add_counts(docs, |_, counts| totals.1 += sum(counts)).map(|()| totals)?
            }
        };
        Ok(Count { documents, occurrences })
    }

    /// Gives `visit` the selected documents, some at a time, with the numbers of their occurrences.
    pub fn for_each_count(&mut self, mut visit: impl FnMut(&Plain) -> Result<()>) -> Result<()> {
        let word = self.lone_clause().map(|index| &self.clauses[index]);
        if let Some(word) =
            word.filter(|it| it.indexed().is_some() && !it.must_scan() && self.admits_all())
        {
            let mut visited = Ok(());
            word.postings().for_each(|some| {
                if visited.is_ok() {
                    visited = visit(some);
                }
            });
            return visited;
        }
        self.count_each()?.chunks(2048).try_for_each(|some| visit(&some.iter().copied().collect()))
    }

    /// Each selected document, with the number of its occurrences.
    pub fn count_each(&mut self) -> Result<Vec<(Doc, u32)>> {
        if let Some(clause) = self.lone_scan() {
            let mut counts = self.clauses[clause].counts(&self.nominate(clause)?)?;
            return self.filters().confirm(&mut counts, |count| count.0).map(|()| counts);
        }
        let docs = self.documents()?;
        let mut totals: Vec<(Doc, u32)> = docs.iter().map(|&doc| (doc, 0)).collect();
        self.add_counts(docs, |some, counts| {
            for (place, (&doc, &count)) in some.iter().zip(counts).enumerate() {
                let is_all = some.len() == totals.len();
                let place = if is_all { place } else { totals.partition_point(|it| it.0 < doc) };
                totals[place].1 = totals[place].1.saturating_add(count);
            }
        })?;
        Ok(totals)
    }

    /// The count of a lone clause, if its term's entry or its own list has it.
    #[inline]
    fn count_in_dictionary(&self) -> Option<Count> {
        let clause = &self.clauses[self.lone_clause()?];
        if let Some(list) = clause.stored_postings().and_then(|it| it.as_list().copied()) {
            let count = Count { documents: list.len() as u64, occurrences: list.occurrences() };
            return self.admits_all().then_some(count);
        }
        let slot = clause.whole_terms()?;
        (slot.terms.len() <= 1 && self.admits_all())
            .then(|| Count { documents: slot.documents(), occurrences: slot.occurrences() })
    }

    /// The index of the clause, if the query is one clause that needs a scan.
    #[inline]
    fn lone_scan(&self) -> Option<usize> {
        self.lone_clause().filter(|&index| self.clauses[index].indexed().is_none())
    }

    /// Gives `add` counts in some of `docs`, which come to their occurrences. They are read from
    /// postings if every positive clause has such.
    fn add_counts(&mut self, docs: Vec<Doc>, mut add: impl FnMut(&[Doc], &[u32])) -> Result<()> {
        let slots: Option<Vec<_>> =
            self.plan.positive().map(|index| self.clauses[index].indexed()).collect();
        let Some(slots) = slots else {
            let (mut batches, mut found) = (Batches::over(docs), Vec::new());
            while batches.next(self, &mut found)? {
                for own in found.chunk_by(|a, b| a.doc == b.doc) {
                    add(&[own[0].doc], &[own.len() as u32]);
                }
            }
            return Ok(());
        };
        let mut terms: Vec<_> = slots.iter().flat_map(|slot| &slot.terms).collect();
        terms.sort_unstable_by_key(|term| term.address);
        terms.dedup_by_key(|term| term.address);
        for term in terms {
            self.plan.query.context.check_deadline()?;
            // The shorter of the two lists is looked up in the longer.
            let mut own = Vec::new();
            if term.list.len() * 16 < docs.len() {
                own = term.list.documents();
                own.retain(|doc| docs.binary_search(doc).is_ok());
            }
            let asked = if term.list.len() * 16 < docs.len() { &own } else { &docs };
            add(asked, &Postings::from(term.list).counts(asked));
        }
        Ok(())
    }
}
