//! `densetext run`

use std::path::PathBuf;

use anyhow::{Context, bail};
use densetext::trec::{self, RunWriter, Topic, TopicField};
use densetext::{Database, Hit, Language, Mode, Stopwords};
use rayon::prelude::*;

use crate::flags::{Matching, Ranking, Reading};
use crate::terminal::{self, counted};
use crate::{Outcome, report};

/// Write a TREC run for a file of topics
#[derive(clap::Args)]
#[command(after_help = "\
The defaults are Anserini's: k1 0.9, b 0.4, Porter stems, Lucene's stop words dropped from the
topic, and 1000 hits. Topics are read --as words.

Examples:
  densetext run robust.db topics.robust04.txt > bm25.run
  densetext run robust.db topics.robust04.txt --topic-field title,description --k1 1.2 --b 0.75")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The topics: TREC, XML, JSONL, or lines of id and text
    topics: PathBuf,
    /// The parts of a topic to search for: title, description, narrative
    #[arg(long, value_name = "FIELD,...", value_delimiter = ',', default_value = "title")]
    topic_field: Vec<TopicField>,
    /// The number of hits for each topic
    #[arg(short, value_name = "N", default_value_t = 1000)]
    k: usize,
    /// The name of the run, in its last column
    #[arg(long, default_value = "densetext")]
    tag: String,
    /// Run only the topics that have judgements in this file
    #[arg(long, value_name = "FILE")]
    qrels: Option<PathBuf>,
    /// Leave out the document whose id is the topic's
    #[arg(long)]
    exclude_self: bool,
    /// Match words without stemming them
    #[arg(long, conflicts_with = "stem")]
    no_stem: bool,
    #[command(flatten)]
    matching: Matching,
    #[command(flatten)]
    ranking: Ranking,
}

/// The topics that are searched in parallel before any is written.
const WAVE: usize = 256;

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let db = Database::open(&args.db)?;
    let mut topics = trec::read_topics(&args.topics, &args.topic_field)?;
    if let Some(qrels) = &args.qrels {
        let judged = trec::judged_topics(qrels)?;
        topics.retain(|topic| judged.contains(&topic.id));
        if topics.is_empty() {
            bail!("{} judges none of the topics in {}", qrels.display(), args.topics.display());
        }
    }
    let mode = args.matching.mode().unwrap_or(if args.no_stem {
        Mode::Folded
    } else {
        Mode::Stem(Language::PORTER)
    });
    let stopwords = args.ranking.stopwords()?.unwrap_or_else(Stopwords::lucene);
    let options =
        args.ranking.options().k(args.k.saturating_add(args.exclude_self.into())).snippets(0);
    let search = |topic: &Topic| -> densetext::Result<Vec<Hit>> {
        let query = args.matching.query(&topic.text, Reading::Words)?;
        db.search(&query.mode(mode).stopwords(stopwords.clone()).parallel(false), &options)
    };

    let (mut out, mut unanswered) = (RunWriter::new(terminal::stdout(), &args.tag)?, 0);
    for wave in topics.chunks(WAVE) {
        let results: Vec<_> = wave.par_iter().with_max_len(1).map(search).collect();
        for (topic, hits) in wave.iter().zip(results) {
            let hits = hits.with_context(|| format!("topic {}", topic.id))?;
            let kept =
                hits.iter().filter(|hit| !args.exclude_self || hit.id != topic.id).take(args.k);
            unanswered += u64::from(kept.clone().next().is_none());
            out.write_topic(&topic.id, kept.map(|hit| (hit.id.as_str(), hit.score)))?;
        }
    }
    out.finish()?;
    if unanswered > 0 {
        report::say(format!(
            "warning: {} found nothing, and so the run lacks them",
            counted(unanswered, "topic")
        ));
    }
    Ok(Outcome::Done)
}
