//! Reads a file of queries or texts: lines, a table or JSON.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::Path;

use anyhow::bail;
use densetext::__rows::{Quotes, Row, rows};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::output::escape::one_line;

/// A query or a text, with its id if it is one of a batch.
#[derive(Serialize)]
pub struct Request {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query_id: Option<Value>,
    #[serde(rename = "query")]
    pub text: String,
    /// Why its record cannot be read.
    #[serde(skip)]
    pub fault: Option<String>,
}

impl Request {
    /// One that is not part of a batch.
    pub fn single(text: impl Into<String>) -> Request {
        Request { query_id: None, text: text.into(), fault: None }
    }

    pub fn new(id: impl Into<Value>, text: impl Into<String>) -> Request {
        Request { query_id: Some(id.into()), ..Request::single(text) }
    }

    pub fn id(&self) -> Option<String> {
        self.query_id.as_ref().map(|id| id.as_str().map_or_else(|| id.to_string(), str::to_owned))
    }

    /// What starts each of its lines in a batch's output.
    pub fn prefix(&self) -> String {
        self.id().map(|id| format!("{}\t", one_line(&id))).unwrap_or_default()
    }
}

/// The keys or columns of a record that are read, in any letter case.
pub struct Keys<'a> {
    /// The first that is present holds the id.
    pub ids: &'a [&'a str],
    pub texts: &'a [&'a str],
    /// Whether the text is the strings under all of `texts`, or only the string under the first.
    pub joins: bool,
    /// What to say of a record that has none of them.
    pub advice: &'a str,
}

type Object = Map<String, Value>;

/// The records that are looked at to tell a file's format.
const SAMPLE: usize = 10;

fn member<'a>(object: &'a Object, key: &str) -> Option<&'a Value> {
    let named = object.iter().find(|member| member.0.trim().eq_ignore_ascii_case(key));
    named.map(|member| member.1).filter(|value| !value.is_null())
}

fn strings<'a>(value: &'a Value, out: &mut Vec<&'a str>) {
    match value {
        Value::String(text) => out.push(text),
        Value::Array(values) => values.iter().for_each(|value| strings(value, out)),
        Value::Object(members) => members.values().for_each(|value| strings(value, out)),
        _ => {}
    }
}

impl Keys<'_> {
    fn text(&self, object: &Object) -> Option<String> {
        let mut values = self.texts.iter().filter_map(|key| member(object, key)).peekable();
        if !self.joins {
            return values.next()?.as_str().map(str::to_owned);
        }
        let mut found = values.peek().map(|_| Vec::new())?;
        values.for_each(|value| strings(value, &mut found));
        Some(found.join("\n"))
    }
}

/// A file of requests, in memory.
pub struct RequestFile<'a> {
    path: &'a Path,
    keys: Keys<'a>,
    text: String,
    names: RefCell<BTreeSet<String>>,
}

type Requests<'a> = Box<dyn Iterator<Item = Request> + 'a>;

