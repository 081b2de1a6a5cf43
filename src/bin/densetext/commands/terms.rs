//! `densetext terms`

use densetext::Database;

use crate::asking::answers;
use crate::asking::listing::Listing;
use crate::flags::Matching;
use crate::output::report::Outcome;

/// List the words of the vocabulary that match a pattern, with counts
#[derive(clap::Args)]
#[command(after_help = "\
In a pipe, the columns are occurrences, documents and the word.

Examples:
  densetext terms news.db 'ott*'
  densetext terms news.db 'colour~1' --case-sensitive
  densetext terms news.db '*' -k 100")]
pub struct Args {
    #[command(flatten)]
    listing: Listing,
    /// A word, or a pattern such as 'ott*', 'otter~1', '/ott(er|o)/' or '[oak TO otter]'
    #[arg(help_heading = None)]
    pattern: String,
    #[command(flatten)]
    matching: Matching,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    args.listing.short((answers::pattern_text(&args.pattern), &args.matching), Database::terms)
}
