//! The routes of the JSON API. Each reads its parameters, and answers with a command's objects.

use std::ops::Range;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use densetext::{
    ConcordanceOptions, Database, Excerpt, Grouping, Hit, Language, Occurrence, Query, Rows,
    SearchOptions, Selection, Side, Stopwords,
};
use serde::Serialize;
use serde_json::json;

use super::body::{self, Json};
use super::failure::Failure;
use super::lanes::Budget;
use super::limits;
use super::params::{Flags, MATCHING, Params, SCORING, invalid};
use crate::asking::answers::{self, Answer, Fields, GrepLine, Hits, LatestFields, ShownHit};
use crate::asking::request::Request;
use crate::flags::{Collocates, Keywords, Ngrams, Reading};

type Answered = Result<Json, Failure>;

pub struct Route {
    pub path: &'static str,
    pub parameters: &'static [&'static [&'static str]],
    pub answer: fn(&Call<'_>) -> Answered,
}

const PAGE: &[&str] = &["k", "offset"];
const RANKING: &[&str] = &["snippets", "no-snippets", "width", "k1", "b", "stopwords"];
const PAGING: &[&str] = &["sort", "total", "facet", "facet-values"];
const NGRAMS: &[&str] = &["n", "min-count", "min-documents"];
const COLLOCATES: &[&str] = &["window", "measure", "min-count"];
const KEYWORDS: &[&str] = &["against", "min-count"];

#[rustfmt::skip]
pub const ROUTES: &[Route] = &[
    Route { path: "/api/search", answer: search, parameters: &[MATCHING, PAGE, RANKING, SCORING, PAGING, &["show", "explain"]] },
    Route { path: "/api/similar", answer: similar, parameters: &[&["id", "show"], MATCHING.split_at(3).1, PAGE, RANKING, SCORING] },
    Route { path: "/api/count", answer: count, parameters: &[MATCHING, &["documents", "by", "explain"], PAGE] },
    Route { path: "/api/grep", answer: grep, parameters: &[MATCHING, PAGE, &["width", "show", "sample", "seed", "sort", "tally"]] },
    Route { path: "/api/next", answer: next, parameters: &[MATCHING, PAGE, &["before"]] },
    Route { path: "/api/terms", answer: terms, parameters: &[MATCHING, PAGE] },
    Route { path: "/api/ngrams", answer: ngrams, parameters: &[MATCHING, PAGE, NGRAMS, &["stopwords"]] },
    Route { path: "/api/collocates", answer: collocates, parameters: &[MATCHING, PAGE, COLLOCATES, &["stopwords"]] },
    Route { path: "/api/keywords", answer: keywords, parameters: &[MATCHING, PAGE, KEYWORDS, &["stopwords"]] },
    Route { path: "/api/overlap", answer: overlap, parameters: &[&["q", "min-words", "list-documents", "case-sensitive", "keep-accents", "stem", "where", "where-exact", "dates"]] },
    Route { path: "/api/duplicates", answer: duplicates, parameters: &[MATCHING, PAGE, &["similarity"]] },
    Route { path: "/api/repeats", answer: repeats, parameters: &[MATCHING, PAGE, &["min-words"]] },
    Route { path: "/api/suggest", answer: suggest, parameters: &[MATCHING] },
    Route { path: "/api/document", answer: document, parameters: &[&["id"]] },
    Route { path: "/api/excerpt", answer: excerpt, parameters: &[&["id", "range", "show"], MATCHING] },
    Route { path: "/api/blocks", answer: blocks, parameters: &[MATCHING, &["cells", "range"]] },
    Route { path: "/api/stats", answer: stats, parameters: &[] },
    Route { path: "/api/about", answer: about, parameters: &[] },
];

/// The `k` of the routes whose commands print everything.
const USUAL_LINES: usize = 100;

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

    /// The page of a list that `list` makes of a query, given how many lines it must have.
    fn list<'r, T: Serialize>(
        &self,
        list: impl FnOnce(&Query, usize) -> densetext::Result<Rows<'r, T>>,
    ) -> Answered {
        let (text, (offset, k)) = (self.params.get("q"), self.params.page(USUAL_LINES)?);
        let query = self.params.flags()?.matching.corpus(text)?.stopwords(self.params.stopwords()?);
        let rows = list(&self.budget.bind(query).memory(limits::MEMORY), offset + k)?;
        Json::array(rows.take(offset + k).collect::<Result<Vec<T>, _>>()?.iter().skip(offset))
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

/// The options of a ranking, its stop words, and the most snippets of a hit.
fn ranking(params: &Params, flags: &Flags) -> Result<(SearchOptions, Stopwords, usize), Failure> {
    let (offset, k) = params.page(10)?;
    if flags.scoring.passages.is_some() {
        params.refuse(&["snippets", "no-snippets", "width"], "with passages")?;
        params.number("passages", 1..=limits::WIDTH / 5)?;
    }
    let snippets = params.number("snippets", 0..=limits::SNIPPETS)?.unwrap_or(1);
    let snippets = if params.switch("no-snippets")? { 0 } else { snippets };
    let mut options = flags.scoring.options().k(k).offset(offset).snippets(snippets);
    options =
        params.number("width", 0..=limits::WIDTH)?.into_iter().fold(options, SearchOptions::width);
    options = params.number("k1", 0.0..=1e6)?.into_iter().fold(options, SearchOptions::k1);
    options = params.number("b", 0.0..=1.0)?.into_iter().fold(options, SearchOptions::b);
    Ok((options, params.stopwords()?, snippets))
}

fn shown_hits<'a>(
    call: &Call<'_>,
    found: Vec<Hit>,
    (flags, snippets): (&Flags, usize),
    shown: Option<&'a Selection>,
) -> Result<Vec<ShownHit<'a>>, Failure> {
    let (mut hits, mut field_bytes) = (Vec::new(), 0);
    for hit in found {
        let hit = ShownHit::new(hit, snippets > 1, shown)?;
        // A field can be a whole document, so time and size are checked before the next is read.
        if shown.is_some() {
            call.budget.check()?;
            field_bytes += Json::of(&hit.fields)?.len();
            body::check_size(field_bytes)?;
        }
        hits.push(hit.with_text(flags.scoring.passages.is_some()));
    }
    Ok(hits)
}

