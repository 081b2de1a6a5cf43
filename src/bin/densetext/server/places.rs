//! Shares out the places for connections. When all are taken, an idle connection gives way.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Instant;

use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::limits;

pub struct Places {
    free: Arc<Semaphore>,
    taken: Vec<Weak<Place>>,
}

/// One connection's place, which is free again once this is dropped.
pub struct Place {
    _permit: OwnedSemaphorePermit,
    /// When it was opened or last answered, or `None` while a request is being worked on.
    idle_since: Mutex<Option<Instant>>,
    needed: Notify,
}

impl Place {
    fn idle_since(&self) -> MutexGuard<'_, Option<Instant>> {
        self.idle_since.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps the place while `answer` is worked out.
    pub async fn hold_for<T>(self: Arc<Place>, answer: impl Future<Output = T>) -> T {
        *self.idle_since() = None;
        let answer = answer.await;
        *self.idle_since() = Some(Instant::now());
        answer
    }

    /// Ends when the connection should close, for a new one's sake.
    pub async fn needed(&self) {
        self.needed.notified().await;
        while self.idle_since().is_none() {
            self.needed.notified().await;
        }
    }
}

impl Places {
    pub fn new() -> Places {
        Places { free: Arc::new(Semaphore::new(limits::CONNECTIONS)), taken: Vec::new() }
    }

    /// A place for a new connection: a free one, or that of the one which has been idle longest.
    pub async fn take(&mut self) -> io::Result<Arc<Place>> {
        let permit = loop {
            if self.free.available_permits() == 0 {
                let taken = self.taken.iter().filter_map(Weak::upgrade);
                let idle = taken.filter_map(|place| Some((place.clone(), (*place.idle_since())?)));
                let longest = idle.min_by_key(|idle| idle.1);
                if let Some((place, _)) = longest.filter(|idle| idle.1.elapsed() >= limits::KEPT) {
                    place.needed.notify_one();
                }
            }
            if let Ok(permit) = timeout(limits::KEPT / 4, self.free.clone().acquire_owned()).await {
                break permit.map_err(io::Error::other)?;
            }
        };
        let idle_since = Mutex::new(Some(Instant::now()));
        let place = Arc::new(Place { _permit: permit, idle_since, needed: Notify::new() });
        if self.taken.len() >= 2 * limits::CONNECTIONS {
            self.taken.retain(|place| place.strong_count() > 0);
        }
        self.taken.push(Arc::downgrade(&place));
        Ok(place)
    }
}
