//! A query with its settings applied: its distinct clauses, and how they combine.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::fields::{Key, Suffixes, check_searched, field_names};
use crate::error::{Error, Result};
use crate::query::{Clause, Judge, Node, Occur, Query};
use crate::segment::LiveSegment;
use crate::text::Rules;
use crate::value::same_field;

pub(super) enum Expr {
    /// An index into the plan's clauses.
    Clause(usize),
    Group(Group),
}

/// With no member required, one optional member must match. With neither kind, the group is
/// every document that is not excluded.
#[derive(Default)]
pub(super) struct Group {
    pub(super) required: Vec<Expr>,
    pub(super) optional: Vec<Expr>,
    pub(super) excluded: Vec<Expr>,
}

impl Expr {
    /// Whether a document can match that holds no clause at all, as in `a OR NOT b`.
    pub(super) fn matches_without_clause(&self) -> bool {
        let Expr::Group(Group { required, optional, .. }) = self else { return false };
        match required.is_empty() {
            true => optional.is_empty() || optional.iter().any(Expr::matches_without_clause),
            false => required.iter().all(Expr::matches_without_clause),
        }
    }

    pub(super) fn as_clause(&self) -> Option<usize> {
        if let Expr::Clause(index) = *self { Some(index) } else { None }
    }
}

pub(super) struct PlannedClause<'a> {
    pub(super) clause: Cow<'a, Clause>,
    /// What its score is multiplied by. Each mention outside a negation adds its own weight.
    pub(super) weight: f64,
}

pub(super) struct Plan<'a> {
    pub(super) query: &'a Query,
    rules: Rules,
    pub(super) clauses: Vec<PlannedClause<'a>>,
    /// Those mentions in their order: each clause's index, and the weight that it has there.
    pub(super) mentions: SmallVec<[(usize, f64); 8]>,
    /// `None` if the query has nothing to look for.
    pub(super) root: Option<Expr>,
    /// One for each filter.
    pub(super) judges: Vec<Judge<'a>>,
    /// The indexes of the clauses after the first few, by their text.
    later_clauses: HashMap<String, SmallVec<[usize; 1]>>,
}

/// The word rules of a database, which all its segments share.
pub(super) fn rules_of(segments: &[LiveSegment]) -> Rules {
    segments.first().map_or(Rules::LATEST, |live| live.segment.rules())
}

/// This many clauses are compared with a new one more quickly than it is hashed.
const FEW_CLAUSES: usize = 32;

/// A clause with less weight than this has this much, and so still matches.
const MIN_WEIGHT: f64 = 1e-6;

impl<'a> Plan<'a> {
    pub(super) fn new(segments: &[LiveSegment], query: &'a Query) -> Result<Arc<Plan<'a>>> {
        Plan::of(segments, query).map(Arc::new)
    }

    /// The plan of `query` with its weights times `scale`, and with more words. They widen a query
    /// of optional clauses, and only add to the scores of one that requires something.
    pub(super) fn expanded(
        segments: &[LiveSegment],
        query: &'a Query,
        scale: f64,
        words: &[(String, f64)],
    ) -> Result<Arc<Plan<'a>>> {
        let mut plan = Plan::of(segments, query)?;
        let scaled = plan.clauses.iter_mut().map(|it| &mut it.weight).filter(|it| **it > 0.0);
        scaled
            .chain(plan.mentions.iter_mut().map(|it| &mut it.1))
            .for_each(|it| *it = MIN_WEIGHT.max(*it * scale));
        let mut group = match plan.root.take() {
            Some(Expr::Group(group)) => group,
            Some(only) if query.matching.all || query.asked.requires() => {
                Group { required: vec![only], ..Group::default() }
            }
            only => Group { optional: Vec::from_iter(only), ..Group::default() },
        };
        let typed = plan.mentions.len();
        for (word, weight) in words {
            let clause = Clause { weight: *weight, ..Clause::word(word) };
            group.optional.extend(plan.add_clause(Cow::Owned(clause), true));
        }
        plan.mentions.truncate(typed);
        Ok(Arc::new(Plan { root: Some(Expr::Group(group)), ..plan }))
    }

