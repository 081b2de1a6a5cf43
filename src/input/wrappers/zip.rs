//! The files of a zip archive, as its directory lists them.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use rawzip::extra_fields::ExtraFieldId;
use rawzip::{MAX_CENTRAL_DIRECTORY_RECORD_SIZE, ZipArchive, ZipFileHeaderRecord};

use super::{Decoded, Visit, explained, xz_stream};
use crate::error::Result;
use crate::input::stream::Stream;
use crate::input::{ReadOptions, Refusal, is_among};
use crate::text::lossy;

/// The directory is at the end, so an archive that comes as a stream is copied first. One of more
/// bytes than this goes to a temporary file.
const MAX_IN_MEMORY: usize = 16 << 20;

/// The upper half of code page 437, which is the format's own for names.
const CP437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";

/// Office documents and programs are zip archives too, but their parts are no collection.
pub(super) fn refusal(head: &[u8], name: &str) -> Option<Refusal> {
    const HEADER_LEN: usize = 30;
    let first = head.get(HEADER_LEN..).unwrap_or_default();
    let extension = name.rsplit('.').next().unwrap_or_default().as_bytes();
    if is_among(extension, &["xlsx", "xlsm", "ods"]) {
        return Some(Refusal::of("it is a spreadsheet: save it as CSV"));
    }
    let is_office = is_among(extension, &["docx", "pptx", "odt", "odp", "pages", "key"])
        || first.starts_with(b"[Content_Types].xml")
        || first.starts_with(b"mimetypeapplication/vnd.oasis");
    if is_office {
        return Some(Refusal::of("it is an office document: save it as text, HTML or CSV"));
    }
    is_among(extension, &["jar", "whl", "apk", "npz"]).then_some(Refusal::of("it is a binary file"))
}

/// Whether a file is an archive behind a program or a script that unpacks it.
pub(in crate::input) fn is_self_extracting(head: &[u8], file: &File) -> bool {
    let is_program = [&b"MZ"[..], b"\x7FELF", b"#!"].iter().any(|mark| head.starts_with(mark));
    let has_files = |file| {
        let archive = ZipArchive::from_file(file, &mut vec![0; rawzip::RECOMMENDED_BUFFER_SIZE]);
        archive.is_ok_and(|archive| archive.entries_hint() > 0)
    };
    // A copy of the handle shares its position.
    let mut own = file;
    let mut look = || -> io::Result<bool> {
        let (position, found) = (own.stream_position()?, has_files(file.try_clone()?));
        own.seek(io::SeekFrom::Start(position)).map(|_| found)
    };
    is_program && look().unwrap_or(false)
}

/// Most programs write UTF-8 whether they say so or not.
fn name_of(record: &ZipFileHeaderRecord<'_>, options: &ReadOptions) -> String {
    let path = record.file_path();
    let unicode = record
        .extra_fields()
        .find(|it| it.0 == ExtraFieldId::INFO_ZIP_UNICODE_PATH && it.1.len() > 5);
    let bytes = unicode.map_or(path.as_ref(), |field| &field.1[5..]);
    let of_byte = |&byte: &u8| {
        byte.checked_sub(128).and_then(|at| CP437.chars().nth(at.into())).unwrap_or(byte.into())
    };
    let name = match str::from_utf8(bytes) {
        Err(_) if options.is_latest() => bytes.iter().map(of_byte).collect(),
        _ => lossy(bytes),
    };
    name.replace('\\', "/")
}

pub(super) fn read(
    mut stream: Stream<'_>,
    on_disk: Option<&File>,
    options: &ReadOptions,
    visit: &mut Visit<'_>,
) -> io::Result<Result<()>> {
    if let Some(file) = on_disk {
        return read_listed(file, options, visit);
    }
    let mut copy = tempfile::spooled_tempfile(MAX_IN_MEMORY);
    io::copy(&mut stream, &mut copy).map_err(|error| match error.kind() {
        io::ErrorKind::StorageFull => explained("the temporary folder has no room for a copy of this zip archive: name its file, or set TMPDIR"),
        _ => error,
    })?;
    read_listed(copy, options, visit)
}

fn read_listed(
    file: impl Read + Seek,
    options: &ReadOptions,
    visit: &mut Visit<'_>,
) -> io::Result<Result<()>> {
    let mut buffer = vec![0; MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let archive = ZipArchive::from_seekable(file, &mut buffer).map_err(io::Error::other)?;
    let (mut records, mut left, mut count) =
        (archive.entries(&mut buffer), archive.end_offset(), 0);
    while let Some(record) = records.next_entry().map_err(io::Error::other)? {
        let name = name_of(&record, options);
        // Files that share their bytes could make any amount of work of a small archive.
        left = left
            .checked_sub(record.compressed_size_hint())
            .ok_or_else(|| io::Error::other("its files overlap"))?;
        count += 1;
        if name.ends_with('/') {
            continue;
        }
        let packed = BufReader::new(
            archive.get_entry(record.wayfinder()).map_err(io::Error::other)?.reader(),
        );
        let decoder: Result<Box<dyn Read>, _> = match record.compression_method().as_u16() {
            _ if record.mode().is_symlink() => Err(Refusal::of("it is a link")),
            _ if record.flags().is_encrypted() => {
                Err(Refusal::packed("it is encrypted: unpack the archive first"))
            }
            0 => Ok(Box::new(packed)),
            8 => Ok(Box::new(flate2::bufread::DeflateDecoder::new(packed))),
            12 => Ok(Box::new(bzip2::bufread::BzDecoder::new(packed))),
            93 => Ok(Box::new(zstd::Decoder::with_buffer(packed)?)),
            95 => Ok(Box::new(liblzma::bufread::XzDecoder::new_stream(packed, xz_stream(0)?))),
            _ => Err(Refusal::packed(
                "it is packed by a zip method that is not read: unpack the archive first",
            )),
        };
        let mut content = decoder.map(|decoder| Decoded(flate2::CrcReader::new(decoder), "zip"));
        let visited = visit(
            &name,
            content.as_mut().map(|content| content as &mut dyn Read).map_err(|it| *it),
        );
        if visited.is_err() {
            return Ok(visited);
        }
        if let Ok(content) = &mut content {
            io::copy(content, &mut io::sink())?;
            if content.0.crc().sum() != record.crc32() {
                return Err(explained(format!("its zip data is damaged ({name} fails its CRC)")));
            }
        }
    }
    // Some programs let the count of more than 65,535 files run over.
    match count % (1 << 16) == archive.entries_hint() % (1 << 16)
        || archive.entries_hint() == 0xFFFF
    {
        true => Ok(Ok(())),
        false => Err(io::Error::other("its directory lacks some files")),
    }
}
