//! Decodes many short pieces of one run of coded text.
//!
//! A short document ends before the entries of its rare tokens arrive. So the first pass is made
//! once for the whole run, and each piece asks for the entries of those after it.

use std::ops::Range;

use super::{Decoder, STAGE, Stage};
use crate::error::Result;
use crate::segment::text::ranks::Ranks;
use crate::segment::text::token_table::PackedToken;
use crate::simd;

/// How many tokens ahead of the second pass their entries are asked for.
const AHEAD: usize = 96;

pub(crate) struct RunDecoder<'a> {
    decoder: Decoder<'a>,
    ranks: Ranks,
    stage: Stage,
}

impl<'a> Decoder<'a> {
    /// A decoder for pieces of `coded`.
    pub(crate) fn run(self, coded: &[u8]) -> RunDecoder<'a> {
        let mut ranks = Ranks::default();
        ranks.read(self.codebook, coded);
        RunDecoder { decoder: self, ranks, stage: Stage::new() }
    }
}

impl RunDecoder<'_> {
    /// Appends the decoding of the whole codewords in `range` of the run to `out`.
    pub(crate) fn decode(&mut self, range: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        let RunDecoder { decoder, ranks, stage } = self;
        simd::dispatch(
            #[inline(always)]
            || {
                let ([start, end], ranks) =
                    ([range.start, range.end].map(|at| ranks.before(at)), ranks.all());
                (stage.len, stage.last) = (0, 0);
                for first in (start..end).step_by(STAGE / size_of::<PackedToken>()) {
                    let own = &ranks[first..end.min(first + STAGE / size_of::<PackedToken>())];
                    let ahead = ranks.get(first + AHEAD..).unwrap_or_default().as_chunks::<8>().0;
                    for group in ahead.iter().take(own.len().div_ceil(8)) {
                        group
                            .iter()
                            .for_each(|&rank| simd::prefetch(decoder.entries, rank as usize));
                    }
                    decoder.copy(own, stage, out)?;
                }
                Ok(())
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use crate::segment::tests::{random_texts, segment_of};

    #[test]
    fn any_piece_of_a_run_decodes_like_a_loop_over_its_tokens() {
        let (_dir, segment) = segment_of(&random_texts(13, 300, 40_000));
        let (coded, _) = segment.texts().unwrap().run(7..30).unwrap();
        let (decoder, code) = (segment.decoder().unwrap(), segment.codebook().code);
        let mut cuts = vec![0];
        cuts.extend((1..=coded.len()).filter(|&end| code.is_stopper(coded[end - 1])));
        let (mut run, mut random) = (decoder.run(coded), fastrand::Rng::with_seed(13));
        for first in (0..cuts.len()).rev().step_by(17).chain([0]) {
            let range = cuts[first]..cuts[(first + random.usize(..300)).min(cuts.len() - 1)];
            let (mut fast, mut naive) = (Vec::new(), Vec::new());
            run.decode(range.clone(), &mut fast).unwrap();
            decoder.decode_by_token(&coded[range], &mut naive).unwrap();
            assert_eq!(fast, naive);
        }
    }
}
