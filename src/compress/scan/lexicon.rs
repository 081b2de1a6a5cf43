//! What each rank of a vocabulary means to the patterns.

use std::collections::BTreeSet;
use std::io;

use foldhash::HashMap;

use super::automaton::{Automaton, Limb, mask_of};
use super::patterns::Patterns;
use crate::compress::semi_static::{PageReader, Vocabulary};
use crate::compress::table::{Shape, Table, unknown_codeword};

/// A token's shape in the two lowest bits, and above them the number of its mask. Mask 0 is that
/// of the tokens which no pattern names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Class(u32);

impl Class {
    #[inline(always)]
    pub(super) fn shape(self) -> Shape {
        Shape::from_bits(self.0)
    }

    #[inline(always)]
    pub(super) fn is_named(self) -> bool {
        self.0 > 3
    }
}

pub(super) struct Lexicon<'a> {
    pub(super) patterns: &'a Patterns,
    classes: Vec<Class>,
    masks: Vec<Box<[Limb]>>,
    mask_numbers: HashMap<Vec<u32>, u32>,
    /// The ranks that a pattern names.
    pub(super) named: BTreeSet<u32>,
    /// Whether those have changed since the flag was last taken.
    pub(super) has_changed: bool,
    term: Vec<u8>,
    slots: Vec<u32>,
}

impl<'a> Lexicon<'a> {
    pub(super) fn new(patterns: &'a Patterns) -> Lexicon<'a> {
        Lexicon {
            patterns,
            classes: Vec::new(),
            masks: vec![mask_of(&patterns.open_slots)],
            mask_numbers: HashMap::default(),
            named: BTreeSet::new(),
            has_changed: true,
            term: Vec::new(),
            slots: Vec::new(),
        }
    }

    pub(super) fn clear(&mut self) {
        self.classes.clear();
        *self =
            Lexicon { classes: std::mem::take(&mut self.classes), ..Lexicon::new(self.patterns) };
    }

    pub(super) fn len(&self) -> usize {
        self.classes.len()
    }

    #[inline(always)]
    pub(super) fn class(&self, rank: u32) -> io::Result<Class> {
        self.classes.get(rank as usize).copied().ok_or_else(unknown_codeword)
    }

    #[inline(always)]
    pub(super) fn is_named(&self, rank: u32) -> bool {
        self.classes.get(rank as usize).is_some_and(|class| class.is_named())
    }

    #[inline(always)]
    pub(super) fn mask(&self, class: Class) -> &[Limb] {
        &self.masks[class.0 as usize >> 2]
    }

    #[inline]
    fn classify(&mut self, rank: usize, shape: Shape, token: &[u8]) -> Class {
        self.slots.clear();
        self.patterns.fill(shape, token, &mut self.term, &mut self.slots);
        if self.slots.is_empty() {
            return Class(shape as u32);
        }
        self.slots.extend(&self.patterns.open_slots);
        self.slots.sort_unstable();
        let number = self.mask_numbers.entry(self.slots.clone()).or_insert_with(|| {
            self.masks.push(mask_of(&self.slots));
            self.masks.len() as u32 - 1
        });
        self.named.insert(rank as u32);
        self.has_changed = true;
        Class(*number << 2 | shape as u32)
    }

    /// Takes in the tokens that `table` has gained.
    pub(super) fn catch_up(&mut self, table: &Table) {
        for rank in self.len()..table.len() {
            let class = self.classify(rank, table.shape(rank), table.token(rank));
            self.classes.push(class);
        }
    }

    /// Becomes the lexicon of a frame. Only the pages that can hold a named token are read.
    pub(super) fn read(
        &mut self,
        vocabulary: &Vocabulary,
        reader: &mut PageReader,
    ) -> io::Result<()> {
        self.clear();
        self.classes.resize(vocabulary.len(), Class(Shape::Word as u32));
        let (patterns, pages) = (self.patterns, vocabulary.pages());
        let mut is_in_bounds = vec![patterns.is_unbounded; pages.len()];
        for (first, last) in &patterns.bounds {
            vocabulary
                .pages_between(first, last)
                .into_iter()
                .for_each(|at| is_in_bounds[at] = true);
        }
        for (page, is_in_bounds) in pages.iter().zip(is_in_bounds) {
            if if page.shape.is_word() { is_in_bounds } else { !patterns.wordless.is_empty() } {
                reader.read(vocabulary, page, |rank, bytes, len| {
                    self.classes[rank] = self.classify(rank, page.shape, &bytes[..len]);
                })?;
            } else if page.shape != Shape::Word {
                for ranks in &page.ranks {
                    self.classes[ranks.start as usize..ranks.end as usize]
                        .fill(Class(page.shape as u32));
                }
            }
        }
        Ok(())
    }

    /// Follows two tokens that exchange their codewords.
    pub(super) fn swap(&mut self, a: u32, b: u32) {
        self.classes.swap(a as usize, b as usize);
        for (now, before) in [(a, b), (b, a)] {
            self.has_changed |= self.is_named(now);
            if self.is_named(now) && !self.is_named(before) {
                self.named.remove(&before);
                self.named.insert(now);
            }
        }
    }

    /// Runs Shift-Or over `ranks`, and appends the places where the words of a match end.
    pub(super) fn shift_or(
        &self,
        automaton: &mut Automaton,
        ranks: &[u32],
        places: &mut Vec<usize>,
    ) -> io::Result<()> {
        automaton.clear();
        // Until a named token comes the state stays empty, unless a phrase starts with a star.
        let may_idle = self
            .patterns
            .open_slots
            .iter()
            .all(|&slot| self.patterns.slots[slot as usize].depth > 0);
        let mut rest = ranks.iter().enumerate();
        loop {
            let is_idle = may_idle && automaton.live().is_empty();
            let is_plain =
                |rank: u32| self.classes.get(rank as usize).is_some_and(|c| !c.is_named());
            let Some((place, &rank)) = rest.find(|token| !(is_idle && is_plain(*token.1))) else {
                return Ok(());
            };
            let class = self.class(rank)?;
            let ends_match = match class.shape().is_word() {
                true => automaton.step(self.mask(class), |_| true),
                false => class.is_named(),
            };
            places.extend(ends_match.then_some(place));
        }
    }
}
