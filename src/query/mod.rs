//! Queries: their syntax, their settings, their filters, and the patterns that pick words from a
//! vocabulary.

pub(crate) mod date;
mod filter;
mod glob;
mod lexer;
mod number;
mod parser;
mod phrase;
mod slips;
mod stopwords;
mod tree;
mod warnings;
mod word_pattern;

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;
use std::time::Instant;

pub use date::DateOrder;
pub use filter::Filter;
pub(crate) use filter::{Verdict, comparable};
pub(crate) use number::Number;
pub use stopwords::Stopwords;
pub(crate) use tree::{Clause, Node, Occur, Phrase, Word};
pub use warnings::Warnings;
pub(crate) use warnings::abridged;
pub(crate) use word_pattern::{WordPattern, WordTest};

use crate::error::{Error, Result};
use crate::matcher::Matcher;
use crate::text::Language;

/// The most bytes in a query.
const MAX_QUERY_BYTES: usize = 1 << 16;
/// The most words in a query. It also keeps the sum of their scores within 63 bits.
const MAX_WORDS: usize = 4096;

/// How the words of a query match those of the text. Every database serves all modes.
///
/// ```
/// # use densetext::{Document, Language, Mode, Query, Writer};
/// # let dir = tempfile::tempdir().unwrap();
/// # let mut writer = Writer::create(dir.path().join("db"))?;
/// writer.add(Document::new("d1").with_text("text", "River Otter, river-otter, river otters"))?;
/// let db = writer.commit()?;
///
/// let count = |text, mode| db.count(&Query::phrase(text)?.mode(mode));
/// assert_eq!(count("river otter", Mode::Folded)?.occurrences, 2);
/// assert_eq!(count("River Otter", Mode::CaseSensitive)?.occurrences, 1);
/// assert_eq!(count("river-otter", Mode::Exact)?.occurrences, 1);
/// assert_eq!(count("river otter", Mode::Stem(Language::PORTER))?.occurrences, 3);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Ignores case, accents on Latin and Greek letters, and whatever separates the words.
    #[default]
    Folded,
    /// The words as typed, whatever separates them.
    CaseSensitive,
    /// Words and punctuation as typed. Any run of white space equals any other.
    Exact,
    /// Words with the same stem. Word patterns are not stemmed.
    Stem(Language),
}

/// Tells whether the caller has given up.
#[derive(Clone)]
struct Stop(Arc<dyn Fn() -> bool + Send + Sync>);

impl fmt::Debug for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Stop")
    }
}

/// Whether the name of a field means the documents' ids.
pub(crate) fn is_id(field: &str) -> bool {
    field.eq_ignore_ascii_case("id")
}

