//! Goes through files and the archives among them, and hands on their records in chunks.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, Read};
use std::rc::Rc;

use super::chunk::{InputChunk, InputEntry, Run};
use super::companions::Waiting;
use super::digest::Digest;
use super::formats::parquet;
use super::select::{self, Globs};
use super::stream::Stream;
use super::wrappers::{self, Archive};
use super::{Format, InputFile, Notice, Refusal, Tables, Unread};
use crate::error::{AtPath, Result};

/// What tells an archive from another file.
const MARK_BYTES: usize = 512;

/// Members past this many are not named in errors about their ids.
const MAX_NAMED_MEMBERS: u32 = (1 << 24) - 1;

/// Gives `emit` the records of `files` in chunks of about `chunk_bytes`.
pub(crate) fn read(
    files: Vec<InputFile>,
    tables: &Tables,
    chunk_bytes: usize,
    emit: &mut dyn FnMut(InputChunk) -> Result<()>,
) -> Result<()> {
    let (chunk, position, waiting) = Default::default();
    let mut reader =
        Reader { emit, chunk, chunk_bytes, position, waiting, members: 0, has_records: false };
    let outcome = reader.read_files(files, tables);
    // A malformed record in what was read before a failure is the first error.
    reader.flush().and(outcome)
}

pub(super) struct Reader<'a> {
    emit: &'a mut dyn FnMut(InputChunk) -> Result<()>,
    chunk: InputChunk,
    chunk_bytes: usize,
    /// The bytes that have been read from the files as they are on disk.
    position: Rc<Cell<u64>>,
    pub(super) waiting: Waiting,
    /// The members so far of the file on disk that is being read.
    members: u32,
    has_records: bool,
}

/// Adds what is read to a position and to a digest.
struct Counted<'a, R>(R, Rc<Cell<u64>>, &'a RefCell<Digest>);

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1.set(self.1.get() + len as u64);
        self.2.borrow_mut().add(&buffer[..len]);
        Ok(len)
    }
}

