//! The fields of a database, and the values of some of them by id.

use std::cell::RefCell;
use std::io::Write;

use serde::Serialize;
use serde_json::Value;

use super::Database;
use crate::error::{Error, Result};
use crate::parallel;
use crate::query::Query;
use crate::search::{Projection, check_field, field_names, for_each_segment};
use crate::segment::Doc;
use crate::text::json;

/// The names that mean a document's whole searched text, where no field has them.
const TEXT_NAMES: [&str; 2] = ["text", "contents"];

/// A field that some document of a database has, or had before it was deleted.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FieldInfo {
    /// Its name. Names that differ only in the case of ASCII letters are one field.
    pub name: String,
    /// Whether queries search it. Filters, groups and selections take any field.
    pub searched: bool,
}

/// Some fields of a database, to be read for many documents. It decodes no other part of them.
/// [`Database::select`] makes one.
///
/// ```
#[doc = example!()]
/// writer.add(Document::new("d1").with_text("body", "Otters").with_value("year", 1987))?;
/// let shown = writer.commit()?.select(["year", "text"])?;
/// assert_eq!(shown.get("d1")?.unwrap(), [serde_json::json!(1987), "Otters".into()]);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Selection {
    db: Database,
    names: Vec<String>,
    /// The indexes of those that mean the whole text.
    texts: Vec<usize>,
    /// One for each segment.
    projections: Vec<Projection>,
}

impl Selection {
    /// The names, as they were given.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// One value for each name, or `None` if no document has this id. A value is null where the
    /// document lacks the field, and an array where it has several. An integer that 64 bits cannot
    /// hold is a string of its digits.
    pub fn get(&self, id: &str) -> Result<Option<Vec<Value>>> {
        self.db.find(id)?.map(|(segment, doc)| self.read(segment, doc)).transpose()
    }

    fn read(&self, segment: usize, doc: Doc) -> Result<Vec<Value>> {
        let (projection, segment) =
            (&self.projections[segment], &self.db.0.segments[segment].segment);
        let mut values = projection.read(segment, &self.names, doc)?;
        for &name in &self.texts {
            values[name] = segment.fetch(doc)?.text().into();
        }
        Ok(values)
    }

    /// Writes a line of JSON for each document that `query` selects, in the order of the collection.
    /// It has `id`, and then the value of each name.
    ///
    /// ```
    #[doc = otters!()]
    /// let mut lines = Vec::new();
    /// db.select(["year"])?.export(&Query::parse("sea")?, &mut lines)?;
    /// assert_eq!(lines, b"{\"id\":\"d2\",\"year\":1990}\n");
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Output`] if `out` fails.
    pub fn export(&self, query: &Query, mut out: impl Write + Send) -> Result<()> {
        let mut segments = 0..;
        for_each_segment(&self.db.0.segments, query, |live, docs| {
            let (segment, ids) = (segments.next().unwrap_or(0), live.segment.ids()?);
            let print = |docs: &[Doc]| {
                let mut lines = Vec::new();
                for &doc in docs {
                    lines.extend_from_slice(b"{\"id\":");
                    json::quote(ids.get(doc)?.as_bytes(), &mut lines);
                    let values = self.names.iter().zip(self.read(segment, doc)?);
                    for (name, value) in values.filter(|it| it.0 != "id") {
                        lines.push(b',');
                        json::quote(name.as_bytes(), &mut lines);
                        lines.push(b':');
                        serde_json::to_writer(&mut lines, &value)
                            .map_err(|it| Error::Output(it.into()))?;
                    }
                    lines.extend_from_slice(b"}\n");
                }
                Ok(lines)
            };
            let jobs =
                docs.chunks(1 + (1 << 17) / (64 + live.segment.mean_document_bytes())).map(Ok);
            let write = |lines: Vec<u8>| out.write_all(&lines).map_err(Error::Output);
            parallel::ordered(jobs, 8 * rayon::current_num_threads(), print, write)
        })?;
        out.flush().map_err(Error::Output)
    }
}

/// # Fields
impl Database {
    /// The fields, in the order in which they first come.
    ///
    /// ```
    #[doc = otters!()]
    /// let fields = db.fields()?;
    /// assert_eq!((fields[1].name.as_str(), fields[1].searched), ("year", false));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn fields(&self) -> Result<Vec<FieldInfo>> {
        let info = |(name, searched): (&str, _)| FieldInfo { name: name.to_owned(), searched };
        Ok(field_names(&self.0.segments)?.into_iter().map(info).collect())
    }

    /// Chooses fields to read. A name is `id`, a field, or a path into one such as `meta.year`.
    /// `text` and `contents` are the whole searched text, unless the database has such a field.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for any other name.
    pub fn select<S: Into<String>>(&self, names: impl IntoIterator<Item = S>) -> Result<Selection> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let (projections, mut texts) = (Projection::all(&self.0.segments, &names)?, Vec::new());
        let mut is_known = vec![false; names.len()];
        projections.iter().flat_map(Projection::known).for_each(|name| is_known[name] = true);
        for (index, name) in names.iter().enumerate().filter(|name| !is_known[name.0]) {
            match check_field(&self.0.segments, name) {
                Err(_) if TEXT_NAMES.iter().any(|text| text.eq_ignore_ascii_case(name)) => {
                    texts.push(index)
                }
                checked => checked?,
            }
        }
        Ok(Selection { db: self.clone(), names, texts, projections })
    }

    /// The fields that `query` seems to name, as in `year:1987`, but that are only stored. Such a
    /// clause is read as ordinary text, where a [`Filter`](crate::Filter) was probably meant.
    ///
    /// ```
    #[doc = otters!()]
    /// assert_eq!(db.unsearched_fields(&Query::parse("otter year:1987")?)?, ["year"]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn unsearched_fields(&self, query: &Query) -> Result<Vec<String>> {
        if !query.needs_fields() {
            return Ok(Vec::new());
        }
        let (fields, named) = (field_names(&self.0.segments)?, RefCell::new(Vec::new()));
        query.asked.tree(
            &|name| {
                let field = fields.iter().find(|field| field.0.eq_ignore_ascii_case(name));
                let mut named = named.borrow_mut();
                if let Some(&(name, false)) = field
                    && !named.contains(&name)
                {
                    named.push(name);
                }
                field.is_some_and(|field| field.1)
            },
            self.0.manifest.rules(),
        )?;
        Ok(named.into_inner().into_iter().map(str::to_owned).collect())
    }
}
