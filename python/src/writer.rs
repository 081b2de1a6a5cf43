//! Building and changing a database.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Duration;

use densetext::{Error, Event, LoadSummary, Warnings};
use pyo3::prelude::*;

use crate::convert::{Object, plain};
use crate::database::Database;
use crate::errors::{DICTS, OrRaise, invalid, issue, placed};
use crate::feed::Feed;
use crate::job::{Caller, Job, Threads};
use crate::matching::Matching;
use crate::settings::{Reading, Settings};

/// How many skipped files are named for one reason. A tree can have millions.
const MAX_NAMED: u64 = 10;

/// Passes a job's events to `observe`, a Python function: a warning as a string, and progress as
/// a tuple of bytes, total bytes and documents.
fn observer<T: Send>(caller: &Caller<T>, observe: Arc<Py<PyAny>>) -> impl FnMut(Event) + Send {
    let mut skipped = HashMap::<String, u64>::new();
    move |event| {
        let observe = observe.clone();
        let warning = match event {
            Event::Progress { bytes, total_bytes, documents, .. } => {
                let progress = (bytes, total_bytes, documents);
                return caller.tell(move |py| observe.call1(py, (progress,)).map(drop));
            }
            Event::SkippedRecord(error) => format!("skipped {}", placed(error)),
            Event::SkippedFile { path, reason, .. } => {
                let count = skipped.entry(reason.clone()).or_default();
                *count += 1;
                match *count - 1 {
                    ..MAX_NAMED => format!("skipped {}: {reason}", path.display()),
                    MAX_NAMED => format!("skipped more files, which are not named: {reason}"),
                    _ => return,
                }
            }
            Event::Warning(error) => placed(error).to_string(),
            _ => return,
        };
        caller.tell(move |py| observe.call1(py, (warning,)).map(drop));
    }
}

/// A job takes the writer with it, and brings it back unless it fails.
enum State {
    Idle(Box<densetext::Writer>),
    Feeding(Feed, Box<Job<(Box<densetext::Writer>, LoadSummary)>>),
    Closed,
}

#[pyclass(frozen, module = "densetext._native")]
pub struct Writer {
    state: Mutex<State>,
    threads: Threads,
    observe: Arc<Py<PyAny>>,
}

impl Writer {
    /// Waiting could never end, if the holder is a callback's caller or needs the GIL.
    fn state(&self) -> PyResult<MutexGuard<'_, State>> {
        self.state.try_lock().or_else(|error| match error {
            TryLockError::Poisoned(state) => Ok(PoisonError::into_inner(state)),
            TryLockError::WouldBlock => Err(invalid("this writer is in use by another call")),
        })
    }

    /// Takes the writer, once it has read all that it was fed.
    fn take(py: Python<'_>, state: &mut State) -> PyResult<(Box<densetext::Writer>, LoadSummary)> {
        match std::mem::replace(state, State::Closed) {
            State::Idle(writer) => Ok((writer, LoadSummary::default())),
            State::Feeding(mut feed, job) => {
                feed.flush(py);
                drop(feed);
                job.finish(py)
            }
            State::Closed => Err(invalid("this writer is closed, by a commit or an error")),
        }
    }

    /// Runs a step on the writer's threads. `observe` passes its events on.
    fn step<T: Send + 'static>(
        &self,
        py: Python<'_>,
        step: impl FnOnce(&mut densetext::Writer, Step<'_, T>) -> densetext::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let mut state = self.state()?;
        let (mut writer, observe) = (Writer::take(py, &mut state)?.0, self.observe.clone());
        let (writer, result) = self.threads.run(py, move |caller| {
            step(&mut writer, Step { caller, observe }).map(|result| (writer, result))
        })?;
        *state = State::Idle(writer);
        Ok(result)
    }

    /// Gives `push` the feed, and hands over what it pushed once there is enough.
    fn feed(&self, py: Python<'_>, push: impl FnOnce(&mut Feed) -> PyResult<()>) -> PyResult<()> {
        let mut state = self.state()?;
        let State::Feeding(feed, job) = &mut *state else {
            return Err(invalid("this writer is closed, by a commit or an error"));
        };
        push(feed)?;
        if !feed.is_full() {
            return Ok(());
        }
        if !feed.flush(py) {
            // The reader stops early only on an error.
            return Writer::take(py, &mut state).map(drop);
        }
        job.attend(py, Duration::ZERO).inspect_err(|_| self.close(py, &mut state))
    }

    fn close(&self, py: Python<'_>, state: &mut State) {
        // First, or the end of the feed would be taken for the end of the input.
        self.threads.stop.set();
        match std::mem::replace(state, State::Closed) {
            State::Feeding(feed, job) => {
                drop(feed);
                job.cancel(py);
            }
            other => py.detach(move || drop(other)),
        }
    }
}

/// What a step can reach of Python.
struct Step<'a, T> {
    caller: &'a Caller<(Box<densetext::Writer>, T)>,
    observe: Arc<Py<PyAny>>,
}

impl<T: Send> Step<'_, T> {
    fn observer(&self) -> impl FnMut(Event) + Send {
        observer(self.caller, self.observe.clone())
    }
}

