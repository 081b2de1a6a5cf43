//! E-G2's first pass, which finds the edges that deserve a vertex.

/// No word.
const NONE: u32 = u32::MAX;

/// What the first pass has learned.
pub(super) struct Pairs {
    /// The mean number of uses of an edge, rounded up. An edge is significant from that many.
    pub(super) threshold: u32,
    /// For each word, the one that it forms a symbol with.
    partners: Vec<u32>,
}

impl Pairs {
    /// No pairs at all, as in E-G1.
    pub(super) fn none() -> Pairs {
        Pairs { threshold: 0, partners: Vec::new() }
    }

    /// Counts the edges of a `sequence` of numbers below `words`.
    ///
    /// A significant edge is walked as one symbol only if it takes at least half of its first
    /// word's uses. Otherwise `of`, `of the` and `of a` would each have to be linked to every
    /// word before them, which costs more than the longer context saves. The other significant
    /// edges get a vertex that the walk leaves from, and never leads to.
    pub(super) fn find(sequence: &[u32], words: usize) -> Pairs {
        // A counting sort puts the successors of each word together.
        let mut ends = vec![0u32; words];
        sequence.array_windows().for_each(|&[word, _]| ends[word as usize] += 1);
        let mut total = 0;
        ends.iter_mut().for_each(|end| (*end, total) = (total, total + *end));
        let mut successors = vec![0; total as usize];
        for &[word, next] in sequence.array_windows() {
            let end = &mut ends[word as usize];
            successors[*end as usize] = next;
            *end += 1;
        }

        let (mut counts, mut edges, mut start) = (vec![0u32; words], 0u32, 0);
        let mut favourites = Vec::with_capacity(words);
        for end in ends {
            let (own, mut best) = (&successors[start as usize..end as usize], (0, NONE));
            for &next in own {
                let count = &mut counts[next as usize];
                edges += u32::from(*count == 0);
                *count += 1;
                if *count > best.0 {
                    best = (*count, next);
                }
            }
            own.iter().for_each(|&next| counts[next as usize] = 0);
            favourites.push(if 2 * best.0 >= end - start { best } else { (0, NONE) });
            start = end;
        }
        // Where no edge repeats, none is significant.
        let threshold = total.div_ceil(edges.max(1)).max(2);
        let partner = |&(count, next): &(u32, u32)| if count >= threshold { next } else { NONE };
        Pairs { threshold, partners: favourites.iter().map(partner).collect() }
    }

    /// Whether two words in a row are one symbol.
    #[inline(always)]
    pub(super) fn joins(&self, word: u32, next: u32) -> bool {
        self.partners.get(word as usize) == Some(&next)
    }
}
