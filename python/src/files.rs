//! Whole databases on their way to and from Python's files, and checks of their own files.

use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;

use densetext::ExportFormat;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::convert::choose;
use crate::database::Database;
use crate::job::{Caller, Threads};
use crate::settings::Settings;

pub fn export_format(name: &str) -> PyResult<ExportFormat> {
    let formats = [
        ("original", ExportFormat::Original),
        ("jsonl", ExportFormat::Contents),
        ("text", ExportFormat::Text),
        ("ids", ExportFormat::Ids),
    ];
    choose("format", name, &formats)
}

/// A Python function that takes bytes, called on the thread that waits for the job.
pub struct Sink<'a, T>(&'a Caller<T>, Arc<Py<PyAny>>);

impl<'a, T> Sink<'a, T> {
    pub fn new(caller: &'a Caller<T>, write: Py<PyAny>) -> BufWriter<Sink<'a, T>> {
        BufWriter::with_capacity(1 << 20, Sink(caller, Arc::new(write)))
    }
}

impl<T> Write for Sink<'_, T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (write, copy) = (self.1.clone(), bytes.to_vec());
        let written = self.0.ask(move |py| {
            write.call1(py, (PyBytes::new(py, &copy),))?.extract::<Option<usize>>(py)
        });
        let written = written.ok_or_else(|| io::Error::other("it was stopped"))?;
        Ok(written.map_or(bytes.len(), |written| written.min(bytes.len())))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A Python function that gives bytes, called on the thread that waits for the job.
struct Source<'a, T>(&'a Caller<T>, Arc<Py<PyAny>>);

impl<T> Read for Source<'_, T> {
    fn read(&mut self, mut buffer: &mut [u8]) -> io::Result<usize> {
        let (read, len) = (self.1.clone(), buffer.len());
        let bytes =
            self.0.ask(move |py| Ok(read.call1(py, (len,))?.extract::<&[u8]>(py)?.to_vec()));
        let bytes = bytes.ok_or_else(|| io::Error::other("it was stopped"))?;
        buffer.write_all(&bytes).map(|()| bytes.len())
    }
}

#[pyfunction]
pub fn restore(
    py: Python<'_>,
    read: Py<PyAny>,
    path: PathBuf,
    settings: &Settings,
) -> PyResult<Database> {
    let threads = Threads::new(settings.threads)?;
    let options = settings.options.clone().stop_when(threads.stop.test());
    threads.run(py, move |caller| {
        let archive = BufReader::with_capacity(1 << 20, Source(caller, Arc::new(read)));
        options.restore(archive, path)?.commit().map(Database)
    })
}

/// The number of intact documents, the ids of the others, and each fault.
#[pyfunction]
pub fn verify(
    py: Python<'_>,
    path: PathBuf,
    threads: Option<i64>,
) -> PyResult<(u64, Vec<String>, Vec<String>)> {
    let found = Threads::for_reading(threads)?.run(py, |_| densetext::Database::verify(path))?;
    let faults = found.faults.iter().map(ToString::to_string).collect();
    Ok((found.intact_documents, found.damaged_documents, faults))
}

/// Exports what is intact, and tells what is not.
#[pyfunction]
pub fn rescue(
    py: Python<'_>,
    path: PathBuf,
    write: Py<PyAny>,
    format: &str,
    threads: Option<i64>,
) -> PyResult<Vec<String>> {
    let format = export_format(format)?;
    Threads::for_reading(threads)?.run(py, move |caller| {
        let mut faults = Vec::new();
        let report = |fault: densetext::Error| faults.push(fault.to_string());
        densetext::Database::rescue(path, format, Sink::new(caller, write), report).map(|()| faults)
    })
}
