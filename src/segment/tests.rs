//! Segments for the unit tests of this and higher modules.

use std::fs::File;

use tempfile::TempDir;

use super::build::{BatchBuilder, Build, Layout, SegmentBuilder};
use super::file::SectionWriter;
use super::{Header, Scratch, Segment};
use crate::document::Document;
use crate::error::Error;

/// Texts of words drawn with a steep skew, with odd separators and bytes among them.
pub(crate) fn random_texts(seed: u64, count: usize, vocabulary: u32) -> Vec<Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut text = || {
        let mut text = Vec::new();
        for _ in 0..random.usize(..1200) {
            let word = f64::from(vocabulary).powf(random.f64()) as u32;
            text.extend(
                format!("w{word}").repeat(if word.is_multiple_of(97) { 5 } else { 1 }).bytes(),
            );
            match random.u8(..30) {
                0 => text.push(random.u8(..)),
                1 => text.extend("\"水\"\n".bytes()),
                _ => text.push(b' '),
            }
        }
        text
    };
    (0..count).map(|_| text()).collect()
}

pub(crate) fn segment_of(texts: &[Vec<u8>]) -> (TempDir, Segment) {
    let mut batch = BatchBuilder::new();
    for (id, text) in texts.iter().enumerate() {
        batch.add(&Document::new(id.to_string()).with_text("text", text), 0, 0);
    }
    let mut builder = SegmentBuilder::default();
    builder.add(batch.finish());
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("segment");
    let scratch = Scratch::new(dir.path(), 0, |dir| tempfile::tempfile_in(dir));
    let (layout, report) = (Layout::Small(16), &|_| Ok(()));
    let build = Build {
        layout,
        is_fast: false,
        rules: crate::text::Rules::LATEST,
        stems: vec![crate::text::Language::PORTER],
        scratch,
        memory: 1 << 20,
        batch: 0,
        wave: 2,
        report,
    };
    let mut file = File::create(&path).unwrap();
    let fingerprint =
        builder.write(&build, true, SectionWriter::new(&mut file, &path).unwrap()).unwrap();
    (dir, Segment::open(&path, Some(fingerprint)).unwrap())
}

#[test]
fn any_range_of_a_document_is_its_slice() {
    let texts = random_texts(14, 20, 500);
    let (_dir, segment) = segment_of(&texts);
    let mut random = fastrand::Rng::with_seed(15);
    for (doc, text) in (0..).zip(&texts) {
        for _ in 0..100 {
            let start = random.usize(..text.len() + 5);
            let end = start + random.usize(..80);
            let expected = &text[start.min(text.len())..end.min(text.len())];
            assert_eq!(segment.document_range(doc, start..end).unwrap(), expected);
        }
    }
}

#[test]
fn versions_that_no_release_so_far_has_written_are_refused() {
    let (dir, segment) = segment_of(&[b"otter".to_vec()]);
    let open = |format, word_rules| {
        let (path, header) = (dir.path().join("other"), segment.header().clone());
        let mut file = File::create(&path).unwrap();
        let out = SectionWriter::new(&mut file, &path).unwrap();
        out.finish(&Header { format, word_rules, ..header }.write()).unwrap();
        Segment::open(&path, None).map(drop)
    };
    assert!(open(2, 1).is_ok());
    assert!(matches!(open(3, 1), Err(Error::TooNew { what: "format", found: 3, .. })));
    assert!(matches!(open(2, 3), Err(Error::TooNew { what: "word rules", found: 3, .. })));
    assert!([open(0, 1), open(2, 0)].iter().all(|it| matches!(it, Err(Error::Damaged { .. }))));
}
