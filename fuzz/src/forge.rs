//! Changes a segment and seals it again, so that no checksum stands between a reader and the
//! change.

use std::fs;
use std::path::{Path, PathBuf};

const MAGIC: &[u8] = b"DTXTSEG\n";
const PAGE: usize = 4096;
const MANIFEST: &str = "densetext.manifest";

/// The bytes of one edit in a fuzzer's input: the part, the kind of edit, two for the place in
/// the part, and a value.
const EDIT_BYTES: usize = 5;

/// A database of one segment, as it was when it was sound.
pub struct Forge {
    dir: PathBuf,
    segment: PathBuf,
    manifest: Vec<u8>,
    /// Where the manifest has the segment's size and checksum.
    fingerprint_at: usize,
    /// The header and then the sections, with their names.
    parts: Vec<(String, Vec<u8>)>,
}

impl Forge {
    pub fn new(dir: &Path) -> Forge {
        let mut paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
        let segment = paths.find(|path| path.extension().unwrap() == "segment").unwrap();
        let (file, manifest) = (fs::read(&segment).unwrap(), fs::read(dir.join(MANIFEST)).unwrap());
        let sound = fingerprint(&file);
        let fingerprint_at = manifest.windows(sound.len()).position(|at| at == sound).unwrap();

        let (before, footer_len) = file[..file.len() - 4].split_last_chunk().unwrap();
        let footer = &mut &before[before.len() - u32::from_le_bytes(*footer_len) as usize..];
        let _data_len_and_table_checksum = (read_number(footer), read_number(footer));
        let mut parts = vec![("header".to_owned(), read_bytes(footer))];
        while !footer.is_empty() {
            let name = String::from_utf8(read_bytes(footer)).unwrap();
            let (start, len) = (read_number(footer), read_number(footer));
            parts.push((name, file[start..][..len].to_vec()));
        }
        assert!(seal(&parts) == file, "the format of segments has changed");
        Forge { dir: dir.to_owned(), segment, manifest, fingerprint_at, parts }
    }

    /// Writes the sound segment with the edits that `input` spells, and gives the database.
    pub fn apply(&self, input: &[u8]) -> &Path {
        let mut parts = self.parts.clone();
        for &[part, kind, low, high, value] in input.as_chunks::<EDIT_BYTES>().0 {
            let (name, bytes) = &mut parts[usize::from(part) % self.parts.len()];
            // tantivy-fst panics on forged bytes, so only checksums guard it and its bounds.
            if name.starts_with("terms") || bytes.is_empty() {
                continue;
            }
            let at = usize::from(u16::from_le_bytes([low, high])) % bytes.len();
            match kind % 8 {
                0..3 => bytes[at] = value,
                3 => bytes[at] ^= 1 << (value % 8),
                4 => bytes.insert(at, value),
                5 => _ = bytes.remove(at),
                6 => bytes.truncate(at),
                _ => bytes[at..].iter_mut().take(usize::from(kind / 8)).for_each(|b| *b = value),
            }
        }
        let (file, mut manifest) = (seal(&parts), self.manifest.clone());
        let forged = fingerprint(&file);
        manifest[self.fingerprint_at..][..forged.len()].copy_from_slice(&forged);
        manifest.truncate(manifest.len() - 4);
        manifest.extend(crc32fast::hash(&manifest).to_le_bytes());
        fs::write(&self.segment, file).unwrap();
        fs::write(self.dir.join(MANIFEST), manifest).unwrap();
        &self.dir
    }
}

fn fingerprint(file: &[u8]) -> Vec<u8> {
    [&(file.len() as u64).to_le_bytes(), &file[file.len() - 4..]].concat()
}

fn seal(parts: &[(String, Vec<u8>)]) -> Vec<u8> {
    let (mut file, mut table) = (MAGIC.to_vec(), Vec::new());
    for (name, bytes) in &parts[1..] {
        write_bytes(&mut table, name.as_bytes());
        write_number(&mut table, file.len());
        write_number(&mut table, bytes.len());
        file.extend(bytes);
    }
    let checksums: Vec<u8> =
        file.chunks(PAGE).flat_map(|page| crc32fast::hash(page).to_le_bytes()).collect();
    let mut footer = Vec::new();
    write_number(&mut footer, file.len());
    write_number(&mut footer, crc32fast::hash(&checksums) as usize);
    write_bytes(&mut footer, &parts[0].1);
    footer.extend(table);
    footer.extend((footer.len() as u32).to_le_bytes());
    footer.extend(crc32fast::hash(&footer).to_le_bytes());
    [file, checksums, footer].concat()
}

fn read_number(bytes: &mut &[u8]) -> usize {
    let len = bytes.iter().position(|&byte| byte < 128).unwrap() + 1;
    let digits = bytes.split_off(..len).unwrap().iter().rev();
    digits.fold(0, |number, byte| number << 7 | usize::from(byte & 127))
}

fn read_bytes(bytes: &mut &[u8]) -> Vec<u8> {
    let len = read_number(bytes);
    bytes.split_off(..len).unwrap().to_vec()
}

fn write_number(out: &mut Vec<u8>, mut number: usize) {
    while number >= 128 {
        out.push(number as u8 | 128);
        number >>= 7;
    }
    out.push(number as u8);
}

fn write_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    write_number(out, bytes.len());
    out.extend(bytes);
}