#[pymethods]
impl Writer {
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        create: bool,
        settings: &Settings,
        observe: Py<PyAny>,
    ) -> PyResult<Writer> {
        let threads = Threads::new(settings.threads)?;
        let options = settings.options.clone().stop_when(threads.stop.test());
        // It may wait for the lock, and Ctrl-C must end that.
        let start = move || if create { options.create(path) } else { options.open(path) };
        let state = Mutex::new(State::Idle(threads.run(py, |_| start().map(Box::new))?));
        Ok(Writer { state, threads, observe: Arc::new(observe) })
    }

    fn add_input<'py>(&self, py: Python<'py>, reading: &Reading) -> PyResult<Object<'py>> {
        let input = reading.0.clone();
        plain(py, &self.step(py, move |writer, step| writer.add_input(&input, step.observer()))?)
    }

    /// `run` takes a list of tasks for `run_task`, and gives the list of their results.
    fn spread_input<'py>(
        &self,
        py: Python<'py>,
        reading: &Reading,
        workers: usize,
        run: Py<PyAny>,
    ) -> PyResult<Object<'py>> {
        let (input, run) = (reading.0.clone(), Arc::new(run));
        let summary = self.step(py, move |writer, step| {
            let round = |tasks: Vec<Vec<u8>>| {
                let run = run.clone();
                step.caller
                    .ask(move |py| run.call1(py, (tasks,))?.extract(py))
                    .ok_or(Error::Stopped)
            };
            densetext::cluster::spread_input(writer, &input, workers, round, step.observer())
        })?;
        plain(py, &summary)
    }

    fn sync<'py>(&self, py: Python<'py>, reading: &Reading) -> PyResult<Object<'py>> {
        let input = reading.0.clone();
        plain(py, &self.step(py, move |writer, step| writer.sync(&input, step.observer()))?)
    }

    /// Starts to read what `push` or `push_bytes` will give, as the file `name` or else as dicts.
    fn start_feed(&self, py: Python<'_>, name: Option<String>, reading: &Reading) -> PyResult<()> {
        let mut state = self.state()?;
        let (mut writer, observe) = (Writer::take(py, &mut state)?.0, self.observe.clone());
        let ((feed, fed), input) = (Feed::new(), reading.0.clone());
        let job = self.threads.start(move |caller| {
            let name = name.as_deref().unwrap_or(DICTS);
            let summary = writer.add_reader(name, fed, &input, observer(caller, observe))?;
            Ok((writer, summary))
        });
        *state = State::Feeding(feed, Box::new(job));
        Ok(())
    }

    #[getter]
    fn is_feeding(&self) -> PyResult<bool> {
        Ok(matches!(*self.state()?, State::Feeding(..)))
    }

    fn push(&self, document: &Object<'_>) -> PyResult<()> {
        self.feed(document.py(), |feed| feed.push(document))
    }

    fn push_bytes(&self, py: Python<'_>, bytes: &[u8]) -> PyResult<()> {
        self.feed(py, |feed| {
            feed.push_bytes(bytes);
            Ok(())
        })
    }

    fn end_feed<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let mut state = self.state()?;
        let (writer, summary) = Writer::take(py, &mut state)?;
        *state = State::Idle(writer);
        plain(py, &summary)
    }

    fn delete(&self, py: Python<'_>, id: &str) -> PyResult<bool> {
        let mut state = self.state()?;
        let mut writer = Writer::take(py, &mut state)?.0;
        let deleted = py.detach(|| writer.delete(id)).or_raise()?;
        *state = State::Idle(writer);
        Ok(deleted)
    }

    /// A faulty query leaves the writer as it was.
    fn delete_matching(
        &self,
        py: Python<'_>,
        text: Option<&str>,
        matching: &Matching,
        dry_run: bool,
    ) -> PyResult<Vec<String>> {
        let warnings = Warnings::default();
        let query =
            matching.query(text).or_raise()?.stop_when(self.threads.stop.test()).warn_to(&warnings);
        let ids = self.step(py, move |writer, _| {
            Ok(if dry_run {
                densetext::internal::ids_to_delete(writer, &query)
            } else {
                writer.delete_matching(&query)
            })
        })?;
        issue(py, &warnings).and(ids.or_raise())
    }

    fn forget(&self, py: Python<'_>, path: PathBuf) -> PyResult<u64> {
        self.step(py, |writer, _| writer.forget(path))
    }

    fn unfollow(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.step(py, |writer, _| writer.unfollow(path))
    }

    fn compact(&self, py: Python<'_>, upgrade: bool) -> PyResult<()> {
        self.step(py, move |writer, _| if upgrade { writer.upgrade() } else { writer.compact() })
    }

    fn commit(&self, py: Python<'_>) -> PyResult<Database> {
        let writer = Writer::take(py, &mut *self.state()?)?.0;
        self.threads.run(py, |_| writer.commit()).map(Database)
    }

    fn discard(&self, py: Python<'_>) -> PyResult<()> {
        self.close(py, &mut *self.state()?);
        Ok(())
    }
}

#[pyfunction]
pub fn run_task(
    py: Python<'_>,
    task: Vec<u8>,
    threads: Option<i64>,
    observe: Py<PyAny>,
) -> PyResult<Vec<u8>> {
    Threads::new(threads)?.run(py, move |caller| {
        densetext::cluster::run_task(&task, observer(caller, Arc::new(observe)))
    })
}
