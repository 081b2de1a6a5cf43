//! What one request, and all of them together, may ask for. `docs/server.md` states the same.

use std::time::Duration;

/// The bytes of a query's text.
pub const QUERY_BYTES: usize = 8192;
/// The results in one answer.
pub const K: usize = 1000;
/// `offset + k`.
pub const DEPTH: usize = 10_000;
/// The rows of a CSV file, and the groups in one answer.
pub const ROWS: usize = 100_000;
/// The bytes of a text that is checked for overlap. Percent-encoded, it still fits in an address.
pub const TEXT_BYTES: usize = 20_000;
/// The characters of a snippet, or of context on one side.
pub const WIDTH: usize = 2000;
/// The snippets of one hit.
pub const SNIPPETS: usize = 20;
/// The values of a parameter that can be repeated, or of a list of fields.
pub const VALUES: usize = 64;
/// The bytes of a document that one excerpt is asked to hold.
pub const EXCERPT_BYTES: usize = 1 << 19;
/// The cells in a map of blocks.
pub const CELLS: usize = 16_384;
/// The bytes that one request may count and sort in. The rest goes to temporary files.
pub const MEMORY: u64 = 256 << 20;
/// The bytes of one answer.
pub const RESPONSE_BYTES: usize = 16 << 20;

/// Open connections. It leaves room for the database under the usual limit of 1,024 open files.
pub const CONNECTIONS: usize = 512;
/// How long a connection must have been idle to give way to a new one, when all places are taken.
pub const KEPT: Duration = Duration::from_millis(100);
/// The requests that wait for each of the slower lanes.
pub const WAITING: usize = 128;
/// How long a client may take over a request's head, or leave an answer unread.
pub const IDLE: Duration = Duration::from_secs(30);
/// How long running queries get to finish after a signal.
pub const GRACE: Duration = Duration::from_secs(2);
