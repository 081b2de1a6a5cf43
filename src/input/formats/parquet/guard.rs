//! Turns the panics of the `parquet` crate, on some damaged files and unusual types, into errors.

use std::cell::Cell;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use parquet::errors::ParquetError;

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// A panic is printed before it can be caught, by a hook that belongs to the whole process. This
/// puts one in front of that, which passes on every panic but those of a guarded step.
fn hush() {
    static HUSHED: Once = Once::new();
    // Where a panic aborts, its message is all that the user gets.
    if cfg!(panic = "unwind") && !std::thread::panicking() {
        HUSHED.call_once(|| {
            let earlier = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if !IS_GUARDED.get() {
                    earlier(info);
                }
            }));
        });
    }
}

/// Runs a step of the crate.
pub(super) fn guarded<T>(step: impl FnOnce() -> Result<T, ParquetError>) -> io::Result<T> {
    hush();
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(step));
    IS_GUARDED.set(false);
    Err(io::Error::other(match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => {
            let reason: String = error.to_string().chars().take(200).collect();
            format!("its Parquet data is damaged or cut short ({reason})")
        }
        Err(_) => "its Parquet data is damaged, or has a type that is not read".to_owned(),
    }))
}
