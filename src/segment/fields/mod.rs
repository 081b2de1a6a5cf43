//! What a document has beside its text: its id, and the record of its fields.

pub(super) mod ids;
pub(super) mod records;
