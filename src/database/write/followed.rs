//! Keeps the list of followed files in step with what a writer replaces and deletes.

use std::mem::take;

use super::Writer;
use crate::database::sources::Sources;
use crate::error::Result;

impl Writer {
    /// The sources, with all that this writer has replaced and deleted so far.
    pub(crate) fn take_sources(&mut self) -> Result<Sources> {
        let segments = self.parts.iter().map(|part| &*part.segment);
        let mut sources = match self.sources.take() {
            Some(sources) => sources,
            None => Sources::read(self.directory.path(), &self.manifest, segments)?,
        };
        if !self.overridden.is_empty() || !self.deleted_ids.is_empty() {
            sources.note_losses(&take(&mut self.overridden), &take(&mut self.deleted_ids));
        }
        Ok(sources)
    }

    /// The sources for the commit, unless the stored ones will do.
    pub(super) fn changed_sources(&mut self) -> Option<Sources> {
        let is_taken = self.sources.is_some();
        if !is_taken && self.overridden.is_empty() && self.deleted_ids.is_empty() {
            return None;
        }
        // Deleting and replacing need no sources, so a list that cannot be read does not stop them.
        self.take_sources().ok().filter(|sources| is_taken || !sources.roots.is_empty())
    }
}
