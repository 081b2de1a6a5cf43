//! Joins a table of fields to documents by their ids.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use foldhash::HashMap;

use super::chunk::InputEntry;
use super::{InputChunk, InputFile, Notice, ReadOptions, StoredPath};
use crate::document::{Content, Document};
use crate::error::{Error, Result};

/// The tables that some files are joined to.
#[derive(Default)]
pub(crate) struct Tables(Vec<(StoredPath, Arc<Table>)>);

#[derive(Default)]
pub(super) struct Table {
    names: Vec<String>,
    /// The place of each id's row.
    places: HashMap<Box<str>, usize>,
    rows: Vec<Row>,
}

/// All that the table has for one id.
#[derive(Default)]
struct Row {
    /// The index of a name, and a value in JSON.
    cells: Vec<(usize, Box<[u8]>)>,
    is_used: AtomicBool,
}

impl Tables {
    /// Reads each table that the options of `files` name.
    pub(crate) fn read(files: &[InputFile], notify: &mut dyn FnMut(Notice)) -> Result<Tables> {
        let mut tables = Tables::default();
        for options in files.iter().map(|file| &file.options) {
            if let Some(path) = options.metadata.as_ref().filter(|_| tables.of(options).is_none()) {
                tables.0.push((path.clone(), Arc::new(Table::read(path, options, notify)?)));
            }
        }
        Ok(tables)
    }

    pub(super) fn of(&self, options: &ReadOptions) -> Option<Arc<Table>> {
        let found = self.0.iter().find(|table| Some(&table.0) == options.metadata.as_ref());
        found.map(|table| table.1.clone())
    }

    /// The ids that no document has had, in the order of their tables.
    pub(crate) fn unused_ids(&self) -> Vec<String> {
        let mut ids = Vec::new();
        for (_, table) in &self.0 {
            let is_used = |place: usize| table.rows[place].is_used.load(Relaxed);
            let mut unused: Vec<_> = table.places.iter().filter(|id| !is_used(*id.1)).collect();
            unused.sort_unstable_by_key(|id| id.1);
            ids.extend(unused.into_iter().map(|id| id.0.to_string()));
        }
        ids
    }
}

impl Table {
    fn read(path: &StoredPath, of: &ReadOptions, notify: &mut dyn FnMut(Notice)) -> Result<Table> {
        let options = ReadOptions {
            id_field: of.id_field.clone(),
            skip_bad: of.skip_bad,
            header: Some(true),
            is_metadata: true,
            ..ReadOptions::default()
        };
        let (path, mut table) = (path.to_path(), Table::default());
        let mut names = HashMap::default();
        let mut take = |mut chunk: InputChunk| {
            chunk.parse(|row, _, _| table.add(row, &mut names))?;
            let is_fault =
                |notice: &Notice| matches!(notice, Notice::BadRecord(_) | Notice::Warning(_));
            chunk.notices.into_iter().filter(is_fault).for_each(&mut *notify);
            Ok(())
        };
        let file = InputFile::single(&path, options)?;
        super::read(vec![file], &Tables::default(), 1 << 20, &mut take)?;
        if table.names.is_empty() {
            let reason = "it is no table of metadata: that has a header, a column of ids and \
                          at least one more";
            return Err(Error::io(&path, std::io::Error::other(reason)));
        }
        Ok(table)
    }

    fn add(&mut self, document: &Document, names: &mut HashMap<String, usize>) {
        let place = *self.places.entry(document.id.as_str().into()).or_insert(self.rows.len());
        if place == self.rows.len() {
            self.rows.push(Row::default());
        }
        for field in &document.fields {
            // An empty cell is no value.
            let Content::Json(value) = &field.content else { continue };
            let name = names.get(&*field.name).copied().unwrap_or_else(|| {
                self.names.push(field.name.to_string());
                *names.entry(field.name.to_string()).or_insert(self.names.len() - 1)
            });
            if !matches!(&**value, b"\"\"" | b"null") {
                self.rows[place].cells.push((name, value.clone()));
            }
        }
    }

    /// A file is also known by the end of its path, and by its name without the extension.
    fn find(&self, entry: &InputEntry, id: &str) -> Option<&Row> {
        let place = self.places.get(id).or_else(|| {
            let path = Some(&entry.name).filter(|_| id == entry.id())?;
            let ends = path.match_indices('/').map(|slash| &path[slash.0 + 1..]);
            let mut names = [path.as_str()].into_iter().chain(ends).chain([entry.stem()]);
            names.find_map(|name| self.places.get(name))
        });
        place.map(|&place| &self.rows[place])
    }

    /// Gives `document` the fields of its row, and tells whether it has one.
    pub(super) fn join(&self, entry: &InputEntry, document: &mut Document) -> bool {
        let Some(row) = self.find(entry, &document.id) else { return false };
        row.is_used.store(true, Relaxed);
        let own = document.fields.len();
        let mut cells: Vec<_> = row.cells.iter().collect();
        cells.sort_by_key(|cell| cell.0);
        for column in cells.chunk_by(|a, b| a.0 == b.0) {
            let name = &self.names[column[0].0];
            let is_taken =
                document.fields[..own].iter().any(|field| field.name.eq_ignore_ascii_case(name));
            let name = if is_taken { format!("metadata:{name}") } else { name.clone() };
            document.push_json(name.into(), merge(column.iter().map(|cell| &*cell.1)));
        }
        true
    }
}

/// One value, or else an array of the distinct ones.
fn merge<'a>(values: impl ExactSizeIterator<Item = &'a [u8]>) -> Vec<u8> {
    let (mut seen, is_single) = (foldhash::HashSet::default(), values.len() == 1);
    let distinct: Vec<&[u8]> = values.filter(|value| is_single || seen.insert(*value)).collect();
    if let [value] = distinct[..] {
        return value.to_vec();
    }
    let items = |value: &'a [u8]| match value {
        [b'[', items @ .., b']'] => items,
        _ => value,
    };
    let items: Vec<&[u8]> =
        distinct.into_iter().map(items).filter(|items| !items.is_empty()).collect();
    [b"[", &items.join(&b',')[..], b"]"].concat()
}
