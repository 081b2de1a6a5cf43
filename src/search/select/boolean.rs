//! Works out which documents of a segment match a query.
//!
//! Unions and complements are roaring bitmaps. Under a required clause, the documents are a
//! sorted list that each further clause narrows, so a common word is only ever probed.

use std::cmp::Reverse;

use roaring::RoaringBitmap;
use smallvec::SmallVec;

use super::filters::ColumnTests;
use crate::error::Result;
use crate::query::Context;
use crate::search::clause::{SegmentClause, WordSet, empty_bits};
use crate::search::plan::{Expr, Group};
use crate::segment::{Doc, LiveSegment};

pub(super) enum Docs {
    Sorted(Vec<Doc>),
    Set(RoaringBitmap),
}

impl Docs {
    fn len(&self) -> u64 {
        match self {
            Docs::Sorted(docs) => docs.len() as u64,
            Docs::Set(set) => set.len(),
        }
    }

    pub(super) fn into_sorted(self) -> Vec<Doc> {
        match self {
            Docs::Sorted(docs) => docs,
            Docs::Set(set) => set.into_iter().collect(),
        }
    }

    fn into_set(self) -> RoaringBitmap {
        match self {
            Docs::Sorted(docs) => RoaringBitmap::from_sorted_iter(docs).unwrap_or_default(),
            Docs::Set(set) => set,
        }
    }
}

/// Takes out of the sorted `docs` those that are among the sorted `others`.
fn subtract(docs: &mut Vec<Doc>, others: &[Doc]) {
    let mut others = others.iter().peekable();
    docs.retain(|doc| {
        while others.next_if(|&other| other < doc).is_some() {}
        others.peek() != Some(&doc)
    });
}

pub(super) struct Boolean<'s, 'a> {
    pub(super) live: &'a LiveSegment,
    pub(super) clauses: &'s [SegmentClause<'a>],
    /// They spare the scan of documents that will not pass, which may then be missing or not.
    pub(super) columns: &'s ColumnTests<'a>,
    pub(super) context: &'a Context,
}

