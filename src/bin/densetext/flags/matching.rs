//! How a query is read, how its words match, and which documents count.

use clap::ValueEnum;
use densetext::{
    Database, DateOrder, Error, Filter, Language, Matcher, Mode, OverlapOptions, Query, Warnings,
};

use crate::output::report;

/// How a query is read and how its words match.
#[derive(clap::Args)]
#[command(next_help_heading = "Matching")]
pub struct Matching {
    /// Match case, accents and punctuation as typed; any white space equals any other
    #[arg(long, conflicts_with_all = ["stem", "keep_accents"])]
    exact: bool,
    #[command(flatten)]
    spelling: Spelling,
    /// Require all of the words, where any one would do
    #[arg(long)]
    all: bool,
    /// Read the text as a query with operators, as plain words, as one plain phrase, or as a query
    /// with weights such as otter^2
    #[arg(long = "as", value_name = "KIND")]
    reading: Option<Reading>,
    /// Read the query as a regular expression over the text itself, punctuation and all; (?i) in it
    /// ignores case
    #[arg(long, conflicts_with_all = ["reading", "all", "stem", "keep_accents", "matcher"])]
    regex: bool,
    /// Search only these fields
    #[arg(long = "in", value_name = "FIELD,...", value_delimiter = ',')]
    fields: Vec<String>,
    /// Keep phrases, neighbours, windows and n-grams inside a sentence
    #[arg(long, value_name = "UNIT", value_parser = ["sentence"])]
    within: Option<String>,
    /// The text has spaces between the words of scripts such as Chinese: take those as its words
    #[arg(long)]
    segmented: bool,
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
    /// Ignore case, but not accents: año is not ano
    #[arg(long, conflicts_with_all = ["stem", "case_sensitive"])]
    keep_accents: bool,
    /// Match words with the same stem, in English or in a language such as =spanish
    #[arg(long, value_name = "LANGUAGE", num_args = 0..=1, require_equals = true, default_missing_value = "english")]
    stem: Option<Language>,
}

impl Spelling {
    /// The mode, if a flag has chosen one.
    pub fn mode(&self) -> Option<Mode> {
        let cased = self.case_sensitive.then_some(Mode::CaseSensitive);
        cased.or(self.keep_accents.then_some(Mode::KeepAccents)).or(self.stem.map(Mode::Stem))
    }
}

/// Which documents count.
#[derive(clap::Args)]
#[command(next_help_heading = "Filtering")]
pub struct Filtering {
    /// Keep only the documents with FIELD=GLOB, FIELD!=GLOB, FIELD=LOW..HIGH or a comparison such as
    /// 'date>=1987-03'; numbers and dates compare as such; repeatable, and all must pass
    #[arg(long = "where", value_name = "FILTER")]
    filters: Vec<Filter>,
    /// The same for exactly this text, which is no glob, number or date
    #[arg(long, value_name = "FIELD=TEXT", value_parser = parse_exact)]
    where_exact: Vec<Filter>,
    /// Which comes first in dates such as 03/04/1987; with instants, times in zones compare as UTC
    #[arg(long, value_name = "HOW,...", value_delimiter = ',', action = clap::ArgAction::Set)]
    dates: Vec<DatesName>,
}

pub fn parse_exact(text: &str) -> Result<Filter, &'static str> {
    let parts = text.split_once('=').filter(|(field, _)| !field.ends_with(['<', '>']));
    let (field, text) = parts.ok_or("expected FIELD=TEXT or FIELD!=TEXT; --where compares")?;
    let filter = Filter::exact(field.trim_end_matches('!').trim(), text);
    Ok(if field.ends_with('!') { filter.negated() } else { filter })
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum DatesName {
    DayFirst,
    MonthFirst,
    Instants,
}

impl Filtering {
    pub fn filters(&self) -> impl Iterator<Item = &Filter> {
        self.filters.iter().chain(&self.where_exact)
    }

    pub fn date_order(&self) -> densetext::Result<Option<DateOrder>> {
        match [DatesName::DayFirst, DatesName::MonthFirst].map(|it| self.dates.contains(&it)) {
            [true, true] => {
                Err(Error::Invalid("dates are day-first or month-first, not both".into()))
            }
            [true, _] => Ok(Some(DateOrder::DayFirst)),
            [_, is_month_first] => Ok(is_month_first.then_some(DateOrder::MonthFirst)),
        }
    }

    /// The settings of an overlap in the documents that pass.
    pub fn overlap(&self, mode: Option<Mode>) -> densetext::Result<OverlapOptions> {
        let options =
            OverlapOptions::new().mode(mode.unwrap_or_default()).instants(self.has_instants());
        let options = self.filters().cloned().fold(options, OverlapOptions::filter);
        Ok(self.date_order()?.into_iter().fold(options, OverlapOptions::date_order))
    }

