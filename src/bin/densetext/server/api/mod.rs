//! The routes of the JSON API. Each reads its parameters, and answers with a command's objects.

mod counts;
mod database;
mod documents;
mod hits;
mod profile;

use std::time::{Duration, Instant};

use densetext::{Database, Query};

use super::body::Body;
use super::failure::Failure;
use super::lanes::Budget;
use super::limits;
use super::params::{Flags, MATCHING, Params, SCORING};
use crate::asking::answers::{self, Answer};
use crate::asking::request::Request;
use crate::flags::Reading;

type Answered = Result<Body, Failure>;

pub struct Route {
    pub path: &'static str,
    pub parameters: &'static [&'static [&'static str]],
    pub answer: fn(&Call<'_>) -> Answered,
}

const PAGE: &[&str] = &["k", "offset"];
const TABLE: &[&str] = &["k", "offset", "csv"];
const RANKING: &[&str] = &["snippets", "no-snippets", "width", "k1", "b", "stopwords"];
const PAGING: &[&str] = &["sort", "total", "facet", "facet-values"];
const NGRAMS: &[&str] = &["n", "min-count", "min-documents"];
const COLLOCATES: &[&str] = &["window", "measure", "min-count"];
const KEYWORDS: &[&str] = &["against", "min-count"];

#[rustfmt::skip]
pub const ROUTES: &[Route] = &[
    Route { path: "/api/search", answer: hits::search, parameters: &[MATCHING, TABLE, RANKING, SCORING, PAGING, &["show", "explain"]] },
    Route { path: "/api/similar", answer: hits::similar, parameters: &[&["id", "show"], MATCHING.split_at(3).1, TABLE, RANKING, SCORING] },
    Route { path: "/api/count", answer: counts::count, parameters: &[MATCHING, &["documents", "by", "order", "explain"], TABLE] },
    Route { path: "/api/grep", answer: counts::grep, parameters: &[MATCHING, TABLE, &["width", "show", "sample", "seed", "sort", "tally"]] },
    Route { path: "/api/next", answer: counts::next, parameters: &[MATCHING, TABLE, &["before", "longer"]] },
    Route { path: "/api/terms", answer: counts::terms, parameters: &[MATCHING, TABLE] },
    Route { path: "/api/ngrams", answer: counts::ngrams, parameters: &[MATCHING, TABLE, NGRAMS, &["stopwords"]] },
    Route { path: "/api/collocates", answer: counts::collocates, parameters: &[MATCHING, TABLE, COLLOCATES, &["stopwords"]] },
    Route { path: "/api/keywords", answer: counts::keywords, parameters: &[MATCHING, TABLE, KEYWORDS, &["stopwords", "group", "against-group"]] },
    Route { path: "/api/overlap", answer: documents::overlap, parameters: &[&["text", "min-words", "list-documents", "case-sensitive", "keep-accents", "stem", "where", "where-exact", "dates"]] },
    Route { path: "/api/duplicates", answer: counts::duplicates, parameters: &[MATCHING, PAGE, &["similarity"]] },
    Route { path: "/api/repeats", answer: counts::repeats, parameters: &[MATCHING, TABLE, &["min-words"]] },
    Route { path: "/api/suggest", answer: counts::suggest, parameters: &[MATCHING] },
    Route { path: "/api/document", answer: documents::document, parameters: &[&["id"]] },
    Route { path: "/api/excerpt", answer: documents::excerpt, parameters: &[&["id", "range", "show"], MATCHING] },
    Route { path: "/api/blocks", answer: database::blocks, parameters: &[MATCHING, &["cells", "range"]] },
    Route { path: "/api/stats", answer: database::stats, parameters: &[] },
    Route { path: "/api/profile", answer: profile::profile, parameters: &[] },
    Route { path: "/api/about", answer: database::about, parameters: &[] },
];

/// One attempt at a request.
pub struct Call<'a> {
    pub db: &'a Database,
    pub params: &'a Params,
    pub budget: &'a Budget,
    pub timeout: Duration,
}

impl Call<'_> {
    /// The query that `text` is under the request's flags. With none, it takes every document.
    fn read<'t>(&self, flags: &Flags, text: impl Into<Option<&'t str>>) -> Result<Query, Failure> {
        let text = text.into();
        let query = flags.matching.choice(text, Reading::Query);
        // `text` need not be `q`, and the place of a syntax error counts in it.
        let query =
            query.map_err(|error| Failure::from(error).of_query(text.map(str::to_owned)))?;
        Ok(self.budget.bind(query).memory(limits::MEMORY))
    }

    fn query(&self, flags: &Flags) -> Result<Query, Failure> {
        self.read(flags, self.params.required("q")?)
    }

    /// Puts results between their query and what it took. The clock stops here.
    fn answers<'r, T>(
        &self,
        (request, query): (&'r Request, &Query),
        started: Instant,
    ) -> Result<impl Fn(T) -> Answer<'r, T> + use<'r, T>, Failure> {
        let micros = answers::micros_since(started);
        let explain = self.params.switch("explain")?.then(|| self.db.explain(query)).transpose()?;
        Ok(move |result| Answer { request, result, micros, explain: explain.clone() })
    }
}
