//! Which n-grams, collocates and keywords are listed.

use std::ops::RangeInclusive;

use densetext::{CollocateOptions, Filter, KeywordOptions, Measure, NgramOptions, Query};

use super::{parse_lengths, parse_window};

#[derive(clap::Args)]
pub struct Ngrams {
    /// The words in a run, from 1 to 64; 2..4 lists runs of two, three and four together
    #[arg(short, long = "n", value_name = "WORDS", default_value = "2", value_parser = parse_lengths)]
    n: RangeInclusive<usize>,
    /// Only those that occur this often
    #[arg(long, value_name = "N", default_value_t = 1)]
    min_count: u64,
    /// Only those in this many documents
    #[arg(long, value_name = "N", default_value_t = 1)]
    min_documents: u64,
}

impl Ngrams {
    pub fn options(&self, k: usize) -> NgramOptions {
        NgramOptions::new(self.n.clone())
            .min_count(self.min_count)
            .min_documents(self.min_documents)
            .k(k)
    }
}

#[derive(clap::Args)]
pub struct Collocates {
    /// The words on each side of a match, or LEFT,RIGHT; up to 1000
    #[arg(long, value_name = "WORDS", default_value = "5", value_parser = parse_window)]
    window: (usize, usize),
    /// logdice, mi (mutual information), t (t-score) or ll (log-likelihood)
    #[arg(long, value_name = "NAME", default_value = "logdice")]
    measure: Measure,
    /// Only the words that occur this often in the windows
    #[arg(long, value_name = "N", default_value_t = 3)]
    min_count: u64,
}

impl Collocates {
    pub fn options(&self, k: usize) -> CollocateOptions {
        let options = CollocateOptions::new().window(self.window.0, self.window.1);
        options.measure(self.measure).min_count(self.min_count).k(k)
    }
}

#[derive(clap::Args)]
pub struct Keywords {
    /// Compare with the documents that pass this filter, and not with all the rest; repeatable
    #[arg(long, value_name = "FILTER")]
    against: Vec<Filter>,
    /// Only the words that occur this often in the chosen documents
    #[arg(long, value_name = "N", default_value_t = 0)]
    min_count: u64,
}

impl Keywords {
    pub fn options(&self, k: usize) -> KeywordOptions {
        KeywordOptions::new().min_count(self.min_count).k(k)
    }

    /// The documents to compare with, if filters choose them.
    pub fn reference(&self) -> Option<Query> {
        let filtered = || self.against.iter().cloned().fold(Query::everything(), Query::filter);
        (!self.against.is_empty()).then(filtered)
    }
}
