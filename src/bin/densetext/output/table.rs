//! Prints lists of words with their figures, in every form.

use std::fmt;
use std::io::{self, Write};

use densetext::{Collocate, Keyword, MatchCount, Neighbour, Ngram, Repeat, TermCount};
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::escape::one_line;
use super::figures::counted;
use super::sheet::Row;
use super::terminal::{Palette, bar, paragraph};

#[derive(Clone, Copy)]
pub enum Figure {
    Count(u64),
    Score(f64),
}

impl Figure {
    fn size(self) -> f64 {
        match self {
            Figure::Count(count) => count as f64,
            Figure::Score(score) => score,
        }
    }
}

impl fmt::Display for Figure {
    /// A precision is that of a score, which otherwise has four decimals.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Figure::Count(count) => write!(f, "{count}"),
            // Exact rounding of a float would take a third of the time of a long list.
            Figure::Score(score) => {
                let decimals = f.precision().unwrap_or(4);
                let unit = 10u64.pow(decimals as u32);
                let units = (score.abs() * unit as f64).round() as u64;
                let sign = if *score < 0.0 && units > 0 { "-" } else { "" };
                write!(f, "{sign}{}.{:0decimals$}", units / unit, units % unit)
            }
        }
    }
}

/// A line of a list.
pub trait Listed: Serialize + Sized {
    /// The name of its text, and then those of its figures.
    const COLUMNS: &[&str];
    /// The figure that the list is ranked by.
    const RANKED_BY: usize = 0;

    fn cells(&self) -> (&str, Vec<Figure>);

    /// Its cells in CSV.
    fn row(&self) -> Row {
        let (text, figures) = self.cells();
        figures.into_iter().fold(Row::default().text(text), Row::number)
    }

    /// Prints its figures and then its text, with tabs between them.
    fn print_plain(&self, out: &mut dyn Write) -> io::Result<()> {
        let (text, figures) = self.cells();
        figures.iter().try_for_each(|figure| write!(out, "{figure}\t"))?;
        writeln!(out, "{}", one_line(text))
    }

    /// Prints `rows` as a table for a terminal of so many `columns`.
    fn print_all(
        mut rows: impl Iterator<Item = densetext::Result<Self>>,
        (prefix, columns): (&str, usize),
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        /// The lines that are looked at to choose the widths.
        const FIRST_LINES: usize = 200;
        let line = |row: Self| {
            let (text, figures) = row.cells();
            let cells = figures.iter().map(|figure| format!("{figure:.2}"));
            (
                [one_line(text).into_owned()].into_iter().chain(cells).collect(),
                figures[Self::RANKED_BY].size(),
            )
        };
        let mut first =
            vec![(Self::COLUMNS.iter().map(|name| name.replace('_', " ")).collect(), 0.0)];
        for row in rows.by_ref().take(FIRST_LINES) {
            first.push(line(row?));
        }
        let table = Table::fit(prefix, 1, &first, Some(columns));
        first.iter().filter(|_| first.len() > 1).try_for_each(|line| table.print(line, out))?;
        rows.try_for_each(|row| Ok(table.print(&line(row?), out)?))
    }
}

impl Listed for Neighbour {
    const COLUMNS: &[&str] = &["word", "count"];

    fn cells(&self) -> (&str, Vec<Figure>) {
        (&self.word, vec![Figure::Count(self.count)])
    }
}

impl Listed for TermCount {
    const COLUMNS: &[&str] = &["term", "occurrences", "documents"];

    fn cells(&self) -> (&str, Vec<Figure>) {
        (&self.term, [self.occurrences, self.documents].map(Figure::Count).into())
    }
}

impl Listed for Ngram {
    const COLUMNS: &[&str] = &["ngram", "occurrences", "documents"];

    fn cells(&self) -> (&str, Vec<Figure>) {
        (&self.ngram, [self.occurrences, self.documents].map(Figure::Count).into())
    }
}

impl Listed for MatchCount {
    const COLUMNS: &[&str] = &["match", "occurrences", "documents"];

    fn cells(&self) -> (&str, Vec<Figure>) {
        (&self.text, [self.occurrences, self.documents].map(Figure::Count).into())
    }
}

impl Listed for Collocate {
    const COLUMNS: &[&str] = &["word", "count", "frequency", "score"];
    const RANKED_BY: usize = 2;

    fn cells(&self) -> (&str, Vec<Figure>) {
        let [count, frequency] = [self.count, self.frequency].map(Figure::Count);
        (&self.word, vec![count, frequency, Figure::Score(self.score)])
    }
}

