//! Lets Ctrl-C stop a query that runs on the calling thread.
//!
//! Python runs signal handlers only when its main thread asks, with the GIL. Handing each query to
//! another thread would cost more than most queries do, so the query itself asks, now and then.
//! The library gives the calling thread a share of any parallel work, so it goes on asking.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::errors::OrRaise;

pub const PERIOD: Duration = Duration::from_millis(50);
/// Reading the clock at each of a query's checks would slow it measurably.
const CHECKS_PER_READING: u32 = 16;

#[derive(Clone, Copy)]
enum Watch {
    /// This thread has not come from Python: it is one of rayon's.
    Off,
    On {
        checks: u32,
        due: Option<Instant>,
    },
    Raised,
}

thread_local! {
    static WATCH: Cell<Watch> = const { Cell::new(Watch::Off) };
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// For one query's `stop_when`. What the calling thread learns, the query's other threads see too.
pub fn stop_test() -> impl Fn() -> bool + Send + Sync {
    let is_stopped = AtomicBool::new(false);
    move || {
        if is_raised() {
            is_stopped.store(true, Relaxed);
        }
        is_stopped.load(Relaxed)
    }
}

/// Whether a signal handler has raised an exception on this thread, under [`watched`].
pub fn is_raised() -> bool {
    let (checks, mut due) = match WATCH.get() {
        Watch::Off => return false,
        Watch::Raised => return true,
        Watch::On { checks, due } => (checks.wrapping_add(1), due),
    };
    if checks.is_multiple_of(CHECKS_PER_READING) && due.is_none_or(|due| due <= Instant::now()) {
        if due.is_some()
            && let Some(Err(error)) = Python::try_attach(|py| py.check_signals())
        {
            RAISED.set(Some(error));
            WATCH.set(Watch::Raised);
            return true;
        }
        due = Some(Instant::now() + PERIOD);
    }
    WATCH.set(Watch::On { checks, due });
    false
}

/// Runs `work` on this thread without the GIL. Its queries stop if a signal handler raises.
pub fn watched<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> densetext::Result<T> + Send,
) -> PyResult<T> {
    // A signal handler may run a query of its own.
    let outer = WATCH.replace(Watch::On { checks: 0, due: None });
    let result = py.detach(work);
    let raised = matches!(WATCH.replace(outer), Watch::Raised).then(|| RAISED.take()).flatten();
    raised.map_or_else(|| result.or_raise(), Err)
}
