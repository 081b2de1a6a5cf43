//! Gives a ranker the postings of the positive clauses, and a test for what they leave open.

use smallvec::SmallVec;

use super::boolean::Boolean;
use super::selector::Selector;
use crate::error::Result;
use crate::search::plan::Expr;
use crate::segment::{Doc, Postings};

/// The most required clauses that narrow the documents in which another is scanned.
const MAX_NARROWING: usize = 8;

impl Selector<'_> {
    /// What `make` gives for each positive clause, from its index, its postings, and whether every
    /// match is among those. Unless being in the postings is enough, there is also a test, which
    /// takes out of some sorted documents those that are not selected.
    #[inline]
    #[expect(clippy::type_complexity, reason = "an alias cannot name a closure")]
    pub fn postings<'s, T>(
        &'s mut self,
        make: impl Fn(usize, Postings<'s>, bool) -> T,
    ) -> Result<(Vec<T>, Option<impl FnMut(&mut Vec<Doc>) -> Result<()>>)> {
        let admits_all = self.admits_all();
        let Selector { plan, live, clauses, filters } = self;
        let (plan, live) = (&**plan, *live);
        let Some(root) = &plan.root else { return Ok((Vec::new(), None)) };
        let (required, optional, excluded): (&[Expr], &[Expr], &[Expr]) = match root {
            Expr::Clause(_) => (std::slice::from_ref(root), &[], &[]),
            Expr::Group(group) => (&group.required, &group.optional, &group.excluded),
        };
        let mut needed: SmallVec<[usize; 8]> =
            required.iter().filter_map(Expr::as_clause).collect();
        if plan.positive().any(|index| clauses[index].must_scan()) {
            needed.sort_by_key(|&index| (clauses[index].estimate(), index));
        }
        for index in plan.positive() {
            if clauses[index].must_scan() {
                let mut docs = clauses[index].nominate()?;
                for &other in needed.iter().filter(|&&other| other != index).take(MAX_NARROWING) {
                    clauses[other].narrow(&mut docs)?;
                }
                clauses[index].scan_postings(&docs)?;
            }
        }
        needed.sort_unstable();
        let (clauses, mut lists) = (&*clauses, Vec::with_capacity(plan.clauses.len()));
        for index in plan.positive() {
            let is_required = needed.binary_search(&index).is_ok();
            lists.push(make(index, clauses[index].postings(), is_required));
        }

        // The lists alone settle a flat query. A nested one is checked on the few documents
        // that score well enough.
        let deciding = if required.is_empty() { optional } else { required };
        let is_flat = deciding.iter().chain(excluded).all(|member| member.as_clause().is_some());
        let boolean = Boolean { live, clauses, context: &plan.query.context };
        let test = move |docs: &mut Vec<Doc>| {
            live.keep_live(docs);
            if is_flat { boolean.drop_all(excluded, docs) } else { boolean.keep(root, docs) }?;
            filters.keep(docs, |doc| doc)
        };
        Ok((lists, (!is_flat || !excluded.is_empty() || !admits_all).then_some(test)))
    }
}
