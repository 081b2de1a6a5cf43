//! Keeps other web sites from reading the database through their visitors' browsers.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::failure::Failure;

/// The page's own files and nothing else. With trusted types required and no policy to make any,
/// the browser refuses to turn a string into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

static HEADERS: [(HeaderName, &str); 5] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
    (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
];

/// The names that the server answers to. A site can point its own name at 127.0.0.1, and the
/// browser then takes this server for that site. Only the `Host` header tells.
pub struct Hosts(Option<Vec<String>>);

impl Hosts {
    /// Loopback's names and these, or any name for `None`.
    pub fn new(names: Option<Vec<String>>) -> Hosts {
        Hosts(names.map(|names| names.iter().map(|name| without_port(name)).collect()))
    }

    /// Any port will do, since tunnels change it.
    fn accepts(&self, host: &str) -> bool {
        let Some(names) = &self.0 else { return true };
        let name = without_port(host);
        name == "localhost"
            || name.parse().is_ok_and(|address: IpAddr| address.to_canonical().is_loopback())
            || names.contains(&name)
    }
}

fn without_port(host: &str) -> String {
    let is_port = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit());
    let name = match host.rsplit_once(':') {
        Some((name, port)) if is_port(port) && (name.ends_with(']') || !name.contains(':')) => name,
        _ => host,
    };
    let address = name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    address.unwrap_or(name).trim_end_matches('.').to_ascii_lowercase()
}

fn refusal(hosts: &Hosts, request: &Request) -> Option<&'static str> {
    let mut named = request.headers().get_all(header::HOST).iter();
    // No browser leaves the header out, so a request without one is no site's doing.
    if !named.all(|host| hosts.accepts(host.to_str().unwrap_or_default())) {
        return Some(
            "this server does not answer to that Host: use localhost, or start it with \
             --allow-host NAME",
        );
    }
    // Another site cannot read an answer, but the time that it takes tells what the text holds.
    let site = request.headers().get("sec-fetch-site");
    let is_foreign = site.is_some_and(|site| site != "same-origin" && site != "none");
    (is_foreign && request.uri().path().starts_with("/api/"))
        .then_some("the API does not answer requests from the pages of other sites")
}

pub async fn admit(State(hosts): State<Arc<Hosts>>, request: Request, next: Next) -> Response {
    let mut response = match refusal(&hosts, &request) {
        Some(reason) => Failure::new(StatusCode::FORBIDDEN, reason).into_response(),
        None => next.run(request).await,
    };
    for (name, value) in &HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_and_the_given_names_are_accepted() {
        let hosts = Hosts::new(Some(vec!["Text.example:443".to_owned(), "fd00::7".to_owned()]));
        let own = "localhost LOCALHOST:80 localhost. 127.0.0.1 127.8.8.8:9 [::1] [::1]:8080 \
                   text.example text.example:8443 [fd00::7]:80";
        for host in own.split(' ') {
            assert!(hosts.accepts(host), "{host}");
        }
        let foreign = "other.example localhost.other.example 127.0.0.1.other.example:80 \
                       localhost:80@other.example localhost:x atext.example [::2]:80 192.0.2.1 ";
        for host in foreign.split(' ') {
            assert!(!hosts.accepts(host), "{host}");
            assert!(Hosts::new(None).accepts(host), "{host}");
        }
    }
}
