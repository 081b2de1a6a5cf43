//! Gives the documents of some files to a caller, with no database.

use super::{Event, Input, LoadSummary, Tables, Walker};
use crate::document::Document;
use crate::error::Result;

impl Input {
    /// Reads the documents, on this thread, and gives each to `visit`. Ids are not checked for
    /// repeats. `observe` is told of all that is left out.
    ///
    /// ```
    /// # let dir = tempfile::tempdir()?;
    /// # let table = dir.path().join("notes.csv");
    /// std::fs::write(&table, "id,text\nd1,An otter.\nd2,A heron.\n")?;
    /// let mut ids = Vec::new();
    /// let visit = |document: &densetext::Document| {
    ///     ids.push(document.id().to_owned());
    ///     Ok(())
    /// };
    /// densetext::Input::new([table]).read(visit, |_| {})?;
    /// assert_eq!(ids, ["d1", "d2"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The first of `visit`, which ends the reading. [`Io`](crate::Error::Io) for a file that cannot
    /// be read, [`Malformed`](crate::Error::Malformed) for a record unless [`Input::skip_bad`] is
    /// set, and [`Invalid`](crate::Error::Invalid) for a setting that makes no sense.
    pub fn read(
        &self,
        mut visit: impl FnMut(&Document) -> Result<()>,
        mut observe: impl FnMut(Event),
    ) -> Result<LoadSummary> {
        let (options, mut summary) = (self.options.clone().checked()?, LoadSummary::default());
        let (mut walker, mut files) = (Walker::new(None), Vec::new());
        let mut notify = |notice| summary.note(notice, &mut observe);
        for (root, path) in self.paths.iter().enumerate() {
            let first = files.len();
            files.extend(walker.list(path, &options, &mut notify)?);
            files[first..].iter_mut().for_each(|file| file.root = Some(root));
        }
        let tables = Tables::read(&files, &mut notify)?;
        super::read(files, &tables, 1 << 20, &mut |mut chunk| {
            let mut visited = Ok(());
            let parsed = chunk.parse(|document, _, _| {
                summary.documents += 1;
                for field in &document.fields {
                    let (searched, stored) = field.content.uses();
                    summary.note_field(&field.name, searched, stored);
                }
                if visited.is_ok() {
                    visited = visit(document);
                }
            });
            visited.and(parsed)?;
            summary.count(&mut chunk);
            chunk.notices.into_iter().for_each(|notice| summary.note(notice, &mut observe));
            Ok(())
        })?;
        summary.note_unused(&tables);
        summary.remark(&options, &mut observe);
        Ok(summary)
    }
}
