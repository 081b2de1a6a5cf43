//! What the fuzz targets share. The integration tests use all but `reading` too.

pub mod compressed;
pub mod filter;
pub mod forge;
pub mod reading;
pub mod sample;

use std::collections::BTreeSet;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{LazyLock, Mutex};

/// Whether to report each place that panics once and go on, so that one run lists them all.
static GO_ON: LazyLock<bool> = LazyLock::new(|| std::env::var_os("FUZZ_GO_ON").is_some());
static SEEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// Keeps all work on the calling thread, so that an input's coverage is always the same.
pub fn start() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    if *GO_ON {
        panic::set_hook(Box::new(|info| {
            if SEEN.lock().unwrap().insert(format!("{:?}", info.location())) {
                eprintln!("finding: {info}");
            }
        }));
    }
}

/// Runs one input.
pub fn attempt(input: &[u8], run: impl FnOnce()) {
    let known = SEEN.lock().unwrap().len();
    if let Err(error) = panic::catch_unwind(AssertUnwindSafe(run)) {
        if !*GO_ON {
            panic::resume_unwind(error);
        }
        if SEEN.lock().unwrap().len() > known {
            eprintln!("input: b\"{}\"", input.escape_ascii());
        }
    }
}