/// A query and its settings. It can be run on any database, any number of times.
///
/// [`Query::parse`] reads the query language. For text from users, [`Query::words`] and
/// [`Query::phrase`] take every character as it is.
///
/// ```
/// # use densetext::{Document, Language, Mode, Query, Writer};
/// # let dir = tempfile::tempdir().unwrap();
/// # let mut writer = Writer::create(dir.path().join("db"))?;
/// writer.add(Document::new("d1").with_text("text", "The river otter hunts at dusk."))?;
/// writer.add(Document::new("d2").with_text("text", "A sea otter is no river otter."))?;
/// let db = writer.commit()?;
///
/// let typed = Query::parse(r#""river otter" -sea"#)?;
/// assert_eq!(db.count(&typed)?.documents, 1);
///
/// let pasted = Query::words("What do (young) otters eat?")?.mode(Mode::Stem(Language::PORTER));
/// assert_eq!(db.count(&pasted)?.documents, 2);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Query {
    text: String,
    tree: Node,
    /// Whether there is a `name:` in the text, which must then be read again for each database.
    may_name_fields: bool,
    /// Whether the text is in the query language.
    is_parsed: bool,
    pub(crate) mode: Mode,
    pub(crate) all: bool,
    pub(crate) fields: Vec<String>,
    pub(crate) stopwords: Stopwords,
    pub(crate) matcher: Matcher,
    pub(crate) parallel: bool,
    pub(crate) filters: Vec<Filter>,
    pub(crate) date_order: Option<DateOrder>,
    deadline: Option<Instant>,
    stop: Option<Stop>,
    pub(crate) warnings: Option<Warnings>,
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
        check_length(text)?;
        let may_name_fields = std::cell::Cell::new(false);
        let is_no_field = |_: &str| {
            may_name_fields.set(true);
            false
        };
        // A query that is sound only if its names are fields must wait for a database to tell.
        let tree = match parser::parse(text, &is_no_field) {
            Err(_) if may_name_fields.get() => parser::parse(text, &|_| true)?,
            parsed => parsed?,
        };
        Ok(Query {
            may_name_fields: may_name_fields.get(),
            is_parsed: true,
            ..Query::new(text, tree)?
        })
    }

    /// Any of the words and emoji of `text`. Nothing in it is an operator, and with neither it finds
    /// nothing.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the text has more than 65,536 bytes or 4,096 words.
    ///
    /// ```
    /// # use densetext::{Document, Query, Writer};
    /// # let dir = tempfile::tempdir().unwrap();
    /// # let mut writer = Writer::create(dir.path().join("db"))?;
    /// writer.add(Document::new("d1").with_text("text", "otter"))?;
    /// let db = writer.commit()?;
    ///
    /// assert_eq!(db.count(&Query::words("-otter (mink*")?)?.documents, 1);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn words(text: &str) -> Result<Query> {
        Query::of_words(text, true)
    }

    /// The same as [`Query::words`], without the `'s` of possessives, as Lucene reads English. It is
    /// how `densetext run` reads a topic.
    ///
    /// # Errors
    ///
    /// Those of [`Query::words`].
    pub fn topic(text: &str) -> Result<Query> {
        Query::of_words(text, false)
    }

    fn of_words(text: &str, keeps_possessives: bool) -> Result<Query> {
        check_length(text)?;
        let (whole, mut phrases) = (Phrase::literal(text), Vec::new());
        for index in 0..=whole.words.len() {
            let gap = whole.gap(index);
            if !gap.is_ascii() {
                phrases.extend(gap.split_whitespace().filter_map(|it| Phrase::literal(it).emoji()));
            }
            let word = whole.words.get(index).map(|word| &text[word.0.clone()]);
            let is_possessive =
                index > 0 && ["'", "’", "＇"].contains(&gap) && matches!(word, Some("s" | "S"));
            phrases
                .extend(word.filter(|_| keeps_possessives || !is_possessive).map(Phrase::literal));
        }
        Query::new(
            text,
            Node::Group(phrases.into_iter().map(|it| (Occur::Bare, it.into())).collect()),
        )
    }

    /// The words of `text` in their order. Nothing in it is an operator.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the text has more than 65,536 bytes or 4,096 words.
    ///
    /// ```
    /// # use densetext::{Document, Query, Writer};
    /// # let dir = tempfile::tempdir().unwrap();
    /// # let mut writer = Writer::create(dir.path().join("db"))?;
    /// writer.add(Document::new("d1").with_text("text", "To be, or not to be"))?;
    /// let db = writer.commit()?;
    ///
    /// assert_eq!(db.count(&Query::phrase("\"to be\" OR NOT")?)?.occurrences, 1);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn phrase(text: &str) -> Result<Query> {
        check_length(text)?;
        Query::new(text, Phrase { quoted: true, ..Phrase::literal(text.trim()) }.into())
    }

    fn new(text: &str, tree: Node) -> Result<Query> {
        if tree.word_count() > MAX_WORDS {
            return Err(Error::Invalid(format!(
                "the query has more than {MAX_WORDS} words: split it up"
            )));
        }
        Ok(Query { text: text.to_owned(), tree, ..Query::empty() })
    }

    /// A query with nothing to look for.
    pub(crate) fn empty() -> Query {
        Query {
            text: String::new(),
            tree: Node::Group(Vec::new()),
            may_name_fields: false,
            is_parsed: false,
            mode: Mode::default(),
            all: false,
            fields: Vec::new(),
            stopwords: Stopwords::default(),
            matcher: Matcher::default(),
            parallel: true,
            filters: Vec::new(),
            date_order: None,
            deadline: None,
            stop: None,
            warnings: None,
        }
    }

    /// The text that the query was made from.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Sets how words match. The default is [`Mode::Folded`].
    #[must_use]
    pub fn mode(self, mode: Mode) -> Query {
        Query { mode, ..self }
    }

    /// Requires every word and phrase that has no operator, where any one would do.
    #[must_use]
    pub fn all(self, all: bool) -> Query {
        Query { all, ..self }
    }

    /// Searches these fields alone, except in clauses that name their own. With none, it searches
    /// all. Running the query is an [`Error::Invalid`] if the database does not search one of them.
    ///
    /// ```
    /// # use densetext::{Document, Query, Writer};
    /// # let dir = tempfile::tempdir().unwrap();
    /// # let mut writer = Writer::create(dir.path().join("db"))?;
    /// writer.add(Document::new("d1").with_text("title", "Otter").with_text("text", "otter"))?;
    /// let db = writer.commit()?;
    ///
    /// assert_eq!(db.count(&Query::parse("otter")?.in_fields(["title"]))?.occurrences, 1);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    #[must_use]
    pub fn in_fields<S: Into<String>>(self, fields: impl IntoIterator<Item = S>) -> Query {
        Query { fields: fields.into_iter().map(Into::into).collect(), ..self }
    }

    /// Keeps only the documents that pass `filter`, and every filter added before. Their scores
    /// and their counts are the same as without it. Running the query is an [`Error::Invalid`] if
    /// the database has no such field.
    #[must_use]
    pub fn filter(mut self, filter: Filter) -> Query {
        self.filters.push(filter);
        self
    }

    /// Settles dates such as `03/04/1987` for filters and groups. Without it, one whose two
    /// meanings would give different results is an [`Error::AmbiguousDate`].
    #[must_use]
    pub fn date_order(self, order: DateOrder) -> Query {
        Query { date_order: Some(order), ..self }
    }

    /// Leaves these words out, unless the query has no others.
    #[must_use]
    pub fn stopwords(self, stopwords: Stopwords) -> Query {
        Query { stopwords, ..self }
    }

    /// Forces a matcher, which then confirms even single words on the text.
    #[must_use]
    pub fn matcher(self, matcher: Matcher) -> Query {
        Query { matcher, ..self }
    }

    /// Whether long work may use the current rayon thread pool. It may by default. The answers
    /// are the same either way.
    #[must_use]
    pub fn parallel(self, parallel: bool) -> Query {
        Query { parallel, ..self }
    }

    /// Makes the query fail with [`Error::Deadline`] if it is still running at `deadline`. The
    /// clock is read between steps of the work, so it can run over by the length of one.
    ///
    /// ```
    /// # use densetext::{Document, Error, Query, Writer};
    /// # let dir = tempfile::tempdir().unwrap();
    /// # let mut writer = Writer::create(dir.path().join("db"))?;
    /// writer.add(Document::new("d1").with_text("text", "otter"))?;
    /// let db = writer.commit()?;
    ///
    /// let query = Query::parse("otter")?.deadline(std::time::Instant::now());
    /// assert!(matches!(db.count(&query), Err(Error::Deadline)));
    /// # Ok::<(), densetext::Error>(())
    /// ```
    #[must_use]
    pub fn deadline(self, deadline: Instant) -> Query {
        Query { deadline: Some(deadline), ..self }
    }

    /// Makes the query fail with [`Error::Deadline`] soon after `stop` first returns true. It is
    /// called often, and from any thread that works on the query, the caller's among them.
    ///
    /// ```
    /// # use densetext::{Document, Error, Query, Writer};
    /// # let dir = tempfile::tempdir().unwrap();
    /// # let mut writer = Writer::create(dir.path().join("db"))?;
    /// writer.add(Document::new("d1").with_text("text", "otter"))?;
    /// let db = writer.commit()?;
    ///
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
        Query { stop: Some(Stop(Arc::new(stop))), ..self }
    }

    /// Has the query leave its warnings in `warnings` whenever it is run.
    #[must_use]
    pub fn warn_to(self, warnings: &Warnings) -> Query {
        Query { warnings: Some(warnings.clone()), ..self }
    }

    /// This query as a part of `other`: on the same threads, and stopping when that would.
    pub(crate) fn within(self, other: &Query) -> Query {
        Query {
            parallel: other.parallel,
            deadline: other.deadline,
            stop: other.stop.clone(),
            ..self
        }
    }

    #[inline]
    pub(crate) fn check_deadline(&self) -> Result<()> {
        match (self.deadline, &self.stop) {
            (Some(deadline), _) if Instant::now() >= deadline => Err(Error::Deadline),
            (_, Some(stop)) if stop.0() => Err(Error::Deadline),
            _ => Ok(()),
        }
    }

    /// [`check_deadline`](Self::check_deadline) at every 1,024th `step` of a loop of short ones.
    #[inline]
    pub(crate) fn check_deadline_at(&self, step: usize) -> Result<()> {
        if step % 1024 == 1023 { self.check_deadline() } else { Ok(()) }
    }

    /// How the words of `phrase` match.
    #[inline]
    pub(crate) fn mode_of(&self, phrase: &Phrase) -> Mode {
        if phrase.exact { Mode::Exact } else { self.mode }
    }

    /// What is looked for in place of a phrase that has no word, if anything is.
    pub(crate) fn wordless(&self, phrase: &Phrase) -> Option<Phrase> {
        match self.mode_of(phrase) {
            Mode::Exact => (!phrase.text.is_empty()).then(|| phrase.clone()),
            _ => phrase.emoji(),
        }
    }

    /// Whether the meaning of the query depends on which fields a database has.
    pub(crate) fn needs_fields(&self) -> bool {
        self.may_name_fields || !self.fields.is_empty()
    }

    /// The query as it reads on a database that has the fields which `is_field` accepts.
    #[inline]
    pub(crate) fn tree(&self, is_field: &dyn Fn(&str) -> bool) -> Result<Cow<'_, Node>> {
        match self.may_name_fields {
            true => parser::parse(&self.text, is_field).map(Cow::Owned),
            false => Ok(Cow::Borrowed(&self.tree)),
        }
    }
}

fn check_length(text: &str) -> Result<()> {
    match text.len() > MAX_QUERY_BYTES {
        true => Err(Error::Invalid(format!(
            "the query is longer than {MAX_QUERY_BYTES} bytes: split it up"
        ))),
        false => Ok(()),
    }
}
