//! The flags that several commands share. Each is defined once, and turns itself into the
//! library's options.

mod building;
mod codes;
mod ids;
mod input;
mod lists;
mod matching;
mod results;
mod values;

pub use building::{Blocks, Replacing, Writing};
pub use codes::{EdgeGuided, VariableToFixed, one_of};
pub use ids::Ids;
pub use input::{Adding, Reader};
pub use lists::{Collocates, Keywords, Ngrams};
#[cfg(feature = "server")]
pub use matching::parse_exact;
pub use matching::{Choosing, Filtering, Matching, Reading, Spelling};
pub use results::{Counting, Memory, Output, Paging, Ranking, Scoring, Show};
pub use values::{parse_document_range, parse_lengths, parse_range, parse_size, parse_window};
