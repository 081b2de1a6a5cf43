//! Queries: their syntax, their settings, their filters, and the patterns that pick words from a
//! vocabulary.

mod asked;
mod context;
mod filter;
mod glob;
mod judge;
mod lexer;
mod matching;
mod parser;
mod phrase;
mod slips;
mod stopwords;
mod text_pattern;
mod tree;
mod warnings;
mod word_pattern;

use std::time::Instant;

use asked::Asked;
pub(crate) use context::{Context, Jobs, Meter};
pub use filter::Filter;
#[cfg(feature = "input")]
pub(crate) use glob::Glob;
pub(crate) use judge::{Judge, Verdict};
pub(crate) use matching::Matching;
pub use matching::Mode;
pub(crate) use phrase::for_each_word;
pub use stopwords::Stopwords;
pub(crate) use text_pattern::{LetterRun, TextPattern};
pub(crate) use tree::{Clause, Node, Occur, Phrase, Word};
pub use warnings::Warnings;
pub(crate) use warnings::abridged;
pub(crate) use word_pattern::{WordPattern, WordTest};

use crate::error::{Error, Result};
use crate::matcher::Matcher;
use crate::parallel::Stop;
use crate::value::DateOrder;

/// A query and its settings. It can be run on any database, any number of times.
///
/// [`Query::parse`] reads the query language. For text from users, [`Query::words`] and
/// [`Query::phrase`] take every character as it is.
///
/// ```
#[doc = example!("d1": "The river otter hunts at dusk.", "d2": "A sea otter is no river otter.")]
/// let typed = Query::parse(r#""river otter" -sea"#)?;
/// assert_eq!(db.count(&typed)?.documents, 1);
///
/// let pasted = Query::words("What do (young) otters eat?")?.mode(Mode::Stem(Language::PORTER));
/// assert_eq!(db.count(&pasted)?.documents, 2);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Query {
    pub(crate) asked: Asked,
    pub(crate) matching: Matching,
    pub(crate) context: Context,
}

impl Query {
    /// Reads the query language. `docs/queries.md` in the package has all its rules.
    ///
    /// | Query | Matches |
    /// |---|---|
    /// | `river otter` | Either word |
    /// | `+river -sea`, `river AND (otter OR mink) NOT sea` | Boolean combinations |
    /// | `"river otter"`, `"river * otter"`, `"otter river"~2` | A phrase; with a gap; with slop |
    /// | `river NEAR/5 otter` | Both, with at most five words between |
    /// | `ott*`, `ot?er`, `otetr~1`, `/otters?/`, `[oak TO otter]` | Word patterns |
    /// | `="C++"` | This clause as under [`Mode::Exact`] |
    /// | `title:otter` | This clause in one field, if the database searches such a field |
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`], with the place of the fault. That includes a query that is empty or only
    /// excludes, and one with more than 64 word patterns or levels of nesting.
    /// [`Error::Invalid`] if it has more than 65,536 bytes or 4,096 words.
    ///
    /// ```
    /// # use densetext::{Error, Query};
    /// assert!(Query::parse("river AND (otter OR mink)").is_ok());
    /// assert!(matches!(Query::parse("river (otter"), Err(Error::Syntax { position: 6, .. })));
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn parse(text: &str) -> Result<Query> {
        Asked::parse(text, false).map(Query::of)
    }

    /// Reads the query language with weights, as in `otter^2 "river otter"^0.5 (mink stoat)^3`.
    /// A weight below a millionth counts as that, so its clause still matches.
    ///
    /// # Errors
    ///
    /// Those of [`Query::parse`], also for a weight that is no number from 0 to 20,000.
    /// [`Error::Invalid`] if those of all the words add up to more than that.
    pub fn weighted(text: &str) -> Result<Query> {
        Asked::parse(text, true).map(Query::of)
    }

    /// Any of these words or phrases, each with its weight. Nothing in them is an operator, and
    /// none is dropped as a stop word.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] past the limits of [`Query::weighted`].
    ///
    /// ```
    #[doc = example!("d1": "otter", "d2": "mink")]
    /// let query = Query::weighted_words([("otter", 0.4), ("mink", 1.7)])?;
    /// assert_eq!(db.search(&query, &SearchOptions::new())?[0].id, "d2");
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn weighted_words<S: AsRef<str>>(
        words: impl IntoIterator<Item = (S, f64)>,
    ) -> Result<Query> {
        let mut clauses = Vec::new();
        for (word, weight) in words {
            let (word, most) = (word.as_ref(), lexer::MAX_WEIGHT);
            if !(0.0..=most).contains(&weight) {
                let message =
                    format!("the weight of {word:?} must be from 0 to {most}, not {weight}");
                return Err(Error::Invalid(message));
            }
            clauses.push(format!("\"{}\"^{weight:?}", phrase::escaped(word)));
        }
        Query::weighted(&if clauses.is_empty() { "()".to_owned() } else { clauses.join(" ") })
    }

