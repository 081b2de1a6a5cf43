//! The files of the page, which are built into the binary as they are written.

use axum::Router;
use axum::http::header;
use axum::routing::get;

const HTML: &str = "text/html; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";

macro_rules! files {
    ($($kind:expr => [$($name:literal),* $(,)?]),* $(,)?) => {
        [
            ("/", HTML, include_str!("page/index.html")),
            $($((concat!("/page/", $name), $kind, include_str!(concat!("page/", $name))),)*)*
        ]
    };
}

pub fn router() -> Router {
    let files = files! {
        "image/svg+xml" => ["icon.svg"],
        STYLE => ["frame.css", "views.css"],
        SCRIPT => [
            "api.js", "app.js", "completion.js", "dom.js", "examples.js", "filters.js", "form.js",
            "hints.js", "keys.js", "notices.js", "saving.js", "state.js", "tabs.js", "titles.js",
            "work.js", "views/blocks.js", "views/bytes.js", "views/chart.js",
            "views/concordance.js", "views/document.js", "views/facets.js", "views/groups.js",
            "views/hits.js", "views/home.js", "views/lists.js", "views/neighbours.js",
            "views/overlap.js", "views/parts.js", "views/timeline.js",
        ],
    };
    files.into_iter().fold(Router::new(), |router, (path, kind, content)| {
        router.route(path, get(async move || ([(header::CONTENT_TYPE, kind)], content)))
    })
}
