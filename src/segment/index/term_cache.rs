//! What searches have learnt of the term behind each word token. It is kept in memory only.

use std::sync::atomic::AtomicU32;
use std::sync::{OnceLock, RwLock};

use crate::dense::Rank;
use crate::text::Language;

/// The tokens whose places are made at one time.
const PAGE: usize = 64;

/// What makes two words one term.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Sameness {
    Spelling,
    Caseless,
    Folded,
    Stem(Language),
}

pub(crate) struct KnownTerm {
    pub(crate) text: Box<str>,
    /// Of `text`. It stands for the term in every segment.
    pub(crate) hash: u64,
    /// The live documents of this segment that hold it, or 0 until they are counted.
    pub(crate) documents: AtomicU32,
}

type Page = Box<[OnceLock<KnownTerm>; PAGE]>;

pub(crate) struct TermCache {
    pages: Box<[OnceLock<Page>]>,
    /// The live documents that hold a term, by its hash.
    pub(crate) documents: RwLock<foldhash::HashMap<u64, u32>>,
}

impl TermCache {
    pub(in crate::segment) fn new(tokens: usize) -> TermCache {
        let pages = (0..tokens.div_ceil(PAGE)).map(|_| OnceLock::new()).collect();
        TermCache { pages, documents: RwLock::default() }
    }

    #[inline]
    pub(crate) fn place(&self, rank: Rank) -> &OnceLock<KnownTerm> {
        let empty = || Box::new([const { OnceLock::new() }; PAGE]);
        &self.pages[rank.index() / PAGE].get_or_init(empty)[rank.index() % PAGE]
    }
}
