//! `sync` against a plain model: the last file that was read wins, and a deleted id returns only
//! with new content.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::time::{Duration, UNIX_EPOCH};

use densetext::{Duplicates, Error, Input, Writer, WriterOptions};
use fastrand::Rng;

use crate::generate::pick;
use crate::support::{Scratch, files};

const ROOTS: [&str; 2] = ["d", "e"];

/// The id and the text of each record.
type Content = Vec<(String, String)>;

#[derive(Clone, Default)]
struct Model {
    /// The files as of the last sync, in the order in which they were read.
    read: Vec<(String, Content)>,
    deleted: BTreeSet<String>,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Refusal {
    RepeatedId,
    EmptiedPath,
}

impl Model {
    /// The text and the file of each id.
    fn live(&self) -> BTreeMap<&str, (&str, &str)> {
        let mut live = BTreeMap::new();
        for (name, content) in &self.read {
            for (id, text) in content.iter().filter(|record| !self.deleted.contains(&record.0)) {
                live.insert(id.as_str(), (text.as_str(), name.as_str()));
            }
        }
        live
    }

    fn synced(&self, disk: &BTreeMap<String, Content>, replaces: bool) -> Result<Model, Refusal> {
        let (kept, stale): (Vec<_>, Vec<_>) =
            self.read.iter().cloned().partition(|(name, content)| disk.get(name) == Some(content));
        let is_kept = |name: &str| kept.iter().any(|file| file.0 == name);
        let live = self.live();
        let mut taken =
            BTreeSet::from_iter(live.iter().filter(|it| is_kept(it.1.1)).map(|it| *it.0));
        let mut next = Model { read: kept.clone(), deleted: self.deleted.clone() };
        for (name, content) in disk.iter().filter(|file| !is_kept(file.0)) {
            let is_new = stale.iter().all(|file| file.1 != *content);
            for (id, _) in content {
                if is_new {
                    next.deleted.remove(id);
                }
                if !next.deleted.contains(id) && !taken.insert(id) && !replaces {
                    return Err(Refusal::RepeatedId);
                }
            }
            next.read.push((name.clone(), content.clone()));
        }
        let is_emptied = |root: &&str| {
            live.values().any(|it| it.1.starts_with(root))
                && disk.iter().all(|(name, content)| !name.starts_with(root) || content.is_empty())
        };
        if ROOTS.iter().any(is_emptied) { Err(Refusal::EmptiedPath) } else { Ok(next) }
    }
}

/// The files, on the disk and in memory.
struct Disk<'a> {
    scratch: &'a Scratch,
    files: BTreeMap<String, Content>,
    clock: u64,
}

impl Disk<'_> {
    /// The system's clock may not move between two quick writes, so each sets its own time.
    fn write(&mut self, name: &str, content: Content) {
        let line = |(id, text): &(_, _)| format!("{{\"id\":\"{id}\",\"text\":\"{text}\"}}\n");
        let path = self.scratch.write(name, content.iter().map(line).collect::<String>());
        self.clock += 1;
        let time = UNIX_EPOCH + Duration::from_secs(self.clock);
        fs::File::options().append(true).open(path).unwrap().set_modified(time).unwrap();
        self.files.insert(name.to_owned(), content);
    }

    fn change(&mut self, rng: &mut Rng, ids: u32) {
        let [name, other] =
            [(); 2].map(|()| format!("{}/{}.jsonl", pick(rng, &ROOTS), rng.u8(..3)));
        match (rng.u8(..8), self.files.get(&name).cloned()) {
            (0, Some(content)) => self.write(&name, content),
            (1, Some(_)) => self.write(&name, Vec::new()),
            (2, Some(content)) => self.write(&other, content),
            (3 | 4, Some(content)) => {
                fs::rename(self.scratch.path(&name), self.scratch.path(&other)).unwrap();
                self.files.remove(&name);
                self.files.insert(other, content);
            }
            (5, Some(_)) => {
                fs::remove_file(self.scratch.path(&name)).unwrap();
                self.files.remove(&name);
            }
            // All records have one length, so the size of a file tells little.
            _ => {
                let record =
                    |row| (format!("i{:02}", rng.u32(..ids)), format!("t{:04}x{row}", self.clock));
                let content = (0..1 + self.clock % 3).map(record).collect();
                self.write(&name, content);
            }
        }
    }
}

