//! The routes that count, and those that list lines or words.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::time::Instant;

use densetext::internal::grouped_fields;
use densetext::{
    Cell, ConcordanceOptions, Grouping, Mode, Neighbour, Query, RepeatOptions, Result, Rows, Side,
};
use serde::Serialize;

use super::{Answered, COLLOCATES, Call, KEYWORDS, NGRAMS, TABLE};
use crate::asking::answers::{self, GrepLine, LatestFields};
use crate::asking::request::Request;
use crate::flags::{Collocates, Keywords, Ngrams, parse_exact};
use crate::output::sheet::{self, Row};
use crate::output::table::Listed;
use crate::server::body::{self, Body};
use crate::server::failure::Failure;
use crate::server::limits;
use crate::server::params::{Flags, invalid};

/// The `k` of the routes whose commands print everything.
const USUAL_LINES: usize = 100;

impl Call<'_> {
    /// The documents whose words a list is made of, and the lines that it must have.
    fn corpus(&self) -> Result<(Query, usize), Failure> {
        let (text, (offset, k)) = (self.params.get("q"), self.params.page(USUAL_LINES)?);
        let query = self.params.flags()?.matching.corpus(text)?.stopwords(self.params.stopwords()?);
        Ok((self.budget.bind(query).memory(limits::MEMORY), offset + k))
    }

    fn page<T: Serialize>(&self, rows: impl Iterator<Item = Result<T>>) -> Answered {
        let (offset, k) = self.params.page(USUAL_LINES)?;
        Body::array(rows.take(offset + k).collect::<Result<Vec<T>>>()?.iter().skip(offset))
    }

    fn table<T: Listed>(&self, rows: impl Iterator<Item = Result<T>>) -> Answered {
        // This refuses `k` beside `csv`, also where nothing has needed it.
        self.params.page(USUAL_LINES)?;
        match self.params.switch("csv")? {
            true => Body::csv(&Row::default().texts(T::COLUMNS), rows.map(|row| Ok(row?.row()))),
            false => self.page(rows),
        }
    }

    /// Answers with what `list` makes of a query, given how many lines are needed.
    fn list<'r, T: Listed>(
        &self,
        list: impl FnOnce(&Query, usize) -> Result<Rows<'r, T>>,
    ) -> Answered {
        let (query, lines) = self.corpus()?;
        self.table(list(&query, lines)?)
    }
}

pub fn count(call: &Call<'_>) -> Answered {
    let (started, params) = (Instant::now(), call.params);
    let query = call.read(&params.flags()?, params.get("q"))?;
    let documents_only = params.switch("documents")? || params.get("q").is_none();
    let request = Request::single(query.as_str());
    let Some(grouping) = params.get("by") else {
        params.refuse(&[TABLE, &["order"]].concat(), "without by")?;
        let counts = answers::counts(call.db, &query, documents_only)?;
        return Body::json(&call.answers((&request, &query), started)?(counts));
    };
    let figure: Option<fn(&Cell) -> f64> = match params.get("order") {
        None => None,
        Some("documents") => Some(|group| group.documents as f64),
        Some("occurrences") => Some(|group| group.occurrences as f64),
        Some("per_million") => Some(|group| group.per_million),
        Some(_) => return Err(invalid("order", "documents, occurrences or per_million")),
    };
    // All the groups are counted for any page of them, so a deep one costs no more.
    let k = params.number("k", 0..=limits::ROWS)?.unwrap_or(limits::K);
    let offset = params.number("offset", 0..=usize::MAX)?.unwrap_or(0);
    let grouping = grouping.parse::<Grouping>()?;
    let is_csv = params.switch("csv")?;
    if is_csv {
        params.refuse(&["k", "offset", "explain"], "with csv")?;
    }
    let mut groups = call.db.tabulate(&query, &grouping)?;
    if let Some(figure) = figure {
        groups.retain(|group| group.documents > 0);
        groups.sort_by(|a, b| figure(b).total_cmp(&figure(a)));
    }
    if is_csv {
        let columns = answers::count_columns(grouped_fields(call.db, &grouping)?.len(), usize::MAX);
        return Body::csv(
            &columns,
            groups.iter().map(|it| Ok(answers::group_row(&request.text, it))),
        );
    }
    let answer = call.answers((&request, &query), started)?;
    Ok(Body::array(groups.iter().skip(offset).take(k).map(answer))?.with_rows(groups.len()))
}

pub fn grep(call: &Call<'_>) -> Answered {
    let (params, flags) = (call.params, call.params.flags()?);
    let (query, shown) = (call.query(&flags)?, flags.show.select(call.db)?);
    if params.switch("tally")? {
        params.refuse(&["width", "show", "sample", "seed", "sort"], "with tally")?;
        return call.list(|query, k| call.db.tally(query, k));
    }
    let width = params.number("width", 0..=limits::WIDTH)?.unwrap_or(answers::CONTEXT_WIDTH);
    let options = ConcordanceOptions::new().width(width);
    let options = params.get("sort").into_iter().fold(options, ConcordanceOptions::sort);
    let (options, offset) = if let Some(size) = params.number("sample", 0..=limits::K)? {
        params.refuse(&["k", "offset"], "with sample")?;
        let seed = params.number("seed", 0..=u64::MAX)?.unwrap_or_else(|| fastrand::u64(..));
        (options.sample(size, seed), 0)
    } else {
        params.refuse(&["seed"], "without sample")?;
        let (offset, k) = params.page(USUAL_LINES)?;
        (options.k(offset + k), offset)
    };
    let occurrences = call.db.concordance(&query, &options)?.skip(offset);
    let mut latest = LatestFields::new(shown.as_ref());
    let mut lines = occurrences.map(|occurrence| {
        let occurrence = occurrence?;
        shown.as_ref().map_or(Ok(()), |_| call.budget.check())?;
        let fields = latest.of(&occurrence.id)?.clone();
        Ok::<_, Failure>((occurrence, fields))
    });
    if params.switch("csv")? {
        let rows = lines.map(|line| {
            line.map(|it| GrepLine { query_id: None, occurrence: &it.0, fields: &it.1 }.row())
        });
        return Body::csv(&sheet::header(GrepLine::COLUMNS, shown.as_ref()), rows);
    }
    let mut array = body::Array::new();
    lines.try_for_each(|line| {
        line.and_then(|it| {
            array.push(&GrepLine { query_id: None, occurrence: &it.0, fields: &it.1 })
        })
    })?;
    array.finish()
}

