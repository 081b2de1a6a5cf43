//! The list of codes.

use std::fmt;
use std::str::FromStr;

use super::dynamic::Method;
use super::semi_static::Scheme;
use super::variable_to_fixed::Construction;
use crate::error::Error;

/// A way to compress. `docs/codes.md` says which to choose.
///
/// ```
/// # use densetext::compress::Code;
/// assert_eq!("plain-huffman".parse::<Code>()?, Code::PlainHuffman);
/// assert_eq!(Code::DlscdcTv.to_string(), "dlscdc-tv");
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Code {
    /// (s,c)-Dense Code: the choice for files.
    #[default]
    Scdc,
    /// End-Tagged Dense Code, which is the (128,128)-Dense Code.
    Etdc,
    /// Huffman's code over words, with bytes for its digits.
    PlainHuffman,
    /// The same with seven bits in a byte, and the eighth to mark where a codeword starts.
    TaggedHuffman,
    /// Dynamic End-Tagged Dense Code.
    Detdc,
    /// Dynamic (s,c)-Dense Code.
    Dscdc,
    /// Dynamic Plain Huffman.
    Dph,
    /// Dynamic Lightweight End-Tagged Dense Code: the choice for streams.
    Dletdc,
    /// Dynamic Lightweight (s,c)-Dense Code.
    Dlscdc,
    /// Dynamic Lightweight (s,c)-Dense Code with s fixed at 190.
    DlscdcTv,
    /// The Edge-Guided transform E-G1, which predicts a word from the one before it.
    Eg1,
    /// E-G2, which predicts from two words: the choice where only size counts.
    Eg2,
    /// Tunstall's code: codewords of one length, for strings of independent bytes.
    Tunstall,
    /// Suffix-Trie-Tunstall: the same for the strings that the text has, chosen from the top down.
    Stt,
    /// Dynamic Cut: the same with the strings chosen from left to right.
    Dync,
}

/// How a code goes through the container.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Family {
    /// In frames, each with a vocabulary of its own.
    SemiStatic(Scheme),
    /// In blocks that update the model as they go.
    Dynamic(Method),
    /// In frames of one block, each with a word net of its own.
    EdgeGuided { pairs: bool },
    /// In frames, each with a dictionary of its own.
    VariableToFixed(Construction),
}

impl Code {
    /// Every code.
    pub const ALL: &[Code] = &[
        Code::Scdc,
        Code::Etdc,
        Code::PlainHuffman,
        Code::TaggedHuffman,
        Code::Detdc,
        Code::Dscdc,
        Code::Dph,
        Code::Dletdc,
        Code::Dlscdc,
        Code::DlscdcTv,
        Code::Eg1,
        Code::Eg2,
        Code::Tunstall,
        Code::Stt,
        Code::Dync,
    ];

    fn entry(self) -> (&'static str, Family) {
        use Family::*;
        match self {
            Code::Scdc => ("scdc", SemiStatic(Scheme::Dense)),
            Code::Etdc => ("etdc", SemiStatic(Scheme::EndTagged)),
            Code::PlainHuffman => ("plain-huffman", SemiStatic(Scheme::PlainHuffman)),
            Code::TaggedHuffman => ("tagged-huffman", SemiStatic(Scheme::TaggedHuffman)),
            Code::Detdc => ("detdc", Dynamic(Method::Dense { stoppers: Some(128) })),
            Code::Dscdc => ("dscdc", Dynamic(Method::Dense { stoppers: None })),
            Code::Dph => ("dph", Dynamic(Method::Huffman)),
            Code::Dletdc => ("dletdc", Dynamic(Method::Lightweight { stoppers: Some(128) })),
            Code::Dlscdc => ("dlscdc", Dynamic(Method::Lightweight { stoppers: None })),
            Code::DlscdcTv => ("dlscdc-tv", Dynamic(Method::Lightweight { stoppers: Some(190) })),
            Code::Eg1 => ("eg1", EdgeGuided { pairs: false }),
            Code::Eg2 => ("eg2", EdgeGuided { pairs: true }),
            Code::Tunstall => ("tunstall", VariableToFixed(Construction::Tunstall)),
            Code::Stt => ("stt", VariableToFixed(Construction::TopDown)),
            Code::Dync => ("dync", VariableToFixed(Construction::LeftToRight)),
        }
    }

    /// The name by which the command line and the container know it.
    pub fn name(self) -> &'static str {
        self.entry().0
    }

    pub(super) fn family(self) -> Family {
        self.entry().1
    }

    /// Whether it codes text in one pass, so that a flush costs only a few bytes.
    pub fn is_real_time(self) -> bool {
        matches!(self.family(), Family::Dynamic(_))
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Code {
    type Err = Error;

    fn from_str(name: &str) -> Result<Code, Error> {
        let codes = || Code::ALL.iter().copied();
        codes().find(|code| code.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known = codes().map(Code::name).collect::<Vec<_>>().join(", ");
            Error::Invalid(format!("there is no code named {name:?}; there are: {known}"))
        })
    }
}
