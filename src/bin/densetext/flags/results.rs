//! How results are ranked, and what is printed of them.

use std::collections::HashSet;
use std::path::PathBuf;

use densetext::{Database, SearchOptions, Selection, Stopwords};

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
    /// Drop common words from the query, outside phrases: Lucene's 33 English words (=lucene),
    /// those in a file (=FILE), or =none
    #[arg(long, value_name = "LIST", num_args = 0..=1, require_equals = true, default_missing_value = "lucene")]
    stopwords: Option<PathBuf>,
}

impl Ranking {
    pub fn options(&self) -> SearchOptions {
        SearchOptions::new().k1(self.k1).b(self.b)
    }

    /// The stop words, if the flag was given.
    pub fn stopwords(&self) -> densetext::Result<Option<Stopwords>> {
        let read = |list: &PathBuf| match list.to_str() {
            Some("lucene") => Ok(Stopwords::lucene()),
            Some("none") => Ok(Stopwords::default()),
            _ => densetext::read_text(list).map(|text| Stopwords::new(text.split_whitespace())),
        };
        self.stopwords.as_ref().map(read).transpose()
    }
}
