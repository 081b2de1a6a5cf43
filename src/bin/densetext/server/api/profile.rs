//! Guesses from the first documents what the fields are good for, and finds some phrases to try.

use std::cmp::Reverse;
use std::collections::HashSet;

use densetext::{Error, Filter, Hit, NgramOptions, Query, SearchOptions, Stopwords};
use serde_json::{Value, json};

use super::{Answered, Call};
use crate::output::sheet::cell;
use crate::server::body::Body;
use crate::server::failure::Failure;
use crate::server::limits;

const DOCUMENTS: usize = 200;
/// No more documents are read once they have this many bytes.
const BYTES: usize = 1 << 20;
const FIELDS: usize = 256;
/// The names of fields that hold titles, the likeliest first.
const TITLES: [&str; 6] = ["title", "headline", "subject", "head", "hl", "name"];
/// Numbers are taken for dates only in a field whose name has one of these.
const DATES: [&str; 6] = ["date", "time", "year", "created", "published", "updated"];

pub fn profile(call: &Call<'_>) -> Answered {
    let everything = call.budget.bind(Query::everything()).memory(limits::MEMORY);
    let mut first = call.db.search(&everything, &SearchOptions::new().k(DOCUMENTS).snippets(0))?;
    let fields = call.db.fields()?;
    // A title can also be a child of a searched element, as in Reuters.
    let searched = fields.iter().filter(|field| field.searched).take(8);
    let children = searched
        .flat_map(|field| TITLES[..2].iter().map(|child| format!("{}.{child}", field.name)));
    let names =
        Vec::from_iter(fields.iter().take(FIELDS).map(|field| field.name.clone()).chain(children));
    let columns = values(call, &names, &mut first)?;
    let sample = everything
        .filter(Filter::one_of("id", first.iter().map(|hit| Filter::exact("id", &hit.id)))?);

    let (mut titles, mut dates, mut labels) = (Vec::new(), Vec::new(), Vec::new());
    // No filter can name a field that has `=` in its name.
    for (name, values) in
        names.iter().zip(&columns).filter(|it| !it.1.is_empty() && !it.0.contains('='))
    {
        let (lower, mean) =
            (name.to_lowercase(), values.iter().map(String::len).sum::<usize>() / values.len());
        let title = TITLES.iter().position(|title| lower.rsplit('.').next() == Some(title));
        let are_numbers = values.iter().all(|value| value.parse::<f64>().is_ok());
        let may_be_date = !are_numbers || DATES.iter().any(|word| lower.contains(word));
        let distinct = HashSet::<&String>::from_iter(values).len();
        if let Some(rank) = title.filter(|_| mean < 300) {
            titles.push((rank, name));
        } else if mean < 60 && may_be_date && has_dates(call, &sample, name, values.len() / 2)? {
            dates.push(name);
        } else if mean < 60 && distinct * 10 <= values.len() * 8 {
            labels.push((distinct < 4, Reverse(values.len()), name));
        }
    }
    labels.sort();
    Body::json(&json!({
        "title": titles.iter().min().map(|it| it.1),
        "dates": dates,
        "labels": Vec::from_iter(labels.iter().map(|it| it.2)),
        "pairs": phrases(call, &sample, 2)?,
        "triples": phrases(call, &sample, 3)?,
    }))
}

/// For each name, the values that are not blank. It drops the documents that it does not get to.
fn values(
    call: &Call<'_>,
    names: &[String],
    documents: &mut Vec<Hit>,
) -> Result<Vec<Vec<String>>, Failure> {
    let (shown, mut columns) = (call.db.select(names)?, vec![Vec::new(); names.len()]);
    let (mut bytes, mut read) = (0, 0);
    while bytes < BYTES
        && let Some(hit) = documents.get(read)
    {
        call.budget.check()?;
        for (column, value) in columns.iter_mut().zip(shown.get(&hit.id)?.unwrap_or_default()) {
            let items = if let Value::Array(items) = value { items } else { vec![value] };
            let texts = items.iter().map(cell).filter(|text| !text.trim().is_empty());
            column.extend(texts.inspect(|text| bytes += text.len()));
        }
        read += 1;
    }
    documents.truncate(read);
    Ok(columns)
}

/// Whether more than so many documents of `sample` have a date in a field.
fn has_dates(call: &Call<'_>, sample: &Query, field: &str, least: usize) -> Result<bool, Failure> {
    match call.db.page(sample, &SearchOptions::new().k(0), &[&format!("{field}:year")], usize::MAX)
    {
        Ok(page) => {
            Ok(page.facets[0].values.iter().map(|it| it.documents).sum::<u64>() > least as u64)
        }
        Err(Error::AmbiguousDate { .. }) => Ok(true),
        Err(Error::Invalid(_)) => Ok(false),
        Err(error) => Err(error.into()),
    }
}

/// Two common phrases of so many `words`, with no short word at an end and nothing but letters.
fn phrases(call: &Call<'_>, sample: &Query, words: usize) -> Result<Vec<String>, Failure> {
    let query = sample.clone().stopwords(Stopwords::named("english")?);
    let is_plain = |text: &String| {
        let is_long = |word: Option<&str>| word.is_some_and(|word| word.len() > 3);
        text.chars().all(|c| c == ' ' || c.is_alphabetic())
            && is_long(text.split(' ').next())
            && is_long(text.rsplit(' ').next())
    };
    let found = call.db.ngrams(&query, &NgramOptions::new(words..=words).k(200))?;
    let found = found.map(|row| Ok(row?.ngram)).collect::<Result<Vec<_>, Failure>>()?;
    Ok(found.into_iter().filter(is_plain).take(2).collect())
}
