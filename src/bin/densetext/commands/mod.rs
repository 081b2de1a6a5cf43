//! One module for each command, with its flags and its output.

pub mod add;
pub mod archive;
pub mod compact;
pub mod compare;
pub mod compress;
pub mod count;
pub mod decompress;
pub mod delete;
pub mod export;
pub mod get;
pub mod grep;
pub mod index;
pub mod next;
pub mod overlap;
pub mod restore;
pub mod run;
pub mod scan;
pub mod search;
#[cfg(feature = "server")]
pub mod serve;
pub mod stats;
pub mod sync;
pub mod terms;
pub mod verify;
