//! `densetext ngrams`

use crate::asking::listing::{Listing, long_help};
use crate::flags::{Choosing, Counting, Ngrams};
use crate::output::report::Outcome;

/// List runs of words, the commonest first
#[derive(clap::Args)]
#[command(after_help = "\
No run crosses a field. With --stopwords, those that start or end with one are left out. In a \
pipe, the columns are occurrences, documents and the n-gram.

Examples:
  densetext ngrams news.db -n 3 -k 100
  densetext ngrams news.db -n 2..4 --stopwords=english --within sentence --where year=1987
  densetext ngrams news.db -n 1 --min-documents 5 --csv > words.csv")]
#[command(mut_arg("k", long_help))]
pub struct Args {
    #[command(flatten)]
    listing: Listing,
    #[command(flatten)]
    ngrams: Ngrams,
    #[command(flatten)]
    counting: Counting,
    #[command(flatten)]
    choosing: Choosing,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let db = &args.listing.open()?;
    let (text, matching) = (args.choosing.query.as_deref(), &args.choosing.matching);
    let query = args.counting.apply(matching.corpus(text));
    args.listing
        .long((db, text, matching), query, |query, k| db.ngrams(query, &args.ngrams.options(k)))
}
