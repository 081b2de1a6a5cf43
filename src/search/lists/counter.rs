//! Counts single words. Nearly all are counted by their ranks, and only then given to a tally.

use super::tally::{Piece, Tally};
use crate::dense::Rank;
use crate::error::Result;
use crate::query::{Context, Query};
use crate::search::corpus::{Corpus, Reader};
use crate::search::words::{Apostrophes, Edges, Speller, Word};
use crate::segment::{Coded, Ranks, Segment, Sorter};
use crate::text::Kind;

pub(super) struct Counter<'s, 'a> {
    segment: &'a Segment,
    tally: Tally<'s>,
    speller: Speller<'a>,
    apostrophes: Apostrophes<'a>,
    /// For as many ranks as there is memory for.
    counts: Vec<u32>,
    /// The ranks whose counts are not zero. Few words then take little time, whatever the vocabulary.
    seen: Vec<u32>,
    /// The words that the tally has been given.
    total: u64,
}

impl<'s, 'a> Counter<'s, 'a> {
    pub(super) fn new(
        sorter: &'s Sorter,
        (segment, query): (&'a Segment, &Query),
        side: usize,
    ) -> Result<Counter<'s, 'a>> {
        let (context, matching) = (&query.context, &query.matching);
        let ranks = segment.codebook().len().min(context.memory()? / 4 / context.threads() / 8);
        Ok(Counter {
            segment,
            tally: Tally::new(sorter, context, side)?,
            speller: Speller::new(segment, matching.mode, matching.is_segmented)?,
            apostrophes: Apostrophes::new(segment)?,
            counts: vec![0; ranks],
            seen: Vec::new(),
            total: 0,
        })
    }

    #[inline(always)]
    pub(super) fn add(&mut self, coded: &Coded<'_>, word: &Word) -> Result<()> {
        let edges = self.apostrophes.edges(coded, word.range())?;
        match self.counts.get_mut(word.first.rank.index()) {
            Some(count)
                if word.is_one_token() && edges == Edges::default() && *count < u32::MAX =>
            {
                if *count == 0 {
                    self.seen.push(word.first.rank.0);
                }
                *count += 1;
                Ok(())
            }
            _ => self.tally(&coded.text[word.range()], edges, 1),
        }
    }

    /// Counts every word of `coded` as one token. That is quicker than [`add`](Self::add),
    /// and needs a count for each rank, and [`note_all`](Self::note_all) at the end.
    fn add_all(&mut self, coded: &Coded<'_>, ranks: &mut Ranks, context: &Context) -> Result<()> {
        let mut deadline = Ok(());
        ranks.read_pieces(coded, 1 << 14, |ranks, _| {
            for &rank in ranks.all() {
                self.counts
                    .get_mut(rank as usize)
                    .into_iter()
                    .for_each(|it| *it = it.wrapping_add(1));
            }
            deadline = context.check_deadline();
            deadline.is_ok()
        });
        deadline?;
        // The few words that are shown with an apostrophe are taken back, and tallied with it.
        let (mut at, mut done) = (coded.start, coded.start);
        while let Some(mark) = self.apostrophes.next_candidate(coded, at)? {
            at = mark.end;
            for word in
                [coded.token_before(mark.start), coded.token_at(mark.end)].into_iter().flatten()
            {
                if word.start < done || !coded.codebook.reaches(word, Kind::Word) {
                    continue;
                }
                done = word.end;
                let edges = self.apostrophes.edges(coded, word.start..word.end)?;
                if let Some(count) =
                    self.counts.get_mut(word.rank.index()).filter(|_| edges != Edges::default())
                {
                    *count = count.wrapping_sub(1);
                    self.tally(&coded.text[word.start..word.end], edges, 1)?;
                }
            }
        }
        Ok(())
    }

    fn note_all(&mut self) {
        let words = self.segment.codebook().pieces(Kind::is_word).flatten();
        self.seen.extend(words.filter(|&rank| self.counts[rank] > 0).map(|rank| rank as u32));
    }

    fn tally(&mut self, codes: &[u8], edges: Edges, count: u64) -> Result<()> {
        self.total += count;
        self.tally.add(Piece { codes, edges, variant: 0 }, (count, 0), |key, spelling| {
            self.speller.push_terms(codes, key)?;
            self.speller.push_spelling(codes, spelling).map(|()| true)
        })
    }

    /// Gives the number of words that it has counted.
    pub(super) fn finish(mut self) -> Result<u64> {
        self.seen.sort_unstable();
        for rank in std::mem::take(&mut self.seen) {
            let codeword = self.segment.codebook().code.encode(Rank(rank));
            self.tally(codeword.bytes(), Edges::default(), self.counts[rank as usize].into())?;
        }
        self.tally.finish().map(|()| self.total)
    }
}

/// Counts all the words of `corpus` on one side of `sorter`, and gives their number.
pub(super) fn count_words(corpus: &Corpus<'_>, sorter: &Sorter, side: usize) -> Result<u64> {
    let totals = corpus.read("counting words", |part, docs| {
        let mut counter = Counter::new(sorter, (&part.live.segment, part.query), side)?;
        let mut reader = Reader::new(part)?;
        let has_all_ranks = counter.counts.len() == counter.segment.codebook().len();
        let (is_by_ranks, mut ranks) =
            (has_all_ranks && !part.query.matching.is_segmented, Ranks::default());
        while let Some(doc) = docs()? {
            reader.open(doc)?;
            while is_by_ranks && let Some(coded) = reader.next_stretch()? {
                counter.add_all(&coded, &mut ranks, &part.query.context)?;
            }
            while let Some(chunk) = reader.next(0)? {
                chunk.words.iter().try_for_each(|word| counter.add(&chunk.coded, word))?;
            }
        }
        if is_by_ranks {
            counter.note_all();
        }
        counter.finish()
    })?;
    Ok(totals.iter().sum())
}
