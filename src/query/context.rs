//! How a query runs: its deadline, threads and memory, and where its warnings and its progress go.
//! None of it changes an answer.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use super::Warnings;
use crate::error::{Error, Result};
use crate::parallel::Stop;
use crate::segment::{DEFAULT_MEMORY, Sorter, check_memory};

#[derive(Clone, Debug, Default)]
pub(crate) struct Context {
    pub(crate) is_serial: bool,
    pub(super) deadline: Option<Instant>,
    pub(super) stop: Stop,
    pub(crate) warnings: Option<Warnings>,
    pub(super) memory: Option<u64>,
    pub(super) progress: Option<Report>,
}

type ReportFn = dyn Fn(&str, f64) + Send + Sync;

#[derive(Clone)]
pub(super) struct Report(Arc<ReportFn>);

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// Reports how far one step of long work has come.
pub(crate) struct Meter<'a> {
    context: &'a Context,
    step: &'static str,
    total: usize,
    done: AtomicUsize,
}

impl Meter<'_> {
    pub(crate) fn add(&self, more: usize) {
        if let Some(report) = &self.context.progress {
            let done = self.done.fetch_add(more, Relaxed) + more;
            report.0(self.step, (done as f64 / self.total.max(1) as f64).min(1.0));
        }
    }

    /// Counts one of many short items, the `index`th, and now and then checks the deadline.
    #[inline]
    pub(crate) fn tick(&self, index: usize) -> Result<()> {
        if index % (1 << 16) == (1 << 16) - 1 {
            self.add(1 << 16);
        }
        self.context.check_deadline_at(index)
    }
}

/// The jobs that one thread takes from a shared list. The deadline is checked before each.
pub(crate) struct Jobs<'a, J> {
    context: &'a Context,
    all: &'a [J],
    next: &'a AtomicUsize,
}

impl<'a, J> Jobs<'a, J> {
    pub(crate) fn take(&mut self) -> Result<Option<&'a J>> {
        Ok(self.take_numbered()?.map(|job| job.1))
    }

    fn take_numbered(&mut self) -> Result<Option<(usize, &'a J)>> {
        let index = self.next.fetch_add(1, Relaxed);
        let checked = |job| self.context.check_deadline().map(|()| (index, job));
        self.all.get(index).map(checked).transpose()
    }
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

    pub(super) fn report_to(&mut self, report: impl Fn(&str, f64) + Send + Sync + 'static) {
        self.progress = Some(Report(Arc::new(report)));
    }

    /// Starts a step of long work, which has `total` units.
    pub(crate) fn meter(&self, step: &'static str, total: usize) -> Meter<'_> {
        let meter = Meter { context: self, step, total, done: AtomicUsize::new(0) };
        meter.add(0);
        meter
    }

    /// The budget in bytes.
    pub(crate) fn memory(&self) -> Result<usize> {
        let bytes = self.memory.unwrap_or(DEFAULT_MEMORY);
        check_memory(bytes).map(|()| usize::try_from(bytes).unwrap_or(usize::MAX))
    }

    pub(crate) fn threads(&self) -> usize {
        if self.is_serial { 1 } else { rayon::current_num_threads() }
    }

    /// Sorts for any of its threads, in a quarter of the budget, and keeps the first `limit`.
    pub(crate) fn sorter(&self, limit: usize) -> Result<Sorter> {
        let own = self.clone();
        let stop = Stop::when(move || own.check_deadline().is_err());
        Ok(Sorter::new(self.memory()? / 4, self.threads(), limit, stop))
    }

    /// The results of `work` for each of `jobs`, in order, or the first error. The jobs are shared
    /// among threads, and the deadline is checked before each.
    pub(crate) fn share<J: Sync, R: Send>(
        &self,
        jobs: &[J],
        work: impl Fn(&J) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        if self.is_serial || jobs.len() < 2 {
            return jobs.iter().map(|job| self.check_deadline().and_then(|()| work(job))).collect();
        }
        let parts = self.workers(jobs, |jobs| {
            let mut done = Vec::new();
            while let Some((index, job)) = jobs.take_numbered()? {
                done.push((index, work(job)));
                if done.last().is_some_and(|last| last.1.is_err()) {
                    jobs.next.store(jobs.all.len(), Relaxed);
                }
            }
            Ok(done)
        })?;
        let mut done = Vec::from_iter(parts.into_iter().flatten());
        done.sort_unstable_by_key(|job| job.0);
        done.into_iter().map(|job| job.1).collect()
    }

    /// Runs `work` once on each thread, which takes as many of `jobs` as it can get. An error stops
    /// the others.
    pub(crate) fn workers<J: Sync, R: Send>(
        &self,
        jobs: &[J],
        work: impl Fn(&mut Jobs<'_, J>) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let take_jobs = || {
            let result = work(&mut Jobs { context: self, all: jobs, next: &next });
            next.store(jobs.len(), Relaxed);
            done.lock().unwrap_or_else(PoisonError::into_inner).push(result);
        };
        match jobs.len() {
            0 => {}
            _ if self.is_serial || jobs.len() == 1 => take_jobs(),
            // The caller works too, because `stop_when` may see its reason to stop on no other thread.
            // Python's signal handlers are such a case.
            _ => rayon::in_place_scope(|scope| {
                for _ in 1..rayon::current_num_threads().min(jobs.len()) {
                    scope.spawn(|_| take_jobs());
                }
                take_jobs();
            }),
        }
        done.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().collect()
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
