//! Runs the one query of a command, or the many of `--queries`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::bail;
use densetext::{Database, Error, Explanation, Query};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::Value;

use crate::flags::{Matching, Reading};
use crate::terminal::{self, json_line, one_line};
use crate::{Outcome, report};

/// What `search`, `count` and `grep` are asked.
#[derive(clap::Args)]
pub struct Asking {
    /// The database
    pub db: PathBuf,
    /// The query
    #[arg(required_unless_present = "queries", allow_hyphen_values = true)]
    query: Option<String>,
    /// Run the queries in a file: one a line, id and query with a tab between, or JSONL with
    /// "id" and "query"
    #[arg(long, value_name = "FILE", conflicts_with = "query")]
    queries: Option<PathBuf>,
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
    /// Also show the plan, with the blocks and bytes that it scans
    #[arg(long)]
    explain: bool,
}

/// A query's text, with its id if it is one of a batch.
#[derive(Serialize)]
pub struct Request {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query_id: Option<Value>,
    #[serde(rename = "query")]
    pub text: String,
    /// Why its line of the file cannot be read.
    #[serde(skip)]
    fault: Option<String>,
}

impl Request {
    /// What starts each of its lines in a batch's output.
    pub fn prefix(&self) -> String {
        match &self.query_id {
            Some(Value::String(id)) => format!("{}\t", one_line(id)),
            Some(other) => format!("{other}\t"),
            None => String::new(),
        }
    }
}

/// A query that is being answered.
pub struct Job<'a> {
    pub db: &'a Database,
    pub request: &'a Request,
    pub query: Query,
    started: Instant,
    explain: bool,
}

impl Job<'_> {
    /// Prints `result` as the query's JSON object. The clock stops here.
    pub fn print_json(&self, result: impl Serialize, out: &mut dyn Write) -> anyhow::Result<()> {
        #[derive(Serialize)]
        struct Answer<'a, T> {
            #[serde(flatten)]
            request: &'a Request,
            #[serde(flatten)]
            result: T,
            micros: f64,
            #[serde(skip_serializing_if = "Option::is_none")]
            explain: Option<Explanation>,
        }
        let micros = self.started.elapsed().as_nanos() as f64 / 1000.0;
        let explain = self.explain.then(|| self.db.explain(&self.query)).transpose()?;
        let mut line = Vec::new();
        json_line(&Answer { request: self.request, result, micros, explain }, &mut line)?;
        Ok(out.write_all(&line)?)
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
    Streamed,
}

/// The queries that are answered in parallel before any is printed.
const WAVE: usize = 1024;

impl Asking {
    /// Calls `answer` for each query. It prints the result, and tells whether anything was found.
    pub fn run(
        &self,
        matching: &Matching,
        answers: Answers,
        answer: impl Fn(Job<'_>, &mut dyn Write) -> anyhow::Result<bool> + Sync,
    ) -> anyhow::Result<Outcome> {
        let db = Database::open(&self.db)?;
        let mut out = terminal::stdout();
        let ask = |request: &Request, parallel: bool, out: &mut dyn Write| {
            let started = Instant::now();
            if let Some(fault) = &request.fault {
                bail!(Error::Invalid(fault.clone()));
            }
            let query = matching.query(&request.text, Reading::Query)?.parallel(parallel);
            answer(Job { db: &db, request, query, started, explain: self.explain }, out)
        };
        let Some(file) = &self.queries else {
            let request = Request {
                query_id: None,
                text: self.query.clone().unwrap_or_default(),
                fault: None,
            };
            let found = ask(&request, true, &mut out).map_err(|error| match error.downcast() {
                Ok(error) => report::query_error(error, &request.text),
                Err(error) => error,
            })?;
            out.flush()?;
            if !self.json {
                report::offer_nearest(&db, &matching.query(&request.text, Reading::Query)?);
            }
            return Ok(if found { Outcome::Done } else { Outcome::NothingFound });
        };

        let (requests, mut outcome) = (read_requests(file)?, Outcome::Done);
        for wave in requests.chunks(if answers == Answers::Small { WAVE } else { 1 }) {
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
        let mut line = Vec::new();
        if self.json {
            json_line(&Failure { request, error: error.to_string() }, &mut line)?;
        }
        Ok(out.write_all(&line)?)
    }
}

fn read_requests(path: &Path) -> densetext::Result<Vec<Request>> {
    let text = densetext::read_text(path)?;
    // An array of objects is read as the lines that they would be.
    let array = serde_json::from_str::<Vec<serde_json::Map<String, Value>>>(&text).ok();
    let text = array.map_or(text, |array| {
        array.into_iter().map(|object| format!("{}\n", Value::Object(object))).collect()
    });
    let lines = text.lines().zip(1u64..).filter(|line| !line.0.trim().is_empty());
    let object = |line: &str| serde_json::from_str::<serde_json::Map<String, Value>>(line);
    let is_json =
        lines.clone().take(10).any(|line| object(line.0).is_ok_and(|object| !object.is_empty()));
    let has_id = |line: &str| {
        line.split_once('\t').is_some_and(|(id, query)| {
            !id.is_empty() && !id.contains(' ') && !query.trim().is_empty()
        })
    };
    let is_table = lines.clone().all(|line| has_id(line.0));
    let request = |(line, number): (&str, u64)| {
        let mut request =
            Request { query_id: Some(number.into()), text: line.to_owned(), fault: None };
        if is_json {
            let mut object = object(line).unwrap_or_default();
            request.query_id = ["id", "_id", "qid"]
                .iter()
                .find_map(|key| object.remove(*key))
                .or(request.query_id);
            match ["query", "text"].iter().find_map(|key| object.remove(*key)) {
                Some(Value::String(text)) => request.text = text,
                _ => {
                    request.fault = Some(format!(
                        "{}, line {number}: expected a JSON object with a \"query\"",
                        path.display()
                    ))
                }
            }
        } else if let Some((id, query)) = line.split_once('\t').filter(|_| is_table) {
            (request.query_id, request.text) = (Some(id.into()), query.to_owned());
        }
        request
    };
    Ok(lines.map(request).collect())
}
