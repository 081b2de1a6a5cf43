//! Finds and deletes documents by a query.

use super::Writer;
use crate::database::Database;
use crate::error::{Error, Result};
use crate::query::{Query, abridged};
use crate::search;
use crate::segment::LiveSegment;

impl Writer {
    /// Deletes the documents that match `query` and pass its filters, and gives their ids in order.
    /// It sees what this writer has added and deleted.
    ///
    /// # Errors
    ///
    /// Also [those of a query](crate::Database#errors), and [`Error::Invalid`] for a negated filter
    /// that spares no document of the database, as a misspelt one does. Nothing is deleted then, and
    /// the writer can go on.
    ///
    /// ```
    #[doc = otters!()]
    /// let mut writer = Writer::open(&path)?;
    /// assert_eq!(writer.delete_matching(&Query::everything().filter("year<1990".parse()?))?, ["d1"]);
    /// assert_eq!(writer.commit()?.len(), 1);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn delete_matching(&mut self, query: &Query) -> Result<Vec<String>> {
        let ids = ids_to_delete(self, query)?;
        self.guarded(|writer| ids.iter().try_for_each(|id| writer.delete(id).map(drop)))
            .map(|()| ids)
    }

    /// The segments with all that this writer has added and deleted.
    fn searchable(&mut self) -> Result<Vec<LiveSegment>> {
        self.guarded(|writer| writer.finish_draft().and_then(|()| writer.index_drafts()))?;
        Ok(Vec::from_iter(self.parts.iter().map(|part| {
            LiveSegment::new(part.segment.clone(), part.deleted.clone(), part.entry.deleted_words)
        })))
    }
}

/// The ids that [`Writer::delete_matching`] would delete, or its error.
pub fn ids_to_delete(writer: &mut Writer, query: &Query) -> Result<Vec<String>> {
    let segments = writer.searchable()?;
    check_filters(&segments, query)?;
    ids_in(&segments, query)
}

/// Gives the error that [`Writer::delete_matching`] would, without the lock that a writer takes.
pub fn check_deletion(db: &Database, query: &Query) -> Result<()> {
    check_filters(&db.0.segments, query)
}

fn check_filters(segments: &[LiveSegment], query: &Query) -> Result<()> {
    for filter in query.matching.filters.iter().filter(|it| it.is_negated) {
        let mut spared = Query::everything().filter(filter.clone().negated());
        spared.matching.dates = query.matching.dates;
        if search::count_documents(segments, &spared)? == 0
            && search::count_documents(segments, query)? > 0
        {
            return Err(Error::Invalid(format!(
                "{} spares no document, so none was deleted. Check its spelling, or leave it out",
                abridged(&filter.to_string())
            )));
        }
    }
    Ok(())
}

fn ids_in(segments: &[LiveSegment], query: &Query) -> Result<Vec<String>> {
    let mut found = Vec::new();
    search::for_each_segment(segments, query, |live, docs| {
        let ids = live.segment.ids()?;
        docs.into_iter().try_for_each(|doc| ids.get(doc).map(|id| found.push(id)))
    })?;
    Ok(found)
}
