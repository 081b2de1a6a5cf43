//! Fails every step of a change in turn, on a disk that forgets what was not synced.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use super::disk::{Disk, DiskFile};
use crate::database::manifest::{FileKind, LOCK, Manifest};
use crate::{Database, Document, Duplicates, Error, Query, Result, Writer, WriterOptions};

/// A change to a directory: names that go, and a name that comes for some file.
#[derive(Clone, Default)]
struct Change {
    removed: Option<PathBuf>,
    added: Option<(PathBuf, usize)>,
}

#[derive(Default)]
struct State {
    /// The steps that succeed before one fails.
    steps_left: usize,
    /// Whether every later step fails too, as after a crash or on a full disk.
    stays_down: bool,
    has_failed: bool,
    /// For each file: all that was written, and how much of that is durable.
    files: Vec<(Vec<u8>, usize)>,
    names: HashMap<PathBuf, usize>,
    durable_names: HashMap<PathBuf, usize>,
    unsynced: Vec<Change>,
}

impl State {
    fn step(&mut self) -> io::Result<()> {
        if self.steps_left == 0 && (self.stays_down || !self.has_failed) {
            self.has_failed = true;
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.steps_left = self.steps_left.saturating_sub(1);
        Ok(())
    }

    fn change(&mut self, change: Change) {
        apply(&change, &mut self.names);
        self.unsynced.push(change);
    }
}

fn apply(change: &Change, names: &mut HashMap<PathBuf, usize>) {
    change.removed.iter().for_each(|path| _ = names.remove(path));
    names.extend(change.added.clone());
}

/// Does every step on the real disk, and keeps track of what a power cut would leave.
#[derive(Clone)]
struct ForgetfulDisk(Arc<Mutex<State>>);

impl ForgetfulDisk {
    fn over(dir: &Path, steps_left: usize, stays_down: bool) -> ForgetfulDisk {
        let mut state = State { steps_left, stays_down, ..State::default() };
        for entry in fs::read_dir(dir).into_iter().flatten() {
            let path = entry.unwrap().path();
            let bytes = fs::read(&path).unwrap();
            state.names.insert(path, state.files.len());
            state.files.push((bytes.clone(), bytes.len()));
        }
        state.durable_names = state.names.clone();
        ForgetfulDisk(Arc::new(Mutex::new(state)))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// Writes to `to` what a power cut leaves. Any of the unsynced changes of names may survive,
    /// and any start of the unsynced content.
    fn cut_power(&self, to: &Path, random: &mut fastrand::Rng) {
        let state = self.state();
        let (mut names, luck) = (state.durable_names.clone(), random.u8(..=4));
        state
            .unsynced
            .iter()
            .filter(|_| random.u8(..4) < luck)
            .for_each(|change| apply(change, &mut names));
        fs::create_dir(to).unwrap();
        fs::write(to.join(LOCK), "").unwrap();
        for (path, file) in names.into_iter().collect::<BTreeMap<_, _>>() {
            let (bytes, durable) = &state.files[file];
            let len = if random.bool() { *durable } else { random.usize(*durable..=bytes.len()) };
            fs::write(to.join(path.file_name().unwrap()), &bytes[..len]).unwrap();
        }
    }
}

impl Disk for ForgetfulDisk {
    fn create_dir(&self, path: &Path) -> io::Result<()> {
        self.state().step().and_then(|()| fs::create_dir(path))
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn DiskFile>> {
        let mut state = self.state();
        state.step()?;
        let (real, file) = (fs::File::create_new(path)?, state.files.len());
        state.files.push((Vec::new(), 0));
        state.change(Change { removed: None, added: Some((path.to_owned(), file)) });
        Ok(Box::new(ForgetfulFile { disk: self.clone(), real, file }))
    }

    /// A failure is that of making the file or else, on a full disk, that of writing to it.
    fn scratch(&self, dir: &Path) -> io::Result<fs::File> {
        let mut state = self.state();
        match state.step() {
            Err(_) if state.stays_down => fs::File::open(dir.join(LOCK)),
            step => step.and_then(|()| tempfile::tempfile_in(dir)),
        }
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut state = self.state();
        state.step()?;
        let added = Some((to.to_owned(), state.names[from]));
        state.change(Change { removed: Some(from.to_owned()), added });
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let mut state = self.state();
        state.step()?;
        state.change(Change { removed: Some(path.to_owned()), added: None });
        fs::remove_file(path)
    }

    fn sync_dir(&self, path: &Path) -> io::Result<()> {
        let mut state = self.state();
        state.step()?;
        if state.names.keys().any(|name| name.parent() == Some(path)) {
            state.durable_names = state.names.clone();
            state.unsynced.clear();
        }
        Ok(())
    }
}

struct ForgetfulFile {
    disk: ForgetfulDisk,
    real: fs::File,
    file: usize,
}

impl Write for ForgetfulFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut state = self.disk.state();
        state.step()?;
        state.files[self.file].0.extend_from_slice(bytes);
        self.real.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.disk.state().step()
    }
}

impl DiskFile for ForgetfulFile {
    fn sync(self: Box<Self>) -> io::Result<()> {
        let mut state = self.disk.state();
        state.step()?;
        state.files[self.file].1 = state.files[self.file].0.len();
        Ok(())
    }
}

fn document(id: usize, version: usize) -> Document {
    Document::new(format!("d{id}")).with_text("text", format!("otter {id} v{version} ").repeat(20))
}

/// The documents of the database at `path`, which must be sound, or `None` if there is none.
fn contents(path: &Path) -> Option<Vec<Document>> {
    let db = match Database::open(path) {
        Err(Error::NotADatabase { .. }) => return None,
        opened => opened.unwrap(),
    };
    let faults = Database::verify(path).unwrap().faults;
    assert!(faults.is_empty(), "{faults:?}");
    assert_eq!(db.count_documents(&Query::words("otter").unwrap()).unwrap(), db.len());
    Some(db.documents().collect::<Result<_>>().unwrap())
}

/// Runs `change` on a database that `prepare` makes, failing each of its steps in turn.
fn survives_every_failure(
    prepare: impl Fn(&Path),
    change: impl Fn(Arc<dyn Disk>, &Path) -> Result<Database>,
) {
    let mut random = fastrand::Rng::with_seed(20);
    let template = tempfile::tempdir().unwrap();
    let (before, after) = (template.path().join("before"), template.path().join("after"));
    prepare(&before);
    let copy = |to: &Path| {
        for entry in fs::read_dir(&before).into_iter().flatten() {
            let from = entry.unwrap().path();
            fs::create_dir_all(to).unwrap();
            fs::copy(&from, to.join(from.file_name().unwrap())).unwrap();
        }
    };
    copy(&after);
    let counting = ForgetfulDisk::over(&after, usize::MAX, false);
    change(Arc::new(counting.clone()), &after).unwrap();
    let (old, new, steps) =
        (contents(&before), contents(&after), usize::MAX - counting.state().steps_left);
    assert!(old != new && steps > 8);

    for (step, stays_down) in (0..=steps).flat_map(|step| [(step, true), (step, false)]) {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("db");
        copy(&path);
        let disk = ForgetfulDisk::over(&path, step, stays_down);
        let succeeded = change(Arc::new(disk.clone()), &path).is_ok();
        let cuts = (0..3).map(|cut| dir.path().join(format!("cut{cut}")));
        let cuts: Vec<PathBuf> = cuts.inspect(|cut| disk.cut_power(cut, &mut random)).collect();
        for survivor in cuts.iter().chain([&path]) {
            let found = contents(survivor);
            assert!(found == new || found == old && !succeeded, "step {step} of {steps}");
            // The next writer clears the leftovers.
            let quick = Arc::new(ForgetfulDisk::over(survivor, usize::MAX, false));
            let start = if found.is_some() { Writer::open_on } else { Writer::create_on };
            start(quick, survivor, &WriterOptions::new()).unwrap().commit().unwrap();
            let needed = Manifest::read(survivor).unwrap().files().count();
            assert_eq!(FileKind::list(survivor).unwrap().len(), needed, "step {step}");
        }
    }
}

fn two_segments_with_deletions(path: &Path) {
    let mut writer = Writer::create(path).unwrap();
    (0..400).for_each(|id| writer.add(document(id, 0)).unwrap());
    writer.commit().unwrap();
    let mut writer = Writer::open(path).unwrap();
    (400..420).for_each(|id| writer.add(document(id, 0)).unwrap());
    writer.delete("d3").unwrap();
    assert_eq!(writer.commit().unwrap().stats().unwrap().segments, 2);
}

fn build(disk: Arc<dyn Disk>, path: &Path) -> Result<Database> {
    let mut writer = Writer::create_on(disk, path, &WriterOptions::new().overwrite(true))?;
    (0..30).try_for_each(|id| writer.add(document(id, 1)))?;
    writer.commit()
}

#[test]
fn a_first_build_leaves_all_or_nothing() {
    survives_every_failure(|_| {}, build);
}

#[test]
fn a_build_over_a_database_leaves_one_of_the_two() {
    survives_every_failure(two_segments_with_deletions, build);
}

#[test]
fn adding_replacing_and_deleting_are_one_commit() {
    survives_every_failure(two_segments_with_deletions, |disk, path| {
        let options = WriterOptions::new().memory(1 << 16).duplicates(Duplicates::Replace);
        let mut writer = Writer::open_on(disk, path, &options)?;
        (415..425).try_for_each(|id| writer.add(document(id, 1)))?;
        writer.delete("d5")?;
        writer.commit()
    });
}

#[test]
fn compacting_loses_nothing() {
    survives_every_failure(two_segments_with_deletions, |disk, path| {
        let mut writer = Writer::open_on(disk, path, &WriterOptions::new())?;
        writer.delete("d7")?;
        writer.compact()?;
        writer.commit()
    });
}

/// With so little memory, the documents become drafts and every spool gets a file.
#[test]
fn a_build_through_drafts_and_scratch_files_leaves_all_or_nothing() {
    let build = |disk, path: &Path| {
        let mut writer = Writer::create_on(disk, path, &WriterOptions::new().memory(1 << 16))?;
        (0..150).try_for_each(|id| writer.add(document(id, 1)))?;
        writer.delete("d2")?;
        assert!(writer.parts.len() > 1);
        writer.commit()
    };
    survives_every_failure(|_| {}, build);
}

/// The vocabulary is too large for this memory, so the text is tokenized again.
#[test]
fn compacting_into_several_segments_loses_nothing() {
    let prepare = |path: &Path| {
        let mut writer = Writer::create(path).unwrap();
        for id in 0..20 {
            let text = (0..50).map(|word| format!("w{id}x{word} ")).collect::<String>() + "otter";
            writer.add(Document::new(id.to_string()).with_text("text", text)).unwrap();
        }
        writer.commit().unwrap();
    };
    survives_every_failure(prepare, |disk, path| {
        let mut writer = Writer::open_on(disk, path, &WriterOptions::new().memory(1 << 16))?;
        writer.delete("7")?;
        writer.compact()?;
        assert!(writer.parts.len() > 1);
        writer.commit()
    });
}
