//! How results are ranked, and what is printed of them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use densetext::{Database, Error, Feedback, Model, Query, SearchOptions, Selection, Stopwords};

use super::parse_size;
use crate::output::terminal;

/// The form of the results.
#[derive(clap::Args)]
pub struct Output {
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
    /// Print CSV with a header, safe to open in a spreadsheet
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
}

impl Output {
    /// The width of the terminal, if the results are laid out for one.
    pub fn columns(&self) -> Option<usize> {
        terminal::columns().filter(|_| !self.json && !self.csv)
    }
}

#[derive(clap::Args)]
pub struct Show {
    /// Add these fields to each hit; '*' is every field, and 'text' the whole text if no field has
    /// that name
    #[arg(long, value_name = "FIELD,...", value_delimiter = ',')]
    show: Vec<String>,
}

impl Show {
    /// The fields to show, if there are any.
    pub fn select(&self, db: &Database) -> densetext::Result<Option<Selection>> {
        let mut names = Vec::new();
        for name in self.show.iter().map(|name| name.trim()) {
            match name {
                "*" => names.extend(db.fields()?.into_iter().map(|field| field.name)),
                _ => names.push(name.to_owned()),
            }
        }
        let mut seen = HashSet::new();
        names.retain(|name| seen.insert(name.clone()));
        (!names.is_empty()).then(|| db.select(names)).transpose()
    }
}

/// The order of the hits, and what is told of all the matches.
#[derive(clap::Args)]
#[command(next_help_heading = "Sorting and facets")]
pub struct Paging {
    /// Order the hits by these fields, each with :desc for the greatest first, and their ties by score
    #[arg(long, value_name = "FIELD[:desc],...", allow_hyphen_values = true)]
    pub sort: Option<String>,
    /// Also give the number of all the matches
    #[arg(long)]
    pub total: bool,
    /// Also give the commonest values of a field among all the matches, named as in `count --by`;
    /// repeatable
    #[arg(long = "facet", value_name = "FIELD")]
    pub facets: Vec<String>,
    /// The most values of each facet
    #[arg(long, value_name = "N", default_value_t = 1000, requires = "facets")]
    pub facet_values: usize,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Ranking")]
pub struct Ranking {
    /// BM25's k1: how slowly further matches stop adding to a score
    #[arg(long, value_name = "NUMBER", default_value_t = 0.9)]
    k1: f64,
    /// BM25's b, from 0 to 1: how much a document's length counts against it
    #[arg(long, value_name = "NUMBER", default_value_t = 0.4)]
    b: f64,
    #[command(flatten)]
    pub stop_list: StopList,
    #[command(flatten)]
    pub scoring: Scoring,
}

/// What a ranking has besides BM25.
#[derive(clap::Args)]
#[command(next_help_heading = "Ranking")]
pub struct Scoring {
    /// bm25, ql (query likelihood), sdm (BM25 with proximity), or best (proximity, feedback and more)
    #[arg(long, value_name = "NAME", default_value = "bm25")]
    model: Model,
    /// The smoothing of ql, in words [default: 1000]
    #[arg(long, value_name = "NUMBER", allow_negative_numbers = true)]
    mu: Option<f64>,
    /// BM25F: how often a word of each of these fields counts; in others it counts once
    #[arg(long, value_name = "FIELD=NUMBER,...", value_delimiter = ',', value_parser = parse_weight)]
    weights: Vec<(String, f64)>,
    /// Rank again with words from the best documents
    #[arg(long, value_name = "NAME", value_parser = ["rm3"])]
    feedback: Option<String>,
    /// The documents that feedback reads
    #[arg(long, value_name = "N", default_value_t = 10, requires = "feedback")]
    feedback_documents: usize,
    /// The words that it adds
    #[arg(long, value_name = "N", default_value_t = 10, requires = "feedback")]
    feedback_terms: usize,
    /// The share of the weight that stays with the query
    #[arg(
        long,
        value_name = "NUMBER",
        default_value_t = 0.5,
        requires = "feedback",
        allow_negative_numbers = true
    )]
    feedback_weight: f64,
    /// Rank passages of this many words; a run scores each document by its best
    #[arg(long, value_name = "WORDS")]
    pub passages: Option<usize>,
    /// Give each hit's score clause by clause
    #[arg(long)]
    pub explain_scores: bool,
}

fn parse_weight(text: &str) -> Result<(String, f64), &'static str> {
    let parts = text.rsplit_once('=').map(|(field, weight)| (field.trim(), weight.trim().parse()));
    match parts {
        Some((field, Ok(weight))) => Ok((field.to_owned(), weight)),
        _ => Err("expected FIELD=NUMBER, such as title=2"),
    }
}

impl Scoring {
    pub fn options(&self) -> SearchOptions {
        let mut options =
            SearchOptions::new().model(self.model).explain_scores(self.explain_scores);
        options = self.mu.into_iter().fold(options, SearchOptions::mu);
        options = self.passages.into_iter().fold(options, SearchOptions::passages);
        if self.feedback.is_some() {
            let feedback = Feedback::rm3().documents(self.feedback_documents);
            options =
                options.feedback(feedback.terms(self.feedback_terms).weight(self.feedback_weight));
        }
        self.weights.iter().fold(options, |all, (field, weight)| all.field_weight(field, *weight))
    }
}

impl Ranking {
    pub fn options(&self) -> SearchOptions {
        self.scoring.options().k1(self.k1).b(self.b)
    }
}

#[derive(clap::Args)]
pub struct StopList {
    /// Leave out common words, except in phrases: Lucene's 33 English words (=lucene), those of a
    /// language (=spanish), those in a file (=FILE), or =none
    #[arg(long, value_name = "LIST", num_args = 0..=1, require_equals = true, default_missing_value = "lucene")]
    stopwords: Option<PathBuf>,
}

impl StopList {
    /// The stop words, if the flag was given.
    pub fn read(&self) -> densetext::Result<Option<Stopwords>> {
        let is_bare = |list: &Path| list.extension().is_none() && list.components().count() == 1;
        let read = |list: &PathBuf| match list.to_str() {
            Some(name @ ("lucene" | "none")) => Stopwords::named(name),
            Some(name) if is_bare(list) && (list.is_dir() || !list.exists()) => {
                Stopwords::named(name).map_err(|error| {
                    Error::Invalid(format!("there is no file {name:?}, and {error}"))
                })
            }
            _ => densetext::read_text(list).map(|text| Stopwords::new(text.split_whitespace())),
        };
        self.stopwords.as_ref().map(read).transpose()
    }
}

/// What a list of words leaves out, and the memory that it may take.
#[derive(clap::Args)]
#[command(mut_arg("stopwords", |flag| flag.help(
    "Leave common words out of the list, and n-grams that start or end with one: Lucene's 33 English \
     words (=lucene), those of a language (=spanish), those in a file (=FILE), or =none"
)))]
pub struct Counting {
    #[command(flatten)]
    stop_list: StopList,
    #[command(flatten)]
    memory: Memory,
}

impl Counting {
    pub fn apply(&self, query: densetext::Result<Query>) -> densetext::Result<Query> {
        Ok(self.memory.apply(query?).stopwords(self.stop_list.read()?.unwrap_or_default()))
    }
}

#[derive(clap::Args)]
pub struct Memory {
    /// The memory for counting and sorting; the rest goes to files in TMPDIR [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
}

impl Memory {
    pub fn apply(&self, query: Query) -> Query {
        self.memory.into_iter().fold(query, Query::memory)
    }
}
