//! Tells what work a query takes, and where in the text.

pub(super) mod explanation;
pub(super) mod footprint;
