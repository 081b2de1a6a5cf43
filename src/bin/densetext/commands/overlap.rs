//! `densetext overlap`

use std::collections::HashSet;
use std::io::Write;
use std::path::PathBuf;

use anyhow::bail;
use densetext::{Database, Overlap, OverlapSpan, Selection, Warnings};
use serde::Serialize;
use serde_json::Value;

use crate::asking::answers::Fields;
use crate::asking::listing;
use crate::asking::request::Request;
use crate::asking::requests::{Keys, RequestFile, Split};
use crate::flags::{Filtering, Output, Show, Spelling};
use crate::output::escape::{one_line, print_json};
use crate::output::figures::{counted, listed, share};
use crate::output::report::{self, Outcome};
use crate::output::sheet::{self, Headed, Row, cell};
use crate::output::terminal::{self, Palette, paragraph};

/// Find the passages of your own texts that also occur in the database
#[derive(clap::Args)]
#[command(after_help = "\
Case, accents and punctuation are ignored. For each text it prints how many of its words lie in \
such passages, and under that each passage with the first place where it occurs.

Examples:
  densetext overlap training.db questions.txt
  densetext overlap training.db test.jsonl --fields question,choices --min-words 13 --json
  densetext overlap training.db test.jsonl --min-words 13 --list-documents > leaks.txt
  densetext overlap library.db essay.txt --split paragraph --show title")]
#[command(mut_arg("show", |show| show.help("Add these fields of the document that has each passage")))]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The texts: one a line, ID<tab>TEXT lines, or JSONL, JSON or CSV; - is standard input
    file: PathBuf,
    /// The fewest words in a passage
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u32).range(1..))]
    min_words: u32,
    /// The fields of a record that hold its text [default: the usual ones, such as text, question,
    /// prompt and answer]
    #[arg(long, value_name = "FIELD,...", value_delimiter = ',')]
    fields: Vec<String>,
    /// The field of a record that holds its id
    #[arg(long, value_name = "FIELD")]
    id_field: Option<String>,
    /// Leave out the texts that share nothing
    #[arg(long)]
    only_matching: bool,
    /// Read FILE as plain text, with each of these as a text
    #[arg(long, value_name = "UNIT", conflicts_with_all = ["fields", "id_field"])]
    split: Option<Split>,
    /// Print only the id of every document that shares a passage with any text, once each
    #[arg(long, conflicts_with_all = ["only_matching", "show"])]
    list_documents: bool,
    #[command(flatten)]
    show: Show,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    spelling: Spelling,
    #[command(flatten)]
    filtering: Filtering,
}

const ID_KEYS: &str = "id _id qid query_id question_id task_id docid doc_id docno pid idx";
const TEXT_KEYS: &str = "title text contents content body passage context sentence query \
    instruction prompt input problem question choices options answer solution output response";
const COLUMNS: &str = "query_id words covered share text span_words documents id start end";

/// The bytes of text in the first batch and in the largest. The first results come at once, and
/// large batches share the work of a pass over the collection.
const WAVE_BYTES: [usize; 2] = [4 << 10, 16 << 20];
/// What a text counts for besides its bytes, so that empty ones fill a batch too.
const TEXT_OVERHEAD: usize = 64;

#[derive(Serialize)]
struct JsonLine<'a, T> {
    query_id: &'a Option<Value>,
    #[serde(flatten)]
    result: T,
}

/// An overlap whose spans have the fields of `--show`.
#[derive(Serialize)]
struct Shown<'a> {
    words: usize,
    covered: usize,
    share: f64,
    spans: Vec<ShownSpan<'a>>,
}

#[derive(Serialize)]
struct ShownSpan<'a> {
    #[serde(flatten)]
    span: &'a OverlapSpan,
    #[serde(skip_serializing_if = "Fields::is_empty")]
    fields: Fields<'a>,
}

