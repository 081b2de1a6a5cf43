//! Times several contestants on the same jobs, interleaved so that noise falls on all alike.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Context, Result};

use crate::engines::{Engine, Task};

/// One contestant's best time and its answer, for each job.
#[derive(Clone, Default)]
pub struct Times {
    pub seconds: Vec<f64>,
    pub answers: Vec<u64>,
}

impl Times {
    fn unknown(jobs: usize) -> Self {
        Self { seconds: vec![f64::INFINITY; jobs], answers: vec![0; jobs] }
    }

    /// The first pass only warms the caches.
    fn note(&mut self, pass: usize, job: usize, (seconds, answer): (f64, u64)) {
        self.answers[job] = answer;
        if pass > 0 {
            self.seconds[job] = self.seconds[job].min(seconds);
        }
    }

    pub fn total(&self) -> f64 {
        self.seconds.iter().sum()
    }

    pub fn geometric_mean(&self) -> f64 {
        let logs: f64 = self.seconds.iter().map(|seconds| seconds.ln()).sum();
        (logs / self.seconds.len() as f64).exp()
    }

    /// How many times as fast as `other` this contestant is.
    pub fn speedup_over(&self, other: &Self) -> Speedup {
        Speedup {
            geometric_mean: other.geometric_mean() / self.geometric_mean(),
            total: other.total() / self.total(),
        }
    }

    /// The number of jobs that `other` answered differently.
    pub fn disagreements(&self, other: &Self) -> usize {
        self.answers.iter().zip(&other.answers).filter(|(a, b)| a != b).count()
    }
}

#[derive(Clone, Copy)]
pub struct Speedup {
    pub geometric_mean: f64,
    pub total: f64,
}

/// The seconds that `work` takes, and its result.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let start = Instant::now();
    let result = black_box(work()?);
    Ok((start.elapsed().as_secs_f64(), result))
}

/// Times `work(contestant, job)`: one pass to warm the page cache, then the best of `runs` passes.
///
/// A job is repeated only after all the others, so that it does not find its own data waiting in
/// the processor's caches or in an engine's. Contestants take turns to go first.
pub fn interleave<const N: usize>(
    jobs: usize,
    runs: u32,
    mut work: impl FnMut(usize, usize) -> Result<u64>,
) -> Result<[Times; N]> {
    let mut times = [(); N].map(|()| Times::unknown(jobs));
    for pass in 0..=runs as usize {
        for job in 0..jobs {
            for turn in 0..N {
                let contestant = (pass + job + turn) % N;
                times[contestant].note(pass, job, timed(|| work(contestant, job))?);
            }
        }
    }
    Ok(times)
}

/// Times each engine on each query.
pub fn race<const N: usize>(
    engines: [&dyn Engine; N],
    task: Task,
    queries: &[String],
    runs: u32,
) -> Result<[Times; N]> {
    interleave(queries.len(), runs, |engine, query| {
        let query = &queries[query];
        engines[engine].answer(task, query).with_context(|| format!("{task:?} failed on {query}"))
    })
}

/// The same, but the engines take turns by whole passes, which one in another process times itself.
pub fn race_by_passes(
    engines: &[&dyn Engine],
    task: Task,
    queries: &[String],
    runs: u32,
) -> Result<Vec<Times>> {
    let mut times = vec![Times::unknown(queries.len()); engines.len()];
    for pass in 0..=runs as usize {
        for engine in (0..engines.len()).map(|turn| (pass + turn) % engines.len()) {
            for (job, result) in engines[engine].pass(task, queries)?.into_iter().enumerate() {
                times[engine].note(pass, job, result);
            }
        }
    }
    Ok(times)
}
