//! What limits the scores of some postings, whatever the model's parameters and statistics.
//!
//! A score falls as a posting's *spacing* rises: its document's length plus some *padding*, over its
//! count. BM25's padding is `(1 - b) / b` times the mean length. The least spacing of some postings
//! is concave in the padding, so that knowing it for two paddings limits it for all.

/// The spacings of a narrow table are in these parts of a word.
pub(super) const UNITS: u64 = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Bound {
    /// The highest count; `u16::MAX` stands for any count from there up.
    pub(crate) count: u16,
    /// Two rising paddings, and at most the least spacing under each.
    paddings: [f64; 2],
    spacings: [f64; 2],
}

/// The paddings for documents of this `mean` length. They make the bound exact for Lucene's `b` of
/// 0.75 and for Anserini's of 0.4, which is the default here.
#[inline(always)]
pub(super) fn paddings(mean: u32) -> [u32; 2] {
    [mean / 3, mean + mean / 2]
}

/// The number that a byte stands for: four bits of exponent, and four of mantissa.
#[inline(always)]
fn value_of(code: u8) -> u32 {
    let (exponent, mantissa) = (u32::from(code >> 4), u32::from(code % 16));
    if exponent == 0 { mantissa } else { (16 + mantissa) << (exponent - 1) }
}

/// The byte of the greatest such number up to `value`.
pub(super) fn code_of(value: u64) -> u8 {
    let shift = (value | 16).ilog2() - 4;
    (16 * u64::from(shift) + (value >> shift)).try_into().unwrap_or(u8::MAX)
}

impl Bound {
    /// From a spacing with no padding.
    #[inline(always)]
    pub(super) fn unpadded(count: u16, spacing: u16) -> Bound {
        Bound { count, paddings: [0.0; 2], spacings: [spacing.into(); 2] }
    }

    /// Of any postings with at most this count.
    #[inline(always)]
    pub(crate) fn of_count(count: u16) -> Bound {
        Bound::unpadded(count, 0)
    }

    /// From the codes of the spacings under the [`paddings`] of `mean`.
    #[inline(always)]
    pub(super) fn padded(count: u16, mean: u32, codes: [u8; 2]) -> Bound {
        let spacings = codes.map(|code| f64::from(value_of(code)) / UNITS as f64);
        Bound { count, paddings: paddings(mean).map(f64::from), spacings }
    }

    /// At most `(base + per_word * words) / count` for any of the postings.
    #[inline(always)]
    pub(crate) fn least(&self, base: f64, per_word: f64) -> f64 {
        let ([low, high], [at_low, at_high]) = (self.paddings, self.spacings);
        let (past_low, past_high) = (base - per_word * low, base - per_word * high);
        let per_count =
            if self.count == u16::MAX { 0.0 } else { 1.0 / f64::from(self.count.max(1)) };
        if past_high >= 0.0 {
            per_word * at_high + past_high * per_count
        } else if past_low >= 0.0 {
            (past_low * at_high - past_high * at_low) / (high - low)
        } else {
            (base * at_low / low).max(per_word * at_low + past_low).max(base * per_count)
        }
    }

    /// Whether a posting is within it.
    #[inline(always)]
    pub(in crate::segment) fn holds(&self, count: u32, words: u32) -> bool {
        let is_spaced = |at: usize| {
            self.spacings[at] * f64::from(count) <= f64::from(words) + self.paddings[at]
        };
        u32::from(self.count) >= count.min(u16::MAX.into()) && is_spaced(0) && is_spaced(1)
    }

    /// The bound of the sums of its counts and those of other postings.
    pub(super) fn plus(self, other: Bound) -> Bound {
        let spacings = [0, 1]
            .map(|at| 1.0 / (1.0 / self.spacings[at] + 1.0 / other.least(self.paddings[at], 1.0)));
        Bound { count: self.count.saturating_add(other.count), spacings, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_stands_for_the_nearest_number_below() {
        for code in 1..=u8::MAX {
            let value = u64::from(value_of(code));
            assert_eq!([code_of(value - 1), code_of(value)], [code - 1, code]);
        }
        assert_eq!(code_of(1 << 40), u8::MAX);
    }
}
