//! Follows the commits that other processes make.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{io, mem, thread};

use densetext::Database;

use crate::output::report;

/// How often an idle server looks. The disk space of merged segments is freed only once it has.
const IDLE_CHECK: Duration = Duration::from_secs(1);

pub struct Latest(Mutex<State>);

struct State {
    db: Database,
    /// When the last look at the manifest began.
    checked: Instant,
    is_failing: bool,
}

impl Latest {
    pub fn watch(db: Database) -> io::Result<Arc<Latest>> {
        let state = State { db, checked: Instant::now(), is_failing: false };
        let latest = Arc::new(Latest(Mutex::new(state)));
        let watched = Arc::downgrade(&latest);
        thread::Builder::new().name("commits".to_owned()).spawn(move || {
            while watched.upgrade().map(|latest| latest.as_of(Instant::now())).is_some() {
                thread::sleep(IDLE_CHECK);
            }
        })?;
        Ok(latest)
    }

    /// A snapshot with every commit that was made before `moment`. Requests that have waited in
    /// a queue share one look at the manifest. If that fails, the last good snapshot serves.
    pub fn as_of(&self, moment: Instant) -> Database {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if state.checked > moment {
            return state.db.clone();
        }
        state.checked = Instant::now();
        let reloaded = state.db.reload();
        match (&reloaded, mem::replace(&mut state.is_failing, reloaded.is_err())) {
            (Err(error), false) => {
                report::say(format!("warning: {error}\n  The last commit that opened is served."));
            }
            (Ok(_), true) => report::say("The database can be read again."),
            _ => {}
        }
        let outdated = reloaded.map(|db| mem::replace(&mut state.db, db));
        let db = state.db.clone();
        // Unmapping a large deleted file takes a while, in which others need not wait.
        drop(state);
        drop(outdated);
        db
    }
}
