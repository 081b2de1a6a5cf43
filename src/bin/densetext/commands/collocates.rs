//! `densetext collocates`

use crate::asking::listing::{Listing, long_help};
use crate::flags::{Collocates, Counting, Matching};
use crate::output::report::Outcome;

/// List the words that go with a query's matches, the most closely first
#[derive(clap::Args)]
#[command(after_help = "\
Count is how often a word stands in the windows, and frequency how often it occurs in all the \
documents that pass the filters. A position counts once, and the words of a match do not count. In \
a pipe, the columns are count, frequency, score and the word.

`densetext search --help` has the query language.

Examples:
  densetext collocates news.db '\"interest rates\"' --stopwords=english
  densetext collocates news.db tea --window 1,0 --measure mi --min-count 5")]
#[command(mut_arg("k", long_help))]
pub struct Args {
    #[command(flatten)]
    listing: Listing,
    /// The query: 'river otter' is either word, and '"river otter"' the phrase
    #[arg(allow_hyphen_values = true)]
    query: String,
    #[command(flatten)]
    collocates: Collocates,
    #[command(flatten)]
    counting: Counting,
    #[command(flatten)]
    matching: Matching,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let db = &args.listing.open()?;
    let text = Some(args.query.as_str());
    let query = args.counting.apply(args.matching.corpus(text));
    args.listing.long((db, text, &args.matching), query, |query, k| {
        db.collocates(query, &args.collocates.options(k))
    })
}
