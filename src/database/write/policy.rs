//! Decides which segments a commit merges.
//!
//! Only the last ones are merged, so documents keep their order, on which ties in ranking depend.

use super::{FinishedSegment, Writer};
use crate::segment::build;

/// A segment is *due* to be merged with those after it once they have this many times its size. A
/// document is thus rewritten about once for each fourfold growth, and three segments of a size
/// remain.
const GROWTH: u64 = 3;
/// Merging less than this costs less than the sync of a commit.
const TINY_BYTES: u64 = 1 << 16;
/// Any commit may merge as many bytes as the memory budget has, over this.
const CHEAP_SHARE: u64 = 3;

impl FinishedSegment {
    /// The [`size`](build::size) of the live documents.
    pub(super) fn size(&self) -> u64 {
        let header = self.segment.header();
        let documents = u64::from(header.documents) - self.deleted.len();
        match documents {
            0 => 0,
            _ => build::size(header.words.saturating_sub(self.entry.deleted_words), documents),
        }
    }

    /// The share of the text that is live.
    pub(super) fn live_share(&self) -> f64 {
        let header = self.segment.header();
        let deleted = self.entry.deleted_words + self.deleted.len();
        1.0 - deleted as f64 / (header.words + u64::from(header.documents)) as f64
    }

    /// About the size of the live documents, decoded.
    fn live_bytes(&self) -> u64 {
        let header = self.segment.header();
        let fields = self.segment.sizes().filter(|it| it.0 == "fields").map(|it| it.1).sum::<u64>();
        ((header.raw_bytes + fields + 64 * u64::from(header.documents)) as f64 * self.live_share())
            as u64
    }
}

impl Writer {
    /// The index of the first of the last segments, if some are to be merged.
    pub(super) fn first_to_merge(&self) -> Option<usize> {
        let build = self.build(&|_| Ok(()));
        let is_open = |part: &&FinishedSegment| {
            !part.segment.has_index() || !build.is_half_full(&part.segment)
        };
        // The drafts will be one segment anyway.
        let drafts = self.parts.iter().rev().take_while(|part| !part.segment.has_index()).count();
        let mut last =
            self.parts.iter().rev().take_while(is_open).map(|it| (it.live_bytes(), it.is_new));
        let mut sizes = Vec::new();
        sizes.extend(last.by_ref().take(drafts).reduce(|a, b| (a.0 + b.0, true)));
        sizes.extend(last);
        let count = to_merge(&sizes, self.budget.segment as u64 / CHEAP_SHARE)?;
        Some(self.parts.len() - count - drafts.saturating_sub(1))
    }
}

/// How many segments to merge, given from the last backwards, each with its size and whether it is
/// new.
///
/// A cluster, or the first release, leaves many segments that are due. A small change must not
/// rewrite them all, so a merge is at most twice as large as one that this change has made due, or
/// else four times what it adds, or `cheap`.
fn to_merge(segments: &[(u64, bool)], cheap: u64) -> Option<usize> {
    let (mut later, mut added, mut allowed, mut due) = (0, 0, cheap, Vec::new());
    for (count, &(own, is_new)) in (1..).zip(segments) {
        let total = later + own;
        if later > 0 && (later >= GROWTH * own || total < TINY_BYTES) {
            due.push((count, total));
            allowed = allowed.max(if later - added < GROWTH * own { 2 * total } else { 4 * added });
        }
        (later, added) = (total, added + if is_new { own } else { 0 });
    }
    due.into_iter().rfind(|merge| merge.1 <= allowed).map(|merge| merge.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Commits an addition to segments of these sizes, and gives the size that it rewrites.
    fn add(sizes: &mut Vec<u64>, size: u64) -> u64 {
        let old = sizes.iter().rev().map(|&size| (size, false));
        let count = to_merge(&Vec::from_iter([(size, true)].into_iter().chain(old)), 0);
        sizes.push(size);
        let merged = sizes.drain(sizes.len() - count.unwrap_or(1)..).sum();
        sizes.push(merged);
        count.map_or(0, |_| merged)
    }

    #[test]
    fn additions_of_any_sizes_leave_few_segments_and_rewrite_a_document_a_few_times() {
        let mut random = fastrand::Rng::with_seed(44);
        for spread in [1, 4, 12] {
            let (mut sizes, mut rewritten) = (Vec::new(), 0);
            for _ in 0..20_000 {
                rewritten += add(&mut sizes, TINY_BYTES << random.u32(..spread));
                assert!(sizes.len() <= 32, "{sizes:?}");
            }
            // The logarithm of 20,000 to the base 4 is 7.1.
            assert!(rewritten <= 8 * sizes.iter().sum::<u64>());
        }
    }

    #[test]
    fn a_small_addition_leaves_the_segments_of_a_cluster_alone() {
        let mut sizes = Vec::from_iter((0..100).map(|index| (1 << 30) + (index << 20)));
        assert_eq!((add(&mut sizes, 1000), sizes.len()), (0, 101));
        assert!(add(&mut sizes, 1 << 36) > 100 << 30 && sizes.len() == 1);
    }
}
