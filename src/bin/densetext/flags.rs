//! The flags that several commands share.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::ValueEnum;
use densetext::{
    Database, DateOrder, Filter, Language, Matcher, Mode, Query, SearchOptions, Selection,
    Stopwords, WriterOptions,
};

use crate::terminal;

/// How a query is read and how its words match.
#[derive(clap::Args)]
#[command(next_help_heading = "Matching")]
pub struct Matching {
    /// Match words and punctuation as typed; any white space equals any other
    #[arg(long, conflicts_with = "stem")]
    exact: bool,
    /// Match words as typed, whatever separates them
    #[arg(long, conflicts_with = "stem")]
    case_sensitive: bool,
    /// Match words with the same stem: Porter for English, Snowball for other languages
    #[arg(long, value_name = "LANGUAGE", num_args = 0..=1, require_equals = true, default_missing_value = "english")]
    stem: Option<Language>,
    /// Require every word that has no operator
    #[arg(long)]
    all: bool,
    /// Read the query with its operators, as plain words, or as one plain phrase
    #[arg(long = "as", value_name = "KIND")]
    reading: Option<Reading>,
    /// Search only these fields
    #[arg(long = "in", value_name = "FIELD,...", value_delimiter = ',')]
    fields: Vec<String>,
    /// The algorithm that searches the compressed text
    #[arg(long, value_name = "NAME", default_value = "auto")]
    matcher: MatcherName,
    #[command(flatten)]
    pub filtering: Filtering,
}

/// Which documents count.
#[derive(clap::Args)]
#[command(next_help_heading = "Filtering")]
pub struct Filtering {
    /// Keep the documents with FIELD=GLOB or FIELD=LOW..HIGH, or with != the others; numbers and
    /// dates compare as such, and all filters must pass
    #[arg(long = "where", value_name = "FILTER")]
    pub filters: Vec<Filter>,
    /// Which comes first in dates such as 03/04/1987
    #[arg(long, value_name = "ORDER")]
    dates: Option<DateOrderName>,
}

#[derive(Clone, Copy, ValueEnum)]
enum DateOrderName {
    #[value(alias = "dmy")]
    DayFirst,
    #[value(alias = "mdy")]
    MonthFirst,
}

impl Filtering {
    pub fn date_order(&self) -> Option<DateOrder> {
        self.dates.map(|name| match name {
            DateOrderName::DayFirst => DateOrder::DayFirst,
            DateOrderName::MonthFirst => DateOrder::MonthFirst,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Reading {
    Query,
    Words,
    Phrase,
}

#[derive(Clone, Copy, ValueEnum)]
enum MatcherName {
    Auto,
    Horspool,
    ShiftOr,
    Simd,
}

impl Matching {
    /// The query that `text` is, read in the `usual` way unless the flags say otherwise.
    pub fn query(&self, text: &str, usual: Reading) -> densetext::Result<Query> {
        let filters = self.filtering.filters.iter().cloned();
        Ok(filters.fold(self.unfiltered(text, usual)?, Query::filter))
    }

    /// Refuses the fields that a database lacks, once for all the queries of a batch.
    pub fn check(&self, db: &Database) -> densetext::Result<()> {
        let nothing = Query::words("")?.in_fields(&self.fields);
        db.count(&self.filtering.filters.iter().cloned().fold(nothing, Query::filter)).map(drop)
    }

    pub fn unfiltered(&self, text: &str, usual: Reading) -> densetext::Result<Query> {
        let query = match self.reading.unwrap_or(usual) {
            Reading::Query => Query::parse(text),
            Reading::Words => Query::words(text),
            Reading::Phrase => Query::phrase(text),
        };
        let matcher = match self.matcher {
            MatcherName::Auto => Matcher::Auto,
            MatcherName::Horspool => Matcher::Horspool,
            MatcherName::ShiftOr => Matcher::ShiftOr,
            MatcherName::Simd => Matcher::Simd,
        };
        let query = self.filtering.date_order().into_iter().fold(query?, Query::date_order);
        Ok(query
            .mode(self.mode().unwrap_or_default())
            .all(self.all)
            .in_fields(&self.fields)
            .matcher(matcher))
    }

    pub fn has_reading(&self) -> bool {
        self.reading.is_some()
    }

    /// The mode, if a flag has chosen one.
    pub fn mode(&self) -> Option<Mode> {
        let sensitive = self.case_sensitive.then_some(Mode::CaseSensitive);
        self.exact.then_some(Mode::Exact).or(sensitive).or(self.stem.map(Mode::Stem))
    }
}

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
    /// Add these stored fields to each hit; text is the plain text unless a field has that name,
    /// and * is every field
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

#[derive(clap::Args)]
#[command(next_help_heading = "Ranking")]
pub struct Ranking {
    /// BM25's k1: how slowly further matches stop adding to a score
    #[arg(long, default_value_t = 0.9)]
    k1: f64,
    /// BM25's b: how much a document's length counts against it
    #[arg(long, default_value_t = 0.4)]
    b: f64,
    /// Drop these words where they stand alone: lucene (33 English words), none, or a file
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

#[derive(clap::Args)]
#[command(next_help_heading = "Building")]
pub struct Memory {
    /// The memory that building may take, such as 256M or 4G
    #[arg(long, value_name = "SIZE", default_value = "1G", value_parser = parse_size)]
    memory: u64,
}

impl Memory {
    pub fn options(&self) -> WriterOptions {
        WriterOptions::new().memory(self.memory)
    }
}

/// The size of blocks.
#[derive(clap::Args)]
#[command(next_help_heading = "Building")]
pub struct Blocks {
    /// Share large blocks among documents: a much smaller index, and slower queries
    #[arg(long)]
    compact: bool,
    /// The size of a block in compressed bytes; 4096 and more imply --compact [default: 512, or
    /// 16K with --compact]
    #[arg(long, value_name = "BYTES", value_parser = parse_size)]
    block_size: Option<u64>,
}

impl Blocks {
    pub fn apply(&self, options: WriterOptions) -> WriterOptions {
        let options = if self.compact { options.compact(true) } else { options };
        self.block_size.into_iter().fold(options, WriterOptions::block_size)
    }
}

/// `512`, `16K`, `1.5GiB`: every unit is a power of 1,024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let (number, unit) =
        text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|name| *name == unit.trim_end_matches('B').trim_end_matches('I'));
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number >= 0.0 => {
            Ok((number * 1024f64.powi(power as i32)) as u64)
        }
        _ => Err("expected a size such as 512, 16K, 256M or 2G".to_owned()),
    }
}

/// The documents that a command is about.
#[derive(clap::Args)]
pub struct Ids {
    /// The ids of the documents
    #[arg(value_name = "ID", required_unless_present = "ids_file")]
    ids: Vec<String>,
    /// Also take ids from a file, one a line
    #[arg(long = "ids", value_name = "FILE")]
    ids_file: Option<PathBuf>,
}

impl Ids {
    /// The ids on the command line, and then those in the file.
    pub fn read(&self) -> densetext::Result<Vec<String>> {
        let mut ids = self.ids.clone();
        if let Some(file) = &self.ids_file {
            let text = densetext::read_text(file)?;
            ids.extend(text.lines().filter(|line| !line.trim().is_empty()).map(str::to_owned));
        }
        Ok(ids)
    }
}
