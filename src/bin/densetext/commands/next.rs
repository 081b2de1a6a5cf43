//! `densetext next`

use densetext::Side;

use crate::asking::answers;
use crate::asking::listing::Listing;
use crate::flags::Matching;
use crate::output::report::Outcome;

/// List the words that follow a phrase, with counts
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  densetext next news.db 'the river'
  densetext next news.db 'ott*' --before -k 5
  densetext next news.db 'otter OR mink' --as query")]
pub struct Args {
    #[command(flatten)]
    listing: Listing,
    /// A word or phrase, such as 'the river'; it may hold word patterns such as ott*
    #[arg(allow_hyphen_values = true, help_heading = None)]
    phrase: String,
    /// List the words before it instead
    #[arg(long, help_heading = None)]
    before: bool,
    #[command(flatten)]
    matching: Matching,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let side = if args.before { Side::Before } else { Side::After };
    let text = answers::phrase_text(&args.phrase, &args.matching);
    args.listing.short((&text, &args.matching), |db, query| db.neighbours(query, side))
}
