//! `densetext stats`

use std::io::Write;
use std::path::PathBuf;

use densetext::Database;
use indicatif::HumanCount;

use crate::output::escape::{one_line, print_json};
use crate::output::figures::{share, size};
use crate::output::report::Outcome;
use crate::output::terminal;

/// Show the size of a database, and where its bytes go
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  densetext stats news.db
  densetext stats news.db --json")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let stats = Database::open(&args.db)?.stats()?;
    let mut text = Vec::new();
    if args.json {
        print_json(&stats, &mut text)?;
    } else {
        let names = |fields: &std::collections::BTreeSet<String>| {
            fields.iter().map(|name| one_line(name)).collect::<Vec<_>>().join(", ")
        };
        let layout = match (stats.compact, stats.fast) {
            (true, _) => "compact, shared blocks",
            (_, true) => "fast, blocks",
            _ => "blocks",
        };
        let columns =
            stats.columns.iter().map(|(name, kind)| format!("{} ({kind})", one_line(name)));
        let facts = [
            ("documents", HumanCount(stats.documents).to_string()),
            ("deleted", HumanCount(stats.deleted_documents).to_string()),
            ("words", HumanCount(stats.words).to_string()),
            ("terms", HumanCount(stats.terms).to_string()),
            ("segments", stats.segments.to_string()),
            ("layout", format!("{layout} of about {} bytes", HumanCount(stats.block_size))),
            ("word rules", stats.word_rules.to_string()),
            ("stems", stats.stems.join(", ")),
            ("searched", names(&stats.searched_fields)),
            ("stored", names(&stats.stored_fields)),
            ("columns", Vec::from_iter(columns).join(", ")),
            ("input", size(stats.input_bytes)),
        ];
        for (name, value) in facts.iter().filter(|fact| !fact.1.is_empty()) {
            writeln!(text, "{name:<12}{value}")?;
        }
        let mut sections: Vec<(&str, u64)> =
            stats.sections.iter().map(|(name, &bytes)| (name.as_str(), bytes)).collect();
        sections.sort_by_key(|section| std::cmp::Reverse(section.1));
        writeln!(text, "\n{:<12}{:>12}{:>10}{:>10}", "section", "size", "of total", "of input")?;
        for (name, bytes) in sections.into_iter().chain([("total", stats.total_bytes)]) {
            let [of_total, of_input] = [stats.total_bytes, stats.input_bytes]
                .map(|all| if all > 0 { share(bytes, all) } else { "-".to_owned() });
            writeln!(text, "{name:<12}{:>12}{of_total:>10}{of_input:>10}", size(bytes))?;
        }
    }
    let mut out = terminal::stdout();
    out.write_all(&text)?;
    out.flush()?;
    Ok(Outcome::Done)
}
