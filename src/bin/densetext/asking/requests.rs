//! Reads a file of queries or texts: lines, a table or JSON.

use std::cell::RefCell;
use std::collections::{BTreeSet, VecDeque};
use std::path::Path;

use anyhow::bail;
use densetext::internal::TextFile;
use densetext::internal::rows::{Quotes, Row, rows};
use serde::de::IgnoredAny;
use serde_json::{Map, Value};

use super::request::Request;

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

/// How a file is cut into texts, if it is plain text.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Split {
    /// Each line is a text, whatever it looks like
    Line,
    /// Blank lines part the texts
    Paragraph,
    /// The file is one text
    File,
}

enum Form {
    JsonLines,
    /// An array, or objects that are spread over lines.
    Json {
        is_array: bool,
    },
    Table {
        mark: u8,
        quoting: bool,
        header: Vec<String>,
    },
    Lines {
        has_ids: bool,
    },
    Paragraphs,
    Whole,
}

/// The records that start in this many bytes are read at a time, with as many again in sight. The
/// first such stretch tells the file's form.
const STRETCH: usize = 16 << 20;
const MAX_RECORD: usize = 1 << 30;

/// The requests of a file of any size. One with no id gets its line's number, or its own number where
/// lines do not tell records apart.
pub struct RequestFile<'a> {
    path: &'a Path,
    keys: Keys<'a>,
    file: TextFile,
    stretch: usize,
    /// What has been read and not yet parsed, and whether the file goes on after that.
    text: String,
    has_more: bool,
    form: Form,
    /// The lines before `text`, or the records for JSON that is spread over lines.
    passed: u64,
    ready: VecDeque<Request>,
    names: RefCell<BTreeSet<String>>,
}

/// The lines of `text` with their numbers from 1, and where each ends.
fn lines(text: &str) -> impl Iterator<Item = (&str, u64, usize)> + Clone {
    text.split_inclusive('\n').zip(1..).scan(0, |end, (line, number)| {
        *end += line.len();
        // Files that were joined with `cat` have byte-order marks in the middle.
        Some((line.lines().next().unwrap_or_default().trim_start_matches('\u{feff}'), number, *end))
    })
}

fn with_id(line: &str) -> Option<(&str, &str)> {
    line.split_once('\t')
        .filter(|(id, query)| !id.is_empty() && !id.contains(' ') && !query.trim().is_empty())
}

impl Iterator for RequestFile<'_> {
    type Item = anyhow::Result<Request>;

    fn next(&mut self) -> Option<anyhow::Result<Request>> {
        while self.ready.is_empty() && (self.has_more || !self.text.is_empty()) {
            if let Err(error) = self.read_on() {
                (self.has_more, self.text) = (false, String::new());
                return Some(Err(error));
            }
        }
        self.ready.pop_front().map(Ok)
    }
}

