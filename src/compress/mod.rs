//! File and stream compressors for text, and search without decompression.
//!
//! An [`Encoder`] is a [`Write`](std::io::Write) that compresses with the [`Code`] of its
//! [`Options`]. A [`Decoder`] is a [`Read`](std::io::Read) that gives the bytes back, whatever
//! the code. A [`Scanner`] searches them as they are. None needs a database.
//!
//! ```
//! use std::io::{Read, Write};
//! use densetext::compress::{Code, Decoder, Encoder, Options};
//!
//! let mut encoder = Encoder::new(Vec::new(), &Options::new(Code::Scdc))?;
//! encoder.write_all(b"for a rose, a rose is a rose\n")?;
//! let compressed = encoder.finish()?;
//!
//! let mut text = String::new();
//! Decoder::new(compressed.as_slice()).read_to_string(&mut text)?;
//! assert_eq!(text, "for a rose, a rose is a rose\n");
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! Input that is cut short gives [`ErrorKind::UnexpectedEof`], input that is damaged or of
//! another format [`ErrorKind::InvalidData`], and input that needs a later release
//! [`ErrorKind::Unsupported`]. Every release reads what earlier ones wrote, but need not write the
//! same bytes.

mod backend;
mod code;
mod cut;
mod decoder;
mod dynamic;
mod edge_guided;
mod encoder;
mod frame;
mod frame_codes;
mod huffman;
mod options;
mod packet;
mod scan;
mod semi_static;
mod table;
mod tuning;
mod variable_to_fixed;
mod yardsticks;

use std::io::{self, ErrorKind};

pub use backend::Backend;
pub use code::Code;
pub use decoder::Decoder;
pub use edge_guided::Policy;
pub use encoder::Encoder;
pub use options::Options;
pub use packet::model_size;
pub use scan::{Line, Scanner};
pub use tuning::Tuning;
pub use yardsticks::Yardsticks;

/// The error for coded bytes that make no sense. The container adds their place.
#[cold]
pub(crate) fn damaged(why: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, why)
}

/// The error for input that is sound, but has something that only a later release can write.
#[cold]
pub(crate) fn too_new(what: &str) -> io::Error {
    let message = format!("{what}, which this release cannot read: upgrade densetext");
    io::Error::new(ErrorKind::Unsupported, message)
}

/// The word rules of compressed files. Streams do not record theirs, so all keep to the first.
const RULES: crate::text::Rules = crate::text::Rules::First;

/// Refuses word rules that are later than the `latest` known.
pub(crate) fn check_word_rules(version: u32, latest: u32) -> io::Result<()> {
    match version {
        0 => Err(damaged("it has word rules version 0, and the oldest is 1")),
        _ if version <= latest => Ok(()),
        _ => Err(too_new(&format!("it has word rules version {version}"))),
    }
}
