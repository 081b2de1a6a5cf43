//! The steps of a build or a search that is spread over processes, for a scheduler to deliver.
//!
//! The crate has no network code. It hands out *tasks* and *shards* as bytes, and every process
//! must see the input and the database under the same paths. The Python package's
//! `densetext.cluster` delivers them with Dask.
//!
//! | To | The coordinator calls | A worker calls |
//! |---|---|---|
//! | build (feature `input`) | `spread_input` | `run_task` |
//! | search | [`shards`] | [`open_shard`], [`statistics`], and any method of the [`Database`](crate::Database) |
//!
//! # The bytes are no format
//!
//! Tasks, their results, shards and serialized [`Statistics`] are valid only between equal versions
//! of this crate. Do not store or parse them. The first three carry their version, and any other
//! refuses them with [`Error::Invalid`](crate::Error::Invalid).
//!
//! They name the files that a worker reads and writes, so take them only from a trusted peer.

pub(crate) mod duplicates;
#[cfg(feature = "input")]
mod id_ranges;
pub(crate) mod join;
mod shard;
#[cfg(feature = "input")]
mod spread;
#[cfg(feature = "input")]
mod task;
mod wire;

pub use shard::{open_shard, shards, statistics};
#[cfg(feature = "input")]
pub use spread::spread_input;
#[cfg(feature = "input")]
pub use task::run_task;

pub use crate::search::Statistics;
