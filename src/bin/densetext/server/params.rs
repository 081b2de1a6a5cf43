//! A request's parameters. They are the command line's flags, without the dashes.

use std::cell::RefCell;
use std::error::Error;
use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::str::FromStr;

use axum::http::StatusCode;
use clap::error::{ContextKind, ErrorKind};
use clap::{Args, FromArgMatches};
use densetext::Stopwords;
use percent_encoding::percent_decode_str;

use super::failure::Failure;
use super::limits;
use crate::flags::{Matching, Paging, Scoring, Show, parse_document_range};

/// The flags of [`Matching`] that a request can set. They are listed so that no flag which names
/// a file can ever be reached from the network.
pub const MATCHING: &[&str] = &[
    // These three come first, for the route that has no query.
    "q",
    "as",
    "regex",
    "exact",
    "case-sensitive",
    "keep-accents",
    "stem",
    "within",
    "segmented",
    "all",
    "in",
    "where",
    "where-exact",
    "dates",
    "matcher",
];
/// The same for [`Scoring`].
pub const SCORING: &[&str] = &[
    "model",
    "mu",
    "weights",
    "feedback",
    "feedback-documents",
    "feedback-terms",
    "feedback-weight",
    "passages",
    "explain-scores",
];
const OTHER_FLAGS: [&str; 4] = ["show", "sort", "total", "facet"];

const REPEATABLE: [&str; 6] = ["in", "where", "where-exact", "show", "facet", "against"];

/// The parameters that the command line's own parser reads, so that the two cannot differ.
#[derive(clap::Args)]
pub struct Flags {
    #[command(flatten)]
    pub matching: Matching,
    #[command(flatten)]
    pub show: Show,
    #[command(flatten)]
    pub paging: Paging,
    #[command(flatten)]
    pub scoring: Scoring,
}