#[derive(Serialize)]
struct Failure<'a> {
    error: &'a str,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (db, warnings) = (Database::open(&args.db)?, Warnings::default());
    let options = args
        .filtering
        .overlap(args.spelling.mode())?
        .min_words(args.min_words as usize)
        .warn_to(&warnings);
    let ids = args.id_field.as_deref().map_or_else(|| ID_KEYS.split(' ').collect(), |id| vec![id]);
    let texts: Vec<&str> = match args.fields.as_slice() {
        [] => TEXT_KEYS.split(' ').collect(),
        chosen => chosen.iter().map(String::as_str).collect(),
    };
    let advice = "no text was found, so name its fields with --fields";
    let keys = Keys { ids: &ids, texts: &texts, joins: true, advice };
    let (mut file, shown) =
        (RequestFile::open(&args.file, keys, args.split)?, args.show.select(&db)?);
    let columns = Vec::from_iter(if args.list_documents { "id" } else { COLUMNS }.split(' '));
    let header = args.output.csv.then(|| sheet::header(&columns, shown.as_ref()));
    let mut out = Headed { header, out: terminal::stdout() };
    let (mut summary, mut seen) = (Summary::default(), HashSet::new());
    let mut wave_bytes = WAVE_BYTES[usize::from(args.list_documents)];
    loop {
        let (mut wave, mut bytes) = (Vec::new(), 0);
        while bytes < wave_bytes
            && let Some(request) = file.next().transpose()?
        {
            bytes += request.text.len() + TEXT_OVERHEAD;
            wave.push(request);
        }
        match (wave.is_empty(), summary.texts) {
            // What a failed export leaves must not pass for a clean test set.
            (true, 0) => bail!("{} holds no text", args.file.display()),
            (true, _) => break,
            _ => {}
        }
        if summary.texts == 0 {
            // Then the fault is the file's, and one message tells it better than one for each record.
            if wave.iter().all(|request| request.fault.is_some()) {
                bail!("{}", wave[0].fault.as_deref().unwrap_or_default());
            }
            if file.names().is_empty() {
                args.check_fields(&[])?;
            }
        }
        let texts =
            Vec::from_iter(wave.iter().map(|it| if it.fault.is_none() { &*it.text } else { "" }));
        let (overlaps, mut ids) = match args.list_documents {
            true => db.leaks(&texts, &options).map(|leaks| (leaks.overlaps, leaks.ids))?,
            false => (db.overlaps(&texts, &options)?, Vec::new()),
        };
        for (request, overlap) in wave.iter().zip(overlaps) {
            summary.add(request, &overlap, args.min_words as usize);
            args.print(request, &overlap, shown.as_ref(), &mut out)?;
        }
        ids.retain(|id| seen.insert(id.clone()));
        ids.iter().try_for_each(|id| listing::print_id(id, &args.output, &mut out))?;
        out.flush()?;
        wave_bytes = WAVE_BYTES[1].min(32 * wave_bytes);
    }
    out.flush()?;
    report::warnings(&warnings);
    report_fields(&file.names(), &texts, &ids);
    summary.report(args.min_words.into());
    if args.list_documents {
        report::say(format!("Listed {}", counted(seen.len() as u64, "document")));
    }
    args.check_fields(&file.names())?;
    Ok(if summary.faulty > 0 { Outcome::Faulty } else { Outcome::Done })
}

/// Tells which of a file's fields were checked, since a leak in another would go unseen.
fn report_fields(names: &[String], texts: &[&str], ids: &[&str]) {
    let is_in = |keys: &[&str], name: &str| keys.iter().any(|key| key.eq_ignore_ascii_case(name));
    let (read, mut others): (Vec<_>, Vec<_>) =
        names.iter().map(String::as_str).partition(|name| is_in(texts, name));
    others.retain(|name| !is_in(ids, name));
    match (read.join(", "), listed(others, 20)) {
        (read, _) if read.is_empty() => {}
        (read, others) if others.is_empty() => report::say(format!("Checked {read}")),
        (read, others) => report::say(format!("Checked {read}; --fields can add {others}")),
    }
}

