//! `densetext terms`

use densetext::{Database, TermCount};

use crate::asking::answers;
use crate::asking::listing::Listing;
use crate::output::report::Outcome;

/// List the words of the vocabulary that match a pattern, with counts
#[derive(clap::Args)]
#[command(after_help = "\
The columns are occurrences, documents and the word.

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
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    args.listing.run(
        answers::pattern_text(&args.pattern),
        Database::terms,
        ("term", ["occurrences", "documents"]),
        |entry: &TermCount| (&entry.term, [entry.occurrences, entry.documents]),
    )
}
