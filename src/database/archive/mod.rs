//! A whole database as one compressed file, and back.
//!
//! An archive has documents and settings, and nothing of a segment: restoring is a new build.
//! `compressed-format.md` has the bytes.

mod records;

use std::io::{self, BufRead, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::manifest::FileKind;
use super::sources::{Sources, SourcesFault};
use super::write::id_check::Origin;
use super::{Database, Duplicates, Writer, WriterOptions};
use crate::compress::{self, Code, Decoder, Encoder, check_word_rules, damaged, too_new};
use crate::document::Document;
use crate::error::{Error, Result};
use crate::parallel;
use crate::segment::build::BatchBuilder;
use records::{RecordReader, RecordWriter, piece, write_piece};

/// The decompressed archive starts with this, its version and a newline.
const MAGIC: &str = "densetext archive ";
const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Settings {
    documents: u64,
    input_bytes: u64,
    block_size: u32,
    compact: bool,
    /// The first release left these out.
    word_rules: Option<u32>,
    stems: Option<Vec<String>>,
    fast: Option<bool>,
}

/// # Archives
///
/// These need the features `compress` and `input`.
impl Database {
    /// Writes the documents, their fields and the settings to `out`, as one very small file that
    /// [`WriterOptions::restore`] builds the database from again. Deleted documents are left out.
    /// If the list of [followed paths](Database::followed_paths) is lost, the archive has none.
    ///
    /// ```
    /// use densetext::{Document, Writer, WriterOptions};
    ///
    /// # let dir = tempfile::tempdir().unwrap();
    /// # let (path, other_path) = (dir.path().join("a.db"), dir.path().join("b.db"));
    /// let mut writer = Writer::create(&path)?;
    /// writer.add(Document::new("d1").with_text("text", "The river otter hunts at dusk."))?;
    /// let db = writer.commit()?;
    ///
    /// let mut archive = Vec::new();
    /// db.archive(&mut archive)?;
    /// let restored = WriterOptions::new().restore(archive.as_slice(), &other_path)?.commit()?;
    /// assert_eq!(restored.get("d1")?, db.get("d1")?);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Output`] if `out` fails.
    pub fn archive(&self, out: impl Write) -> Result<()> {
        self.archive_with(out, &compress::Options::new(Code::Eg2))
    }

    /// The same as [`Database::archive`], with another code or other settings.
    ///
    /// # Errors
    ///
    /// Also [`Error::Invalid`] for settings that [`Encoder::new`] refuses.
    pub fn archive_with(&self, out: impl Write, options: &compress::Options) -> Result<()> {
        let manifest = &self.0.manifest;
        // The file is copied as it is, since a later release may have written it.
        let sources = match manifest.sources.map(|file| file.read(FileKind::Sources, self.path())) {
            Some(Err(_)) => self.sources()?.to_bytes(),
            read => read.transpose()?.unwrap_or_default(),
        };
        let parts = manifest.segments.iter().zip(&self.0.segments);
        let input_bytes = parts.map(|(entry, live)| {
            let all = u128::from(live.segment.header().documents).max(1);
            (u128::from(entry.input_bytes) * u128::from(live.documents()) / all) as u64
        });
        let settings = Settings {
            documents: self.len(),
            input_bytes: input_bytes.sum(),
            fast: Some(manifest.fast),
            stems: Some(manifest.stem_names()),
            block_size: manifest.block_size,
            compact: manifest.compact,
            word_rules: Some(manifest.word_rules),
        };
        let mut bytes = format!("{MAGIC}{VERSION}\n").into_bytes();
        write_piece(&serde_json::to_vec(&settings).expect("settings are plain data"), &mut bytes);
        write_piece(&sources, &mut bytes);

        let mut encoder = Encoder::new(out, options).map_err(|error| match error.kind() {
            ErrorKind::InvalidInput => Error::Invalid(error.to_string()),
            _ => Error::Output(error),
        })?;
        encoder.write_all(&bytes).map_err(Error::Output)?;
        let mut writer = RecordWriter::default();
        for live in &self.0.segments {
            let (decoder, sources) = (live.segment.decoder()?, live.segment.sources()?);
            for doc in live.all() {
                let document = live.segment.document(doc, &decoder)?;
                bytes.clear();
                writer.write(&document, sources.get(doc as usize) as u32, &mut bytes);
                encoder.write_all(&bytes).map_err(Error::Output)?;
            }
        }
        encoder.finish().map(drop).map_err(Error::Output)
    }
}

impl WriterOptions {
    /// Starts a new database at `path`, as [`create`](Self::create) does, with everything that
    /// [`Database::archive`] wrote. It is there once the writer is committed. It has the layout
    /// of the archived one, unless these options name another.
    ///
    /// It needs the features `compress` and `input`.
    ///
    /// # Errors
    ///
    /// Those of [`create`](Self::create), and [`Error::Archive`] if `archive` is damaged, cut
    /// short, of a later format or something else.
    pub fn restore(&self, archive: impl Read + Send, path: impl AsRef<Path>) -> Result<Writer> {
        // A path that cannot be used is reported before the slow part.
        let mut writer = self.clone().duplicates(Duplicates::Error).create(path)?;
        let mut input = Decoder::new(archive);
        input.limit_batches(decodable(&writer));
        let (settings, sources) = read_head(&mut input).map_err(Error::Archive)?;
        writer.manifest.word_rules = settings.word_rules.unwrap_or(1);
        writer.manifest.compact = settings.compact;
        writer.manifest.fast = settings.fast.unwrap_or(false);
        writer.manifest.block_size = settings.block_size;
        settings.stems.iter().for_each(|names| writer.manifest.set_stems(names));
        self.apply(&mut writer.manifest);
        let last_source = sources.as_ref().map_or(0, |sources| sources.last_number);
        (writer.sources, writer.has_read_input) = (sources, true);

        let (budget, mut reader, mut done) = (writer.budget, RecordReader::default(), 0);
        let input_share = |documents: u64| {
            let bytes = u128::from(settings.input_bytes) * u128::from(documents);
            (bytes / u128::from(settings.documents.max(1))) as u64
        };
        let batch_limit = AtomicU64::new(decodable(&writer));
        let mut next_batch = || -> io::Result<_> {
            input.limit_batches(batch_limit.load(Relaxed));
            let (first, mut documents, mut size) = (done, Vec::new(), 0);
            while done < settings.documents && size < budget.batch {
                done += 1;
                let (document, source) = reader.read(&mut input).map_err(|error| {
                    io::Error::new(error.kind(), format!("at document {done}: {error}"))
                })?;
                if source > last_source {
                    return Err(damaged(&format!("at document {done}: its source is unknown")));
                }
                size += document.size() + size_of::<Document>();
                documents.push((document, source));
            }
            if documents.is_empty() && !input.fill_buf()?.is_empty() {
                return Err(damaged("something follows its last document"));
            }
            let input_bytes = input_share(done) - input_share(first);
            Ok((size > 0).then_some((documents, first, input_bytes)))
        };
        let batches = std::iter::from_fn(|| next_batch().map_err(Error::Archive).transpose());
        let rules = writer.manifest.rules();
        let tokenize = |(documents, first, input_bytes): (Vec<(Document, u32)>, u64, u64)| {
            let mut batch =
                BatchBuilder::with_room(documents.iter().map(|one| one.0.size()).sum(), rules);
            for ((document, source), ordinal) in documents.iter().zip(first + 1..) {
                batch.add(document, *source, ordinal);
            }
            Ok((batch.finish(), input_bytes))
        };
        parallel::ordered(batches, budget.wave(), tokenize, |(batch, input_bytes)| {
            for index in 0..batch.len() {
                let (id, member) = (batch.id(index), batch.member(index));
                let origin = Origin { source: member.source, line: member.line };
                if writer.admit(id, origin, Duplicates::Skip)? {
                    return Err(Error::Archive(damaged(&format!(
                        "two documents have the id {id:?}"
                    ))));
                }
            }
            writer.absorb([batch], input_bytes)?;
            batch_limit.store(decodable(&writer), Relaxed);
            Ok(())
        })?;
        writer.duplicates = self.duplicates;
        Ok(writer)
    }
}

/// The text that can be decoded at once beside the segment that is being built. Decoding takes about
/// four times its text. Two default frames are just past the default budget, and are let through.
fn decodable(writer: &Writer) -> u64 {
    (writer.budget.total / 8 * 9).saturating_sub(writer.memory_in_use()) / 4
}

fn read_head(input: &mut impl BufRead) -> io::Result<(Settings, Option<Sources>)> {
    let mut line = Vec::new();
    input.take(MAGIC.len() as u64 + 11).read_until(b'\n', &mut line)?;
    let version = str::from_utf8(&line).ok().and_then(|line| line.strip_prefix(MAGIC));
    match version.and_then(|version| version.strip_suffix('\n')?.parse::<u32>().ok()) {
        Some(1..=VERSION) => {}
        Some(version @ 1..) => return Err(too_new(&format!("it has version {version}"))),
        _ => return Err(damaged("it is a compressed file, but not of a database")),
    }
    let settings = serde_json::from_slice::<Settings>(&piece(input)?).ok().filter(|settings| {
        WriterOptions::new().block_size(settings.block_size.into()).check().is_ok()
            && settings.input_bytes <= u64::MAX / 2
    });
    let settings = settings.ok_or_else(|| damaged("its settings make no sense"))?;
    check_word_rules(settings.word_rules.unwrap_or(1), crate::text::WORD_RULES)?;
    let sources = Some(piece(input)?).filter(|sources| !sources.is_empty());
    let sources =
        sources.map(|json| Sources::parse(&json)).transpose().map_err(|fault| match fault {
            SourcesFault::Version(found @ 1..) => {
                too_new(&format!("its list of input files has version {found}"))
            }
            _ => damaged("its list of input files makes no sense"),
        });
    Ok((settings, sources?))
}
