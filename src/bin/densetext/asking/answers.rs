//! The objects that commands answer with, apart from their printing.

use std::time::Instant;

use densetext::{
    Cell, Database, Explanation, Facet, Hit, Occurrence, Query, Result, ScorePart, SearchOptions,
    Selection, Snippet,
};
use serde::Serialize;
use serde_json::Value;

use super::request::Request;
use crate::flags::{Matching, Paging};
use crate::output::escape::one_line;
use crate::output::sheet::{Row, cell};

/// A query's result, between the query and what it took.
#[derive(Serialize)]
pub struct Answer<'a, T> {
    #[serde(flatten)]
    pub request: &'a Request,
    #[serde(flatten)]
    pub result: T,
    pub micros: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explain: Option<Explanation>,
}

pub fn micros_since(started: Instant) -> f64 {
    started.elapsed().as_nanos() as f64 / 1000.0
}

/// The fields that `--show` asks for, of one document.
#[derive(Clone, Default)]
pub struct Fields<'a> {
    pub names: &'a [String],
    pub values: Vec<Value>,
}

impl<'a> Fields<'a> {
    pub fn of(id: &str, shown: Option<&'a Selection>) -> Result<Fields<'a>> {
        let Some(shown) = shown else { return Ok(Fields::default()) };
        Ok(Fields { names: shown.names(), values: shown.get(id)?.unwrap_or_default() })
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }
}

impl Serialize for Fields<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.names.iter().zip(&self.values))
    }
}

/// The shown fields of occurrences, read once for each run of them in one document.
pub struct LatestFields<'a> {
    shown: Option<&'a Selection>,
    id: Option<String>,
    fields: Fields<'a>,
}

impl<'a> LatestFields<'a> {
    pub fn new(shown: Option<&'a Selection>) -> LatestFields<'a> {
        LatestFields { shown, id: None, fields: Fields::default() }
    }

    pub fn of(&mut self, id: &str) -> Result<&Fields<'a>> {
        if self.shown.is_some() && self.id.as_deref() != Some(id) {
            (self.fields, self.id) = (Fields::of(id, self.shown)?, Some(id.to_owned()));
        }
        Ok(&self.fields)
    }
}

#[derive(Serialize)]
pub struct Hits<'a> {
    pub hits: Vec<ShownHit<'a>>,
    #[serde(flatten)]
    pub totals: Totals,
}

/// What was asked of all the matches.
#[derive(Default, Serialize)]
pub struct Totals {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total: Option<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "by_name")]
    pub facets: Vec<Facet>,
}

fn by_name<S: serde::Serializer>(facets: &[Facet], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(facets.iter().map(|facet| (&facet.name, &facet.values)))
}

#[derive(Serialize)]
pub struct ShownHit<'a> {
    pub id: String,
    pub score: f64,
    /// The passage, if the hit is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    #[serde(flatten)]
    best: Option<Snippet>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<ScorePart>,
    #[serde(skip_serializing_if = "Option::is_none")]
    snippets: Option<Vec<Snippet>>,
    #[serde(skip_serializing_if = "Fields::is_empty")]
    pub fields: Fields<'a>,
}

impl<'a> ShownHit<'a> {
    /// With `all_snippets`, its object lists them all beside the best.
    pub fn new(
        mut hit: Hit,
        all_snippets: bool,
        shown: Option<&'a Selection>,
    ) -> Result<ShownHit<'a>> {
        Ok(ShownHit {
            fields: Fields::of(&hit.id, shown)?,
            id: hit.id,
            score: hit.score,
            text: None,
            parts: hit.parts,
            snippets: all_snippets.then(|| hit.snippets.clone()),
            best: hit.snippets.drain(..).next(),
        })
    }

    /// The same with its snippet as its text, if the hits are passages.
    pub fn with_text(self, is_passage: bool) -> ShownHit<'a> {
        let text = self.best.as_ref().filter(|_| is_passage).map(|best| best.text.clone());
        ShownHit { text, ..self }
    }

    /// Those of CSV, before the shown fields.
    pub fn columns(with_snippets: bool) -> &'static [&'static str] {
        &["rank", "id", "score", "snippet", "start", "end"][..if with_snippets { 6 } else { 3 }]
    }

    /// One row for each snippet, or one if it has none. `start` ends with its rank.
    pub fn rows(&self, start: Row, with_snippets: bool) -> Vec<Row> {
        let (row, fields) =
            (start.text(&self.id).number(self.score), self.fields.values.iter().map(cell));
        if self.snippets().is_empty() {
            return vec![row.texts(&[""; 3][..if with_snippets { 3 } else { 0 }]).texts(fields)];
        }
        let own = |snippet: &Snippet| {
            let row = row.clone().text(&one_line(&snippet.text)).number(snippet.start);
            row.number(snippet.end).texts(fields.clone())
        };
        self.snippets().iter().map(own).collect()
    }

    pub fn snippets(&self) -> &[Snippet] {
        self.snippets.as_deref().unwrap_or(self.best.as_slice())
    }
}

