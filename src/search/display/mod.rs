//! Shows matches as readable text, which is decoded in place.

mod concordance;
mod excerpt;
mod passage;
mod sample;
mod snippet;

pub use concordance::{Occurrence, Occurrences};
pub(crate) use excerpt::excerpt;
pub use excerpt::{Excerpt, ExcerptMark};
pub(super) use passage::{Passage, Reader};
pub(crate) use sample::sample;
pub use snippet::Snippet;
pub(super) use snippet::snippets;
