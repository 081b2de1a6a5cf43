//! Says why a query may not have found what was meant.

use std::io::{self, IsTerminal};

use densetext::{Database, Filter, Query, Result, SearchOptions};

use crate::flags::{Matching, Reading};
use crate::output::escape::one_line;
use crate::output::report::say;
use crate::output::sheet::cell;

/// Gives the hints for one query on standard error. `found` is whether it had a result.
pub fn offer(db: &Database, matching: &Matching, text: Option<&str>, found: bool, is_json: bool) {
    // The answer has been given, so a hint that fails is no error.
    let _ = matching.unfiltered(text, Reading::Query).and_then(|query| {
        if !found && !is_json {
            let mut filters = matching.filtering.filters();
            filters.try_for_each(|filter| blame(db, &query, filter))?;
        }
        // In Korean, the plain form of a word seldom finds it, so a pipe is told too.
        let is_korean =
            !found && text.is_some_and(|text| text.contains(|c| ('가'..='힣').contains(&c)));
        if !is_json && io::stderr().is_terminal() || is_korean {
            offer_nearest(db, &query)
        } else {
            Ok(())
        }
    });
}

/// Shows some values of a filter's field, if that filter alone turns every match away.
fn blame(db: &Database, query: &Query, filter: &Filter) -> Result<()> {
    let filtered = query.clone().filter(filter.clone());
    let hits = db.search(query, &SearchOptions::new().k(20).snippets(0))?;
    if hits.is_empty() || db.count_documents(&filtered)? > 0 {
        return Ok(());
    }
    let whole = || db.select([filter.field().rsplit_once(':').map_or("", |parts| parts.0)]);
    let (shown, mut values) = (db.select([filter.field()]).or_else(|_| whole())?, Vec::new());
    for hit in hits {
        let value: String = shown.get(&hit.id)?.iter().flatten().map(cell).collect();
        let value = format!("{:?}", one_line(&value).chars().take(40).collect::<String>());
        if value != "\"\"" && values.len() < 3 && !values.contains(&value) {
            values.push(value);
        }
    }
    let examples =
        (!values.is_empty()).then(|| format!(" They have values such as {}.", values.join(", ")));
    say(format!("No matching document passes --where {filter}.{}", examples.unwrap_or_default()));
    Ok(())
}

/// Offers the nearest words to those that the database lacks.
fn offer_nearest(db: &Database, query: &Query) -> Result<()> {
    for missing in db.suggest(query)? {
        let word = one_line(&missing.word);
        match missing.nearest.as_slice() {
            [] => say(format!("No document has \"{word}\".")),
            nearest => {
                say(format!("No document has \"{word}\". Did you mean {}?", nearest.join(", ")))
            }
        }
    }
    Ok(())
}