pub fn page(
    db: &Database,
    query: &Query,
    options: &SearchOptions,
    paging: &Paging,
) -> Result<(Vec<Hit>, Totals)> {
    let options = paging.sort.iter().fold(options.clone(), SearchOptions::sort);
    if !paging.total && paging.facets.is_empty() {
        return Ok((db.search(query, &options)?, Totals::default()));
    }
    let facets = Vec::from_iter(paging.facets.iter().map(String::as_str));
    let page = db.page(query, &options, &facets, paging.facet_values)?;
    Ok((page.hits, Totals { total: paging.total.then_some(page.total), facets: page.facets }))
}

#[derive(Serialize)]
pub struct Counts {
    pub documents: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub occurrences: Option<u64>,
}

pub fn counts(db: &Database, query: &Query, documents_only: bool) -> Result<Counts> {
    if documents_only {
        return Ok(Counts { documents: db.count_documents(query)?, occurrences: None });
    }
    let count = db.count(query)?;
    Ok(Counts { documents: count.documents, occurrences: Some(count.occurrences) })
}

/// The columns of counts in CSV: the query, so many fields that group, and so many figures.
pub fn count_columns(fields: usize, figures: usize) -> Row {
    const FIGURES: [&str; 5] =
        ["documents", "occurrences", "words", "per_million", "total_documents"];
    Row::default().texts(
        ["query", "group", "group_2"].iter().take(1 + fields).chain(FIGURES.iter().take(figures)),
    )
}

pub fn group_row(query: &str, group: &Cell) -> Row {
    let values = group.values.iter().map(|value| value.as_deref().unwrap_or(""));
    let row = Row::default().text(query).texts(values);
    let row = row.number(group.documents).number(group.occurrences).number(group.words);
    row.number(format!("{:.3}", group.per_million)).number(group.total_documents)
}

/// The characters of context on each side of an occurrence, unless more or fewer are asked for.
pub const CONTEXT_WIDTH: usize = 40;

#[derive(Serialize)]
pub struct GrepLine<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query_id: Option<&'a Value>,
    #[serde(flatten)]
    pub occurrence: &'a Occurrence,
    #[serde(skip_serializing_if = "Fields::is_empty")]
    pub fields: &'a Fields<'a>,
}

impl GrepLine<'_> {
    pub const COLUMNS: &'static [&'static str] = &["id", "start", "end", "left", "match", "right"];

    pub fn row(&self) -> Row {
        let Occurrence { id, start, end, left, text, right, .. } = self.occurrence;
        let row = Row::default().text(id).number(start).number(end);
        row.texts([left, text, right].map(|text| one_line(text)))
            .texts(self.fields.values.iter().map(cell))
    }
}

/// The query that `next` makes of its argument, which needs no quotation marks.
pub fn phrase_text(typed: &str, matching: &Matching) -> String {
    let needs_quotes = !matching.has_reading()
        && !typed.contains(['"', '“'])
        && typed.trim().contains(char::is_whitespace);
    if needs_quotes { format!("\"{typed} \"") } else { typed.to_owned() }
}

/// The query that `terms` makes of its argument. In a query, a star by itself is punctuation.
pub fn pattern_text(typed: &str) -> &str {
    if typed == "*" { "[* TO *]" } else { typed }
}
