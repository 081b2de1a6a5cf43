//! Runs long work on threads of its own, while the caller's thread answers Ctrl-C and callbacks.
//!
//! The threads are never rayon's global ones, which a forked process would wait for in vain.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{OrRaise, invalid};
use crate::signals::PERIOD;

/// Tells work to give up.
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    pub fn set(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub fn test(&self) -> impl Fn() -> bool + Send + Sync + use<> {
        let stop = self.clone();
        move || stop.is_set()
    }
}

pub struct Threads {
    pool: ThreadPool,
    pub stop: Stop,
    /// Whether a caller that is interrupted waits for the work to stop, and so to tidy up.
    waits: bool,
}

type Call = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

enum Message<T> {
    Call(Call),
    Done(thread::Result<densetext::Result<T>>),
}

/// The thread that waits for a job, as the job sees it.
pub struct Caller<T>(Sender<Message<T>>);

impl<T> Caller<T> {
    /// Has `call` run there. An exception from it stops the job.
    pub fn tell(&self, call: impl FnOnce(Python<'_>) -> PyResult<()> + Send + 'static) {
        let _ = self.0.send(Message::Call(Box::new(call)));
    }

    /// The same, and waits for its result. The job must stop if there is none.
    pub fn ask<R: Send + 'static>(
        &self,
        call: impl FnOnce(Python<'_>) -> PyResult<R> + Send + 'static,
    ) -> Option<R> {
        let (answer, answered) = mpsc::channel();
        self.tell(move |py| call(py).map(|result| drop(answer.send(result))));
        answered.recv().ok()
    }
}

pub struct Job<T> {
    messages: Receiver<Message<T>>,
    result: Option<densetext::Result<T>>,
    stop: Stop,
    waits: bool,
}

impl Threads {
    /// `count` threads, or one for each core.
    pub fn new(count: Option<i64>) -> PyResult<Threads> {
        if count.is_some_and(|count| !(1..=4096).contains(&count)) {
            return Err(invalid("threads must be from 1 to 4096"));
        }
        let pool = ThreadPoolBuilder::new().num_threads(count.unwrap_or(0) as usize).build();
        let pool = pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
        Ok(Threads { pool, stop: Stop::default(), waits: true })
    }

    /// For work that changes nothing, and so can be left to end by itself.
    pub fn for_reading(count: Option<i64>) -> PyResult<Threads> {
        Ok(Threads { waits: false, ..Threads::new(count)? })
    }

    pub fn start<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Caller<T>) -> densetext::Result<T> + Send + 'static,
    ) -> Job<T> {
        let (sender, messages) = mpsc::channel();
        self.pool.spawn(move || {
            let caller = Caller(sender);
            let result = panic::catch_unwind(AssertUnwindSafe(|| work(&caller)));
            let _ = caller.0.send(Message::Done(result));
        });
        Job { messages, result: None, stop: self.stop.clone(), waits: self.waits }
    }

    pub fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Caller<T>) -> densetext::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.start(work).finish(py)
    }
}

impl<T: Send> Job<T> {
    /// Handles the messages that come within `patience`, and then signals.
    pub fn attend(&mut self, py: Python<'_>, patience: Duration) -> PyResult<()> {
        let (messages, end) = (&mut self.messages, Instant::now() + patience);
        while self.result.is_none() {
            let waiting = &mut *messages;
            let patience = end.saturating_duration_since(Instant::now());
            match py.detach(move || waiting.recv_timeout(patience)) {
                Ok(Message::Call(call)) if !self.stop.is_set() => call(py)?,
                Ok(Message::Call(_)) => {}
                Ok(Message::Done(Ok(result))) => self.result = Some(result),
                Ok(Message::Done(Err(payload))) => panic::resume_unwind(payload),
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => {
                    self.result = Some(Err(densetext::Error::Stopped));
                }
            }
            py.check_signals()?;
        }
        py.check_signals()
    }

    pub fn finish(mut self, py: Python<'_>) -> PyResult<T> {
        loop {
            if let Some(result) = self.result.take() {
                return result.or_raise();
            }
            if let Err(error) = self.attend(py, PERIOD) {
                self.cancel(py);
                return Err(error);
            }
        }
    }

    /// Stops the work, and waits until it has tidied up or there is another Ctrl-C.
    pub fn cancel(mut self, py: Python<'_>) {
        self.stop.set();
        while self.waits && self.result.is_none() && self.attend(py, PERIOD).is_ok() {}
    }
}
