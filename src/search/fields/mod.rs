//! The names of fields, and their stored values.

pub(super) mod cuts;
mod keys;
mod names;
mod values;

pub(crate) use keys::{Key, Suffixes};
pub(crate) use names::{check_field, check_searched, chosen_fields, field_names};
pub(crate) use values::{Memo, Projection};
