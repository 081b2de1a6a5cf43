//! `densetext repeats`

use densetext::RepeatOptions;

use crate::asking::listing::{Listing, long_help};
use crate::flags::{Choosing, Memory};
use crate::output::report::Outcome;

/// List the passages that occur more than once, the commonest first
#[derive(clap::Args)]
#[command(after_help = "\
Case, accents and punctuation are ignored. In a pipe, the columns are occurrences, documents, words, \
the id, start and end of the first place, and the text. `densetext export --without-repeats` cuts \
the later copies out.

Examples:
  densetext repeats training.db -k 20
  densetext repeats training.db --min-words 13 --where source=forum --json")]
#[command(mut_arg("k", long_help))]
pub struct Args {
    #[command(flatten)]
    listing: Listing,
    /// The fewest words in a passage, up to 10000
    #[arg(long, value_name = "N", default_value_t = 50)]
    min_words: usize,
    #[command(flatten)]
    memory: Memory,
    #[command(flatten)]
    choosing: Choosing,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (db, text, matching) =
        (&args.listing.open()?, args.choosing.query.as_deref(), &args.choosing.matching);
    let query = matching.corpus(text).map(|query| args.memory.apply(query));
    let options = |k| RepeatOptions::new().min_words(args.min_words).k(k);
    args.listing.long((db, text, matching), query, |query, k| db.repeats(query, &options(k)))
}
