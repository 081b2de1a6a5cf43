//! The rows of a Parquet file, as JSON Lines.

use std::fs::File;
use std::io::{self, Read, Write};

use parquet::basic::{Compression, ConvertedType};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::serialized_reader::ReadOptionsBuilder;
use parquet::record::reader::RowIter;
use parquet::record::{Field, Row};
use parquet::schema::types::SchemaDescriptor;

use super::guard::guarded;
use super::shape::{Shape, without_intervals};
use crate::input::Refusal;
use crate::input::chunk::InputEntry;
use crate::input::stream::Stream;

/// Parquet is read from its end, so a file that comes as a stream is held in memory.
const MAX_STREAMED_BYTES: u64 = 1 << 30;

/// The most levels of a column's path. A list takes two.
const MAX_DEPTH: usize = 100;

/// The values that are decoded at a time in each column.
const BATCH_ROWS: usize = 256;

/// The rows of `stream`, which are read from the file itself if it is on disk as it is.
pub(in crate::input) fn rows(
    stream: Stream<'_>,
    on_disk: Option<&File>,
    entry: &InputEntry,
) -> io::Result<Result<Stream<'static>, Refusal>> {
    let mut bytes = Vec::new();
    if on_disk.is_none()
        && stream.take(MAX_STREAMED_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_STREAMED_BYTES
    {
        return Err(io::Error::other(
            "Parquet of more than 1 GiB cannot be read from a pipe or an archive: unpack it first",
        ));
    }
    let bytes = bytes::Bytes::from(bytes);
    let open = |options: ReadOptionsBuilder| -> io::Result<Box<dyn FileReader>> {
        Ok(match on_disk.map(File::try_clone).transpose()? {
            Some(file) => {
                Box::new(guarded(|| SerializedFileReader::new_with_options(file, options.build()))?)
            }
            None => Box::new(guarded(|| {
                SerializedFileReader::new_with_options(bytes.clone(), options.build())
            })?),
        })
    };
    let mut reader = open(ReadOptionsBuilder::new())?;
    let is_read = |codec| {
        use Compression::{GZIP, SNAPPY, UNCOMPRESSED, ZSTD};
        matches!(codec, UNCOMPRESSED | SNAPPY | GZIP(_) | ZSTD(_))
    };
    let mut chunks = reader.metadata().row_groups().iter().flat_map(|group| group.columns());
    if chunks.clone().any(|chunk| {
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        start < 0 || chunk.compressed_size() < 0
    }) {
        return Err(io::Error::other("its Parquet data is damaged (a column lies outside it)"));
    }
    if !chunks.all(|chunk| is_read(chunk.compression())) {
        let reason =
            "it is Parquet packed with Brotli, LZ4 or LZO: save it with snappy, zstd or gzip";
        return Ok(Err(Refusal::packed(reason)));
    }
    let schema = reader.metadata().file_metadata().schema_descr();
    if schema.columns().iter().any(|column| column.path().parts().len() > MAX_DEPTH) {
        return Err(io::Error::other(format!("its columns are nested more than {MAX_DEPTH} deep")));
    }
    let (root, shape) = (schema.root_schema_ptr(), Shape::of(schema.root_schema()));
    let is_column = |name: &str| root.get_fields().iter().any(|column| column.name() == name);
    let partitions = partitions(&entry.name)
        .filter(|it| !is_column(&it.0) && entry.options.is_latest())
        .collect();
    if schema.columns().iter().any(|column| column.converted_type() == ConvertedType::INTERVAL) {
        let schema = SchemaDescriptor::new(guarded(|| without_intervals(&root))?);
        reader = open(ReadOptionsBuilder::new().with_parquet_schema(schema.into()))?;
    }
    let rows = RowIter::from_file_into(reader).with_batch_size(BATCH_ROWS);
    Ok(Ok(Stream::new(Lines { rows, shape, partitions, line: Vec::new(), taken: 0 })))
}

/// The columns that folders such as `lang=en` give to the rows in them.
fn partitions(path: &str) -> impl Iterator<Item = (String, Field)> {
    let decoded =
        |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    let folders = path.rsplit_once('/').map_or("", |parts| parts.0).split('/');
    folders.filter_map(|folder| folder.split_once('=')).map(move |(name, value)| {
        let field = match value.parse::<i64>() {
            _ if value == "__HIVE_DEFAULT_PARTITION__" => Field::Null,
            Ok(number) if number.to_string() == value => Field::Long(number),
            _ => Field::Str(decoded(value)),
        };
        (decoded(name), field)
    })
}

struct Lines {
    rows: RowIter<'static>,
    shape: Shape,
    partitions: Vec<(String, Field)>,
    line: Vec<u8>,
    taken: usize,
}

impl Read for Lines {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.taken == self.line.len() {
            self.line.clear();
            self.taken = 0;
            if let Some(row) = guarded(|| self.rows.next().transpose())? {
                write_row(&row, &self.partitions, &self.shape, &mut self.line)?;
                self.line.push(b'\n');
            }
        }
        let len = (&self.line[self.taken..]).read(out)?;
        self.taken += len;
        Ok(len)
    }
}

