//! Ranks a window of documents at a time, where looking them up would cost more than reading all.
//!
//! Each list that can score much is spread over a table, with a byte for each document's count. The
//! counts alone limit the scores, and those limits are summed in bytes too, by vector instructions.
//! Only the documents whose sums come near the threshold are scored, and looked up in other lists.

use foldhash::HashSet;

use super::candidates::{Probes, ScoredList};
use super::collector::Collector;
use super::max_score::MaxScore;
use super::model::{Score, Scorer};
use crate::error::Result;
use crate::packed::elias_fano::CHUNK;
use crate::packed::ones;
use crate::segment::{Bound, Doc, Spread, SumCursor};
use crate::simd;

/// The first windows are shorter, so that there is soon a threshold.
const FIRST_WINDOW: usize = 1024;
/// The threshold in the units of the sums. It may rise a little before a window ends.
const THRESHOLD_UNITS: Score = 200;

/// A list in the window at hand.
struct Column<'s, 'a> {
    counts: Box<Spread>,
    has_postings: bool,
    /// The most that each count can score. The last stands for all higher counts too.
    limits: [f32; 16],
    /// Gives the counts that are too high for the table.
    exact: Option<SumCursor<'s, 'a>>,
}

impl<'s, 'a> Column<'s, 'a> {
    #[inline(always)]
    fn new(list: &ScoredList<'a, impl Scorer>) -> Column<'s, 'a> {
        let limits = std::array::from_fn(|count| match count {
            0 => 0.0,
            15 => list.limit as f32,
            _ => list.limit.min(list.scorer.limit(Bound::of_count(count as u16))) as f32,
        });
        Column { counts: Spread::new(), has_postings: false, limits, exact: None }
    }

    /// The limits in whole units, rounded up.
    #[inline(always)]
    fn table(&self, unit: Score) -> [u8; 16] {
        // The margin covers the rounding of these short numbers.
        let scale = 1.001 / unit as f32;
        let mut table = self.limits.map(|limit| (limit * scale + 1.0).min(255.0) as u8);
        table[0] = 0;
        table
    }
}

impl<C: Collector> MaxScore<'_, C> {
    /// Ranks by the lists from number `lead` on. None is required, and those that can score most
    /// come first. The documents that are `admitted` have been offered with their whole scores.
    #[inline(always)]
    pub(super) fn windows<S: Scorer>(
        &mut self,
        probes: &mut Probes<'_, '_, S>,
        lead: usize,
        admitted: &HashSet<Doc>,
    ) -> Result<()> {
        let lists = &probes.lists[lead..][..probes.worth_reading(lead, self.collector.threshold())];
        let mut columns = Vec::from_iter(lists.iter().map(Column::new));
        let (mut first, mut sums) = (0, Spread::new());
        while first < self.documents && probes.limits[lead] >= self.collector.threshold() {
            self.context.check_deadline()?;
            let len = (first as usize).clamp(FIRST_WINDOW, Spread::SPAN);
            let len = len.min((self.documents - first) as usize);
            let (threshold, sums) = (self.collector.threshold(), sums.groups(len));
            columns.truncate(probes.worth_reading(lead, threshold));
            let unit =
                if threshold > 0 { threshold } else { probes.limits[lead] } / THRESHOLD_UNITS + 1;
            sums.fill([0; 64]);
            for (cursor, column) in probes.cursors[lead..].iter_mut().zip(&mut columns) {
                column.has_postings = cursor.spread(first..first + len as Doc, &mut column.counts);
                if column.has_postings {
                    simd::add_looked_up(&column.table(unit), column.counts.groups(len), sums);
                }
            }
            let rest = probes.limits[lead + columns.len()];
            let needed =
                |threshold: Score| ((threshold.max(rest) - rest) / unit).clamp(1, 255) as u8;
            let mut least = needed(threshold);
            probes.candidates.len = 0;
            for (sums, start) in sums.iter().zip((first..).step_by(64)) {
                let candidates = &mut probes.candidates;
                for place in ones(simd::mask(sums, |sum| sum >= least)) {
                    candidates.docs[candidates.len % CHUNK] = start + place;
                    candidates.len += 1;
                }
                if candidates.len > CHUNK - 64 {
                    self.score_spread(probes, (lead, &mut columns), first, admitted)?;
                    least = needed(self.collector.threshold());
                }
            }
            self.score_spread(probes, (lead, &mut columns), first, admitted)?;
            first += len as Doc;
        }
        Ok(())
    }

    /// Scores and offers the candidates, which are in the window that starts at `first`.
    #[inline(always)]
    fn score_spread<'s, 'a, S: Scorer>(
        &mut self,
        probes: &mut Probes<'s, 'a, S>,
        (lead, columns): (usize, &mut [Column<'s, 'a>]),
        first: Doc,
        admitted: &HashSet<Doc>,
    ) -> Result<()> {
        let Probes { lists, candidates, places, .. } = probes;
        if candidates.len == 0 {
            return Ok(());
        }
        candidates.start(&self.lengths);
        for (column, list) in columns.iter_mut().zip(&lists[lead..]).filter(|it| it.0.has_postings)
        {
            let (docs, counts) = (&candidates.docs[..candidates.len], &mut candidates.counts);
            if !column.counts.get(first, docs, counts) {
                let exact = column.exact.get_or_insert_with(|| list.postings.cursor());
                exact.get(docs, Spread::SPAN as u32, counts, places);
            }
            candidates.add(list.scorer);
        }
        probes.finish(lead + columns.len(), self.collector.threshold());
        if !admitted.is_empty() {
            probes
                .candidates
                .retain(|all, place| place < all.len && !admitted.contains(&all.docs[place]));
        }
        self.offer(&mut probes.candidates, None)?;
        probes.candidates.len = 0;
        Ok(())
    }
}
