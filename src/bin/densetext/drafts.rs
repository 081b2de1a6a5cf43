//! Removes unfinished output files when a signal ends the process.

use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

/// Every draft so far. One that has been named or removed since is no longer at its path.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The temporary file that `make` makes, which a signal will remove.
pub fn guarded(make: impl FnOnce() -> io::Result<NamedTempFile>) -> io::Result<NamedTempFile> {
    // Held throughout, so that no signal is handled between the making and the listing.
    let mut drafts = drafts();
    #[cfg(unix)]
    if drafts.is_empty() {
        watch_signals()?;
    }
    make().inspect(|draft| drafts.push(draft.path().to_owned()))
}

#[cfg(unix)]
fn watch_signals() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    // A signal that is ignored, as under `nohup`, must stay so. Only Linux tells which are.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let is_heeded =
        |signal: &i32| mask.map_or(*signal != SIGHUP, |mask| mask >> (signal - 1) & 1 == 0);
    let mut signals = signal_hook::iterator::Signals::new(
        [SIGHUP, SIGINT, SIGTERM].into_iter().filter(is_heeded),
    )?;
    let watch = move || {
        for signal in signals.forever() {
            let drafts = drafts();
            drafts.iter().for_each(|draft| _ = std::fs::remove_file(draft));
            // The shell must see that the process died of the signal, or a loop would go on.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new().name("signals".to_owned()).spawn(watch).map(drop)
}
