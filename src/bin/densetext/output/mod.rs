//! Printing: results on standard output, and errors and progress on standard error.

pub mod escape;
pub mod figures;
pub mod progress;
pub mod report;
pub mod sheet;
pub mod table;
pub mod terminal;