pub fn next(call: &Call<'_>) -> Answered {
    let (flags, typed) = (call.params.flags()?, call.params.required("q")?);
    let side = if call.params.switch("before")? { Side::Before } else { Side::After };
    let text = answers::phrase_text(typed, &flags.matching);
    let words = call.db.neighbours(&call.read(&flags, text.as_str())?, side)?;
    match call.params.switch("longer")? {
        true => longer_phrases(call, &flags, (typed, side), words),
        false => call.table(words.into_iter().map(Ok)),
    }
}

/// The phrases that the commonest `words` make with the one that was typed. A neighbour is counted as it
/// is spelled and after any punctuation, so a phrase can have another count under stems or exact matching.
fn longer_phrases(
    call: &Call<'_>,
    flags: &Flags,
    (typed, side): (&str, Side),
    words: Vec<Neighbour>,
) -> Answered {
    #[derive(Serialize)]
    struct Longer {
        word: String,
        count: u64,
        query: String,
    }
    call.params.refuse(&["offset", "csv", "as", "regex"], "with longer")?;
    let (phrase, mode) =
        (typed.trim().trim_matches('"'), flags.matching.mode().unwrap_or(Mode::Folded));
    if phrase.contains(['"', '“', '”']) {
        return Err(invalid("q", "one word or phrase, with longer"));
    }
    let (mut seen, mut longer) = (HashSet::new(), Vec::new());
    let distinct = words.into_iter().filter(|it| seen.insert(call.db.analyze(&it.word, mode)));
    for Neighbour { word, count, .. } in distinct.take(call.params.page(USUAL_LINES)?.1) {
        let [first, last] = if side == Side::Before { [&word, phrase] } else { [phrase, &word] };
        // Where each character is a word, as in Chinese, no space parts them.
        let is_unspaced = call.db.analyze(&word.repeat(2), mode).len() > 1 && !phrase.is_ascii();
        let query = format!(
            "\"{first}{}{last}\"",
            if is_unspaced && !phrase.contains('*') { "" } else { " " }
        );
        let count = match mode {
            Mode::Exact | Mode::Stem(_) => {
                call.db.count(&call.read(flags, query.as_str())?)?.occurrences
            }
            _ => count,
        };
        longer.extend((count > 0).then_some(Longer { word, count, query }));
    }
    longer.sort_by_key(|it| Reverse(it.count));
    Body::array(longer)
}

pub fn terms(call: &Call<'_>) -> Answered {
    let query =
        call.read(&call.params.flags()?, answers::pattern_text(call.params.required("q")?))?;
    call.table(call.db.terms(&query)?.into_iter().map(Ok))
}

pub fn ngrams(call: &Call<'_>) -> Answered {
    let own: Ngrams = call.params.own_flags(NGRAMS)?;
    call.list(|query, k| call.db.ngrams(query, &own.options(k)))
}

pub fn collocates(call: &Call<'_>) -> Answered {
    let own: Collocates = call.params.required("q").and(call.params.own_flags(COLLOCATES))?;
    call.list(|query, k| call.db.collocates(query, &own.options(k)))
}

pub fn keywords(call: &Call<'_>) -> Answered {
    let own: Keywords = call.params.own_flags(KEYWORDS)?;
    let group = |name: &str| {
        call.params
            .get(name)
            .map(parse_exact)
            .transpose()
            .map_err(|_| invalid(name, "FIELD=TEXT or FIELD!=TEXT"))
    };
    let (chosen, other) = (group("group")?, group("against-group")?);
    if other.is_some() {
        call.params.refuse(&["against"], "with against-group")?;
    }
    call.list(|query, k| {
        let reference = other.map(|it| query.clone().filter(it)).or(own.reference());
        let query = chosen.into_iter().fold(query.clone(), Query::filter);
        call.db.keywords(&query, reference.as_ref().map(|it| (call.db, it)), &own.options(k))
    })
}

pub fn duplicates(call: &Call<'_>) -> Answered {
    let similarity = call.params.number("similarity", 0.05..=1.0)?.unwrap_or(0.8);
    call.page(call.db.duplicates(&call.corpus()?.0, similarity)?)
}

pub fn repeats(call: &Call<'_>) -> Answered {
    let min_words = call.params.number("min-words", 1..=10_000)?.unwrap_or(50);
    call.list(|query, k| call.db.repeats(query, &RepeatOptions::new().min_words(min_words).k(k)))
}

pub fn suggest(call: &Call<'_>) -> Answered {
    Body::array(call.db.suggest(&call.query(&call.params.flags()?)?)?)
}
