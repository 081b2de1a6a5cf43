//! The names of fields, and their stored values.

mod names;
mod nested;
mod values;

pub(crate) use names::{check_field, check_searched, field_names, same_field};
pub(crate) use values::{Memo, Projection};