fn search(call: &Call<'_>) -> Answered {
    let (started, params) = (Instant::now(), call.params);
    let mut flags = params.flags()?;
    let (options, stopwords, snippets) = ranking(params, &flags)?;
    if flags.paging.facets.is_empty() {
        params.refuse(&["facet-values"], "without facet")?;
    }
    flags.paging.facet_values = params.number("facet-values", 0..=limits::K)?.unwrap_or(limits::K);
    let query = call.read(&flags, params.get("q"))?.stopwords(stopwords);
    let shown = flags.show.select(call.db)?;

    let (found, totals) = answers::page(call.db, &query, &options, &flags.paging)?;
    let hits = shown_hits(call, found, (&flags, snippets), shown.as_ref())?;
    let request = Request::single(query.as_str());
    Json::of(&call.answers((&request, &query), started)?(Hits { hits, totals }))
}

fn similar(call: &Call<'_>) -> Answered {
    let (started, params) = (Instant::now(), call.params);
    let (flags, id) = (params.flags()?, params.required("id")?);
    let (options, stopwords, snippets) = ranking(params, &flags)?;
    let settings = call.budget.bind(flags.matching.query("", Reading::Words)?).stopwords(stopwords);
    let (found, shown) = (call.db.similar(id, &settings, &options)?, flags.show.select(call.db)?);
    let hits = shown_hits(call, found, (&flags, snippets), shown.as_ref())?;
    let request = Request::single(id);
    Json::of(&call.answers((&request, &settings), started)?(Hits {
        hits,
        totals: Default::default(),
    }))
}

fn count(call: &Call<'_>) -> Answered {
    let (started, params) = (Instant::now(), call.params);
    let query = call.read(&params.flags()?, params.get("q"))?;
    let documents_only = params.switch("documents")? || params.get("q").is_none();
    let request = Request::single(query.as_str());
    let Some(grouping) = params.get("by") else {
        params.refuse(PAGE, "without by")?;
        let counts = answers::counts(call.db, &query, documents_only)?;
        return Json::of(&call.answers((&request, &query), started)?(counts));
    };
    let (offset, k) = params.page(limits::K)?;
    let groups = call.db.tabulate(&query, &grouping.parse::<Grouping>()?)?;
    let answer = call.answers((&request, &query), started)?;
    Json::array(groups.iter().skip(offset).take(k).map(answer))
}

