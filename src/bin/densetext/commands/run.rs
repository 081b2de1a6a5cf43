//! `densetext run`

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, bail};
use densetext::trec::{self, RunWriter, Topic, TopicField};
use densetext::{Database, Language, Mode, Query, SearchOptions, Stopwords, Warnings};
use rayon::prelude::*;

use crate::asking::answers::{Answer, Hits, ShownHit, micros_since};
use crate::asking::request::Request;
use crate::flags::{Matching, Ranking, Reading, Show};
use crate::output::escape::print_json;
use crate::output::figures::counted;
use crate::output::report::{self, Outcome};
use crate::output::terminal;

/// Write a TREC run for a file of topics
#[derive(clap::Args)]
#[command(after_help = "\
The defaults are Anserini's: k1 0.9, b 0.4, Porter stems, Lucene's stop words dropped from the \
topic, and 1000 hits. Topics are read --as words, without the 's of possessives. --show needs --json.

Examples:
  densetext run robust.db topics.robust04.txt > bm25.run
  densetext run robust.db topics.robust04.txt --topic-field title,description --k1 1.2 --b 0.75
  densetext run robust.db topics.robust04.txt --model sdm --feedback rm3 > sdm-rm3.run
  densetext run robust.db topics.robust04.txt -k 100 --json --show text > candidates.jsonl")]
#[command(mut_arg("show", |show| show.requires("json")))]
#[command(mut_arg("explain_scores", |flag| flag.requires("json")))]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The topics: TREC, XML, JSONL, SMART, or lines of id and text
    topics: PathBuf,
    /// The parts of a topic to search for: title, description, narrative
    #[arg(long, value_name = "FIELD,...", value_delimiter = ',', default_value = "title")]
    topic_field: Vec<TopicField>,
    /// The number of hits for each topic
    #[arg(short, value_name = "N", default_value_t = 1000)]
    k: usize,
    /// The name of the run, in its last column
    #[arg(long, value_name = "NAME", default_value = "densetext")]
    tag: String,
    /// Run only the topics that have judgements in this file, and spell their ids as it does
    #[arg(long, value_name = "FILE")]
    qrels: Option<PathBuf>,
    /// Leave out the document whose id is the topic's
    #[arg(long)]
    exclude_self: bool,
    /// Match words without stemming them
    #[arg(long, conflicts_with = "stem")]
    no_stem: bool,
    /// Print one JSON object for each topic, with its text and its hits
    #[arg(long, conflicts_with = "tag")]
    json: bool,
    #[command(flatten)]
    show: Show,
    #[command(flatten)]
    matching: Matching,
    #[command(flatten)]
    ranking: Ranking,
}

/// The topics that are searched in parallel before any is written.
const WAVE: usize = 256;
/// The same when each hit may carry a whole text.
const SHOWN_WAVE: usize = 16;

/// Whether an id is a number with leading zeros after its prefix, or one that was saved as a float.
fn is_padded(id: &str) -> bool {
    let digits = id.trim_start_matches(|c: char| !c.is_ascii_digit());
    digits.len() > 1 && digits.starts_with('0') || digits.ends_with(".0")
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let db = Database::open(&args.db)?;
    let mut topics = trec::read_topics(&args.topics, &args.topic_field)?;
    if let Some(qrels) = &args.qrels {
        let judged = trec::judged_topics(qrels)?;
        let ids = Vec::from_iter(topics.iter().map(|topic| topic.id.clone()));
        let spellings = densetext::internal::judged_spellings(&ids, &judged);
        let mut pairs = ids.iter().zip(&spellings).filter_map(|(id, other)| Some((id, (*other)?)));
        if let Some((id, other)) = pairs.find(|pair| pair.0 != pair.1) {
            report::say(format!("Topics take the ids of the judgements: {id} is {other}."));
        }
        let mut spellings = spellings.into_iter();
        topics.retain_mut(|topic| {
            spellings.next().flatten().map(|id| topic.id = id.to_owned()).is_some()
        });
        if topics.is_empty() {
            bail!("{} judges none of the topics in {}", qrels.display(), args.topics.display());
        }
    } else if let Some(topic) = topics.iter().find(|topic| is_padded(&topic.id)) {
        let id = &topic.id;
        report::say(format!(
            "Judgements often spell an id such as {id} as a bare number: --qrels gives the run their spelling."
        ));
    }
    let mode = args.matching.mode().unwrap_or(if args.no_stem {
        Mode::Folded
    } else {
        Mode::Stem(Language::PORTER)
    });
    let stopwords = args.ranking.stop_list.read()?.unwrap_or_else(Stopwords::lucene);
    let options = args
        .ranking
        .options()
        .k(args.k.saturating_add(args.exclude_self.into()))
        .snippets(0)
        .per_document(true);
    let shown = args.show.select(&db)?;
    args.matching.check(&db)?;
    db.search(&Query::words("")?, &options)?;
    // A bad tag is no topic's fault.
    let (mut out, warnings) =
        (RunWriter::new(terminal::stdout(), &args.tag)?.finish()?, Warnings::default());
    let read = |topic: &Topic| -> densetext::Result<Query> {
        let query = args.matching.query(&topic.text, Reading::Topic)?;
        Ok(query.mode(mode).stopwords(stopwords.clone()).parallel(false).warn_to(&warnings))
    };
    // Half a run would be evaluated like a whole one, so every topic is checked before the first line.
    let check = |topic: &Topic| -> anyhow::Result<()> {
        db.search(&read(topic)?, &SearchOptions::new().k(0))?;
        if !args.json {
            RunWriter::new(io::sink(), &args.tag)?.write_topic(&topic.id, [("", 0.0); 0])?;
        }
        Ok(())
    };
    for topic in &topics {
        check(topic).with_context(|| format!("topic {}", topic.id))?;
    }
    // The lines of a topic, and whether it found nothing.
    let answer = |topic: &Topic| -> anyhow::Result<(Vec<u8>, bool)> {
        let started = Instant::now();
        let mut hits = db.search(&read(topic)?, &options)?;
        hits.retain(|hit| !args.exclude_self || hit.id != topic.id);
        hits.truncate(args.k);
        let (mut lines, is_empty) = (Vec::new(), hits.is_empty());
        if args.json {
            let hits = hits.into_iter().map(|hit| ShownHit::new(hit, false, shown.as_ref()));
            let result = Hits { totals: Default::default(), hits: hits.collect::<Result<_, _>>()? };
            let (request, micros) = (&Request::new(&*topic.id, &topic.text), micros_since(started));
            print_json(&Answer { request, result, micros, explain: None }, &mut lines)?;
        } else {
            let ranking = hits.iter().map(|hit| (hit.id.as_str(), hit.score));
            RunWriter::new(&mut lines, &args.tag)?.write_topic(&topic.id, ranking)?;
        }
        Ok((lines, is_empty))
    };

    let mut unanswered = 0;
    for wave in topics.chunks(if shown.is_some() { SHOWN_WAVE } else { WAVE }) {
        let results: Vec<_> = wave.par_iter().with_max_len(1).map(answer).collect();
        for (topic, result) in wave.iter().zip(results) {
            let (lines, is_empty) = result.with_context(|| format!("topic {}", topic.id))?;
            unanswered += u64::from(is_empty && !args.json);
            out.write_all(&lines)?;
        }
    }
    out.flush()?;
    report::warnings(&warnings);
    if unanswered > 0 {
        report::say(format!(
            "warning: {} found nothing, and so the run lacks them",
            counted(unanswered, "topic")
        ));
    }
    Ok(Outcome::Done)
}
