//! An immutable segment: its vocabulary, coded text, postings and documents, in one mapped file.

pub(crate) mod build;
mod fields;
mod file;
mod header;
pub(crate) mod heap;
mod huge;
mod index;
mod live;
mod reader;
mod scratch;
mod strings;
#[cfg(test)]
pub(crate) mod tests;
mod text;
mod verify;

pub(crate) use fields::columns::{Codes, Columns, FieldColumn, ValueCode};
pub(crate) use fields::ids::{Ids, merge_sorted};
pub(crate) use fields::records::{FieldId, FieldName, Records, Stored};
pub(crate) use file::{Fingerprint, SectionWriter, map};
pub(crate) use header::{FORMAT_VERSION, Header};
pub(crate) use huge::HugeVec;
use index::pairs::PairList;
pub(crate) use index::pairs::{PairFilter, PairLists, Pairs};
pub(crate) use index::postings::{
    Bound, Buffers, List, Parts, Places, Plain, Postings, Spread, SumCursor,
};
pub(crate) use index::stem_cache::StemEntry;
pub(crate) use index::stem_table::{Class, CountedClass};
pub(crate) use index::term_cache::{KnownTerm, Sameness, TermCache};
pub(crate) use index::terms::{CUT, MAX_KEY_LEN, Term, Terms, bound_key};
pub(crate) use live::{Counted, FieldLengths, LiveSegment};
pub(crate) use reader::Segment;
pub(crate) use scratch::{
    DEFAULT_MEMORY, MIN_MEMORY, Scratch, Sketch, SortBuffer, Sorted, Sorter, Spooled, check_memory,
};
pub(crate) use strings::Strings;
pub(crate) use text::codebook::{Codebook, Coded, Token};
pub(crate) use text::decoder::{Decoder, RunDecoder};
pub(crate) use text::documents::{BlockStarts, Blocks, Doc, Documents, Lengths, Texts};
pub(crate) use text::ranks::Ranks;
pub(crate) use text::token_table::{Rendering, Table, is_plain};
