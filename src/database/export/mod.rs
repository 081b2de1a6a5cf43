//! Writes out documents: all, or those that a query selects.

mod ciff;
mod cut;
mod printer;

use std::io::Write;
use std::ops::Range;
use std::sync::Mutex;

use crate::document::Content;
use crate::error::{Error, Result};
use crate::query::Query;
use crate::segment::{Doc, LiveSegment, Rendering, Segment};
use crate::{parallel, search};
use printer::{Printer, Style};

/// How [`Database::export`](crate::Database::export) writes documents out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// SGML records as they came, a newline after each, if all documents are such records.
    /// Otherwise JSON Lines with every field.
    #[default]
    Original,
    /// JSON Lines with `id` and `contents`, which is [`Document::raw`](crate::Document::raw).
    Contents,
    /// JSON Lines with `id` and `contents`, which is [`Document::text`](crate::Document::text).
    Text,
    /// One id a line.
    Ids,
}

/// The coded bytes that one job decodes. Its output stays within the second-level cache.
const JOB_BYTES: usize = 1 << 17;

/// `cuts` are empty, or has for each segment the ranges of coded text whose words are left out.
/// `on_damage` is given the error of each document that cannot be read, and may stop the export.
pub(super) fn export(
    segments: &[LiveSegment],
    (query, cuts): (&Query, &[Vec<Range<usize>>]),
    format: ExportFormat,
    mut out: impl Write + Send,
    mut on_damage: impl FnMut(Error) -> Result<()> + Send,
) -> Result<()> {
    let is_sgml = format == ExportFormat::Original && segments.iter().all(is_all_records);
    let spare_buffers = Mutex::new(Vec::new());
    let mut cuts = cuts.iter();
    search::for_each_segment(segments, query, |live, chosen| {
        let (segment, cuts) = (&*live.segment, cuts.next().map_or(&[][..], Vec::as_slice));
        let among = |docs: &Range<Doc>| {
            let [start, end] =
                [docs.start, docs.end].map(|it| chosen.partition_point(|&doc| doc < it));
            &chosen[start..end]
        };
        let has_sgml = segment.header().sgml_documents > 0;
        let style = match format {
            ExportFormat::Ids => Style::Ids,
            ExportFormat::Original if is_sgml => Style::Records,
            ExportFormat::Original if has_sgml => Style::WholeDocuments,
            ExportFormat::Original => Style::PlainFields,
            ExportFormat::Text if has_sgml => Style::VisibleText,
            ExportFormat::Text | ExportFormat::Contents => Style::Contents,
        };
        let is_json = matches!(style, Style::PlainFields | Style::Contents);
        let rendering = if is_json { Rendering::Json } else { Rendering::Raw };
        let table =
            (style != Style::Ids && !chosen.is_empty()).then(|| segment.full_table(rendering));
        let work = |docs: Range<Doc>| {
            let mut bytes: Vec<u8> =
                spare_buffers.lock().ok().and_then(|mut spare| spare.pop()).unwrap_or_default();
            let mut printer = Printer::new(segment, style, table.as_ref(), docs.clone());
            let mut damage = Vec::new();
            for &doc in among(&docs) {
                let before = bytes.len();
                let printed = cut::document(segment, doc, cuts).and_then(|cut| match cut {
                    Some(document) => {
                        style.print(&document, &mut bytes);
                        Ok(())
                    }
                    None => printer.print(doc, &mut bytes),
                });
                if let Err(error) = printed {
                    bytes.truncate(before);
                    damage.push(lost(segment, doc, error));
                }
            }
            Ok((bytes, damage))
        };
        let jobs = segment.runs(JOB_BYTES).filter(|docs| !among(docs).is_empty()).map(Ok);
        parallel::ordered(jobs, 8 * rayon::current_num_threads(), work, |(mut bytes, damage)| {
            damage.into_iter().try_for_each(&mut on_damage)?;
            out.write_all(&bytes).map_err(Error::Output)?;
            bytes.clear();
            _ = spare_buffers.lock().map(|mut spare| spare.push(bytes));
            Ok(())
        })
    })?;
    out.flush().map_err(Error::Output)
}

/// Whether every document is an SGML record. A web page has tags too, but its id is not in its
/// text, and nothing would mark its end.
fn is_all_records(live: &LiveSegment) -> bool {
    // A document that cannot be read will be reported when its turn comes.
    let Ok(records) = live.segment.records() else { return true };
    let mut fields = Vec::new();
    !live.all().into_iter().any(|doc| {
        records.outline(doc, &mut fields).is_ok_and(|syntax| {
            !syntax.is_marked()
                || fields.iter().any(|field| matches!(field.content, Content::Id { .. }))
        })
    })
}

fn lost(segment: &Segment, doc: Doc, error: Error) -> Error {
    match error {
        Error::Damaged { path, detail } => Error::Damaged {
            path,
            detail: format!("{detail}, and document {} is lost", segment.describe(doc)),
        },
        other => other,
    }
}
