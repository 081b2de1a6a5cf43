//! Runs child processes, and measures their time and memory.

use std::collections::HashMap;
use std::ffi::OsString;
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::race::timed;

/// What a finished process used, and what it printed.
#[derive(Serialize, Deserialize)]
pub struct Usage {
    pub seconds: f64,
    /// The largest resident size, mapped files included.
    pub peak_bytes: u64,
    pub stdout: String,
}

/// Runs a command that must succeed, and returns its standard output.
pub fn output(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.stdin(Stdio::null()).output();
    let output =
        output.with_context(|| format!("cannot start {}", command.get_program().display()))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} ended with {}\n{errors}", output.status);
    Ok(output.stdout)
}

/// Does `work` on one core (Linux), where the processes that it starts stay too. The cores of a
/// virtual machine can differ in speed by half.
pub fn on_one_core<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: a set of zeros is an empty one, and each call is given the size of its set.
    #[cfg(target_os = "linux")]
    let all = unsafe {
        let [mut all, mut one]: [libc::cpu_set_t; 2] = std::mem::zeroed();
        libc::sched_getaffinity(0, size_of_val(&all), &mut all);
        libc::CPU_SET(libc::sched_getcpu().max(0) as usize, &mut one);
        libc::sched_setaffinity(0, size_of_val(&one), &one);
        all
    };
    let result = work();
    // SAFETY: as above.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::sched_setaffinity(0, size_of_val(&all), &all);
    }
    result
}

/// The first line of `program --version`, or `None` if the program is missing.
pub fn version(program: &str) -> Option<String> {
    let said = Command::new(program).arg("--version").output().ok()?;
    // bzip2 says it on standard error.
    let text =
        String::from_utf8_lossy(if said.stderr.is_empty() { &said.stdout } else { &said.stderr });
    Some(text.lines().next()?.trim_matches(['*', ' ']).to_owned())
}

/// Runs a command through a fresh copy of this program, which calls [`launch`].
///
/// Linux starts a child's peak memory at that of its parent, and this one holds whole collections.
pub fn measure(command: &Command) -> Result<Usage> {
    let mut launcher = Command::new(env::current_exe()?);
    launcher.args(["measure", "--"]).arg(command.get_program()).args(command.get_args());
    Ok(serde_json::from_slice(&output(&mut launcher)?)?)
}

/// Runs a command and prints its [`Usage`].
pub fn launch(command: &[OsString]) -> Result<()> {
    let (program, arguments) = command.split_first().context("no command to measure")?;
    let (seconds, stdout) = timed(|| output(Command::new(program).args(arguments)))?;
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    let usage = Usage {
        seconds,
        peak_bytes: resource_usage(libc::RUSAGE_CHILDREN).ru_maxrss as u64 * unit,
        stdout: String::from_utf8_lossy(&stdout).into_owned(),
    };
    println!("{}", serde_json::to_string(&usage)?);
    Ok(())
}

/// What a process used while it was watched.
pub struct Watched {
    pub seconds: f64,
    /// The largest resident size that was seen, without mapped files.
    pub peak_anonymous_bytes: u64,
    /// The most disk that was taken by files with no name.
    pub peak_scratch_bytes: u64,
}

/// Runs a command that must succeed, on the input that `feed` writes, and polls its memory. It
/// needs Linux.
pub fn watch(
    command: &mut Command,
    feed: impl FnOnce(&mut dyn Write) -> io::Result<()> + Send,
) -> Result<Watched> {
    let start = Instant::now();
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?;
    let mut pipe = child.stdin.take().context("the child has no pipe")?;
    thread::scope(|scope| {
        let feeder = scope.spawn(move || feed(&mut pipe));
        let (mut peak, mut scratch, mut polls) = (None, 0, 0);
        let status = loop {
            peak = peak.max(anonymous_bytes(child.id()));
            polls += 1;
            if polls % 25 == 0 {
                scratch = scratch.max(scratch_bytes(child.id()));
            }
            match child.try_wait()? {
                Some(status) => break status,
                None => thread::sleep(Duration::from_millis(2)),
            }
        };
        let seconds = start.elapsed().as_secs_f64();
        ensure!(status.success(), "{command:?} ended with {status}");
        feeder.join().ok().context("feeding the input panicked")??;
        let peak_anonymous_bytes = peak.context("/proc gives no RssAnon")?;
        Ok(Watched { seconds, peak_anonymous_bytes, peak_scratch_bytes: scratch })
    })
}

/// The resident size of a process, without mapped files. It needs Linux.
pub fn anonymous_bytes(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix("RssAnon:"))?;
    Some(value.strip_suffix("kB")?.trim().parse::<u64>().ok()? * 1024)
}

/// The size of the files with no name that a process has open or mapped. It needs Linux.
fn scratch_bytes(process: u32) -> u64 {
    let mut sizes = HashMap::new();
    for entry in fs::read_dir(format!("/proc/{process}/fd")).into_iter().flatten().flatten() {
        let file = fs::metadata(entry.path()).ok().filter(|it| it.is_file() && it.nlink() == 0);
        sizes.extend(file.map(|file| (file.ino(), file.len())));
    }
    // Such a file is mapped whole. A line has its addresses first, and its inode fifth.
    let maps = fs::read_to_string(format!("/proc/{process}/maps")).unwrap_or_default();
    let mapped = |line: &str| {
        let (start, end) = line.split_once(' ')?.0.split_once('-')?;
        let len = u64::from_str_radix(end, 16).ok()? - u64::from_str_radix(start, 16).ok()?;
        Some((line.split_whitespace().nth(4)?.parse::<u64>().ok()?, len))
    };
    sizes.extend(maps.lines().filter(|line| line.ends_with("(deleted)")).filter_map(mapped));
    sizes.values().sum()
}

/// The bytes that this process has read from storage, as opposed to the page cache.
pub fn bytes_read() -> u64 {
    resource_usage(libc::RUSAGE_SELF).ru_inblock as u64 * 512
}

fn resource_usage(who: libc::c_int) -> libc::rusage {
    // SAFETY: `rusage` holds only integers, so zeros are valid, and `getrusage` writes within it.
    unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(who, &mut usage);
        usage
    }
}