impl<'a> RequestFile<'a> {
    pub fn open(
        path: &'a Path,
        keys: Keys<'a>,
        split: Option<Split>,
    ) -> anyhow::Result<RequestFile<'a>> {
        RequestFile::with_stretch(path, keys, split, STRETCH)
    }

    fn with_stretch(
        path: &'a Path,
        keys: Keys<'a>,
        split: Option<Split>,
        stretch: usize,
    ) -> anyhow::Result<RequestFile<'a>> {
        let (mut file, mut text) = (TextFile::open(path)?, String::new());
        let has_more = file.append(2 * stretch as u64, &mut text)?;
        if text.bytes().take(4096).filter(|&byte| byte == 0).count() > 1 {
            bail!(
                "{} is not text\n  Give lines, JSONL, JSON or CSV. `index` and then `export --text` make JSONL of Parquet.",
                path.display()
            );
        }
        let (form, (passed, ready, names)) = (Form::Whole, Default::default());
        let mut file =
            RequestFile { path, keys, file, stretch, text, has_more, form, passed, ready, names };
        file.form = match split {
            Some(Split::Line) => Form::Lines { has_ids: false },
            Some(Split::Paragraph) => Form::Paragraphs,
            Some(Split::File) => Form::Whole,
            None => file.choose_form(),
        };
        Ok(file)
    }

    /// The keys or columns of the records that have been read so far. Plain lines have none.
    pub fn names(&self) -> Vec<String> {
        self.names.borrow().iter().cloned().collect()
    }

    /// Also passes over what comes before the first record.
    fn choose_form(&mut self) -> Form {
        if let Some(form) = self.spread_json() {
            return form;
        }
        let whole = |line: &(&str, u64, usize)| !self.has_more || line.2 < self.text.len();
        let filled = lines(&self.text)
            .filter(whole)
            .map(|line| line.0)
            .filter(|line| !line.trim().is_empty());
        let is_object = |line| serde_json::from_str::<Object>(line).is_ok_and(|it| !it.is_empty());
        // No whole line is in sight if the first record is a very long one.
        let is_long = filled.clone().next().is_none() && self.text.starts_with("{\"");
        if is_long || filled.clone().take(SAMPLE).any(is_object) {
            return Form::JsonLines;
        }
        let has_ids = { filled }.all(|line| with_id(line).is_some());
        b"\t,;|".iter().find_map(|&mark| self.table(mark)).unwrap_or(Form::Lines { has_ids })
    }

    /// Parses the next stretch.
    fn read_on(&mut self) -> anyhow::Result<()> {
        let (text, mut ready) = (self.text.as_str(), VecDeque::new());
        // Whether the record that follows `used` and ends at `end` is whole and has its turn.
        let is_due =
            |used: usize, end: usize| !self.has_more || used < self.stretch && end < text.len();
        let (mut used, mut records, mut is_broken) = (0, 0, false);
        match &self.form {
            Form::JsonLines | Form::Lines { .. } => {
                for (line, number, end) in lines(text) {
                    if !is_due(used, end) {
                        break;
                    }
                    used = end;
                    ready.extend(
                        (!line.trim().is_empty()).then(|| self.of_line(line, self.passed + number)),
                    );
                }
            }
            Form::Paragraphs => {
                let mut open = None;
                let last = (!self.has_more).then_some(("", 0, text.len()));
                let mut start = 0;
                for (line, number, end) in lines(text).chain(last) {
                    if !line.trim().is_empty() {
                        open.get_or_insert((start, number));
                    } else if is_due(used, end) {
                        used = end;
                        let request = |(first, number)| {
                            Request::new(self.passed + number, text[first..start].trim_end())
                        };
                        ready.extend(open.take().map(request));
                    } else {
                        break;
                    }
                    start = end;
                }
            }
            Form::Whole if self.has_more => {}
            Form::Whole => {
                used = text.len();
                ready.extend(
                    (!text.trim().is_empty())
                        .then(|| Request::new(self.path.to_string_lossy(), text)),
                );
            }
            Form::Table { mark, quoting, header } => {
                let mut rows = rows(text, *mark, *quoting).peekable();
                while let Some(row) = rows.next() {
                    let end = rows.peek().map_or(text.len(), |next| offset_in(text, next.source));
                    if !is_due(used, end) {
                        break;
                    }
                    used = end;
                    ready.push_back(self.of_row(row, header));
                }
                used = if self.has_more { used } else { text.len() };
            }
            &Form::Json { is_array } => loop {
                let rest = text[used..].trim_start();
                let rest = rest.strip_prefix(',').filter(|_| is_array).unwrap_or(rest);
                let mut values = serde_json::Deserializer::from_str(rest).into_iter::<Value>();
                let value = match values.next() {
                    _ if is_array && rest.trim() == "]" && !self.has_more => None,
                    None if is_array && !self.has_more => Some(serde_json::from_str(rest)),
                    value => value,
                };
                let end = match &value {
                    Some(Ok(_)) => offset_in(text, rest) + values.byte_offset(),
                    Some(Err(error)) if !error.is_eof() && rest.trim() != "]" => used,
                    _ => text.len(),
                };
                if !is_due(used, end) {
                    break;
                }
                (used, records, is_broken) = (end, records + 1, !matches!(value, Some(Ok(_))));
                ready.extend(value.map(|value| self.of_value(value, self.passed + records)));
                if is_broken {
                    break;
                }
            },
        }
        if !matches!(self.form, Form::Json { .. }) {
            records = text[..used].matches('\n').count() as u64;
        }
        (self.passed, self.ready) = (self.passed + records, ready);
        self.has_more &= !is_broken;
        self.text.drain(..if is_broken { self.text.len() } else { used });
        if self.has_more && self.text.len() > MAX_RECORD {
            bail!("{} has a record of more than 1 GiB", self.path.display());
        } else if self.has_more {
            // If a record has not ended, twice as much is looked at.
            let wanted = if used == 0 {
                self.text.len()
            } else {
                (2 * self.stretch).saturating_sub(self.text.len())
            };
            self.has_more = self.file.append(wanted as u64, &mut self.text)?;
        }
        Ok(())
    }

    fn of_line(&self, line: &str, number: u64) -> Request {
        if let Form::Lines { has_ids } = self.form {
            return match with_id(line).filter(|_| has_ids) {
                Some((id, text)) => Request::new(id, text),
                None => Request::new(number, line),
            };
        }
        let record = serde_json::from_str(line).map_err(|error| {
            let why = error.to_string().replace("line 1 ", "");
            format!("this is not a JSON object ({why})")
        });
        self.request(record, line, "line", number)
    }

    fn of_value(&self, value: serde_json::Result<Value>, number: u64) -> Request {
        let record =
            value.map_err(|error| format!("this is not JSON ({error}); reading stops here"));
        self.request(record, "", "record", number)
    }

    fn of_row(&self, Row { cells, source, line, quotes }: Row<'_>, header: &[String]) -> Request {
        let line = self.passed + line;
        let record = if quotes > Quotes::WithinCell {
            let last = line + source.matches('\n').count() as u64;
            Err(format!(
                "a quoted cell is not closed where it ends, in the row that runs to line {last}; \
                 write a quotation mark within a cell twice"
            ))
        } else if cells.iter().skip(header.len()).all(String::is_empty) {
            Ok(header.iter().zip(cells).collect())
        } else {
            Err(format!("it has more cells than the header's {}", header.len()))
        };
        self.request(record, source, "line", line)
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

    /// The form of JSON that is an array, or objects that are spread over lines.
    fn spread_json(&mut self) -> Option<Form> {
        let (mark, rest) = self.text.trim_start().split_at_checked(1)?;
        let starts_line = rest.trim_start_matches([' ', '\t']).starts_with(['\r', '\n']);
        if mark != "[" || !rest.trim_start().starts_with(['{', '"']) {
            return (mark == "{" && starts_line).then_some(Form::Json { is_array: false });
        }
        match serde_json::from_str::<IgnoredAny>(&self.text) {
            Err(error) if !(error.is_eof() && self.has_more) => {
                (starts_line || rest.starts_with("{\"")).then_some(())?;
                self.ready.push_back(self.of_value(Err(error), 1));
                (self.has_more, self.text) = (false, String::new());
            }
            _ => _ = self.text.drain(..self.text.len() - rest.len()),
        }
        Some(Form::Json { is_array: true })
    }

    /// The form of a table with `mark` between its cells, if its header names a column of texts.
    fn table(&mut self, mark: u8) -> Option<Form> {
        // Between tabs, quotation marks are a query's own. They are a text's own too, unless the
        // whole file uses them as a spreadsheet does.
        let is_well_quoted = || {
            let is_whole =
                |row: &Row<'_>| !self.has_more || offset_in(&self.text, row.source) < self.stretch;
            rows(&self.text, mark, true)
                .take_while(is_whole)
                .all(|it| it.quotes <= Quotes::WithinCell)
        };
        let quoting = mark != b'\t' || self.keys.joins && is_well_quoted();
        let (header, first) = {
            let mut rows = rows(&self.text, mark, quoting);
            // A title may stand above the header, but no row that could be a record.
            let has_several = |row: &Row<'_>| row.cells.iter().skip(1).any(|c| !c.is_empty());
            (rows.by_ref().take(SAMPLE).find(has_several)?.cells, rows.next())
        };
        let is_text =
            |name: &str| self.keys.texts.iter().any(|key| name.trim().eq_ignore_ascii_case(key));
        let is_header =
            header.iter().any(|it| is_text(it)) && header.iter().all(|name| name.len() < 64);
        if !is_header || first.as_ref().is_some_and(|row| row.cells.len() < 2) {
            return None;
        }
        let start = first.map_or(self.text.len(), |row| offset_in(&self.text, row.source));
        self.passed = self.text.drain(..start).filter(|&c| c == '\n').count() as u64;
        Some(Form::Table { mark, quoting, header })
    }
}