impl<'a> RequestFile<'a> {
    pub fn open(path: &'a Path, keys: Keys<'a>) -> anyhow::Result<RequestFile<'a>> {
        let text = densetext::read_text(path)?;
        if text.bytes().take(4096).filter(|&byte| byte == 0).count() > 1 {
            bail!("{} is not text\n  Give lines, JSONL, JSON or CSV.", path.display());
        }
        Ok(RequestFile { path, keys, text, names: RefCell::default() })
    }

    /// The keys or columns of the records that have been read so far. Plain lines have none.
    pub fn names(&self) -> Vec<String> {
        self.names.borrow().iter().cloned().collect()
    }

    /// The records. One with no id gets its line's number, or its own number where lines do not
    /// tell records apart.
    pub fn requests(&self) -> Requests<'_> {
        if let Some(requests) = self.spread_json() {
            return requests;
        }
        // Files that were joined with `cat` have byte-order marks in the middle.
        let lines = self.text.lines().map(|line| line.trim_start_matches('\u{feff}'));
        let lines = lines.zip(1u64..).filter(|line| !line.0.trim().is_empty());
        let is_object = |line| serde_json::from_str::<Object>(line).is_ok_and(|it| !it.is_empty());
        if lines.clone().take(SAMPLE).any(|line| is_object(line.0)) {
            return Box::new(lines.map(|(line, number)| {
                let record = serde_json::from_str(line).map_err(|error| {
                    let why = error.to_string().replace("line 1 ", "");
                    format!("this is not a JSON object ({why})")
                });
                self.request(record, line, "line", number)
            }));
        }
        if let Some(requests) = b"\t,;|".iter().find_map(|&mark| self.table(mark)) {
            return requests;
        }
        let has_id = |line: &str| {
            line.split_once('\t').is_some_and(|(id, query)| {
                !id.is_empty() && !id.contains(' ') && !query.trim().is_empty()
            })
        };
        let has_ids = lines.clone().all(|line| has_id(line.0));
        Box::new(lines.map(move |(line, number)| match line.split_once('\t').filter(|_| has_ids) {
            Some((id, text)) => Request::new(id, text),
            None => Request::new(number, line),
        }))
    }

    /// `source` is what the record was read from, and `unit` and `number` where that is.
    fn request(
        &self,
        record: Result<Value, String>,
        source: &str,
        unit: &str,
        number: u64,
    ) -> Request {
        let (id, text) = match record {
            Ok(Value::String(text)) => (None, Ok(text)),
            Ok(Value::Object(object)) => {
                let mut names = self.names.borrow_mut();
                for name in object.keys().map(|name| name.trim()) {
                    if !name.is_empty() && !names.contains(name) {
                        names.insert(name.to_owned());
                    }
                }
                let id = self.keys.ids.iter().find_map(|key| member(&object, key)).cloned();
                let keys = || Vec::from_iter(object.keys().map(String::as_str)).join(", ");
                let lacking = || format!("{}; this record has: {}", self.keys.advice, keys());
                (id, self.keys.text(&object).ok_or_else(lacking))
            }
            Ok(_) => (None, Err("expected a JSON object".to_owned())),
            Err(why) => (None, Err(why)),
        };
        let id = id.unwrap_or(number.into());
        match text {
            Ok(text) => Request::new(id, text),
            Err(why) => Request {
                fault: Some(format!("{}, {unit} {number}: {why}", self.path.display())),
                ..Request::new(id, source)
            },
        }
    }

    /// The records of JSON that is an array, or objects that are spread over lines.
    fn spread_json(&self) -> Option<Requests<'_>> {
        let text = self.text.as_str();
        let (mark, rest) = text.trim_start().split_at_checked(1)?;
        let starts_line = rest.trim_start_matches([' ', '\t']).starts_with(['\r', '\n']);
        let records: Box<dyn Iterator<Item = serde_json::Result<Value>>> = match mark {
            "[" if rest.trim_start().starts_with(['{', '"']) => {
                match serde_json::from_str::<Vec<Value>>(text) {
                    Ok(records) => Box::new(records.into_iter().map(Ok)),
                    Err(error) if starts_line || rest.starts_with("{\"") => {
                        Box::new([Err(error)].into_iter())
                    }
                    Err(_) => return None,
                }
            }
            "{" if starts_line => Box::new(serde_json::Deserializer::from_str(text).into_iter()),
            _ => return None,
        };
        Some(Box::new(records.zip(1..).map(|(record, number)| {
            let record =
                record.map_err(|error| format!("this is not JSON ({error}); reading stops here"));
            self.request(record, "", "record", number)
        })))
    }

    /// The rows of a table with `mark` between its cells, if its header names a column of texts.
    fn table(&self, mark: u8) -> Option<Requests<'_>> {
        // Between tabs, quotation marks are a query's own. They are a text's own too, unless the
        // whole file uses them as a spreadsheet does.
        let is_well_quoted =
            || rows(&self.text, mark, true).all(|it| it.quotes <= Quotes::WithinCell);
        let quoting = mark != b'\t' || self.keys.joins && is_well_quoted();
        let mut rows = rows(&self.text, mark, quoting).peekable();
        // A title may stand above the header, but no row that could be a record.
        let has_several = |row: &Row<'_>| row.cells.iter().skip(1).any(|c| !c.is_empty());
        let header = rows.by_ref().take(SAMPLE).find(has_several)?.cells;
        let is_text =
            |name: &str| self.keys.texts.iter().any(|key| name.trim().eq_ignore_ascii_case(key));
        let is_header =
            header.iter().any(|it| is_text(it)) && header.iter().all(|name| name.len() < 64);
        if !is_header || rows.peek().is_some_and(|row| row.cells.len() < 2) {
            return None;
        }
        Some(Box::new(rows.map(move |Row { cells, source, line, quotes }| {
            let record = if quotes > Quotes::WithinCell {
                let last = line + source.matches('\n').count() as u64;
                Err(format!(
                    "a quoted cell is not closed where it ends, in the row that runs to line \
                     {last}; write a quotation mark within a cell twice"
                ))
            } else if cells.iter().skip(header.len()).all(String::is_empty) {
                Ok(header.iter().zip(cells).collect())
            } else {
                Err(format!("it has more cells than the header's {}", header.len()))
            };
            self.request(record, source, "line", line)
        })))
    }
}