impl Reader<'_> {
    fn read_files(&mut self, files: Vec<InputFile>, tables: &Tables) -> Result<()> {
        let mut files = files.into_iter().peekable();
        let mut is_first_of_root = true;
        while let Some(file) = files.next() {
            if is_first_of_root {
                self.waiting.tally = file.tally;
            }
            let root = file.root;
            is_first_of_root = root.is_none() || files.peek().is_none_or(|next| next.root != root);
            self.read_file(file, tables)?;
            if is_first_of_root {
                self.release_waiting()?;
                self.chunk.notices.extend(root.map(|root| Notice::Tally(root, self.waiting.tally)));
            }
        }
        Ok(())
    }

    fn read_file(&mut self, file: InputFile, tables: &Tables) -> Result<()> {
        let (path, before) = (file.shown_path(), self.position.get());
        let on_disk = file.path.as_ref().map(File::open).transpose().at(&path)?;
        let source: Box<dyn Read> = match (file.reader, &on_disk) {
            (Some(reader), _) => reader,
            (None, Some(on_disk)) => Box::new(on_disk),
            (None, None) => Box::new(io::stdin()),
        };
        let entry = InputEntry {
            path: path.clone(),
            name: file.name,
            number: file.number,
            member: 0,
            bytes: file.stamp.map_or(0, |stamp| stamp.bytes),
            is_named: file.is_named,
            is_chosen: file.is_chosen,
            metadata: tables.of(&file.options),
            options: file.options,
            guess: file.guess,
        };
        (self.members, self.has_records) = (0, false);
        let (digest, on_disk) = (RefCell::default(), on_disk.as_ref().zip(file.stamp));
        let stream = Stream::new(Counted(source, self.position.clone(), &digest));
        self.unwrap(entry, stream, 0, on_disk.map(|on_disk| on_disk.0))?;
        if let Some((on_disk, stamp)) = on_disk {
            self.position.set(before + stamp.bytes);
            // A file that was left out by its first bytes is not worth reading to its end.
            let digest = digest.into_inner();
            if self.has_records || self.members > 0 || digest.len() == stamp.bytes {
                let digest = digest.finish(on_disk).at(&path)?;
                self.chunk.notices.push(Notice::Digest(file.number, digest));
            }
        }
        Ok(())
    }

    /// Reads a file that lies within `depth` wrappers. One on disk can be read in any order.
    fn unwrap(
        &mut self,
        entry: InputEntry,
        stream: Stream<'_>,
        mut depth: usize,
        on_disk: Option<&File>,
    ) -> Result<()> {
        let mut stream = wrappers::decompress(stream, &mut depth).at(&entry.path)?;
        let (head, on_disk) =
            (stream.peek(MARK_BYTES).at(&entry.path)?, on_disk.filter(|_| depth == 0));
        if parquet::is_parquet(head) {
            if !entry.is_chosen && entry.options.is_latest() && parquet::is_summary(&entry.name) {
                let reason = "it describes the Parquet files beside it".to_owned();
                return self.notify(Notice::SkippedFile(entry.path, reason));
            }
            return match parquet::rows(stream, on_disk, &entry).at(&entry.path)? {
                Ok(rows) => self.read_records(entry, rows, Some(Format::Parquet)),
                Err(refusal) => self.refuse(&entry, refusal),
            };
        }
        match Archive::recognize(head, &entry.name) {
            Ok(Some(archive)) => self.read_archive(&entry, archive, (stream, on_disk), depth),
            Ok(None)
                if entry.may_extract_itself()
                    && on_disk.is_some_and(|it| wrappers::is_self_extracting(head, it)) =>
            {
                self.read_archive(&entry, Archive::Zip, (stream, on_disk), depth)
            }
            Ok(None) => self.read_records(entry, stream, None),
            Err(refusal) => self.refuse(&entry, refusal),
        }
    }

    fn read_archive(
        &mut self,
        outer: &InputEntry,
        archive: Archive,
        (stream, on_disk): (Stream<'_>, Option<&File>),
        depth: usize,
    ) -> Result<()> {
        let depth = Archive::depth_within(depth).at(&outer.path)?;
        let (globs, mut last_hidden) = (Globs::new(&outer.options)?, String::new());
        let mut visit = |inner: &str, content: Result<&mut dyn Read, Refusal>| {
            let parts: Vec<&str> =
                inner.split('/').filter(|part| !["", ".", ".."].contains(part)).collect();
            // The folders of a Maildir have names that start with a dot.
            let is_mail = |at: usize| matches!(parts.get(at + 1), Some(&("cur" | "new")));
            if let Some(at) =
                (0..parts.len()).find(|&at| select::is_hidden(parts[at]) && !is_mail(at))
            {
                let hidden = parts[..=at].join("/");
                if std::mem::replace(&mut last_hidden, hidden) == last_hidden {
                    return Ok(());
                }
                let path = outer.path.join(&last_hidden);
                return self.notify(Notice::SkippedFile(path, "it is hidden".to_owned()));
            }
            let inner = parts.join("/");
            let (path, name) = (outer.path.join(&inner), format!("{}/{inner}", outer.name));
            // What is included by the name of its archive includes all of that.
            if !globs.admits(&name) && (!globs.admits(&outer.name) || globs.excludes(&name)) {
                return self.notify(Notice::Excluded);
            }
            let is_chosen = globs.asks_for(&name);
            let mut entry = InputEntry { path, name, is_named: false, is_chosen, ..outer.clone() };
            (entry.member, entry.bytes, entry.guess) = (0, 0, None);
            if self.members < MAX_NAMED_MEMBERS {
                self.members += 1;
                entry.member = self.members;
                self.chunk.notices.push(Notice::Member(entry.number, entry.path.clone()));
            }
            match content {
                Ok(content) => self.unwrap(entry, Stream::new(content), depth, None),
                Err(refusal) => self.refuse(&entry, refusal),
            }
        };
        archive.read(stream, on_disk, &outer.options, &mut visit).at(&outer.path)?
    }

    /// Skips a file that cannot be read, or fails if it was named.
    pub(super) fn refuse(&mut self, entry: &InputEntry, refusal: Refusal) -> Result<()> {
        if entry.is_named {
            return Err(entry.error(refusal.reason));
        }
        if entry.member == 0 || refusal.is_packed {
            let unread = Unread { number: entry.number, path: entry.path.clone(), refusal };
            self.chunk.notices.push(Notice::Unread(unread));
        }
        self.chunk.notices.push(Notice::Unused(entry.bytes));
        self.notify(Notice::SkippedFile(entry.path.clone(), refusal.reason.to_owned()))
    }

    pub(super) fn release_waiting(&mut self) -> Result<()> {
        for decision in self.waiting.decide() {
            match decision {
                Ok(run) => self.push(run)?,
                Err(notices) => notices.into_iter().try_for_each(|it| self.notify(it))?,
            }
        }
        Ok(())
    }

    pub(super) fn notify(&mut self, notice: Notice) -> Result<()> {
        self.chunk.notices.push(notice);
        self.flush_if_full()
    }

    pub(super) fn push(&mut self, run: Run) -> Result<()> {
        if run.first_record == 1 && !run.records.is_empty() {
            self.chunk.notices.push(Notice::Opened(run.parser.grammar.name()));
        }
        self.has_records = true;
        self.chunk.bytes += run.bytes.len() as u64;
        self.chunk.runs.push(run);
        self.flush_if_full()
    }

    /// The bytes that the chunk can still take. Small files count for more than their bytes,
    /// which bounds their number.
    pub(super) fn room(&self) -> usize {
        self.chunk_bytes.saturating_sub(self.chunk.bytes as usize + 256 * self.chunk.notices.len())
    }

    fn flush_if_full(&mut self) -> Result<()> {
        if self.room() < self.chunk_bytes / 2 { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        if self.chunk.runs.is_empty() && self.chunk.notices.is_empty() {
            return Ok(());
        }
        (self.emit)(InputChunk { position: self.position.get(), ..std::mem::take(&mut self.chunk) })
    }
}
