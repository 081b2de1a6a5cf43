//! Lists the terms whose keys an automaton accepts.

use tantivy_fst::Automaton;
use tantivy_fst::raw::{Fst, Node, Output};

use super::{CUT, Group, KeyRange, MAX_KEY_LEN, Speller, Term, Terms};
use crate::error::Result;

/// The bounds of every key, for [`Terms::search`].
pub(in crate::segment) const ALL_KEYS: (&[u8], &[u8]) = (&[], &[CUT, CUT]);

impl<'a> Terms<'a> {
    /// Calls `visit` with each key that `automaton` accepts from `first` to `last`, both
    /// included, in order, and with its term.
    pub(crate) fn search<A: Automaton<State: Clone>>(
        &self,
        automaton: &A,
        (first, last): (&[u8], &[u8]),
        mut visit: impl FnMut(&[u8], Term<'a>) -> Result<()>,
    ) -> Result<()> {
        let parts = self.parts_up_to(first).saturating_sub(1)..self.parts_up_to(last);
        let mut parts = self.parts.get(parts).unwrap_or_default().iter();
        parts.try_for_each(|part| self.search_part(part, automaton, (first, last), &mut visit))
    }

    pub(in crate::segment) fn parts(&self) -> &'a [KeyRange] {
        self.parts
    }

