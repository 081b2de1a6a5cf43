//! Runs a stream of jobs on rayon, in order and in bounded memory, and lets a caller stop work.

use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;

use crate::error::{Error, Result};

/// Tells any thread whether the caller of a query or a writer has given up.
#[derive(Clone, Default)]
pub(crate) struct Stop(Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Stop {
    pub(crate) fn when(stop: impl Fn() -> bool + Send + Sync + 'static) -> Stop {
        Stop(Some(Arc::new(stop)))
    }

    #[inline]
    pub(crate) fn is_due(&self) -> bool {
        self.0.as_ref().is_some_and(|stop| stop())
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_due() { Err(Error::Stopped) } else { Ok(()) }
    }
}

impl fmt::Debug for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "Some(..)" } else { "None" })
    }
}

/// Gives `consume` the result of `work` for each job, in the order of the jobs.
///
/// Jobs go in waves of up to `wave`. While the pool works on one wave, one of its threads
/// consumes the wave before and produces the next, so reading and writing overlap the work. An
/// error in producing a job is returned after the jobs before it have been consumed.
pub(crate) fn ordered<J: Send, R: Send>(
    mut jobs: impl Iterator<Item = Result<J>> + Send,
    wave: usize,
    work: impl Fn(J) -> Result<R> + Sync,
    mut consume: impl FnMut(R) -> Result<()> + Send,
) -> Result<()> {
    if rayon::current_num_threads() == 1 {
        return jobs.try_for_each(|job| consume(work(job?)?));
    }
    let mut failed = false;
    let mut produce = move |count: usize| {
        let mut produced = Vec::with_capacity(count);
        while !failed && produced.len() < count {
            let Some(job) = jobs.next() else { break };
            failed = job.is_err();
            produced.push(job);
        }
        produced
    };
    // The first wave is short, since nothing can overlap its production.
    let (mut waiting, mut done) = (produce(wave.div_ceil(4)), Vec::new());
    while !waiting.is_empty() || !done.is_empty() {
        let (next, results) = rayon::join(
            || {
                done.into_iter()
                    .try_for_each(|result: Result<R>| consume(result?))
                    .map(|()| produce(wave))
            },
            || waiting.into_par_iter().with_max_len(1).map(|job| work(job?)).collect(),
        );
        (waiting, done) = (next?, results);
    }
    Ok(())
}
