//! Tells what work a query takes, and where in the text.

mod explanation;
mod footprint;

pub(crate) use explanation::explain;
pub use explanation::{ClauseExplanation, Explanation};
pub use footprint::Footprint;
pub(crate) use footprint::footprint;