fn grep(call: &Call<'_>) -> Answered {
    let (params, flags) = (call.params, call.params.flags()?);
    let (query, shown) = (call.query(&flags)?, flags.show.select(call.db)?);
    if params.switch("tally")? {
        params.refuse(&["width", "show", "sample", "seed", "sort"], "with tally")?;
        return call.list(|query, k| call.db.tally(query, k));
    }
    let width = params.number("width", 0..=limits::WIDTH)?.unwrap_or(answers::CONTEXT_WIDTH);
    let sorted = params.get("sort").map(|keys| ConcordanceOptions::sorted_by(keys).width(width));
    let (mut lines, mut latest) = (body::Array::new(), LatestFields::new(shown.as_ref()));
    let mut add = |occurrence: Occurrence| {
        if shown.is_some() {
            call.budget.check()?;
        }
        let fields = latest.of(&occurrence.id)?;
        lines.push(&GrepLine { query_id: None, occurrence: &occurrence, fields })
    };
    if let Some(size) = params.number("sample", 0..=limits::K)? {
        params.refuse(PAGE, "with sample")?;
        let seed = params.number("seed", 0..=u64::MAX)?.unwrap_or_else(|| fastrand::u64(..));
        match sorted {
            Some(sorted) => call
                .db
                .concordance(&query, &sorted.sample(size, seed))?
                .try_for_each(|it| add(it?))?,
            None => call.db.sample(&query, size, seed, width)?.into_iter().try_for_each(add)?,
        }
    } else {
        params.refuse(&["seed"], "without sample")?;
        let (offset, k) = params.page(USUAL_LINES)?;
        let mut occurrences: Box<dyn Iterator<Item = _>> = match sorted {
            Some(sorted) => Box::new(call.db.concordance(&query, &sorted.k(offset + k))?),
            None => Box::new(call.db.occurrences(&query, width)?),
        };
        // Unlike `skip`, this keeps an error among the occurrences that are passed over.
        let first = occurrences.nth(offset);
        first.into_iter().chain(occurrences).take(k).try_for_each(|found| add(found?))?;
    }
    lines.finish()
}

fn next(call: &Call<'_>) -> Answered {
    let (flags, (offset, k)) = (call.params.flags()?, call.params.page(USUAL_LINES)?);
    let side = if call.params.switch("before")? { Side::Before } else { Side::After };
    let text = answers::phrase_text(call.params.required("q")?, &flags.matching);
    Json::array(
        call.db.neighbours(&call.read(&flags, text.as_str())?, side)?.iter().skip(offset).take(k),
    )
}

fn terms(call: &Call<'_>) -> Answered {
    let (flags, (offset, k)) = (call.params.flags()?, call.params.page(USUAL_LINES)?);
    let query = call.read(&flags, answers::pattern_text(call.params.required("q")?))?;
    Json::array(call.db.terms(&query)?.iter().skip(offset).take(k))
}

fn ngrams(call: &Call<'_>) -> Answered {
    let own: Ngrams = call.params.own_flags(NGRAMS)?;
    call.list(|query, k| call.db.ngrams(query, &own.options(k)))
}

fn collocates(call: &Call<'_>) -> Answered {
    let own: Collocates = call.params.required("q").and(call.params.own_flags(COLLOCATES))?;
    call.list(|query, k| call.db.collocates(query, &own.options(k)))
}

fn keywords(call: &Call<'_>) -> Answered {
    let own: Keywords = call.params.own_flags(KEYWORDS)?;
    let reference = own.reference();
    call.list(|query, k| {
        call.db.keywords(query, reference.as_ref().map(|it| (call.db, it)), &own.options(k))
    })
}

