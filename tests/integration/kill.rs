//! A writer that is killed, or that runs out of disk, leaves the old state or the new one.

#![cfg(unix)]

use std::fs;
use std::io::Write;
use std::ops::Range;
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use densetext::{Database, Error, ExportFormat, Writer};
use fastrand::Rng;

use crate::support::{Scratch, files, record};

/// Each writes several files. The first has no database to start from.
const CHANGES: [&[&str]; 5] = [
    &["index", "db", "new", "--memory", "256K"],
    &["index", "db", "new", "--memory", "256K", "--force"],
    &["add", "db", "new", "--memory", "256K", "--replace"],
    &["delete", "db", "--ids", "ids", "--memory", "256K"],
    &["compact", "db", "--memory", "256K"],
];

fn records(ids: Range<u32>, word: &str) -> String {
    ids.map(|id| record(&format!("d{id}"), &format!("the {word} w{id} x{}", id % 7))).collect()
}

/// The documents and the names of the files; `None` where there is no database.
type State = Option<(Vec<u8>, Vec<String>)>;

/// One change, with the states before and after it.
struct Trial {
    scratch: Scratch,
    args: &'static [&'static str],
    start: Vec<(String, Vec<u8>)>,
    old: State,
    new: State,
    duration: Duration,
}

impl Trial {
    fn new(args: &'static [&'static str]) -> Trial {
        let (scratch, mut start) = (Scratch::new(), Vec::new());
        scratch.write("old", records(0..2000, "otter"));
        scratch.write("new", records(1500..3000, "heron"));
        scratch.write("ids", (1..2000).step_by(9).map(|id| format!("d{id}\n")).collect::<String>());
        if args != CHANGES[0] {
            scratch.run(&["index", "db", "old", "--memory", "256K"]).ok();
            scratch.run(&["delete", "db", "d0"]).ok();
            start = files(&scratch.path("db"));
        }
        let (old, started) = (state(&scratch), Instant::now());
        scratch.run(args).ok();
        let (duration, new) = (started.elapsed(), state(&scratch));
        assert!(old != new, "{args:?}");
        Trial { scratch, args, start, old, new, duration }
    }

    fn reset(&self) {
        fs::remove_dir_all(self.scratch.path("db")).unwrap();
        self.start
            .iter()
            .for_each(|(name, bytes)| _ = self.scratch.write(&format!("db/{name}"), bytes));
    }

    /// Checks the state after an interruption, and that the next writer can finish the job.
    fn recover(&self, case: &str) {
        let documents = |state: &State| state.clone().map(|state| state.0);
        let found = documents(&state(&self.scratch));
        assert!(found == documents(&self.old) || found == documents(&self.new), "{case}");
        if found.is_some() {
            drop(Writer::open(self.scratch.path("db")).unwrap());
        }
        let cleared = state(&self.scratch);
        assert!(cleared == self.old || cleared == self.new, "{case}: {:?}", names(&self.scratch));
        if cleared == self.old {
            self.scratch.run(self.args).ok();
            // Files may have other numbers than they would have had.
            let outline = |state: State| state.map(|(documents, names)| (documents, names.len()));
            assert!(outline(state(&self.scratch)) == outline(self.new.clone()), "{case}");
        }
    }
}

fn names(scratch: &Scratch) -> Vec<String> {
    let entries = fs::read_dir(scratch.path("db")).into_iter().flatten();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// The state of a database, which must pass `verify`.
fn state(scratch: &Scratch) -> State {
    let db = match Database::open(scratch.path("db")) {
        Err(Error::NotADatabase { .. }) => return None,
        opened => opened.unwrap(),
    };
    let faults = Database::verify(db.path()).unwrap().faults;
    assert!(faults.is_empty(), "{faults:?}");
    let mut documents = Vec::new();
    db.export(ExportFormat::Original, &mut documents).unwrap();
    Some((documents, names(scratch)))
}

#[test]
fn a_kill_at_any_moment_leaves_the_old_state_or_the_new() {
    let mut rng = Rng::with_seed(1);
    for trial in CHANGES.map(Trial::new) {
        for _ in 0..12 {
            trial.reset();
            let delay = trial.duration.mul_f64(rng.f64());
            let mut child = trial.scratch.command(trial.args).spawn().unwrap();
            sleep(delay);
            child.kill().unwrap();
            child.wait().unwrap();
            trial.recover(&format!("{:?} killed after {delay:?}", trial.args));
        }
    }
}

#[test]
fn the_lock_and_the_scratch_files_die_with_their_process() {
    let scratch = Scratch::of_texts(&["otter"]);
    let old = state(&scratch);
    // It cannot commit while its input is open, and a pipe holds too little of this to hide drafts.
    let mut child = scratch.command(&["add", "db", "-", "--memory", "256K"]).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(records(0..40_000, "heron").as_bytes()).unwrap();
    let refusal = Writer::open(scratch.path("db"));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(matches!(refusal, Err(Error::Locked(_))));
    assert!(state(&scratch) == old);
    drop(Writer::open(scratch.path("db")).unwrap());
}

#[test]
fn a_full_disk_is_an_error_that_changes_nothing() {
    for trial in CHANGES.map(Trial::new) {
        trial.reset();
        // With the signal ignored, a write past the limit fails as it does on a full disk.
        let succeeds_within = |blocks: u32| {
            let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$@\"");
            let mut command = Command::new("sh");
            command.args(["-c", &script, "sh", env!("CARGO_BIN_EXE_densetext")]).args(trial.args);
            let output = command.current_dir(trial.scratch.path("")).output().unwrap();
            if !output.status.success() {
                let stderr = String::from_utf8_lossy(&output.stderr);
                let case = format!("{:?} within {blocks} blocks: {stderr}", trial.args);
                assert_eq!(output.status.code(), Some(2), "{case}");
                assert!(stderr.contains("db") && stderr.contains("too large"), "{case}");
                assert!(state(&trial.scratch) == trial.old, "{case}");
                assert_eq!(names(&trial.scratch).len(), trial.start.len(), "{case}");
            }
            output.status.success()
        };
        let limits = [0, 1, 4, 16, 32, 64, 256, 4096];
        assert!(limits.into_iter().position(succeeds_within) > Some(0), "{:?}", trial.args);
        assert!(state(&trial.scratch) == trial.new, "{:?}", trial.args);
    }
}