impl Listed for Keyword {
    const COLUMNS: &[&str] = &["word", "count", "reference_count", "score", "log_ratio"];
    const RANKED_BY: usize = 2;

    fn cells(&self) -> (&str, Vec<Figure>) {
        let counts = [self.count, self.reference_count].map(Figure::Count);
        (&self.word, [counts, [self.score, self.log_ratio].map(Figure::Score)].concat())
    }
}

impl Listed for Repeat {
    const COLUMNS: &[&str] = &["text", "words", "occurrences", "documents", "id", "start", "end"];

    fn cells(&self) -> (&str, Vec<Figure>) {
        (
            &self.text,
            [self.words as u64, self.occurrences, self.documents].map(Figure::Count).into(),
        )
    }

    fn row(&self) -> Row {
        let row = self
            .cells()
            .1
            .into_iter()
            .fold(Row::default().text(&one_line(&self.text)), Row::number);
        row.text(&self.id).number(self.start).number(self.end)
    }

    fn print_plain(&self, out: &mut dyn Write) -> io::Result<()> {
        let Repeat { words, occurrences, documents, start, end, .. } = self;
        let [id, text] = [&self.id, &self.text].map(|it| one_line(it));
        writeln!(out, "{occurrences}\t{documents}\t{words}\t{id}\t{start}\t{end}\t{text}")
    }

    fn print_all(
        rows: impl Iterator<Item = densetext::Result<Repeat>>,
        _: (&str, usize),
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        /// A passage can be a whole book.
        const MAX_CHARS: usize = 400;
        let Palette { id: colour, plain, .. } = Palette::for_stdout();
        for row in rows {
            let Repeat { text, words, occurrences, documents, id, start, end, .. } = row?;
            let (words, documents, id) =
                (counted(words as u64, "word"), counted(documents, "document"), one_line(&id));
            let times = counted(occurrences, "time");
            writeln!(
                out,
                "{words}, {times} in {documents}, first in {colour}{id}{plain} {start}..{end}"
            )?;
            let text = one_line(&text);
            let cut = text.char_indices().nth(MAX_CHARS).map_or(text.len(), |c| c.0);
            paragraph(
                "    ",
                &[("", &text[..cut]), ("", if cut < text.len() { "..." } else { "" })],
                out,
            )?;
        }
        Ok(())
    }
}

/// Aligned columns for a terminal, with a bar after each line.
pub struct Table<'p> {
    prefix: &'p str,
    widths: Vec<usize>,
    /// How many of the columns are text. They come first, and the rest are figures.
    texts: usize,
    /// The columns of a bar for each unit of height.
    scale: Option<f64>,
}

impl<'p> Table<'p> {
    /// One that fits `lines`, each with its height. With no `columns` to fill, it has no bars.
    pub fn fit(
        prefix: &'p str,
        texts: usize,
        lines: &[(Vec<String>, f64)],
        columns: Option<usize>,
    ) -> Table<'p> {
        /// A longer text pushes its own line out, and not the whole table.
        const MAX_COLUMNS: usize = 40;
        let widest =
            |column: usize| lines.iter().map(|line| line.0[column].width()).max().unwrap_or(0);
        let count = lines.first().map_or(0, |line| line.0.len());
        let widths = Vec::from_iter((0..count).map(|column| widest(column).min(MAX_COLUMNS)));
        let highest = lines.iter().map(|line| line.1).fold(f64::MIN_POSITIVE, f64::max);
        let taken = prefix.width().next_multiple_of(8)
            + widths.iter().map(|width| width + 2).sum::<usize>()
            + 1;
        let scale =
            columns.map(|columns| columns.saturating_sub(taken).clamp(8, 50) as f64 / highest);
        Table { prefix, widths, texts, scale }
    }

    pub fn print(
        &self,
        (cells, height): &(Vec<String>, f64),
        out: &mut dyn Write,
    ) -> io::Result<()> {
        for (column, (cell, &width)) in cells.iter().zip(&self.widths).enumerate() {
            let (gap, padding) =
                (if column > 0 { "  " } else { self.prefix }, width.saturating_sub(cell.width()));
            match column < self.texts {
                true => write!(out, "{gap}{cell}{:padding$}", "")?,
                false => write!(out, "{gap}{cell:>width$}")?,
            }
        }
        match self.scale.filter(|_| *height > 0.0) {
            Some(scale) => writeln!(out, "  {}", bar(scale * height)),
            None => writeln!(out),
        }
    }
}