    #[inline(always)]
    fn of(segments: &[LiveSegment], query: &'a Query) -> Result<Plan<'a>> {
        query.context.check_deadline()?;
        let needs_fields = query.needs_fields() || query.warns_of_fields();
        let fields = if needs_fields { field_names(segments)? } else { Vec::new() };
        let is_field = |name: &str| fields.iter().any(|field| field.1 && same_field(field.0, name));
        query.matching.fields.iter().try_for_each(|name| check_searched(&fields, name))?;
        let mut judges = Vec::new();
        for filter in &query.matching.filters {
            let key = Key::read(segments, &filter.field, Suffixes::Part)?;
            judges.push(Judge::new(filter, (key.field, key.part), query.matching.dates)?);
            filter.check_bound(|| key.kinds(segments))?;
        }
        if query.asked.is_regex()
            && (query.matching.is_within_sentences || query.matching.is_segmented)
        {
            let message = "a regular expression knows neither sentences nor segmented words";
            return Err(Error::Invalid(message.to_owned()));
        }
        let rules = rules_of(segments);
        let tree = query.asked.tree(&is_field, rules)?;
        query.warn_of_slips(&tree, Some(&fields))?;
        let (clauses, mentions, later_clauses) = Default::default();
        let mut plan = Plan { query, rules, clauses, mentions, root: None, judges, later_clauses };
        for drops_stopwords in [true, false] {
            plan.clauses.clear();
            plan.mentions.clear();
            plan.later_clauses.clear();
            plan.root = match &tree {
                Cow::Borrowed(tree) => plan.add(tree, true, drops_stopwords, &Cow::Borrowed),
                Cow::Owned(tree) => {
                    plan.add(tree, true, drops_stopwords, &|clause| Cow::Owned(clause.clone()))
                }
            };
            if plan.positive().next().is_some() {
                return Ok(plan);
            }
        }
        let root = query.asked.is_everything.then(|| Expr::Group(Group::default()));
        Ok(Plan { root, clauses: Vec::new(), ..plan })
    }

    /// Adds the clauses of `node`. Returns `None` if all are left out.
    fn add<'t>(
        &mut self,
        node: &'t Node,
        positive: bool,
        drops_stopwords: bool,
        keep: &impl Fn(&'t Clause) -> Cow<'a, Clause>,
    ) -> Option<Expr> {
        let members = match node {
            Node::Clause(clause) => return self.add_clause(keep(clause), positive),
            Node::Group(members) => members,
        };
        let (mut group, mut includes) = (Group::default(), false);
        for (occur, member) in members {
            includes |= *occur != Occur::Excluded;
            if drops_stopwords && *occur == Occur::Bare && self.is_stopword(member) {
                continue;
            }
            let list = match occur {
                Occur::Excluded => &mut group.excluded,
                Occur::Required => &mut group.required,
                Occur::Bare if self.query.matching.all => &mut group.required,
                Occur::Bare | Occur::Optional => &mut group.optional,
            };
            let positive = positive != (*occur == Occur::Excluded);
            list.extend(self.add(member, positive, drops_stopwords, keep));
        }
        match (group.required.len() + group.optional.len(), group.excluded.is_empty()) {
            (0, _) if includes => None,
            (0, true) => None,
            (1, true) => group.required.pop().or(group.optional.pop()),
            _ => Some(Expr::Group(group)),
        }
    }

    fn is_stopword(&self, node: &Node) -> bool {
        let Node::Clause(Clause { phrase, near: None, .. }) = node else {
            return false;
        };
        !phrase.quoted
            && !phrase.exact
            && phrase
                .only_word()
                .is_some_and(|word| self.query.matching.is_stopword(word, self.rules))
    }

    fn add_clause(&mut self, mut clause: Cow<'a, Clause>, positive: bool) -> Option<Expr> {
        if clause.phrase.words.is_empty() {
            clause.to_mut().phrase = self.query.matching.wordless(&clause.phrase)?;
        }
        let weight = clause.weight.max(MIN_WEIGHT);
        if clause.weight != 1.0 {
            clause.to_mut().weight = 1.0;
        }
        let (len, text) = (self.clauses.len(), &clause.phrase.text);
        let later = self.later_clauses.get(text).into_iter().flatten().copied();
        let mut known = (0..len.min(FEW_CLAUSES)).chain(later);
        let index = known.find(|&index| self.clauses[index].clause == clause).unwrap_or(len);
        if index == len {
            if len >= FEW_CLAUSES {
                self.later_clauses.entry(text.clone()).or_default().push(index);
            }
            self.clauses.push(PlannedClause { clause, weight: 0.0 });
        }
        if positive {
            self.clauses[index].weight += weight;
            self.mentions.push((index, weight));
        }
        Some(Expr::Clause(index))
    }

    /// The indexes of the clauses that are scored, counted and shown.
    pub(super) fn positive(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.clauses.len()).filter(|&index| self.clauses[index].weight > 0.0)
    }
}
