//! The settings of the Edge-Guided and the variable-to-fixed codes.

use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use densetext::compress::{Backend, Options, Policy};

#[derive(clap::Args)]
#[command(next_help_heading = "Edge-Guided codes")]
pub struct EdgeGuided {
    /// The general compressor behind eg1 and eg2 [default: zstd], or behind etdc [default: none]
    #[arg(long, value_name = "NAME", value_parser = one_of(Backend::ALL, Backend::name))]
    backend: Option<Backend>,
    /// How a word orders its edges to the words that follow it, and makes room for new ones [default: lfu]
    #[arg(long, value_name = "NAME", value_parser = one_of(Policy::ALL, Policy::name))]
    policy: Option<Policy>,
    /// The edges that a word keeps in order, from 1 to 65536 [default: 512]
    #[arg(long, value_name = "N")]
    alpha: Option<u32>,
}

/// Takes the name of one of `all`, and has help list them.
pub fn one_of<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: Copy + FromStr<Err = densetext::Error> + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|name| name.parse())
}

impl EdgeGuided {
    pub fn apply(&self, options: Options) -> Options {
        let options = self.backend.into_iter().fold(options, Options::backend);
        let options = self.policy.into_iter().fold(options, Options::policy);
        self.alpha.into_iter().fold(options, Options::alpha)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Variable-to-fixed codes")]
pub struct VariableToFixed {
    /// The length of a codeword of tunstall, stt or dync, from 9 to 18 [default: 16]
    #[arg(long, value_name = "N")]
    bits: Option<u32>,
    /// How often a string must occur in a frame for dync to take it [default: the best it finds]
    #[arg(long, value_name = "N")]
    bound: Option<u64>,
}

impl VariableToFixed {
    pub fn apply(&self, options: Options) -> Options {
        let options = self.bits.into_iter().fold(options, Options::bits);
        self.bound.into_iter().fold(options, Options::bound)
    }
}
