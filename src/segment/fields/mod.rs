//! What a document has beside its text: its id, the record of its fields, and their columns.

pub(super) mod columns;
pub(super) mod ids;
pub(super) mod records;