/// Where `part` starts in `text`, which it is a slice of.
fn offset_in(text: &str, part: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_is_read_in_stretches_gives_the_requests_of_one_that_is_read_whole() {
        let texts =
            Vec::from_iter((0..300).map(|n| {
                format!("t{n} é水 {}", "long ".repeat(if n == 200 { 300 } else { n % 9 }))
            }));
        let each = |write: fn(usize, &str) -> String| {
            Vec::from_iter(texts.iter().enumerate().map(|it| write(it.0, it.1)))
        };
        let objects = each(|_, text| format!(r#"{{"text": "{text}"}}"#));
        let files = [
            (texts.join("\r\n\r\n"), None),
            (texts.join("\r"), None),
            (each(|n, text| format!("q{n}\t{text}\n")).concat(), None),
            (objects.join("\n"), None),
            (format!("[{}]\n", objects.join(",")), None),
            (objects.concat().replace('{', "{\n"), None),
            (
                "id,text\n".to_owned()
                    + &each(|n, text| format!("{n},\"{text}\n,\"\"\"\n\n")).concat(),
                None,
            ),
            (each(|_, text| format!("{text}\nmore\n \n")).concat(), Some(Split::Paragraph)),
            (objects.join("\n"), Some(Split::Line)),
        ];
        let file = tempfile::NamedTempFile::new().unwrap();
        for (content, split) in files {
            std::fs::write(&file, &content).unwrap();
            let read = |stretch| {
                let keys = Keys { ids: &["id"], texts: &["text"], joins: true, advice: "" };
                let requests =
                    RequestFile::with_stretch(file.path(), keys, split, stretch).unwrap();
                Vec::from_iter(
                    requests.map(Result::unwrap).map(|it| (it.query_id, it.text, it.fault)),
                )
            };
            let whole = read(STRETCH);
            assert!(
                whole.len() == 300
                    && whole.iter().zip(&texts).all(|(it, text)| it.1.contains(text.trim())),
                "{content}"
            );
            [101, 256, 1000]
                .into_iter()
                .for_each(|stretch| assert_eq!(read(stretch), whole, "{stretch}"));
        }
    }
}
