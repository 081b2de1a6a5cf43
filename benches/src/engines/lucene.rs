//! Lucene, in a Java process that times itself. Its side is `lucene/Peer.java`.

use std::cell::RefCell;
use std::env;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::{BUILD_THREADS, Engine, TOP, Task};
use crate::collection::read_jsonl;

/// The variable with the class path of Lucene's core, analysis-common and queries.
pub const CLASS_PATH: &str = "DENSETEXT_LUCENE";

/// The two kinds of index.
pub const STEMMED: &str = "stemmed";
pub const POSITIONAL: &str = "positional";

/// How long Java is given to compile the code of a task.
const WARM_UP: Duration = Duration::from_secs(10);

pub fn is_installed() -> bool {
    env::var_os(CLASS_PATH).is_some()
}

fn start(arguments: [&str; 2], path: &Path) -> Result<Child> {
    let java = env::var_os("JAVA_HOME").map_or("java".into(), |it| Path::new(&it).join("bin/java"));
    let mut command = Command::new(java);
    command.args(["--add-modules", "jdk.incubator.vector", "--enable-native-access=ALL-UNNAMED"]);
    command
        .args(["-Xmx5g", "-XX:+UseParallelGC", "-cp"])
        .arg(env::var_os(CLASS_PATH).context(CLASS_PATH)?);
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/lucene/Peer.java"));
    command.args(arguments).arg(path).arg(BUILD_THREADS.to_string());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().context("cannot start java")
}

/// Returns the seconds until the commit, and until the end of the merge.
pub fn build(input: &Path, path: &Path, kind: &str) -> Result<(f64, f64)> {
    let mut child = start(["build", kind], path)?;
    let mut pipe = BufWriter::with_capacity(1 << 20, child.stdin.take().context("no pipe")?);
    read_jsonl(input, |record| {
        for text in [record.id, record.contents] {
            pipe.write_all(&i32::try_from(text.len())?.to_be_bytes())?;
            pipe.write_all(text.as_bytes())?;
        }
        Ok(())
    })?;
    drop(pipe.into_inner()?);
    let output = child.wait_with_output()?;
    ensure!(output.status.success(), "Lucene's build failed");
    Ok(serde_json::from_slice(&output.stdout)?)
}

pub struct Lucene {
    pub version: String,
    process: RefCell<(Child, BufReader<ChildStdout>)>,
}

impl Lucene {
    pub fn open(path: &Path, kind: &str) -> Result<Self> {
        let (mut child, mut version) = (start(["serve", kind], path)?, String::new());
        let mut answers = BufReader::new(child.stdout.take().context("no pipe")?);
        ensure!(answers.read_line(&mut version)? > 0, "Lucene did not start; it needs Java 21");
        Ok(Self { version: version.trim().to_owned(), process: RefCell::new((child, answers)) })
    }

    pub fn warm_up(&self, task: Task, queries: &[String]) -> Result<()> {
        let start = Instant::now();
        while start.elapsed() < WARM_UP {
            self.pass(task, queries)?;
        }
        Ok(())
    }
}

impl Engine for Lucene {
    fn answer(&self, task: Task, text: &str) -> Result<u64> {
        Ok(self.pass(task, &[text.to_owned()])?[0].1)
    }

    fn pass(&self, task: Task, queries: &[String]) -> Result<Vec<(f64, u64)>> {
        let k = match task {
            Task::Count => 0,
            Task::Top => TOP,
            Task::Stemmed(k) => k,
            Task::Snippets | Task::Fetch => bail!("Lucene is not measured on {task:?}"),
        };
        let ((child, answers), mut line) = (&mut *self.process.borrow_mut(), String::new());
        let request = format!("{k}\t{}\n", queries.join("\t"));
        child.stdin.as_mut().context("no pipe")?.write_all(request.as_bytes())?;
        answers.read_line(&mut line)?;
        let results: Vec<(f64, u64)> = serde_json::from_str(&line).context("Lucene failed")?;
        Ok(results.into_iter().map(|(nanos, answer)| (nanos / 1e9, answer)).collect())
    }
}

impl Drop for Lucene {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        _ = self.process.get_mut().0.wait();
    }
}
