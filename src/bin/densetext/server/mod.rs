//! The HTTP server: a JSON API over the latest commit, and the page that uses it.
//!
//! A request comes in on one of the [`connections`], passes the [`guard`], and waits for a thread
//! in the [`lanes`]. There a route of the [`api`] answers it from the [`latest`] snapshot.

mod api;
mod body;
mod connections;
mod failure;
mod guard;
mod lanes;
mod latest;
mod limits;
mod page;
mod params;
mod places;

use std::net::TcpListener;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Router, middleware};
use densetext::Database;

use api::{Call, Route};
use failure::Failure;
use guard::Hosts;
use lanes::{Budget, Lanes};
use latest::Latest;
use params::Params;

pub struct Settings {
    /// The host names that are answered besides loopback's own, or `None` for any.
    pub names: Option<Vec<String>>,
    /// The time from a request's arrival until its query is stopped.
    pub timeout: Duration,
    /// The number of cores to keep busy.
    pub threads: usize,
}

struct Server {
    latest: Arc<Latest>,
    lanes: Lanes,
    timeout: Duration,
}

/// Serves until a signal comes. `ready` is called once requests and signals are both handled.
pub fn run(
    db: Database,
    listener: TcpListener,
    settings: Settings,
    ready: impl FnOnce(),
) -> anyhow::Result<()> {
    let Settings { names, timeout, threads } = settings;
    let server =
        Arc::new(Server { latest: Latest::watch(db)?, lanes: Lanes::new(threads)?, timeout });
    let router = router(server.clone(), Hosts::new(names));
    // These threads only move bytes, so one keeps several cores supplied with queries.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(threads.div_ceil(4))
        .enable_all()
        .build()?;
    Ok(runtime.block_on(connections::serve(listener, router, ready, || server.lanes.close()))?)
}

fn router(server: Arc<Server>, hosts: Hosts) -> Router {
    let mut router = page::router();
    for route in api::ROUTES {
        let handler = move |State(server), uri| answer(server, route, uri);
        router = router.route(route.path, get(handler).with_state(server.clone()));
    }
    let unknown = async || {
        let known: Vec<_> = api::ROUTES.iter().map(|route| route.path).collect();
        let message = format!("there is no such route; there are: {}", known.join(", "));
        Failure::new(StatusCode::NOT_FOUND, message)
    };
    let not_a_read =
        async || Failure::new(StatusCode::METHOD_NOT_ALLOWED, "this server only reads: use GET");
    router
        .fallback(unknown)
        .method_not_allowed_fallback(not_a_read)
        .layer(middleware::from_fn_with_state(Arc::new(hosts), guard::admit))
}

async fn answer(server: Arc<Server>, route: &'static Route, uri: Uri) -> Response {
    let (arrived, timeout) = (Instant::now(), server.timeout);
    let params = match Params::parse(uri.query().unwrap_or_default(), route.parameters) {
        Ok(params) => params,
        Err(failure) => return failure.into_response(),
    };
    let (latest, query) = (server.latest.clone(), params.get("q").map(str::to_owned));
    let work = move |budget: &Budget| {
        let db = latest.as_of(arrived);
        (route.answer)(&Call { db: &db, params: &params, budget, timeout })
    };
    let result = server.lanes.run(&uri, arrived + timeout, work).await;
    result.map_err(|failure| failure.of_query(query)).into_response()
}
