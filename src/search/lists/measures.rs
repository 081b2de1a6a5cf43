//! How strongly a word goes with some positions of a corpus.

use std::str::FromStr;

use crate::error::Error;

/// What [`Database::collocates`](crate::Database::collocates) ranks by. It is parsed from `logdice`,
/// `mi`, `t` or `ll`.
///
/// A word has O occurrences in the windows of n matches, and f among all N words. The windows have W
/// positions, so E = W f / N of them would hold it by chance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Measure {
    /// 14 + log2(2 O / (n + f)), which does not depend on the size of the corpus.
    #[default]
    LogDice,
    /// log2(O / E), which favours rare words.
    MutualInformation,
    /// (O - E) / sqrt(O), which favours common words.
    TScore,
    /// G² over the four cells. It is negative if O is less than E.
    LogLikelihood,
}

impl FromStr for Measure {
    type Err = Error;

    fn from_str(name: &str) -> Result<Measure, Error> {
        match name.to_ascii_lowercase().as_str() {
            "logdice" => Ok(Measure::LogDice),
            "mi" => Ok(Measure::MutualInformation),
            "t" => Ok(Measure::TScore),
            "ll" => Ok(Measure::LogLikelihood),
            _ => Err(Error::Invalid(format!(
                "no measure is named {name:?}; there are: logdice, mi, t, ll"
            ))),
        }
    }
}

/// How often a word occurs, of how many.
#[derive(Clone, Copy)]
pub(super) struct Rate {
    pub count: u64,
    pub of: u64,
}

impl Measure {
    pub(super) fn score(self, near: Rate, all: Rate, matches: u64) -> f64 {
        let observed = near.count as f64;
        let expected = near.of as f64 * all.count as f64 / all.of as f64;
        match self {
            Measure::LogDice => 14.0 + (2.0 * observed / (matches + all.count) as f64).log2(),
            Measure::MutualInformation => (observed / expected).log2(),
            Measure::TScore => (observed - expected) / observed.sqrt(),
            Measure::LogLikelihood => {
                let (count, of) =
                    (all.count.saturating_sub(near.count), all.of.saturating_sub(near.of));
                log_likelihood(near, Rate { count, of })
            }
        }
    }
}

/// G², with a minus sign if the word is rarer `here` than `there`.
pub(super) fn log_likelihood(here: Rate, there: Rate) -> f64 {
    let (count, all) = ((here.count + there.count) as f64, (here.of + there.of) as f64);
    let mut sum = 0.0;
    for side in [here, there] {
        for (observed, total) in
            [(side.count, count), (side.of.saturating_sub(side.count), all - count)]
        {
            let (observed, expected) = (observed as f64, side.of as f64 * total / all);
            // In two of the cells the ratio is very near to 1, where `ln_1p` keeps more digits.
            sum += if observed > 0.0 {
                observed * ((observed - expected) / expected).ln_1p()
            } else {
                0.0
            };
        }
    }
    let cross = |a: Rate, b: Rate| u128::from(a.count) * u128::from(b.of);
    match cross(here, there).cmp(&cross(there, here)) {
        std::cmp::Ordering::Equal => 0.0,
        order => 2.0 * sum.max(0.0) * f64::from(order as i8),
    }
}

/// How many times the rate `there` must be doubled to give that `here`. No count is less than a half.
pub(super) fn log_ratio(here: Rate, there: Rate) -> f64 {
    let rate = |side: Rate| (side.count as f64).max(0.5) / side.of as f64;
    (rate(here) / rate(there)).log2()
}
