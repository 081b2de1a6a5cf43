//! The classes of queries: a web log, fixed phrases of common words, and phrases drawn from the text.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use densetext::trec::{Topic, TopicField, read_topics};
use fastrand::Rng;
use serde::Deserialize;

use crate::collection::Document;
use crate::options::Options;

const DRAWN_PER_CLASS: usize = 300;

const COMMON_PHRASES: [&str; 10] = [
    "of the",
    "in the",
    "to the",
    "and the",
    "it is",
    "the who",
    "one of the",
    "as well as",
    "at the end of the",
    "to be or not to be",
];

/// Queries of one kind, in syntax that densetext and tantivy read alike.
#[derive(Clone)]
pub struct Class {
    pub name: String,
    pub queries: Vec<String>,
}

impl Class {
    pub fn new(name: &str, queries: impl IntoIterator<Item = String>) -> Self {
        Self { name: name.to_owned(), queries: queries.into_iter().collect() }
    }

    /// At most `limit` queries, evenly spread.
    pub fn sample(&self, limit: usize) -> Self {
        let step = self.queries.len().div_ceil(limit).max(1);
        Self::new(&self.name, self.queries.iter().step_by(step).cloned())
    }
}

pub struct Queries {
    pub phrases: Class,
    pub and: Class,
    pub or: Class,
    /// The rest of the log: single words, and mixed or negated clauses.
    pub other: Class,
    pub two_words: Class,
    pub three_words: Class,
    pub five_words: Class,
    pub common: Class,
}

impl Queries {
    pub fn new(options: &Options, documents: &[Document]) -> Result<Self> {
        let mut drawer = Drawer::new(documents, options.seed);
        let mut drawn = |length| -> Result<Class> {
            let runs = drawer.draw(length, DRAWN_PER_CLASS)?;
            let phrases = runs.iter().map(|words| quoted(&words.join(" ")));
            Ok(Class::new(&format!("{length}-word phrases"), phrases))
        };
        let (two_words, three_words, five_words) = (drawn(2)?, drawn(3)?, drawn(5)?);
        let [phrases, and, or, other] = match options.data_path("queries/web-log.jsonl") {
            Some(path) => {
                read_log(&path).with_context(|| format!("cannot read {}", path.display()))?
            }
            None => imitate_log(&mut drawer)?,
        };
        let common = Class::new("common-word phrases", COMMON_PHRASES.map(quoted));
        Ok(Self { phrases, and, or, other, two_words, three_words, five_words, common })
    }

    pub fn phrase_classes(&self) -> [&Class; 5] {
        [&self.phrases, &self.two_words, &self.three_words, &self.five_words, &self.common]
    }

    /// The two-word phrases of the log, each rewritten by `write`.
    pub fn pairs(&self, name: &str, write: impl Fn(&str, &str) -> String) -> Class {
        let words =
            self.phrases.queries.iter().filter_map(|it| it.trim_matches('"').split_once(' '));
        let pairs = words.filter(|(a, b)| is_plain(a) && is_plain(b));
        Class::new(name, pairs.map(|(a, b)| write(a, b)))
    }

    /// The distinct words of the log that have five letters or more, each rewritten by `write`.
    pub fn words(&self, name: &str, write: impl Fn(&str) -> String) -> Class {
        let words = self.or.queries.iter().flat_map(|query| query.split(' '));
        let words = BTreeSet::from_iter(words.filter(|word| word.len() >= 5 && is_plain(word)));
        Class::new(name, words.into_iter().map(write)).sample(DRAWN_PER_CLASS)
    }

    pub fn all(&self) -> impl Iterator<Item = &String> {
        let classes = self.phrase_classes().into_iter().chain([&self.and, &self.or, &self.other]);
        classes.flat_map(|class| &class.queries)
    }
}

pub fn is_plain(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_alphabetic())
}

