//! Keeps items sorted by falling weight while weights grow by one, at one exchange a step.

/// Below this weight, the first place of each weight is kept in an array. Heavier items are few
/// and seldom tie, so theirs is searched for, and the array does not grow with the text.
const LISTED: usize = 1 << 16;

pub(super) struct Ranking {
    /// By place: each item, and its weight.
    slots: Vec<(u32, u32)>,
    /// For each weight, how many items are heavier. The last entry is scratch.
    heavier: Vec<u32>,
}

impl Ranking {
    pub(super) fn new() -> Ranking {
        Ranking { slots: Vec::new(), heavier: vec![0; LISTED + 1] }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline(always)]
    pub(super) fn item(&self, place: usize) -> u32 {
        self.slots[place].0
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, place: u32) {
        crate::simd::prefetch(&self.slots, place as usize);
    }

    pub(super) fn replace(&mut self, place: usize, item: u32) -> u32 {
        std::mem::replace(&mut self.slots[place].0, item)
    }

    /// Adds an item of weight 1, in the last place.
    #[inline]
    pub(super) fn push(&mut self, item: u32) {
        self.slots.push((item, 1));
    }

    /// Exchanges the item at `place` with the first of its weight, and makes it one heavier.
    /// Returns its new place.
    #[inline(always)]
    pub(super) fn promote(&mut self, place: usize) -> usize {
        let (item, weight) = self.slots[place];
        let heavier = &mut self.heavier[(weight as usize).min(LISTED)];
        let is_listed = (weight as usize) < LISTED;
        let mut first = std::hint::select_unpredictable(is_listed, *heavier as usize, place);
        *heavier = heavier.wrapping_add(1);
        if self.slots.get(first.wrapping_sub(1)).is_some_and(|before| before.1 == weight) {
            first = self.slots[..first].partition_point(|slot| slot.1 > weight);
        }
        self.slots[place].0 = self.slots[first].0;
        self.slots[first] = (item, weight.saturating_add(1));
        first
    }

    #[cfg(test)]
    pub(super) fn weight(&self, place: usize) -> u32 {
        self.slots[place].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_item_changes_place_with_the_first_of_its_weight_however_heavy() {
        let mut random = fastrand::Rng::with_seed(42);
        let (mut ranking, mut naive) = (Ranking::new(), Vec::new());
        for step in 0..5 * LISTED {
            while naive.len() < 4 + step / 20_000 {
                ranking.push(naive.len() as u32);
                naive.push((naive.len() as u32, 1));
            }
            // Favouring the fourth keeps the first four close, so that heavy items tie.
            let place =
                [3, 3, 3, random.usize(..4), 3, 3, 3, random.usize(..naive.len())][step % 8];
            let first = naive.iter().position(|slot| slot.1 == naive[place].1).unwrap();
            naive.swap(first, place);
            naive[first].1 += 1;
            assert_eq!(ranking.promote(place), first);
        }
        assert_eq!(ranking.slots, naive);
        assert!(naive[3].1 as usize > LISTED);
    }
}