impl Args {
    /// Refuses a field that a flag names and that is not among the file's `names`.
    fn check_fields(&self, names: &[String]) -> anyhow::Result<()> {
        let is_absent = |field: &&String| !names.iter().any(|it| it.eq_ignore_ascii_case(field));
        let Some(field) = self.fields.iter().chain(&self.id_field).find(is_absent) else {
            return Ok(());
        };
        let advice = match names {
            [] => {
                "It was read as plain lines. A table needs a header that names a column of texts."
            }
            _ => "Check the names in --fields and --id-field.",
        };
        bail!("no record of {} has the field {field:?}\n  {advice}", self.file.display())
    }

    fn print(
        &self,
        request: &Request,
        overlap: &Overlap,
        shown: Option<&Selection>,
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        let (query_id, &Overlap { words, covered, .. }) = (&request.query_id, overlap);
        if let Some(error) = &request.fault {
            report::say(format!("error: {error}"));
            if self.output.json && !self.list_documents {
                print_json(&JsonLine { query_id, result: Failure { error } }, out)?;
            }
            return Ok(());
        }
        if self.list_documents || self.only_matching && overlap.spans.is_empty() {
            return Ok(());
        }
        let spans = overlap
            .spans
            .iter()
            .map(|span| Ok(ShownSpan { span, fields: Fields::of(&span.id, shown)? }));
        let spans: Vec<ShownSpan<'_>> = spans.collect::<densetext::Result<_>>()?;
        if self.output.json {
            let result = Shown { words, covered, share: overlap.share, spans };
            return Ok(print_json(&JsonLine { query_id, result }, out)?);
        }
        let name = request.id().unwrap_or_default();
        if self.output.csv {
            let row =
                Row::default().text(&name).number(words).number(covered).number(overlap.share);
            if spans.is_empty() {
                row.clone()
                    .texts(vec![""; 6 + shown.map_or(0, |it| it.names().len())])
                    .write(out)?;
            }
            for ShownSpan { span, fields } in spans {
                let row = row.clone().text(&one_line(&span.text)).number(span.words);
                let row =
                    row.number(span.documents).text(&span.id).number(span.start).number(span.end);
                row.texts(fields.values.iter().map(cell)).write(out)?;
            }
            return Ok(());
        }
        let Palette { id: colour, faint, plain, .. } = Palette::for_stdout();
        let share = share(covered as u64, words as u64);
        let words = counted(words as u64, "word");
        writeln!(out, "{colour}{}{plain}  {covered} of {words} ({share})", one_line(&name))?;
        for ShownSpan {
            span: OverlapSpan { text, words, documents, id, start, end, .. },
            fields,
        } in spans
        {
            let (words, id) = (counted(*words as u64, "word"), one_line(id));
            let others =
                (*documents > 1).then(|| format!(" and {}", counted(documents - 1, "other")));
            let others = others.unwrap_or_default();
            writeln!(out, "    {faint}{words} in {id} {start}..{end}{others}{plain}")?;
            for (name, value) in fields.names.iter().zip(&fields.values) {
                paragraph("    ", &[(faint, &one_line(&format!("{name}: {}", cell(value))))], out)?;
            }
            paragraph("    ", &[("", &one_line(text))], out)?;
        }
        Ok(())
    }
}

#[derive(Default)]
struct Summary {
    texts: u64,
    matching: u64,
    /// Too short to hold a passage, and so not shown to be clean.
    short: u64,
    faulty: u64,
}

impl Summary {
    fn add(&mut self, request: &Request, overlap: &Overlap, min_words: usize) {
        let is_read = request.fault.is_none();
        self.texts += u64::from(is_read);
        self.faulty += u64::from(!is_read);
        self.matching += u64::from(overlap.covered > 0);
        self.short += u64::from(is_read && overlap.words < min_words);
    }

    fn report(&self, min_words: u64) {
        let (texts, words) = (counted(self.texts, "text"), counted(min_words, "word"));
        let matching = indicatif::HumanCount(self.matching);
        report::say(format!("Found a passage of {words} or more in {matching} of {texts}"));
        if self.short > 0 {
            let short = counted(self.short, "text");
            report::say(format!(
                "warning: {short} had fewer than {words}; lower --min-words to check those"
            ));
        }
        if self.faulty > 0 {
            report::say(format!("error: {} could not be read", counted(self.faulty, "record")));
        }
    }
}