impl<'a> Boolean<'_, 'a> {
    /// The live documents that neither the index nor the columns rule out of a clause.
    #[inline]
    pub(super) fn nominate(&self, index: usize) -> Result<Vec<Doc>> {
        let clause = &self.clauses[index];
        if self.columns.can_lead(|| clause.estimate()) {
            let mut docs = self.columns.nominate()?;
            self.live.keep_live(&mut docs);
            return clause.narrow(&mut docs).map(|()| docs);
        }
        let mut docs = clause.nominate()?;
        self.columns.narrow(&mut docs).map(|()| docs)
    }

    /// The live documents that match.
    pub(super) fn matching(&self, expr: &Expr) -> Result<Docs> {
        match expr {
            Expr::Clause(index) if self.clauses[*index].indexed().is_some() => {
                self.clauses[*index].nominate().map(Docs::Sorted)
            }
            Expr::Clause(index) => {
                let mut docs = self.nominate(*index)?;
                self.clauses[*index].confirm(&mut docs).map(|()| Docs::Sorted(docs))
            }
            Expr::Group(group) if group.required.is_empty() => self.union(group),
            Expr::Group(group) => {
                let required = self.cheapest_first(&group.required);
                let mut docs = match required[0] {
                    Expr::Clause(index) => self.nominate(*index)?,
                    lead => self.matching(lead)?.into_sorted(),
                };
                self.keep_required(&required, true, &mut docs)?;
                self.drop_all(&group.excluded, &mut docs)?;
                Ok(Docs::Sorted(docs))
            }
        }
    }

    /// The number of live documents that match.
    pub(super) fn count(&self, expr: &Expr) -> Result<u64> {
        if let Expr::Group(group) = expr
            && group.required.is_empty()
            && group.excluded.is_empty()
            && !group.optional.is_empty()
            && let Some(slots) = group
                .optional
                .iter()
                .map(|member| self.indexed(member))
                .collect::<Option<SmallVec<[_; 8]>>>()
        {
            return self.count_union(&slots);
        }
        Ok(self.matching(expr)?.len())
    }

    /// The size of a union of words, with no set made of it.
    fn count_union(&self, slots: &[&WordSet<'a>]) -> Result<u64> {
        /// Looking a document up in a list takes as long as this many postings do to go through.
        const PROBE_COST: u64 = 5;
        let mut terms: SmallVec<[_; 8]> = slots.iter().flat_map(|slot| &slot.terms).collect();
        terms.sort_unstable_by_key(|term| Reverse(term.documents));
        let Some((longest, others)) = terms.split_first().filter(|_| self.live.deleted.is_empty())
        else {
            return Ok(self.live.count_marked(&self.mark(slots)?));
        };
        // The longest list is never marked. It is probed if the others are short, and else read.
        let probes = others.iter().zip(1..).map(|(term, turns)| turns * u64::from(term.documents));
        if others.len() < 8 && PROBE_COST * probes.sum::<u64>() <= longest.documents.into() {
            let mut count = longest.documents.into();
            for (term, index) in others.iter().zip(1..) {
                let mut docs = term.list.documents();
                terms[..index].iter().for_each(|longer| longer.list.retain(&mut docs, false));
                count += docs.len() as u64;
            }
            return Ok(count);
        }
        let mut bits = empty_bits(&self.live.segment);
        for term in others {
            self.context.check_deadline()?;
            term.list.mark(&mut bits);
        }
        Ok(self.live.count_marked(&bits) + longest.list.count_unmarked(&bits))
    }

    fn indexed(&self, expr: &Expr) -> Option<&WordSet<'a>> {
        match expr {
            Expr::Clause(index) => self.clauses[*index].indexed(),
            Expr::Group(_) => None,
        }
    }

    /// One bit for each document that holds a word of any of `slots`.
    fn mark(&self, slots: &[&WordSet<'a>]) -> Result<Vec<u8>> {
        let mut bits = if slots.is_empty() { Vec::new() } else { empty_bits(&self.live.segment) };
        for slot in slots {
            self.context.check_deadline()?;
            slot.mark(&mut bits);
        }
        Ok(bits)
    }

    fn union(&self, group: &Group) -> Result<Docs> {
        let mut set =
            if group.optional.is_empty() { self.live.all() } else { RoaringBitmap::new() };
        let mut slots = Vec::new();
        for member in &group.optional {
            match self.indexed(member) {
                Some(slot) => slots.push(slot),
                None => set |= self.matching(member)?.into_set(),
            }
        }
        let bits = self.mark(&slots)?;
        set |= RoaringBitmap::from_lsb0_bytes(0, &bits) - &self.live.deleted;
        if group.excluded.is_empty() {
            return Ok(Docs::Set(set));
        }
        let mut docs = Docs::Set(set).into_sorted();
        self.drop_all(&group.excluded, &mut docs)?;
        Ok(Docs::Sorted(docs))
    }

    /// Keeps those of the sorted `docs` that match.
    pub(super) fn keep(&self, expr: &Expr, docs: &mut Vec<Doc>) -> Result<()> {
        let Expr::Group(group) = expr else {
            return self.keep_required(&[expr], false, docs);
        };
        self.keep_required(&self.cheapest_first(&group.required), false, docs)?;
        if group.required.is_empty() && !group.optional.is_empty() {
            let mut unmatched = docs.clone();
            self.drop_all(&group.optional, &mut unmatched)?;
            subtract(docs, &unmatched);
        }
        self.drop_all(&group.excluded, docs)
    }

    /// Intersects the postings of all members before any text is scanned. If the first member
    /// `led`, the documents came from it.
    fn keep_required(&self, required: &[&Expr], led: bool, docs: &mut Vec<Doc>) -> Result<()> {
        for member in &required[usize::from(led)..] {
            match member {
                _ if docs.is_empty() => return Ok(()),
                Expr::Clause(index) => self.clauses[*index].narrow(docs)?,
                Expr::Group(_) => self.keep(member, docs)?,
            }
        }
        required.iter().try_for_each(|member| match member {
            Expr::Clause(index) => self.clauses[*index].confirm(docs),
            Expr::Group(_) => Ok(()),
        })
    }

    /// Takes out of the sorted `docs` those that match any of `members`.
    pub(super) fn drop_all(&self, members: &[Expr], docs: &mut Vec<Doc>) -> Result<()> {
        for member in members {
            match member {
                _ if docs.is_empty() => break,
                _ if let Some(slot) = self.indexed(member) => {
                    slot.retain(&self.live.segment, docs, false);
                }
                _ => {
                    let mut matched = docs.clone();
                    self.keep(member, &mut matched)?;
                    subtract(docs, &matched);
                }
            }
        }
        Ok(())
    }

    fn cheapest_first<'e>(&self, members: &'e [Expr]) -> SmallVec<[&'e Expr; 8]> {
        let mut costs: SmallVec<[_; 8]> =
            members.iter().map(|member| (self.estimate(member), member)).collect();
        costs.sort_by_key(|member| member.0);
        costs.into_iter().map(|member| member.1).collect()
    }

    pub(super) fn estimate(&self, expr: &Expr) -> u64 {
        let estimate = |member| self.estimate(member);
        match expr {
            Expr::Clause(index) => self.clauses[*index].estimate(),
            Expr::Group(group) if group.required.is_empty() && !group.optional.is_empty() => {
                group.optional.iter().map(estimate).sum()
            }
            Expr::Group(group) => {
                group.required.iter().map(estimate).min().unwrap_or(self.live.documents())
            }
        }
    }
}
