//! `densetext count`

use serde::Serialize;

use crate::batch::{Answers, Asking};
use crate::{Outcome, flags};

/// Count the documents that match, and the occurrences in them
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  densetext count news.db '\"of the\"'
  densetext count news.db --queries phrases.txt --as phrase --json")]
pub struct Args {
    #[command(flatten)]
    asking: Asking,
    /// Count documents only, which is quicker
    #[arg(long)]
    documents: bool,
    #[command(flatten)]
    matching: flags::Matching,
}

#[derive(Serialize)]
struct Counts {
    documents: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    occurrences: Option<u64>,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    args.asking.run(&args.matching, Answers::Small, |job, out| {
        let counts = match args.documents {
            true => Counts { documents: job.db.count_documents(&job.query)?, occurrences: None },
            false => job.db.count(&job.query).map(|count| Counts {
                documents: count.documents,
                occurrences: Some(count.occurrences),
            })?,
        };
        if args.asking.json {
            job.print_json(counts, out)?;
        } else {
            let counted = |count: u64, noun: &str| {
                format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
            };
            let occurrences =
                counts.occurrences.map(|count| format!(", {}", counted(count, "occurrence")));
            writeln!(
                out,
                "{}{}{}",
                job.request.prefix(),
                counted(counts.documents, "document"),
                occurrences.unwrap_or_default()
            )?;
            job.explain()?;
        }
        // A count of zero is an answer like any other.
        Ok(true)
    })
}
