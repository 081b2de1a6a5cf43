//! The routes that rank documents.

use std::time::Instant;

use densetext::{Hit, Query, SearchOptions, Selection, Stopwords};

use super::{Answered, Call};
use crate::asking::answers::{self, Hits, ShownHit, Totals};
use crate::asking::request::Request;
use crate::flags::Reading;
use crate::output::sheet::{self, Row};
use crate::server::body::{self, Body};
use crate::server::failure::Failure;
use crate::server::limits;
use crate::server::params::{Flags, Params};

/// The options of a ranking, its stop words, and the most snippets of a hit.
fn ranking(params: &Params, flags: &Flags) -> Result<(SearchOptions, Stopwords, usize), Failure> {
    let (offset, k) = params.page(10)?;
    if params.switch("csv")? {
        params.refuse(&["snippets", "width", "passages"], "with csv")?;
        params.refuse(&["total", "facet", "explain", "explain-scores"], "with csv")?;
    }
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

fn answer(
    call: &Call<'_>,
    (found, totals): (Vec<Hit>, Totals),
    (flags, snippets, shown): (&Flags, usize, Option<&Selection>),
    (request, query, started): (&Request, &Query, Instant),
) -> Answered {
    // A field can be a whole document, so time and size are checked before the next is read.
    let found = found.into_iter().map(|hit| {
        shown.map_or(Ok(()), |_| call.budget.check())?;
        Ok(ShownHit::new(hit, snippets > 1, shown)?.with_text(flags.scoring.passages.is_some()))
    });
    if call.params.switch("csv")? {
        let row = |(rank, hit): (usize, Result<ShownHit<'_>, Failure>)| {
            Ok(hit?.rows(Row::default().number(rank), snippets > 0).swap_remove(0))
        };
        return Body::csv(
            &sheet::header(ShownHit::columns(snippets > 0), shown),
            (1..).zip(found).map(row),
        );
    }
    let (mut hits, mut field_bytes) = (Vec::new(), 0);
    for hit in found {
        let hit: ShownHit<'_> = hit?;
        if shown.is_some() {
            field_bytes += Body::json(&hit.fields)?.len();
            body::check_size(field_bytes)?;
        }
        hits.push(hit);
    }
    Body::json(&call.answers((request, query), started)?(Hits { hits, totals }))
}

pub fn search(call: &Call<'_>) -> Answered {
    let (started, params) = (Instant::now(), call.params);
    let mut flags = params.flags()?;
    let (options, stopwords, snippets) = ranking(params, &flags)?;
    if flags.paging.facets.is_empty() {
        params.refuse(&["facet-values"], "without facet")?;
    }
    flags.paging.facet_values = params.number("facet-values", 0..=limits::K)?.unwrap_or(limits::K);
    let query = call.read(&flags, params.get("q"))?.stopwords(stopwords);
    let shown = flags.show.select(call.db)?;
    let found = answers::page(call.db, &query, &options, &flags.paging)?;
    let request = Request::single(query.as_str());
    answer(call, found, (&flags, snippets, shown.as_ref()), (&request, &query, started))
}

pub fn similar(call: &Call<'_>) -> Answered {
    let (started, params) = (Instant::now(), call.params);
    let (flags, id) = (params.flags()?, params.required("id")?);
    let (options, stopwords, snippets) = ranking(params, &flags)?;
    let settings = call.budget.bind(flags.matching.query("", Reading::Words)?).stopwords(stopwords);
    let (found, shown) = (call.db.similar(id, &settings, &options)?, flags.show.select(call.db)?);
    let (found, request) = ((found, Totals::default()), Request::single(id));
    answer(call, found, (&flags, snippets, shown.as_ref()), (&request, &settings, started))
}