    /// The same within one part.
    pub(in crate::segment) fn search_part<A: Automaton<State: Clone>>(
        &self,
        part: &KeyRange,
        automaton: &A,
        bounds: (&[u8], &[u8]),
        visit: impl FnMut(&[u8], Term<'a>) -> Result<()>,
    ) -> Result<()> {
        let (fst, speller) = (self.fst(part)?, Speller::new(self.file, self.rules)?);
        let (prefix, group) = (Vec::with_capacity(MAX_KEY_LEN + 1), Group::new());
        let mut search = Search {
            terms: self,
            part,
            fst: &fst,
            automaton,
            bounds,
            visit,
            speller,
            prefix,
            group,
        };
        search.descend(fst.root(), Output::zero(), &automaton.start())
    }
}

/// A walk through one FST. The crate's own stream would stop short of a group whose prefix is not
/// accepted itself, and reads each node before it asks whether the automaton can go there.
struct Search<'s, 'a, A, V> {
    terms: &'s Terms<'a>,
    part: &'s KeyRange,
    fst: &'s Fst<&'a [u8]>,
    automaton: &'s A,
    bounds: (&'s [u8], &'s [u8]),
    visit: V,
    speller: Speller<'a>,
    /// The bytes that have led to the node at hand.
    prefix: Vec<u8>,
    group: Group<'a>,
}

impl<'a, A, V> Search<'_, 'a, A, V>
where
    A: Automaton<State: Clone>,
    V: FnMut(&[u8], Term<'a>) -> Result<()>,
{
    fn descend(&mut self, node: Node<'_>, value: Output, state: &A::State) -> Result<()> {
        let ((first, last), automaton) = (self.bounds, self.automaton);
        if self.prefix.len() > MAX_KEY_LEN + 1 {
            return Err(self.terms.fsts.malformed());
        }
        if node.is_final() {
            self.arrive(value.cat(node.final_output()), state)?;
        }
        // Only on the way to a bound does that bound limit the next byte.
        let next =
            |bound: &[u8]| bound.strip_prefix(&self.prefix[..]).map(|it| it.first().copied());
        let (low, high) = (next(first).flatten(), next(last).unwrap_or(Some(u8::MAX)));
        for step in node.transitions().take_while(|step| Some(step.inp) <= high) {
            let state = automaton.accept(state, step.inp);
            if Some(step.inp) >= low && automaton.can_match(&state) {
                self.prefix.push(step.inp);
                self.descend(self.fst.node(step.addr), value.cat(step.out), &state)?;
                self.prefix.pop();
            }
        }
        Ok(())
    }

    /// Visits those terms at the end of a path that are wanted.
    fn arrive(&mut self, value: Output, state: &A::State) -> Result<()> {
        let ((first, last), automaton) = (self.bounds, self.automaton);
        let (place, is_within) =
            (self.terms.place(self.part, value), |key: &[u8]| first <= key && key <= last);
        if place.group == 0 && automaton.is_match(state) && is_within(&self.prefix) {
            return (self.visit)(&self.prefix, self.terms.at(place.address)?);
        }
        self.group.clear();
        self.terms.read_group(place, &self.speller.words, &mut self.group)?;
        for entry in &self.group {
            let key = self.speller.key(entry)?;
            let end = key.iter().skip(self.prefix.len()).try_fold(state.clone(), |state, &byte| {
                Some(automaton.accept(&state, byte)).filter(|it| automaton.can_match(it))
            });
            if end.is_some_and(|end| automaton.is_match(&end)) && is_within(key) {
                (self.visit)(key, entry.term)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::segment::tests::segment_of;
    use crate::text;

    /// Accepts the keys that lack a byte, and whose lengths are no multiples of three.
    struct Lacks(u8);

    impl Automaton for Lacks {
        type State = Option<usize>;
        fn start(&self) -> Option<usize> {
            Some(0)
        }
        fn is_match(&self, len: &Option<usize>) -> bool {
            len.is_some_and(|len| len % 3 > 0)
        }
        fn can_match(&self, len: &Option<usize>) -> bool {
            len.is_some()
        }
        fn accept(&self, len: &Option<usize>, byte: u8) -> Option<usize> {
            len.filter(|_| byte != self.0).map(|len| len + 1)
        }
    }

    #[test]
    fn keys_in_groups_are_found_and_listed_as_in_a_plain_map() {
        let mut random = fastrand::Rng::with_seed(40);
        let mut draw = || {
            let letters = ["a", "a", "b", "B", "c", "d", "e", "é", "7", "f", "g", "h"];
            let word =
                String::from_iter((0..random.usize(1..9)).map(|_| letters[random.usize(..12)]));
            word + ["", "я"][usize::from(random.u8(..40) == 0)]
        };
        for len in [1, 9, 300, 60_000] {
            let words = Vec::from_iter((0..len).map(|_| draw()));
            let (_dir, segment) = segment_of(&[words.join(" ").into_bytes()]);
            let (terms, mut expected) = (segment.terms().unwrap(), BTreeMap::<_, u32>::new());
            words.iter().for_each(|it| {
                *expected.entry(text::Rules::LATEST.fold(it).into_bytes()).or_default() += 1
            });

            let asked = words.iter().take(2000).cloned().chain((0..2000).map(|_| draw()));
            let asked = Vec::from_iter(asked.map(|word| text::Rules::LATEST.fold(&word)));
            let check = |key: &[u8], term: Option<Term<'_>>| {
                assert_eq!(term.map(|it| it.occurrences), expected.get(key).copied());
                Ok(())
            };
            terms.find_all(&asked, check).unwrap();

            for round in 0..40 {
                let (first, last) =
                    (text::Rules::LATEST.fold(&draw()), text::Rules::LATEST.fold(&draw()));
                let (first, last) = (first.as_bytes(), last.as_bytes());
                let (test, mut found) = (Lacks(b"xabe"[round % 4]), Vec::new());
                let list = |key: &[u8], term: Term<'_>| {
                    found.push((key.to_vec(), term.occurrences));
                    Ok(())
                };
                terms.search(&test, (first, last), list).unwrap();
                let kept = expected.iter().filter(|(key, _)| {
                    (first..=last).contains(&&key[..])
                        && !key.contains(&test.0)
                        && key.len() % 3 > 0
                });
                let kept = kept.map(|(key, &count)| (key.clone(), count));
                assert_eq!(found, Vec::from_iter(kept));
            }
        }
    }
}
