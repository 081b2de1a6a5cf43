//! Gives a ranker the postings of the positive clauses, and a test for what they leave open.

use smallvec::SmallVec;

use super::boolean::Boolean;
use super::filters::Filters;
use super::selector::Selector;
use crate::error::Result;
use crate::search::plan::Expr;
use crate::segment::{Doc, Postings};

/// The most required clauses that narrow the documents in which another is scanned.
const MAX_NARROWING: usize = 8;

/// The required, optional and excluded members of a query.
fn members(root: &Expr) -> [&[Expr]; 3] {
    match root {
        Expr::Clause(_) => [std::slice::from_ref(root), &[], &[]],
        Expr::Group(group) => [&group.required, &group.optional, &group.excluded],
    }
}

impl Selector<'_> {
    /// The clauses that every match has.
    #[inline]
    fn needed(&self) -> SmallVec<[usize; 8]> {
        self.plan
            .root
            .iter()
            .flat_map(|root| members(root)[0])
            .filter_map(Expr::as_clause)
            .collect()
    }

    /// Makes the postings that the index lacks, for the sorted documents `among` or else for all.
    /// Nothing that follows scans for those clauses again.
    #[inline]
    pub fn scan(&mut self, among: Option<&[Doc]>) -> Result<()> {
        if !self.plan.positive().any(|index| self.clauses[index].must_scan()) {
            return Ok(());
        }
        let (plan, mut needed) = (self.plan.clone(), self.needed());
        needed.sort_by_key(|&index| (self.clauses[index].estimate(), index));
        for index in plan.positive() {
            if !self.clauses[index].must_scan() {
                continue;
            }
            let mut docs = among.map_or_else(|| self.nominate(index), |docs| Ok(docs.to_vec()))?;
            let others = needed.iter().filter(|&&other| other != index && among.is_none());
            for &narrowing in others.take(MAX_NARROWING).chain(among.and(Some(&index))) {
                self.clauses[narrowing].narrow(&mut docs)?;
            }
            self.clauses[index].scan_postings(&docs)?;
        }
        Ok(())
    }

    /// What `make` gives for each positive clause, from its index, its [scanned](Self::scan) postings,
    /// and whether every match is among those. Unless being in the postings is enough, there is also
    /// a test, which takes out of some sorted documents those that are not selected.
    #[inline]
    #[expect(clippy::type_complexity, reason = "an alias cannot name a closure")]
    pub fn postings<'s, T>(
        &'s mut self,
        make: impl Fn(usize, Postings<'s>, bool) -> T,
    ) -> (Vec<T>, Option<impl FnMut(&mut Vec<Doc>) -> Result<()>>) {
        let (admits_all, mut needed) = (self.admits_all(), self.needed());
        let Selector { plan, live, clauses, columns, values } = self;
        let (plan, live, clauses, columns) = (&**plan, *live, &*clauses, &*columns);
        let Some(root) = &plan.root else { return (Vec::new(), None) };
        needed.sort_unstable();
        let mut lists = Vec::with_capacity(plan.clauses.len());
        for index in plan.positive() {
            let is_required = needed.binary_search(&index).is_ok();
            lists.push(make(index, clauses[index].postings(), is_required));
        }

        // The lists alone settle a flat query. A nested one is checked on the few documents
        // that score well enough.
        let [required, optional, excluded] = members(root);
        let deciding = if required.is_empty() { optional } else { required };
        let is_flat = deciding.iter().chain(excluded).all(|member| member.as_clause().is_some());
        let boolean = Boolean { live, clauses, columns, context: &plan.query.context };
        let mut filters = Filters { plan, segment: &live.segment, columns, values };
        let test = move |docs: &mut Vec<Doc>| {
            live.keep_live(docs);
            columns.narrow(docs)?;
            if is_flat { boolean.drop_all(excluded, docs) } else { boolean.keep(root, docs) }?;
            filters.confirm(docs, |doc| doc)
        };
        (lists, (!is_flat || !excluded.is_empty() || !admits_all).then_some(test))
    }
}