pub struct Params(Vec<(&'static str, String)>);

impl Params {
    /// Reads a query string, in which only the `known` names may come.
    pub fn parse(text: &str, known: &[&[&'static str]]) -> Result<Params, Failure> {
        let mut params = Params(Vec::new());
        let known = || known.iter().copied().flatten().copied();
        for pair in text.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            let (typed, value) = (decode(name)?, decode(value)?);
            let spelled = typed.replace('_', "-");
            let Some(name) = known().find(|name| *name == spelled) else {
                let known = known().collect::<Vec<_>>().join(", ");
                let known = if known.is_empty() { "none" } else { &known };
                let message =
                    format!("{typed:?} is no parameter of this route, which has: {known}");
                return Err(Failure::bad_request(message));
            };
            let earlier = params.all(name).count();
            if earlier > 0 && !REPEATABLE.contains(&name) {
                return Err(Failure::bad_request(format!("{name} is given twice")));
            }
            let values = match name {
                "in" | "show" | "sort" | "facet" => {
                    params.all(name).chain([&*value]).flat_map(|list| list.split(',')).count()
                }
                _ => earlier + 1,
            };
            if values > limits::VALUES {
                let message = format!("{name} has more than {} values", limits::VALUES);
                return Err(Failure::bad_request(message));
            }
            if ["q", "regex"].contains(&name) && value.len() > limits::QUERY_BYTES {
                let message = format!("the query is longer than {} bytes", limits::QUERY_BYTES);
                return Err(Failure::new(StatusCode::URI_TOO_LONG, message));
            }
            if name == "text" && value.len() > limits::TEXT_BYTES {
                let message = format!("the text is longer than {} bytes", limits::TEXT_BYTES);
                return Err(Failure::new(StatusCode::URI_TOO_LONG, message));
            }
            params.0.push((name, value));
        }
        // As on the command line, the pattern may follow the flag.
        if params.get("q").is_none() {
            let pattern = params.0.iter_mut().find(|it| it.0 == "regex" && !it.1.is_empty());
            let pattern = pattern.map(|it| ("q", std::mem::take(&mut it.1)));
            params.0.extend(pattern);
        }
        Ok(params)
    }

    fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |pair| pair.0 == name).map(|pair| pair.1.as_str())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    pub fn required(&self, name: &str) -> Result<&str, Failure> {
        self.get(name).ok_or_else(|| Failure::bad_request(format!("this route needs ?{name}=")))
    }

    /// Fails if one of `names` is given, since it means nothing in this `case`.
    pub fn refuse(&self, names: &[&str], case: &str) -> Result<(), Failure> {
        match names.iter().find(|name| self.get(name).is_some()) {
            Some(name) => Err(Failure::bad_request(format!("{name} cannot be used {case}"))),
            None => Ok(()),
        }
    }

    /// `START..END`. An end that is left out is as far as can be.
    pub fn range(&self, name: &str) -> Result<Range<usize>, Failure> {
        let range = parse_document_range(self.get(name).unwrap_or(".."));
        range.map_err(|expected| Failure::bad_request(format!("{name}: {expected}")))
    }

    pub fn switch(&self, name: &str) -> Result<bool, Failure> {
        let value = self.get(name).map_or(Some(false), as_switch);
        value.ok_or_else(|| invalid(name, "true, false, or no value"))
    }

    pub fn number<T: FromStr + PartialOrd + Display>(
        &self,
        name: &str,
        allowed: RangeInclusive<T>,
    ) -> Result<Option<T>, Failure> {
        let read = |text: &str| {
            text.parse().ok().filter(|number| allowed.contains(number)).ok_or_else(|| {
                invalid(name, format!("a number from {} to {}", allowed.start(), allowed.end()))
            })
        };
        self.get(name).map(read).transpose()
    }

    /// The offset and the number of the results that are asked for.
    pub fn page(&self, usual_k: usize) -> Result<(usize, usize), Failure> {
        if self.switch("csv")? {
            // One more row tells that the table is cut.
            return self.refuse(&["k", "offset"], "with csv").map(|()| (0, limits::ROWS + 1));
        }
        let k = self.number("k", 0..=limits::K)?.unwrap_or(usual_k);
        let offset = self.number("offset", 0..=limits::DEPTH)?.unwrap_or(0);
        match offset + k > limits::DEPTH {
            true => Err(invalid("offset + k", format!("at most {}", limits::DEPTH))),
            false => Ok((offset, k)),
        }
    }

    /// The parameters with these `names`, which each take a value, as the flags of one command.
    pub fn own_flags<T: Args + FromArgMatches>(&self, names: &[&str]) -> Result<T, Failure> {
        let own = self.0.iter().filter(|pair| names.contains(&pair.0));
        let parser = T::augment_args(clap::Command::new("").no_binary_name(true));
        let matches =
            parser.try_get_matches_from(own.map(|(name, value)| format!("--{name}={value}")));
        matches.and_then(|matches| T::from_arg_matches(&matches)).map_err(reword)
    }

    /// The built-in list that `stopwords` names. With no value, it is Lucene's.
    pub fn stopwords(&self) -> Result<Stopwords, Failure> {
        let name = self
            .get("stopwords")
            .map_or("none", |name| if name.is_empty() { "lucene" } else { name });
        Stopwords::named(name).map_err(|error| Failure::bad_request(format!("stopwords: {error}")))
    }

    pub fn flags(&self) -> Result<Flags, Failure> {
        thread_local! {
            static PARSER: RefCell<clap::Command> =
                RefCell::new(Flags::augment_args(clap::Command::new("").no_binary_name(true)));
        }
        let mut flags = Vec::new();
        let is_flag = |name| {
            OTHER_FLAGS.contains(&name)
                || SCORING.contains(&name)
                || name != "q" && MATCHING.contains(&name)
        };
        for (name, value) in self.0.iter().filter(|pair| is_flag(pair.0)) {
            let is_on = match *name {
                "exact" | "case-sensitive" | "keep-accents" | "segmented" | "regex" | "all"
                | "total" | "explain-scores" => Some(self.switch(name)?),
                "stem" => as_switch(value),
                _ => None,
            };
            flags.extend(match is_on {
                Some(is_on) => is_on.then(|| format!("--{name}")),
                None => Some(format!("--{name}={value}")),
            });
        }
        let matches = PARSER.with_borrow_mut(|parser| parser.try_get_matches_from_mut(flags));
        matches.and_then(|matches| Flags::from_arg_matches(&matches)).map_err(reword)
    }
}

pub fn invalid(name: &str, expected: impl Display) -> Failure {
    Failure::bad_request(format!("{name} must be {expected}"))
}

fn decode(text: &str) -> Result<String, Failure> {
    let spaced = text.replace('+', " ");
    let decoded = percent_decode_str(&spaced).decode_utf8();
    let not_utf8 = |_| Failure::bad_request(format!("{text:?} is not percent-encoded UTF-8"));
    decoded.map(Into::into).map_err(not_utf8)
}

fn as_switch(value: &str) -> Option<bool> {
    match value.to_ascii_lowercase().as_str() {
        "" | "1" | "true" | "yes" | "on" => Some(true),
        "0" | "false" | "no" | "off" => Some(false),
        _ => None,
    }
}

/// An error about flags, as one about parameters.
fn reword(error: clap::Error) -> Failure {
    let part = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let name = |kind| {
        let flag = part(kind);
        flag.trim_start_matches('-').split([' ', '=', '[', ',']).next().unwrap_or("").to_owned()
    };
    let own = name(ContextKind::InvalidArg);
    Failure::bad_request(match (error.kind(), error.source(), part(ContextKind::ValidValue)) {
        (ErrorKind::ArgumentConflict, ..) => {
            format!("{own} and {} cannot be used together", name(ContextKind::PriorArg))
        }
        (ErrorKind::MissingRequiredArgument, ..) => {
            format!("some of these parameters also need {own}")
        }
        (_, Some(cause), _) => format!("{own}: {cause}"),
        (_, None, choices) if !choices.is_empty() => format!("{own} must be one of: {choices}"),
        _ => format!("{own} needs a value"),
    })
}
