//! Runs the one query of a command, or the many of `--queries`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::bail;
use densetext::{Database, Error, Query, Warnings};
use rayon::prelude::*;
use serde::Serialize;

use super::answers::{Answer, micros_since};
use super::hints;
use super::request::Request;
use super::requests::{Keys, RequestFile};
use crate::flags::{Matching, Output, Reading};
use crate::output::escape::print_json;
use crate::output::report::{self, Outcome};
use crate::output::sheet::{Headed, Row};
use crate::output::terminal;

/// What `search`, `count` and `grep` are asked.
#[derive(clap::Args)]
pub struct Asking {
    /// The database
    pub db: PathBuf,
    /// The query, in quotes if it has spaces: 'river otter' is either word, and '"river otter"'
    /// the phrase
    #[arg(allow_hyphen_values = true)]
    query: Option<String>,
    /// In place of QUERY, run those in a file: one a line, ID<tab>QUERY lines, or JSONL or CSV with
    /// "id" and "query"; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with = "query")]
    queries: Option<PathBuf>,
    #[command(flatten)]
    pub output: Output,
    /// Also show the plan, with the blocks and bytes that it scans
    #[arg(long)]
    explain: bool,
}

const KEYS: Keys<'_> = Keys {
    ids: &["id", "_id", "qid", "query_id"],
    texts: &["query", "text"],
    joins: false,
    advice: "expected a \"query\"",
};

/// A query that is being answered.
pub struct Job<'a> {
    pub request: &'a Request,
    pub query: Query,
    db: &'a Database,
    started: Instant,
    explain: bool,
}

impl Job<'_> {
    /// Prints each of `results` as an object of the query. The clock stops here.
    pub fn print_json(
        &self,
        results: impl IntoIterator<Item: Serialize>,
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        let micros = micros_since(self.started);
        let mut explain = self.explain.then(|| self.db.explain(&self.query)).transpose()?;
        for result in results {
            let explain = explain.take();
            print_json(&Answer { request: self.request, result, micros, explain }, out)?;
        }
        Ok(())
    }

    /// What starts each of the query's rows: in a batch, its id.
    pub fn row(&self) -> Row {
        Row::default().texts(self.request.id())
    }

    /// Shows the plan on standard error, if it was asked for.
    pub fn explain(&self) -> densetext::Result<()> {
        if self.explain {
            report::say(self.db.explain(&self.query)?);
        }
        Ok(())
    }
}

/// How a command's answers are made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answers {
    /// Each is small, so many can be made at once and printed in order.
    Small,
    /// Each may hold whole texts.
    Large,
    Streamed,
}

impl Answers {
    /// The queries that are answered in parallel before any is printed.
    fn wave(self) -> usize {
        match self {
            Answers::Small => 1024,
            Answers::Large => 16,
            Answers::Streamed => 1,
        }
    }
}

impl Asking {
    /// Without one, `search` and `count` take every document that passes the filters.
    pub fn has_query(&self) -> bool {
        self.query.is_some() || self.queries.is_some()
    }

    /// Calls `answer` for each query. It prints the result, and tells whether anything was found.
    /// `columns` are those of its CSV.
    pub fn run(
        &self,
        db: &Database,
        matching: &Matching,
        (answers, columns): (Answers, Row),
        answer: impl Fn(Job<'_>, &mut dyn Write) -> anyhow::Result<bool> + Sync,
    ) -> anyhow::Result<Outcome> {
        let header = Row::default().texts(self.queries.as_ref().map(|_| "query_id")).then(columns);
        let mut out = Headed { header: self.output.csv.then_some(header), out: terminal::stdout() };
        let warnings = Warnings::default();
        let ask = |request: &Request, parallel: bool, out: &mut dyn Write| {
            let started = Instant::now();
            if let Some(fault) = &request.fault {
                bail!(Error::Invalid(fault.clone()));
            }
            let query =
                matching.choice(self.has_query().then_some(&request.text), Reading::Query)?;
            let query = query.parallel(parallel).warn_to(&warnings);
            answer(Job { db, request, query, started, explain: self.explain }, out)
        };
        let Some(file) = &self.queries else {
            let request = Request::single(self.query.as_deref().unwrap_or_default());
            let found = ask(&request, true, &mut out).map_err(|error| match error.downcast() {
                Ok(error) => report::query_error(error, &request.text),
                Err(error) => error,
            })?;
            out.flush()?;
            report::warnings(&warnings);
            hints::offer(db, matching, self.query.as_deref(), found, self.output.json);
            return Ok(if found { Outcome::Done } else { Outcome::NothingFound });
        };

        matching.check(db)?;
        let requests: Vec<Request> =
            RequestFile::open(file, KEYS, None)?.collect::<Result<_, _>>()?;
        let mut outcome = Outcome::Done;
        for wave in requests.chunks(answers.wave()) {
            let buffered = |request| {
                let mut bytes = Vec::new();
                ask(request, false, &mut bytes).map(|_| bytes)
            };
            let results: Vec<anyhow::Result<Vec<u8>>> = match wave {
                [only] => vec![ask(only, true, &mut out).map(|_| Vec::new())],
                _ => wave.par_iter().with_max_len(1).map(buffered).collect(),
            };
            for (request, result) in wave.iter().zip(results) {
                match result {
                    Ok(bytes) => out.write_all(&bytes)?,
                    Err(error)
                        if matches!(
                            error.downcast_ref(),
                            Some(Error::Syntax { .. } | Error::Invalid(_))
                        ) =>
                    {
                        self.print_failure(request, &error, &mut out)?;
                        outcome = Outcome::Faulty;
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        out.flush()?;
        report::warnings(&warnings);
        Ok(outcome)
    }

    fn print_failure(
        &self,
        request: &Request,
        error: &anyhow::Error,
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        #[derive(Serialize)]
        struct Failure<'a> {
            #[serde(flatten)]
            request: &'a Request,
            error: String,
        }
        report::say(format!("error: query {}: {error}", request.prefix().trim_end()));
        if self.output.json {
            print_json(&Failure { request, error: error.to_string() }, out)?;
        }
        Ok(())
    }
}