#[test]
fn random_changes_to_files_agree_with_a_plain_model() {
    let (mut refusals, mut returns, mut restorations) = (BTreeMap::new(), 0, 0);
    for seed in 0..30 {
        let (rng, scratch) = (&mut Rng::with_seed(seed), Scratch::new());
        let (mut disk, path) =
            (Disk { scratch: &scratch, files: BTreeMap::new(), clock: 0 }, scratch.path("db"));
        let roots =
            ROOTS.map(|root| scratch.write(&format!("{root}/.keep"), "").with_file_name(""));
        let mut writer = Writer::create(&path).unwrap();
        writer.add_input(&Input::new(roots), |_| {}).unwrap();
        writer.commit().unwrap();
        let (mut model, ids) = (Model::default(), *pick(rng, &[4, 8, 20]));
        for step in 0..40 {
            let case = format!("seed {seed}, step {step}");
            (0..rng.u8(..3)).for_each(|_| disk.change(rng, ids));
            let replaces = rng.u8(..4) > 0;
            let duplicates = if replaces { Duplicates::Replace } else { Duplicates::Error };
            let options = WriterOptions::new().duplicates(duplicates);
            let (mut writer, mut before) = (options.open(&path).unwrap(), model.clone());
            if rng.u8(..3) == 0 {
                let id = format!("i{:02}", rng.u32(..ids));
                assert_eq!(writer.delete(&id).unwrap(), model.live().contains_key(&*id), "{case}");
                before.deleted.extend(model.live().contains_key(&*id).then_some(id));
                if rng.bool() {
                    writer.compact().unwrap();
                    writer.commit().unwrap();
                    (writer, model) = (options.open(&path).unwrap(), before.clone());
                }
            }
            let on_disk = files(&path);
            match (writer.sync(&Input::default(), |_| {}), before.synced(&disk.files, replaces)) {
                (Ok(summary), Ok(after)) => {
                    writer.commit().unwrap();
                    let returned = BTreeSet::from_iter(summary.returned_ids);
                    let expected = &before.deleted - &after.deleted;
                    assert_eq!(returned, expected, "{case}");
                    returns += returned.len();
                    let (old, new) = (before.live(), after.live());
                    let is_kept = |name: &str| {
                        before.read.iter().any(|it| it.0 == name && after.read.contains(it))
                    };
                    let is_restored = |id: &&&str| {
                        old.get(*id).is_some_and(|old| *old != new[*id]) && is_kept(new[*id].1)
                    };
                    restorations += new.keys().filter(is_restored).count();
                    model = after.clone();
                }
                (Err(error), Err(refusal)) => {
                    drop(writer);
                    match refusal {
                        Refusal::RepeatedId => assert!(matches!(error, Error::DuplicateId { .. })),
                        Refusal::EmptiedPath => assert!(error.to_string().contains("gives none")),
                    }
                    assert!(files(&path) == on_disk, "{case}: a refusal changed the database");
                    *refusals.entry(refusal).or_insert(0) += 1;
                }
                (found, expected) => panic!("{case}: {found:?}, and not {:?}", expected.err()),
            }
            let db = scratch.open();
            let found = db
                .documents()
                .map(Result::unwrap)
                .map(|it| (it.id().to_owned(), it.text().into_owned()));
            let mut found = Vec::from_iter(found);
            found.sort();
            let expected =
                model.live().into_iter().map(|(id, it)| (id.to_owned(), it.0.to_owned()));
            assert_eq!(found, Vec::from_iter(expected), "{case}");
        }
    }
    assert!(refusals.len() == 2 && refusals.values().all(|&count| count > 20), "{refusals:?}");
    assert!(returns > 20 && restorations > 20, "{returns} returns, {restorations} restorations");
}
