//! `densetext keywords`

use std::path::PathBuf;

use densetext::{Database, Query};

use crate::asking::listing::{Listing, long_help};
use crate::flags::{Choosing, Counting, Keywords};
use crate::output::report::Outcome;

/// List the words that are typical of some documents, the most typical first
#[derive(clap::Args)]
#[command(after_help = "\
Choose the documents with --where or --query. They are compared with all the rest, unless --against \
or --against-db names others. The score is the log-likelihood G², which is negative for a word that \
is rarer here. In a pipe, the columns are count, reference count, score, log ratio and the word.

Examples:
  densetext keywords news.db --where topics=coffee
  densetext keywords news.db --where 'year>=1990' --against year=1980..1989 --stem
  densetext keywords news.db --against-db novels.db --csv > keywords.csv")]
#[command(mut_arg("k", long_help))]
pub struct Args {
    #[command(flatten)]
    listing: Listing,
    #[command(flatten)]
    keywords: Keywords,
    /// Compare with another database, or with what --against passes there
    #[arg(long, value_name = "DB")]
    against_db: Option<PathBuf>,
    #[command(flatten)]
    counting: Counting,
    #[command(flatten)]
    choosing: Choosing,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let db = &args.listing.open()?;
    let (text, matching) = (args.choosing.query.as_deref(), &args.choosing.matching);
    let other = args.against_db.map(Database::open).transpose()?;
    let reference = args.keywords.reference().or(other.as_ref().map(|_| Query::everything()));
    anyhow::ensure!(
        args.choosing.is_given() || reference.is_some(),
        "keywords compare two sets of documents: choose one with --where or --query, or pass --against-db"
    );
    args.listing.long(
        (db, text, matching),
        args.counting.apply(matching.corpus(text)),
        |query, k| {
            let against =
                reference.as_ref().map(|reference| (other.as_ref().unwrap_or(db), reference));
            db.keywords(query, against, &args.keywords.options(k))
        },
    )
}