/// Writes `items` between `brackets`, with commas.
fn write_all<T>(
    brackets: &[u8; 2],
    items: impl IntoIterator<Item = T>,
    out: &mut Vec<u8>,
    mut write: impl FnMut(T, &mut Vec<u8>) -> io::Result<()>,
) -> io::Result<()> {
    out.push(brackets[0]);
    for (index, item) in items.into_iter().enumerate() {
        out.extend((index > 0).then_some(b','));
        write(item, out)?;
    }
    out.write_all(&brackets[1..])
}

/// `more` are further members, of no special shape.
fn write_row(
    row: &Row,
    more: &[(String, Field)],
    shape: &Shape,
    out: &mut Vec<u8>,
) -> io::Result<()> {
    let members = row.get_column_iter().chain(more.iter().map(|(name, value)| (name, value)));
    write_all(b"{}", members.enumerate(), out, |(index, (name, value)), out| {
        serde_json::to_writer(&mut *out, name)?;
        out.push(b':');
        write_value(value, shape.child(index), out)
    })
}

fn write_value(value: &Field, shape: &Shape, out: &mut Vec<u8>) -> io::Result<()> {
    match value {
        Field::Str(text) => Ok(serde_json::to_writer(out, text)?),
        Field::Long(nanos) if matches!(shape, Shape::Nanoseconds) => write_time(*nanos, 9, out),
        Field::Bytes(bytes) if let (Shape::Uuid, Ok(bytes)) = (shape, bytes.data().try_into()) => {
            let hex = format!("{:032x}", u128::from_be_bytes(bytes));
            write!(
                out,
                "\"{}\"",
                [0..8, 8..12, 12..16, 16..20, 20..32].map(|part| &hex[part]).join("-")
            )
        }
        // As ISO 8601 writes a duration.
        Field::Bytes(bytes)
            if let (Shape::Interval, &[months, days, millis]) =
                (shape, bytes.data().as_chunks().0) =>
        {
            let [months, days, millis] = [months, days, millis].map(u32::from_le_bytes);
            write!(out, "\"P{months}M{days}DT{}.{:03}S\"", millis / 1000, millis % 1000)
        }
        // Old writers do not mark their strings.
        Field::Bytes(bytes) => match str::from_utf8(bytes.data()) {
            Ok(text) => Ok(serde_json::to_writer(out, text)?),
            Err(_) => write_all(b"[]", bytes.data(), out, |byte, out| write!(out, "{byte}")),
        },
        Field::Float16(number) => Ok(serde_json::to_writer(out, &number.to_f32())?),
        Field::Float(number) => Ok(serde_json::to_writer(out, number)?),
        Field::Double(number) => Ok(serde_json::to_writer(out, number)?),
        Field::Date(days) => write!(out, "\"{}\"", date((*days).into())),
        Field::TimestampMillis(millis) => write_time(*millis, 3, out),
        Field::TimestampMicros(micros) => write_time(*micros, 6, out),
        Field::TimeMillis(_) | Field::TimeMicros(_) => write!(out, "\"{value}\""),
        Field::Decimal(_) => write!(out, "{}", value.to_string().trim_end_matches('.')),
        Field::Group(row) => write_row(row, &[], shape, out),
        Field::ListInternal(list) => {
            write_all(b"[]", list.elements(), out, |item, out| write_value(item, shape, out))
        }
        Field::MapInternal(map) => write_all(b"{}", map.entries(), out, |(key, value), out| {
            let mut written = Vec::new();
            write_value(key, shape.child(0), &mut written)?;
            match written.first() {
                Some(b'"') => out.extend(written),
                _ => crate::text::json::quote(&written, out),
            }
            out.push(b':');
            write_value(value, shape.child(1), out)
        }),
        _ => write!(out, "{value}"),
    }
}

/// Writes a time since 1970, in seconds with this many decimal places, as RFC 3339 has it.
fn write_time(ticks: i64, places: usize, out: &mut Vec<u8>) -> io::Result<()> {
    let unit = 10i64.pow(places as u32);
    let (seconds, fraction) = (ticks.div_euclid(unit), ticks.rem_euclid(unit));
    let (day, second) = (date(seconds.div_euclid(86_400)), seconds.rem_euclid(86_400));
    write!(out, "\"{day}T{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60)?;
    if fraction > 0 {
        write!(out, ".{fraction:0places$}")?;
    }
    out.write_all(b"Z\"")
}

/// The Gregorian date of a day since 1970. The crate's own panics on distant ones.
fn date(days: i64) -> String {
    // Counting from 1 March 2000 puts each leap day at the end of its year and of its cycles.
    let (mut year, mut day) = (2000, days - 11_017);
    for (years, len, most) in
        [(400, 146_097, i64::MAX), (100, 36_524, 3), (4, 1461, 24), (1, 365, 3)]
    {
        let cycles = day.div_euclid(len).min(most);
        (year, day) = (year + cycles * years, day - cycles * len);
    }
    let mut month = 2;
    for len in [31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31] {
        if day < len {
            break;
        }
        (month, day) = (month + 1, day - len);
    }
    format!("{:04}-{:02}-{:02}", year + month / 12, month % 12 + 1, day + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_are_those_of_the_crate() {
        for days in (-150_000..150_000).step_by(7).chain(10_900..11_100) {
            assert_eq!(date(days.into()), Field::Date(days).to_string());
        }
    }
}