/// Robust04's titles and descriptions, or else what stands in for them, and long queries from the
/// text. Each is bare words.
pub fn topics(options: &Options, documents: &[Document]) -> Result<[Class; 3]> {
    let mut drawer = Drawer::new(documents, options.seed);
    let mut drawn = |name, lengths: &[usize]| -> Result<Class> {
        let runs = lengths.iter().map(|&length| drawer.draw(length, 100 / lengths.len()));
        let runs = runs.collect::<Result<Vec<_>>>()?;
        Ok(Class::new(name, runs.iter().flatten().map(|words| words.join(" "))))
    };
    let long = drawn("30 to 100 words", &[30, 40, 50, 60, 70, 80, 90, 100])?;
    let Some(path) = options.data_path("topics/topics.robust04.txt") else {
        return Ok([drawn("drawn titles", &[3])?, drawn("drawn descriptions", &[15])?, long]);
    };
    let read = |name, field| -> Result<Class> {
        let bare = |topic: Topic| {
            topic.text.replace("'s", "").replace(|c: char| !c.is_alphanumeric(), " ")
        };
        Ok(Class::new(name, read_topics(&path, &[field])?.into_iter().map(bare)))
    };
    Ok([read("titles", TopicField::Title)?, read("descriptions", TopicField::Description)?, long])
}

pub fn quoted(words: &str) -> String {
    format!("\"{words}\"")
}

fn read_log(path: &Path) -> Result<[Class; 4]> {
    #[derive(Deserialize)]
    struct Entry {
        query: String,
        tags: Vec<String>,
    }

    let mut classes =
        ["phrases", "AND", "OR", "other"].map(|kind| Class::new(&format!("web-log {kind}"), []));
    for line in fs::read_to_string(path)?.lines() {
        let entry: Entry = serde_json::from_str(line)?;
        let class = match entry.tags.first().map(String::as_str) {
            Some("phrase") => 0,
            Some("intersection") => 1,
            Some("union") => 2,
            _ => 3,
        };
        classes[class].queries.push(entry.query);
    }
    ensure!(classes.iter().all(|class| !class.queries.is_empty()), "a class of queries is missing");
    Ok(classes)
}

/// Stands in for the log, with pairs of neighbouring words from the text.
fn imitate_log(drawer: &mut Drawer) -> Result<[Class; 4]> {
    let pairs = drawer.draw(2, DRAWN_PER_CLASS)?;
    let class = |name, write: fn(&str, &str) -> String| {
        // In lower case, no word is taken for an operator.
        Class::new(name, pairs.iter().map(|pair| write(pair[0], pair[1]).to_ascii_lowercase()))
    };
    Ok([
        class("drawn phrases", |a, b| format!("\"{a} {b}\"")),
        class("drawn AND", |a, b| format!("+{a} +{b}")),
        class("drawn OR", |a, b| format!("{a} {b}")),
        class("drawn NOT", |a, b| format!("+{a} -{b}")),
    ])
}

/// Draws runs of words from anywhere in the text, so a common phrase is drawn as often as it is used.
pub struct Drawer<'a> {
    documents: &'a [Document],
    /// The bytes of text up to the end of each document.
    ends: Vec<usize>,
    rng: Rng,
}

impl<'a> Drawer<'a> {
    pub fn new(documents: &'a [Document], seed: u64) -> Self {
        let ends = documents.iter().scan(0, |end, document| {
            *end += document.contents.len();
            Some(*end)
        });
        Self { documents, ends: ends.collect(), rng: Rng::with_seed(seed) }
    }

    pub fn draw(&mut self, length: usize, count: usize) -> Result<Vec<Vec<&'a str>>> {
        let runs: Vec<_> =
            (0..count * 100).filter_map(|_| self.try_draw(length)).take(count).collect();
        ensure!(runs.len() == count, "too few documents have {length} words to draw queries from");
        Ok(runs)
    }

    fn try_draw(&mut self, length: usize) -> Option<Vec<&'a str>> {
        let offset = self.rng.usize(..*self.ends.last()?);
        let text = &self.documents[self.ends.partition_point(|&end| end <= offset)].contents;
        let words: Vec<_> =
            text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let start = self.rng.usize(..=words.len().checked_sub(length)?);
        Some(words[start..start + length].to_vec())
    }
}
