//! Lets a segment stand in for others when a query asks which fields there are.

use super::{FieldName, Segment};
use crate::error::Result;

impl Segment {
    /// Adds to the segment's field names those that only other segments use. Its own keep their
    /// numbers, and no document has one of the new.
    pub(crate) fn learn_fields(&mut self, foreign: impl Iterator<Item = FieldName>) -> Result<()> {
        let mut names = self.field_names()?.to_vec();
        let places: foldhash::HashMap<String, usize> =
            names.iter().map(|field| field.name.clone()).zip(0..).collect();
        for field in foreign {
            match places.get(&field.name) {
                Some(&place) => names[place].searched |= field.searched,
                None => names.push(field),
            }
        }
        self.field_names = names.into();
        Ok(())
    }
}