    /// Any of the words and emoji of `text`. Nothing in it is an operator, and with neither it finds
    /// nothing.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the text has more than 65,536 bytes or 4,096 words.
    ///
    /// ```
    #[doc = example!("d1": "otter")]
    /// assert_eq!(db.count(&Query::words("-otter (mink*")?)?.documents, 1);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn words(text: &str) -> Result<Query> {
        Asked::words(text, true).map(Query::of)
    }

    /// The same as [`Query::words`], without the `'s` of possessives, as Lucene reads English. It is
    /// how `densetext run` reads a topic.
    ///
    /// # Errors
    ///
    /// Those of [`Query::words`].
    pub fn topic(text: &str) -> Result<Query> {
        Asked::words(text, false).map(Query::of)
    }

    /// The words of `text` in their order. Nothing in it is an operator.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the text has more than 65,536 bytes or 4,096 words.
    ///
    /// ```
    #[doc = example!("d1": "To be, or not to be")]
    /// assert_eq!(db.count(&Query::phrase("\"to be\" OR NOT")?)?.occurrences, 1);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn phrase(text: &str) -> Result<Query> {
        Asked::phrase(text).map(Query::of)
    }

    /// A regular expression over the searched text itself, punctuation and all, in the syntax of the
    /// regex crate. Its matches are the leftmost in each field, with no overlaps. Case counts unless
    /// the pattern says `(?i)`, whatever the query's mode.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`], with the place of the fault. [`Error::Invalid`] if it matches the empty
    /// string, has more than 65,536 bytes, or needs more than 10 MiB for its automaton.
    ///
    /// ```
    #[doc = example!("d1": "Write to ann@example.org, or to bo@example.org.")]
    /// assert_eq!(db.count(&Query::regex(r"\w+@example\.org")?)?.occurrences, 2);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn regex(pattern: &str) -> Result<Query> {
        Asked::regex(pattern).map(Query::of)
    }

    /// Every document that passes the filters. Each has the score 0 and no occurrence.
    ///
    /// ```
    #[doc = example!("d1": "otter", "d2": "")]
    /// assert_eq!(db.count_documents(&Query::everything())?, 2);
    /// assert_eq!(db.count_documents(&Query::everything().filter("id=d2".parse()?))?, 1);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn everything() -> Query {
        let mut query = Query::empty();
        query.asked.is_everything = true;
        query
    }

    fn of(asked: Asked) -> Query {
        Query { asked, matching: Matching::default(), context: Context::default() }
    }

    /// A query with nothing to look for.
    pub(crate) fn empty() -> Query {
        Query::of(Asked::unchecked("", Node::Group(Vec::new())))
    }

    /// The text that the query was made from.
    pub fn as_str(&self) -> &str {
        &self.asked.text
    }

    /// Sets how words match. The default is [`Mode::Folded`].
    #[must_use]
    pub fn mode(self, mode: Mode) -> Query {
        Query { matching: Matching { mode, ..self.matching }, ..self }
    }

    /// Requires every word and phrase that has no operator, where any one would do.
    #[must_use]
    pub fn all(self, all: bool) -> Query {
        Query { matching: Matching { all, ..self.matching }, ..self }
    }

    /// Searches these fields alone, except in clauses that name their own. With none, it searches
    /// all. Running the query is an [`Error::Invalid`] if the database does not search one of them.
    ///
    /// ```
    #[doc = example!()]
    /// writer.add(Document::new("d1").with_text("title", "Otter").with_text("text", "otter"))?;
    /// let db = writer.commit()?;
    ///
    /// assert_eq!(db.count(&Query::parse("otter")?.in_fields(["title"]))?.occurrences, 1);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    #[must_use]
    pub fn in_fields<S: Into<String>>(self, fields: impl IntoIterator<Item = S>) -> Query {
        let fields = fields.into_iter().map(Into::into).collect();
        Query { matching: Matching { fields, ..self.matching }, ..self }
    }

    /// Keeps phrases, neighbours, windows and n-grams inside a sentence. Sentences end as in Unicode's
    /// UAX #29, where a single line break is a space, and at the tags of blocks.
    ///
    /// ```
    #[doc = example!("d1": "By the river. Otters hunt.")]
    /// assert_eq!(db.count(&Query::phrase("river otters")?)?.documents, 1);
    /// assert_eq!(db.count(&Query::phrase("river otters")?.within_sentences(true))?.documents, 0);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    #[must_use]
    pub fn within_sentences(self, is_within_sentences: bool) -> Query {
        Query { matching: Matching { is_within_sentences, ..self.matching }, ..self }
    }

    /// Says that the text has spaces between the words of scripts such as Chinese. What stands between
    /// two spaces is then one word: a match cannot start or end inside it, and lists of words have it
    /// whole. Otherwise each character is a word.
    #[must_use]
    pub fn segmented(self, is_segmented: bool) -> Query {
        Query { matching: Matching { is_segmented, ..self.matching }, ..self }
    }

    /// Keeps only the documents that pass `filter`, and every filter added before. Their scores
    /// and their counts are the same as without it. Running the query is an [`Error::Invalid`] if
    /// the database has no such field.
    #[must_use]
    pub fn filter(mut self, filter: Filter) -> Query {
        self.matching.filters.push(filter);
        self
    }

    /// Settles dates such as `03/04/1987` for filters, sorts and groups. Without it, one whose two
    /// meanings would give different results is an [`Error::AmbiguousDate`].
    #[must_use]
    pub fn date_order(mut self, order: DateOrder) -> Query {
        self.matching.dates.order = Some(order);
        self
    }

    /// Whether times with zones are moved to UTC for filters, sorts and groups. By default a time is
    /// taken as it is written.
    #[must_use]
    pub fn instants(mut self, instants: bool) -> Query {
        self.matching.dates.are_instants = instants;
        self
    }

    /// Leaves these words out, unless the query has no others.
    #[must_use]
    pub fn stopwords(self, stopwords: Stopwords) -> Query {
        Query { matching: Matching { stopwords, ..self.matching }, ..self }
    }

    /// Forces a matcher, which then confirms even single words on the text.
    #[must_use]
    pub fn matcher(self, matcher: Matcher) -> Query {
        Query { matching: Matching { matcher, ..self.matching }, ..self }
    }

    /// Whether long work may use the current rayon thread pool. It may by default. The answers
    /// are the same either way.
    #[must_use]
    pub fn parallel(self, parallel: bool) -> Query {
        Query { context: Context { is_serial: !parallel, ..self.context }, ..self }
    }

    /// Makes the query fail with [`Error::Deadline`] if it is still running at `deadline`. The
    /// clock is read between steps of the work, so it can run over by the length of one.
    ///
    /// ```
    #[doc = example!("d1": "otter")]
    /// let query = Query::parse("otter")?.deadline(std::time::Instant::now());
    /// assert!(matches!(db.count(&query), Err(Error::Deadline)));
    /// # Ok::<(), densetext::Error>(())
    /// ```
    #[must_use]
    pub fn deadline(self, deadline: Instant) -> Query {
        Query { context: Context { deadline: Some(deadline), ..self.context }, ..self }
    }

    /// Makes the query fail with [`Error::Deadline`] soon after `stop` first returns true. It is
    /// called often, and from any thread that works on the query, the caller's among them.
    ///
    /// ```
    #[doc = example!("d1": "otter")]
    /// use std::sync::Arc;
    /// use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    ///
    /// let cancelled = Arc::new(AtomicBool::new(false));
    /// let flag = cancelled.clone();
    /// let query = Query::parse("otter")?.stop_when(move || flag.load(Relaxed));
    /// assert!(db.count(&query).is_ok());
    /// cancelled.store(true, Relaxed);
    /// assert!(matches!(db.count(&query), Err(Error::Deadline)));
    /// # Ok::<(), densetext::Error>(())
    /// ```
    #[must_use]
    pub fn stop_when(self, stop: impl Fn() -> bool + Send + Sync + 'static) -> Query {
        Query { context: Context { stop: Stop::when(stop), ..self.context }, ..self }
    }

    /// The bytes that counting and sorting may take in the methods that return [`Rows`](crate::Rows),
    /// and in [`export_without_repeats`](crate::Database::export_without_repeats). The rest
    /// goes to files with no name in the system's temporary folder. The default is 1 GiB, and running
    /// the query with less than 64 KiB is an [`Error::Invalid`].
    #[must_use]
    pub fn memory(self, bytes: u64) -> Query {
        Query { context: Context { memory: Some(bytes), ..self.context }, ..self }
    }

    /// Has the methods that keep to [`memory`](Self::memory) call `report` with the name of each of their
    /// steps, and the share of it that is done, from 0 to 1. It is called from any thread.
    #[must_use]
    pub fn on_progress(mut self, report: impl Fn(&str, f64) + Send + Sync + 'static) -> Query {
        self.context.report_to(report);
        self
    }

    /// Has the query leave its warnings in `warnings` whenever it is run.
    #[must_use]
    pub fn warn_to(self, warnings: &Warnings) -> Query {
        Query { context: Context { warnings: Some(warnings.clone()), ..self.context }, ..self }
    }

    /// This query as a part of `other`: on the same threads, and stopping when that would.
    pub(crate) fn within(self, other: &Query) -> Query {
        Query { context: Context { warnings: None, ..other.context.clone() }, ..self }
    }

    /// Every document that passes the filters of this query, with its settings but no forced matcher.
    pub(crate) fn for_everything(&self) -> Query {
        Query { asked: Query::everything().asked, ..self.clone() }.matcher(Matcher::Auto)
    }

    /// Whether the meaning of the query depends on which fields a database has.
    pub(crate) fn needs_fields(&self) -> bool {
        self.asked.may_name_fields() || !self.matching.fields.is_empty()
    }
}
