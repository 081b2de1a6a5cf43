//! What the binary, the Python package and the benchmark need beyond the public API. It is no part
//! of that API, and may change in any release.

pub use crate::database::cluster::duplicates::{duplicate_groups, duplicate_keys, duplicate_pairs};
pub use crate::database::cluster::join::{join_cells, settle_sort, sort_keys};
pub use crate::database::{check_deletion, expand, grouped_fields, ids_to_delete, keywords_within};
#[cfg(feature = "input")]
pub use crate::input::{TextFile, rows};
pub use crate::simd::vector_path;
#[cfg(feature = "input")]
pub use crate::trec::qrels::judged_spellings;
