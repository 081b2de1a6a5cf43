//! How a query is read, how its words match, and which documents count.

use clap::ValueEnum;
use densetext::{Database, DateOrder, Filter, Language, Matcher, Mode, Query};

/// How a query is read and how its words match.
#[derive(clap::Args)]
#[command(next_help_heading = "Matching")]
pub struct Matching {
    /// Match case, accents and punctuation as typed; any white space equals any other
    #[arg(long, conflicts_with = "stem")]
    exact: bool,
    #[command(flatten)]
    spelling: Spelling,
    /// Require all of the words, where any one would do
    #[arg(long)]
    all: bool,
    /// Read the text as a query with operators, as plain words, or as one plain phrase
    #[arg(long = "as", value_name = "KIND")]
    reading: Option<Reading>,
    /// Search only these fields
    #[arg(long = "in", value_name = "FIELD,...", value_delimiter = ',')]
    fields: Vec<String>,
    /// Force an algorithm on the compressed text; the answers are the same
    #[arg(long, value_name = "NAME", default_value = "auto")]
    matcher: MatcherName,
    #[command(flatten)]
    pub filtering: Filtering,
}

/// Which words are the same.
#[derive(clap::Args)]
#[command(next_help_heading = "Matching")]
pub struct Spelling {
    /// Match case and accents as typed, but ignore punctuation
    #[arg(long, conflicts_with = "stem")]
    case_sensitive: bool,
    /// Match words with the same stem, in English or in a language such as =spanish
    #[arg(long, value_name = "LANGUAGE", num_args = 0..=1, require_equals = true, default_missing_value = "english")]
    stem: Option<Language>,
}

impl Spelling {
    /// The mode, if a flag has chosen one.
    pub fn mode(&self) -> Option<Mode> {
        self.case_sensitive.then_some(Mode::CaseSensitive).or(self.stem.map(Mode::Stem))
    }
}

/// Which documents count.
#[derive(clap::Args)]
#[command(next_help_heading = "Filtering")]
pub struct Filtering {
    /// Keep only the documents with FIELD=GLOB, FIELD!=GLOB or FIELD=LOW..HIGH, such as
    /// year=1990..1999; numbers and dates compare as such; repeatable, and all must pass
    #[arg(long = "where", value_name = "FILTER")]
    pub filters: Vec<Filter>,
    /// Which comes first in dates such as 03/04/1987
    #[arg(long, value_name = "ORDER")]
    dates: Option<DateOrderName>,
}

#[derive(Clone, Copy, ValueEnum)]
enum DateOrderName {
    DayFirst,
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
    /// The words of a topic, which is what `words` means to `run`.
    #[value(skip)]
    Topic,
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
        let nothing = self.filtering.date_order().into_iter().fold(nothing, Query::date_order);
        db.count(&self.filtering.filters.iter().cloned().fold(nothing, Query::filter)).map(drop)
    }

    pub fn unfiltered(&self, text: &str, usual: Reading) -> densetext::Result<Query> {
        let query = match self.reading.unwrap_or(usual) {
            Reading::Query => Query::parse(text),
            Reading::Words if usual != Reading::Topic => Query::words(text),
            Reading::Words | Reading::Topic => Query::topic(text),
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
        self.exact.then_some(Mode::Exact).or(self.spelling.mode())
    }
}
