//! How a query runs: its deadline, its threads, and where its warnings go. None of it changes an
//! answer.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::Warnings;
use crate::error::{Error, Result};
use crate::parallel::Stop;

#[derive(Clone, Debug, Default)]
pub(crate) struct Context {
    pub(crate) is_serial: bool,
    pub(super) deadline: Option<Instant>,
    pub(super) stop: Stop,
    pub(crate) warnings: Option<Warnings>,
}

impl Context {
    #[inline]
    pub(crate) fn check_deadline(&self) -> Result<()> {
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late || self.stop.is_due() { Err(Error::Deadline) } else { Ok(()) }
    }

    /// [`check_deadline`](Self::check_deadline) at every 1,024th `step` of a loop of short ones.
    #[inline]
    pub(crate) fn check_deadline_at(&self, step: usize) -> Result<()> {
        if step % 1024 == 1023 { self.check_deadline() } else { Ok(()) }
    }

    /// The results of `work` for each of `jobs`, in order, or the first error. The jobs are shared
    /// among threads, and the deadline is checked before each.
    pub(crate) fn share<J: Sync, R: Send>(
        &self,
        jobs: &[J],
        work: impl Fn(&J) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let work = |job| self.check_deadline().and_then(|()| work(job));
        if self.is_serial || jobs.len() < 2 {
            return jobs.iter().map(work).collect();
        }
        let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::with_capacity(jobs.len())));
        let take_jobs = || {
            loop {
                let index = next.fetch_add(1, Relaxed);
                let Some(result) = jobs.get(index).map(work) else { break };
                if result.is_err() {
                    next.store(jobs.len(), Relaxed);
                }
                done.lock().unwrap_or_else(PoisonError::into_inner).push((index, result));
            }
        };
        // The caller works too, because `stop_when` may see its reason to stop on no other thread.
        // Python's signal handlers are such a case.
        rayon::in_place_scope(|scope| {
            for _ in 1..rayon::current_num_threads().min(jobs.len()) {
                scope.spawn(|_| take_jobs());
            }
            take_jobs();
        });
        let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
        done.sort_unstable_by_key(|job| job.0);
        done.into_iter().map(|job| job.1).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;
    use std::thread;

    use super::*;
    use crate::query::Query;

    #[test]
    fn results_keep_their_order_and_the_first_error_wins() {
        let (jobs, query) = (Vec::from_iter(0..5000), Query::empty());
        assert_eq!(query.context.share(&jobs, |&job| Ok(job)).unwrap(), jobs);
        let fail_late =
            |&job: &u32| if job < 700 { Ok(()) } else { Err(Error::Invalid(job.to_string())) };
        assert_eq!(query.context.share(&jobs, fail_late).unwrap_err().to_string(), "700");
    }

    #[test]
    fn a_stop_that_only_the_caller_sees_ends_the_work() {
        static IS_ASKED: AtomicBool = AtomicBool::new(false);
        let caller = thread::current().id();
        let query = Query::empty().stop_when(move || {
            let is_caller = thread::current().id() == caller;
            IS_ASKED.fetch_or(is_caller, Relaxed);
            is_caller
        });
        // The other threads hold their first jobs, so that they cannot take them all.
        let hold = |_: &()| {
            while !IS_ASKED.load(Relaxed) {
                thread::yield_now();
            }
            Ok(())
        };
        assert!(matches!(query.context.share(&[(); 1000], hold), Err(Error::Deadline)));
    }
}
