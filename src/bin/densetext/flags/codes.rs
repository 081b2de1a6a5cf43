//! The settings of the Edge-Guided and the variable-to-fixed codes.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use densetext::compress::{Backend, Options, Policy};

#[derive(clap::Args)]
#[command(next_help_heading = "Edge-Guided codes")]
pub struct EdgeGuided {
    /// The general compressor behind eg1 and eg2 [default: zstd], or behind etdc [default: none]
    #[arg(long, value_name = "NAME", value_parser = backend_names())]
    backend: Option<Backend>,
    /// How a word orders its edges to the words that follow it, and makes room for new ones [default: lfu]
    #[arg(long, value_name = "NAME", value_parser = policy_names())]
    policy: Option<Policy>,
    /// The edges that a word keeps in order, from 1 to 65536 [default: 512]
    #[arg(long, value_name = "N")]
    alpha: Option<u32>,
}

fn backend_names() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(Backend::ALL.iter().map(|backend| backend.name()))
        .try_map(|name| name.parse::<Backend>())
}

fn policy_names() -> impl TypedValueParser<Value = Policy> {
    PossibleValuesParser::new(Policy::ALL.iter().map(|policy| policy.name()))
        .try_map(|name| name.parse::<Policy>())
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
