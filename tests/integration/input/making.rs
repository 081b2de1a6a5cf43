//! Writes files in the formats and wrappers that are read.

use std::io::Write;
use std::path::Path;

use densetext::{Document, Error, Event, Input};

use crate::support::Scratch;

pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)).unwrap()
}

pub fn gzip(data: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(data.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(data: impl AsRef<[u8]>) -> Vec<u8> {
    zstd::encode_all(data.as_ref(), 0).unwrap()
}

pub fn bzip2(data: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(data.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn xz(data: impl AsRef<[u8]>) -> Vec<u8> {
    liblzma::encode_all(data.as_ref(), 0).unwrap()
}

pub fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, name, *content).unwrap();
    }
    archive.into_inner().unwrap()
}

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, content) in files {
        let (mut entry, config) = archive.new_file(*name).start().unwrap();
        let mut writer = config.wrap(&mut entry);
        writer.write_all(content).unwrap();
        let descriptor = writer.finish().unwrap().1;
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

pub fn warc(kind: &str, id: &str, block: impl AsRef<[u8]>) -> Vec<u8> {
    let (block, media) =
        (block.as_ref(), if kind == "conversion" { "text/plain" } else { "application/http" });
    let header = format!(
        "WARC/1.0\r\nWARC-Type: {kind}\r\nWARC-Record-ID: {id}\r\nWARC-Target-URI: http://example.org/\r\n\
         Content-Type: {media}\r\nContent-Length: {}\r\n\r\n",
        block.len()
    );
    [header.as_bytes(), block, b"\r\n\r\n"].concat()
}

/// What the readers make of one file.
pub struct Reading {
    pub documents: Vec<Document>,
    /// Warnings, and what was skipped.
    pub notes: Vec<String>,
}

impl Reading {
    pub fn of(input: &Input) -> Result<Reading, Error> {
        let (mut documents, mut notes) = (Vec::new(), Vec::new());
        let observe = |event| match event {
            Event::SkippedFile { path, reason, .. } => {
                notes.push(format!("{}: {reason}", path.display()))
            }
            Event::Warning(error) | Event::SkippedRecord(error) => notes.push(error.to_string()),
            _ => {}
        };
        let keep = |document: &Document| {
            documents.push(document.clone());
            Ok(())
        };
        input.read(keep, observe)?;
        Ok(Reading { documents, notes })
    }

    /// `ID=TEXT` for each document.
    pub fn texts(&self) -> Vec<String> {
        self.documents
            .iter()
            .map(|document| format!("{}={}", document.id(), document.text()))
            .collect()
    }

    pub fn json(&self) -> Vec<serde_json::Value> {
        self.documents
            .iter()
            .map(|document| serde_json::from_str(&document.to_json()).unwrap())
            .collect()
    }

    pub fn has_note(&self, part: &str) -> bool {
        self.notes.iter().any(|note| note.contains(part))
    }
}

pub fn try_read(
    name: &str,
    content: impl AsRef<[u8]>,
    how: impl FnOnce(Input) -> Input,
) -> Result<Reading, Error> {
    let scratch = Scratch::new();
    Reading::of(&how(Input::new([scratch.write(name, content)])))
}

#[track_caller]
pub fn read(name: &str, content: impl AsRef<[u8]>) -> Reading {
    try_read(name, content, |input| input).unwrap()
}

/// Checks that a file is refused with a message that says all of these things.
#[track_caller]
pub fn refused(name: &str, content: impl AsRef<[u8]>, mentions: &[&str]) {
    let Err(error) = try_read(name, content, |input| input) else { panic!("{name} was read") };
    let message = error.to_string();
    assert!(mentions.iter().chain([&name]).all(|part| message.contains(part)), "{message}");
}
