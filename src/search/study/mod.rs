//! Counts: of a query, by group, and of the words that it stands for or stands beside.

mod count;
mod groups;
mod neighbours;
mod suggest;
mod terms;

pub(crate) use count::{count, count_documents};
pub(crate) use groups::count_by;
pub use groups::{Group, Grouping, Period};
pub(crate) use neighbours::neighbours;
pub use neighbours::{Neighbour, Side};
pub use suggest::Suggestion;
pub(crate) use suggest::suggest;
pub use terms::TermCount;
pub(crate) use terms::terms;
