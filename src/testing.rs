//! Helpers for the unit tests.

use std::io::Write;
use std::path::PathBuf;

/// The folder of real collections, or `None`, with a notice, when there is none.
pub(crate) fn data_dir() -> Option<PathBuf> {
    let dir = std::env::var_os("DENSETEXT_DATA").filter(|dir| !dir.is_empty());
    if dir.is_none() {
        // Written directly, since the test harness hides what `eprintln!` prints.
        let test = std::thread::current();
        let test = test.name().unwrap_or("a test");
        let _ = writeln!(std::io::stderr(), "skipping {test}: DENSETEXT_DATA is not set");
    }
    dir.map(PathBuf::from)
}
