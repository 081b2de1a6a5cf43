//! Collects what the sections find: prints it as it comes, judges the targets, and writes files.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::engines::Task;
use crate::queries::Class;
use crate::race::Times;
use crate::table::{Table, figure, percent, times};

#[derive(Clone, Copy)]
pub enum Target {
    /// At least this many times as fast.
    Speedup(f64),
    /// At most this multiple of another size.
    Ratio(f64),
    /// At most this share of the text.
    Share(f64),
}

struct Verdict {
    collection: String,
    what: String,
    measured: f64,
    target: Target,
}

impl Verdict {
    fn is_met(&self) -> bool {
        match self.target {
            Target::Speedup(least) => self.measured >= least,
            Target::Ratio(most) | Target::Share(most) => self.measured <= most,
        }
    }

    fn row(&self) -> [String; 5] {
        let (measured, target) = match self.target {
            Target::Speedup(least) => (times(self.measured), format!("at least {least}×")),
            Target::Ratio(most) => (figure(self.measured), format!("at most {most}")),
            Target::Share(most) => (percent(self.measured), format!("at most {}", percent(most))),
        };
        let result = if self.is_met() { "met" } else { "**missed**" };
        [self.collection.clone(), self.what.clone(), measured, target, result.to_owned()]
    }
}

#[derive(Default)]
pub struct Report {
    /// The collection that findings are now filed under.
    pub collection: String,
    markdown: String,
    verdicts: Vec<Verdict>,
    /// File names, and their SVG.
    charts: Vec<(String, String)>,
    query_times: String,
}

impl Report {
    /// Adds a heading, a paragraph or a table.
    pub fn say(&mut self, block: impl ToString) {
        let block = format!("{}\n\n", block.to_string().trim_end());
        print!("{block}");
        self.markdown += &block;
    }

    pub fn target(&mut self, what: impl ToString, measured: f64, target: Target) {
        let collection = self.collection.clone();
        self.verdicts.push(Verdict { collection, what: what.to_string(), measured, target });
    }

    pub fn chart(&mut self, name: &str, svg: String) {
        let file = format!("{}-{name}.svg", self.collection);
        self.markdown += &format!("![{}: {name}](<{file}>)\n\n", self.collection);
        self.charts.push((file, svg));
    }

    /// Keeps each query's times for `--dump`.
    pub fn record(&mut self, task: Task, class: &Class, ours: &Times, theirs: &Times) {
        for (i, query) in class.queries.iter().enumerate() {
            self.query_times += &format!(
                "{}\t{task:?}\t{}\t{query}\t{:.2}\t{:.2}\t{}\t{}\n",
                self.collection,
                class.name,
                ours.seconds[i] * 1e6,
                theirs.seconds[i] * 1e6,
                ours.answers[i],
                theirs.answers[i],
            );
        }
    }

    /// Adds the table of targets.
    pub fn summarize(&mut self) {
        if self.verdicts.is_empty() {
            return;
        }
        let mut table = Table::new(&["Collection", "Measure", "Measured", "Target", "Result"]);
        for verdict in &self.verdicts {
            table.row(verdict.row());
        }
        let met = self.verdicts.iter().filter(|verdict| verdict.is_met()).count();
        self.say("## Targets");
        self.say(format!(
            "{met} of {} met. Speed-ups are over tantivy unless stated.",
            self.verdicts.len()
        ));
        self.say(table);
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        for (file, svg) in &self.charts {
            fs::write(folder.join(file), svg)?;
        }
        Ok(fs::write(folder.join("results.md"), format!("{}\n", self.markdown.trim_end()))?)
    }

    pub fn write_times(&self, path: &Path) -> Result<()> {
        let heading = "collection\ttask\tclass\tquery\tdensetext_micros\tpeer_micros\tdensetext_answer\tpeer_answer";
        fs::write(path, format!("{heading}\n{}", self.query_times))
            .with_context(|| format!("cannot write {}", path.display()))
    }
}