fn overlap(call: &Call<'_>) -> Answered {
    let (params, matching) = (call.params, call.params.flags()?.matching);
    let min_words = params.number("min-words", 1..=limits::QUERY_BYTES)?.unwrap_or(8);
    let options = matching.filtering.overlap(matching.mode())?.min_words(min_words);
    let (options, text) = (call.budget.bind_overlap(options), params.required("q")?);
    match params.switch("list-documents")? {
        true => Json::array(call.db.leaks(&[text], &options)?.1),
        false => Json::of(&call.db.overlap(text, &options)?),
    }
}

fn duplicates(call: &Call<'_>) -> Answered {
    let similarity = call.params.number("similarity", 0.05..=1.0)?.unwrap_or(0.8);
    call.list(|query, _| call.db.duplicates(query, similarity))
}

fn repeats(call: &Call<'_>) -> Answered {
    let min_words = call.params.number("min-words", 1..=10_000)?.unwrap_or(50);
    call.list(|query, k| call.db.repeats(query, min_words, k))
}

fn suggest(call: &Call<'_>) -> Answered {
    Json::array(call.db.suggest(&call.query(&call.params.flags()?)?)?)
}

fn no_document(id: &str) -> Failure {
    Failure::new(StatusCode::NOT_FOUND, format!("no document has the id {id:?}"))
}

fn document(call: &Call<'_>) -> Answered {
    let (id, limit) = (call.params.required("id")?, limits::RESPONSE_BYTES);
    // One block tells that a document is too long, where decoding it all could take a gigabyte.
    let beyond = call.db.get_range(id, limit..limit + 1)?.unwrap_or_default();
    body::check_size(limit + beyond.len())?;
    Json::verbatim(call.db.get(id)?.ok_or_else(|| no_document(id))?.to_json())
}

fn excerpt(call: &Call<'_>) -> Answered {
    #[derive(Serialize)]
    struct Part<'a> {
        id: &'a str,
        #[serde(flatten)]
        excerpt: Excerpt,
        #[serde(skip_serializing_if = "Option::is_none")]
        fields: Option<Fields<'a>>,
    }
    let (id, flags) = (call.params.required("id")?, call.params.flags()?);
    let Range { start, mut end } = call.params.range("range")?;
    let furthest = start.saturating_add(limits::EXCERPT_BYTES);
    match end {
        usize::MAX => end = furthest,
        _ if end > furthest => {
            return Err(invalid("range", format!("at most {} bytes long", limits::EXCERPT_BYTES)));
        }
        _ => {}
    }
    let query = match call.params.get("q").filter(|text| !text.trim().is_empty()) {
        Some(text) => call.read(&flags, text)?,
        None => call.budget.bind(Query::words("")?),
    };
    let excerpt = call.db.excerpt(id, &query, start..end)?.ok_or_else(|| no_document(id))?;
    let shown = flags.show.select(call.db)?;
    let fields = shown.as_ref().map(|shown| Fields::of(id, Some(shown))).transpose()?;
    Json::of(&Part { id, excerpt, fields })
}

fn blocks(call: &Call<'_>) -> Answered {
    let (started, params) = (Instant::now(), call.params);
    let (query, Range { start, end }) = (call.query(&params.flags()?)?, params.range("range")?);
    let cells = params.number("cells", 1..=limits::CELLS)?.unwrap_or(1024);
    let map = call.db.footprint(&query, start as u64..end as u64, cells)?;
    Json::of(&call.answers((&Request::single(query.as_str()), &query), started)?(map))
}

fn stats(call: &Call<'_>) -> Answered {
    Json::of(&call.db.stats()?)
}

fn about(call: &Call<'_>) -> Answered {
    // The path can be `.`, which has no name of its own.
    let path = call.db.path().canonicalize().unwrap_or_else(|_| call.db.path().to_owned());
    Json::of(&json!({
        "name": path.file_name().unwrap_or_default().to_string_lossy(),
        "version": env!("CARGO_PKG_VERSION"),
        "fields": call.db.fields()?,
        "languages": Language::all().map(|language| language.to_string()).collect::<Vec<_>>(),
        "limits": {
            "query_bytes": limits::QUERY_BYTES,
            "k": limits::K,
            "depth": limits::DEPTH,
            "values": limits::VALUES,
            "response_bytes": limits::RESPONSE_BYTES,
            "seconds": call.timeout.as_secs_f64(),
        },
    }))
}
