//! Counts: of a query, by group, and of the words that it stands for or stands beside.

pub(super) mod count;
pub(super) mod facets;
mod grouper;
pub(super) mod groups;
pub(super) mod neighbours;
pub(super) mod suggest;
pub(super) mod table;
pub(super) mod terms;
