//! The routes that describe the database.

use std::ops::Range;
use std::time::Instant;

use densetext::{Language, Stopwords};
use serde_json::json;

use super::{Answered, Call};
use crate::asking::request::Request;
use crate::server::body::Body;
use crate::server::limits;

pub fn blocks(call: &Call<'_>) -> Answered {
    let (started, params) = (Instant::now(), call.params);
    let (query, Range { start, end }) = (call.query(&params.flags()?)?, params.range("range")?);
    let cells = params.number("cells", 1..=limits::CELLS)?.unwrap_or(1024);
    let map = call.db.footprint(&query, start as u64..end as u64, cells)?;
    Body::json(&call.answers((&Request::single(query.as_str()), &query), started)?(map))
}

pub fn stats(call: &Call<'_>) -> Answered {
    Body::json(&call.db.stats()?)
}

pub fn about(call: &Call<'_>) -> Answered {
    // The path can be `.`, which has no name of its own.
    let path = call.db.path().canonicalize().unwrap_or_else(|_| call.db.path().to_owned());
    let languages = || Language::all().map(|language| language.to_string());
    Body::json(&json!({
        "name": path.file_name().unwrap_or_default().to_string_lossy(),
        "version": env!("CARGO_PKG_VERSION"),
        "fields": call.db.fields()?,
        "languages": languages().collect::<Vec<_>>(),
        "stop_lists": languages().filter(|name| name != "porter2" && Stopwords::named(name).is_ok()).collect::<Vec<_>>(),
        "limits": {
            "query_bytes": limits::QUERY_BYTES,
            "k": limits::K,
            "text_bytes": limits::TEXT_BYTES,
            "rows": limits::ROWS,
            "depth": limits::DEPTH,
            "values": limits::VALUES,
            "response_bytes": limits::RESPONSE_BYTES,
            "seconds": call.timeout.as_secs_f64(),
        },
    }))
}