    pub fn has_instants(&self) -> bool {
        self.dates.contains(&DatesName::Instants)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Reading {
    Query,
    Words,
    Phrase,
    Weighted,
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
        self.choice(Some(text), usual)
    }

    /// The same, and with no text every document that passes the filters.
    pub fn choice(&self, text: Option<&str>, usual: Reading) -> densetext::Result<Query> {
        Ok(self.filtering.filters().cloned().fold(self.unfiltered(text, usual)?, Query::filter))
    }

    /// Refuses the fields that a database lacks, once for all the queries of a batch.
    pub fn check(&self, db: &Database) -> densetext::Result<()> {
        let nothing = self.apply(Query::words("")?)?;
        db.count(&self.filtering.filters().cloned().fold(nothing, Query::filter)).map(drop)
    }

    pub fn unfiltered(&self, text: Option<&str>, usual: Reading) -> densetext::Result<Query> {
        let reads_words = self.mode().is_some()
            || self.reads_query()
            || !self.fields.is_empty()
            || self.within.is_some()
            || self.segmented;
        self.apply(match (text, self.reading.unwrap_or(usual)) {
            (Some(text), _) if self.regex => Query::regex(text),
            (None, _) if self.regex => Err(Error::Invalid(
                "--regex says how to read the query, and there is none: give the pattern as the query".to_owned(),
            )),
            (None, _) if reads_words => Err(Error::Invalid(
                "there is no query, and so nothing for the flags of matching to do".to_owned(),
            )),
            (None, _) => Ok(Query::everything()),
            (Some(text), Reading::Query) => Query::parse(text),
            (Some(text), Reading::Words) if usual != Reading::Topic => Query::words(text),
            (Some(text), Reading::Words | Reading::Topic) => Query::topic(text),
            (Some(text), Reading::Weighted) => Query::weighted(text),
            (Some(text), Reading::Phrase) => Query::phrase(text),
        }?)
    }

    /// The documents of `text`, or all that pass the filters, for a command that reads their words.
    pub fn corpus(&self, text: Option<&str>) -> densetext::Result<Query> {
        match text {
            None if !self.reads_query() => Ok(self
                .filtering
                .filters()
                .cloned()
                .fold(self.apply(Query::everything())?, Query::filter)),
            _ => self.choice(text, Reading::Query),
        }
    }

    /// Whether a flag is about nothing but the text of a query.
    fn reads_query(&self) -> bool {
        self.all || self.has_reading()
    }

    fn apply(&self, query: Query) -> densetext::Result<Query> {
        let matcher = match self.matcher {
            MatcherName::Auto => Matcher::Auto,
            MatcherName::Horspool => Matcher::Horspool,
            MatcherName::ShiftOr => Matcher::ShiftOr,
            MatcherName::Simd => Matcher::Simd,
        };
        let query = self.filtering.date_order()?.into_iter().fold(query, Query::date_order);
        Ok(query
            .instants(self.filtering.has_instants())
            .mode(self.mode().unwrap_or_default())
            .all(self.all)
            .in_fields(&self.fields)
            .within_sentences(self.within.is_some())
            .segmented(self.segmented)
            .matcher(matcher))
    }

    pub fn has_reading(&self) -> bool {
        self.reading.is_some() || self.regex
    }

    /// The mode, if a flag has chosen one.
    pub fn mode(&self) -> Option<Mode> {
        self.exact.then_some(Mode::Exact).or(self.spelling.mode())
    }
}

/// The documents that a command takes whole.
#[derive(clap::Args)]
pub struct Choosing {
    /// Take only the documents that match this query
    #[arg(long, value_name = "QUERY", allow_hyphen_values = true)]
    pub query: Option<String>,
    #[command(flatten)]
    pub matching: Matching,
}

impl Choosing {
    /// The arguments that choose documents, as clap names them.
    pub const ARGS: [&str; 3] = ["query", "filters", "where_exact"];

    /// The flags of matching as a query with no words, for an export of postings.
    pub fn settings(&self) -> densetext::Result<Query> {
        self.matching.query(self.query.as_deref().unwrap_or_default(), Reading::Words)
    }

    /// Whether a query or a filter was given.
    pub fn is_given(&self) -> bool {
        self.query.is_some() || self.matching.filtering.filters().next().is_some()
    }

    /// What `work` makes of the query. Its warnings are printed.
    pub fn run<T>(&self, work: impl FnOnce(&Query) -> densetext::Result<T>) -> anyhow::Result<T> {
        self.run_on(self.matching.choice(self.query.as_deref(), Reading::Query), |query| {
            work(&query)
        })
    }

    /// The same for work that reads the words of the documents, under the flags of matching.
    pub fn read<T>(&self, work: impl FnOnce(Query) -> densetext::Result<T>) -> anyhow::Result<T> {
        self.run_on(self.matching.corpus(self.query.as_deref()), work)
    }

    fn run_on<T>(
        &self,
        query: densetext::Result<Query>,
        work: impl FnOnce(Query) -> densetext::Result<T>,
    ) -> anyhow::Result<T> {
        let warnings = Warnings::default();
        let done = query.and_then(|it| work(it.warn_to(&warnings)));
        report::warnings(&warnings);
        done.map_err(|error| report::query_error(error, self.query.as_deref().unwrap_or_default()))
    }
}
