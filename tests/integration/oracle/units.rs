//! A document as the runs of words that lists and audits read.

use std::ops::Range;

use densetext::{Mode, Query};
use unicode_segmentation::UnicodeSegmentation;

use super::{Doc, Field, shown, text};

/// A word or, in segmented text, several that touch.
#[derive(Clone, Debug)]
pub struct Unit {
    pub term: String,
    pub spelling: String,
    pub bytes: Range<usize>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub mode: Mode,
    pub sentences: bool,
    pub segmented: bool,
    pub field: Option<&'static str>,
}

/// The bytes of each sentence of a field that has no blank line, by UAX #29 on the whole of it.
pub fn sentences(field: &Field) -> Vec<Range<usize>> {
    let text: String =
        field.chars.iter().map(|c| if "\r\n".contains(c.value) { ' ' } else { c.value }).collect();
    let mut chars = field.chars.as_slice();
    let bytes = |sentence: &str| {
        let own = chars.split_off(..sentence.chars().count()).unwrap();
        own[0].bytes.start..own[own.len() - 1].bytes.end
    };
    text.split_sentence_bounds().map(bytes).collect()
}

impl Reading {
    pub fn apply(self, query: Query) -> Query {
        query
            .mode(self.mode)
            .within_sentences(self.sentences)
            .segmented(self.segmented)
            .in_fields(self.field)
    }

    pub fn runs(self, doc: &Doc) -> Vec<Vec<Unit>> {
        let mut runs = Vec::new();
        for field in doc.fields.iter().filter(|it| self.field.is_none_or(|name| it.name == name)) {
            let starts = Vec::from_iter(
                sentences(field).iter().map(|it| it.start).filter(|_| self.sentences),
            );
            let mut units = Vec::<Unit>::new();
            for word in &field.words {
                let term = match self.mode {
                    Mode::Stem(_) => text::stem(&word.spelling),
                    mode => shown(&word.spelling, mode),
                };
                let unit = Unit {
                    term,
                    spelling: text::compose(&word.spelling),
                    bytes: word.bytes.clone(),
                };
                match units.last_mut() {
                    Some(last)
                        if starts
                            .iter()
                            .any(|it| (last.bytes.end..=unit.bytes.start).contains(it)) =>
                    {
                        runs.push(std::mem::replace(&mut units, vec![unit]));
                    }
                    Some(last) if self.segmented && last.bytes.end == unit.bytes.start => {
                        last.term += &unit.term;
                        last.spelling += &unit.spelling;
                        last.bytes.end = unit.bytes.end;
                    }
                    _ => units.push(unit),
                }
            }
            runs.push(units);
        }
        runs
    }

    /// The terms of a text that a list shows.
    pub fn terms(self, shown: &str) -> Vec<String> {
        let units = Reading { field: None, ..self }.runs(&Doc::text("", shown)).concat();
        units.into_iter().map(|unit| unit.term).collect()
    }
}
