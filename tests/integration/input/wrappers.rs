//! Compression, archives and directories.

use std::process::Command;

use densetext::{Format, Input};

use super::making::{Reading, bzip2, fixture, gzip, read, refused, tar, try_read, xz, zip, zstd};
use crate::support::{Scratch, data, ids, record};

#[test]
fn joined_compressed_files_are_all_read_and_a_truncated_one_is_an_error() {
    let in_tar = |text: String| gzip(tar(&[("a", text.as_bytes())]));
    for compress in [gzip, zstd, bzip2, xz, in_tar] {
        let joined = [compress(record("a", "otter")), compress(record("b", "mink"))].concat();
        assert_eq!(read("joined", &joined).texts(), ["a=otter", "b=mink"]);
        for lost in [1, 5, 30] {
            refused("cut", &joined[..joined.len() - lost], &["cut short"]);
        }
    }
}

#[test]
fn a_cut_or_damaged_archive_is_an_error() {
    let text = "otter ".repeat(200);
    refused("a.tar", &tar(&[("a.txt", text.as_bytes())])[..1000], &["tar data", "cut short"]);
    let mut damaged = zip(&[("a.txt", text.as_bytes())]);
    damaged[100] ^= 1;
    refused("a.zip", damaged, &["a.txt fails its CRC"]);
    for name in ["piped.zip", "streamed.zip"] {
        let whole = fixture(name);
        let directory = whole.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
        (4..directory).step_by(7).for_each(|len| refused(name, &whole[..len], &["zip data"]));
    }
}

#[test]
fn files_from_unix_compress_are_read_under_any_name() {
    let word = |n: usize| format!("{}{}\n", ["otter", "heron", "mink"][n / 1500], n * n % 89);
    let text: String = (0..4500).map(word).collect();
    for (name, made) in
        [("a.Z", "changing-10.Z"), ("a.z", "changing-16.Z"), ("a.0z", "changing-16.Z")]
    {
        assert_eq!(read(name, fixture(made)).documents[0].raw(), text.as_bytes());
    }
    refused("a.Z", b"\x1F\x9D\x90\x61\xFE\x03", &[".Z data"]);
    refused("a.Z", b"\x1F\x9D\x9F", &[".Z header"]);
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn a_real_collection_through_ncompress_comes_back_at_every_width() {
    let path = data("cacm/docs.trec");
    let expected = Reading::of(&Input::new([&path])).unwrap().documents;
    for width in 10..=16 {
        let Ok(packed) =
            Command::new("compress").args(["-c", &format!("-b{width}")]).arg(&path).output()
        else {
            return eprintln!("skipping: there is no `compress`");
        };
        assert!(read("docs.0z", packed.stdout).documents == expected, "{width} bits");
    }
}

#[test]
fn wrappers_may_be_sixteen_deep() {
    let wrap = |content: Vec<u8>, depth: usize| match depth % 3 {
        0 => gzip(content),
        1 => tar(&[("a", &content)]),
        _ => zip(&[("a", &content)]),
    };
    let deep = |depth| (0..depth).fold(record("a", "otter").into_bytes(), wrap);
    assert_eq!(read("deep", deep(16)).texts(), ["a=otter"]);
    refused("deep", deep(17), &["more than 16 deep"]);
}

#[test]
fn a_huge_name_in_a_tar_header_is_refused() {
    refused("a.tar", zstd(tar(&[(&"a".repeat(17 << 20), b"otter")])), &["larger than 16 MiB"]);
}

#[test]
fn what_cannot_be_read_is_named_with_the_remedy() {
    refused("a.7z", b"7z\xBC\xAF\x27\x1C\0\x04", &["7-Zip", "unpack"]);
    refused("a", b"%PDF-1.7\n", &["PDF"]);
    refused("a", b"\x89PNG\r\n\x1A\n\0\0", &["binary"]);
    refused("a.parquet", "version https://git-lfs.github.com/spec/v1\n", &["git lfs pull"]);
    refused("a.xlsx", zip(&[("xl/workbook.xml", b"<a></a>")]), &["save it as CSV"]);
}

const NOTES: [(&str, &[u8]); 7] = [
    (".git/config", b"mink"),
    ("README.md", b"About <DOC> otters"),
    ("a.txt", b"Otters, herons\nand minks, too"),
    ("logo.png", b"\x89PNG\0\0"),
    ("old/b.md", b"{\"quoted\": \"JSON\"}"),
    ("old/c.html", b"<p>An <b>otter</b>"),
    ("z.txt", b""),
];

fn names(input: Input) -> String {
    let documents = Reading::of(&input).unwrap().documents;
    documents.iter().map(|document| document.id()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_folder_of_notes_and_its_archives_give_the_same_documents() {
    let scratch = Scratch::new();
    NOTES
        .iter()
        .for_each(|(name, content)| _ = scratch.write(&format!("dir/notes/{name}"), content));
    for path in [
        scratch.path("dir/notes"),
        scratch.write("tar/notes", tar(&NOTES)),
        scratch.write("zip/notes", zip(&NOTES)),
    ] {
        let input = || Input::new([&path]);
        let reading = Reading::of(&input()).unwrap();
        let texts = [
            "notes/README.md=About <DOC> otters",
            "notes/a.txt=Otters, herons\nand minks, too",
            "notes/old/b.md={\"quoted\": \"JSON\"}",
            "notes/old/c.html=An otter",
        ];
        assert_eq!(reading.texts(), texts);
        assert!(
            [".git: it is hidden", "logo.png: it is a binary", "z.txt: it is empty"]
                .iter()
                .all(|note| reading.has_note(note))
        );
        assert_eq!(names(input().id_from_name(true)), "README a b c");
        assert_eq!(names(input().include(["*.md"])), "notes/README.md notes/old/b.md");
        assert_eq!(names(input().include(["*.{md,txt}"]).exclude(["old", "R*"])), "notes/a.txt");
        assert_eq!(
            names(input().include(["a.*"]).format(Format::Lines)),
            "notes/a.txt:1 notes/a.txt:2"
        );
    }
}

#[test]
fn what_comes_with_a_collection_is_skipped_unless_it_is_included() {
    let (corpus, sgml) =
        (r#"{"_id":"a","text":"a river otter"}"#, record("a", &"otter ".repeat(50)));
    let beir: &[(&str, &[u8])] = &[
        ("README.md", b"About"),
        ("corpus.jsonl", corpus.as_bytes()),
        ("notes.txt", b"mink"),
        ("qrels/test.tsv", b"query-id\tcorpus-id\tscore\n1\ta\t1\n"),
        ("queries.jsonl", br#"{"_id":"q","text":"otter"}"#),
    ];
    assert_eq!(read("set", zip(beir)).texts(), ["a=a river otter", "set/notes.txt=mink"]);
    let disk = tar(&[
        ("all-places.txt", b"usa\n"),
        ("fr94dtd", b"<!ELEMENT DOC - - (X)>"),
        ("news", sgml.as_bytes()),
    ]);
    let reading = read("disk", &disk);
    assert!(
        reading.documents.len() == 1 && reading.has_note("loose text") && reading.has_note("DTD")
    );
    assert_eq!(try_read("disk", disk, |input| input.include(["*"])).unwrap().documents.len(), 2);
}

#[test]
fn errors_name_the_member_of_an_archive() {
    let (scratch, twice) = (Scratch::new(), record("b", "x") + &record("a", "x"));
    scratch.write(
        "all.tgz",
        gzip(tar(&[("one", record("a", "x").as_bytes()), ("in/two", twice.as_bytes())])),
    );
    scratch
        .run(&["index", "db", "all.tgz"])
        .fails(&["all.tgz/one, line 1", "all.tgz/in/two, line 5"]);
    refused("all.zip", zip(&[("bad", b"\n<DOC>no id</DOC>")]), &["all.zip/bad, line 2"]);
}

#[test]
fn sync_follows_recompression_and_never_deletes_what_it_cannot_read() {
    let scratch = Scratch::new();
    scratch.write("in/README", "About");
    scratch.write("in/a.trec", record("a", "otter"));
    scratch.write("in/b.trec", record("b", "otter"));
    scratch.run(&["index", "db", "in"]).ok();
    std::fs::remove_file(scratch.path("in/a.trec")).unwrap();
    for (name, content) in [
        ("a.trec.lz4", &b"\x04\x22\x4D\x18"[..]),
        ("a.trec.odd", b"\0\x01"),
        ("all.7z", b"7z\xBC\xAF\x27\x1C"),
    ] {
        let path = scratch.write(&format!("in/{name}"), content);
        scratch.run(&["sync", "db"]).fails(&[name, "would be deleted", "--skip-bad"]);
        std::fs::remove_file(path).unwrap();
    }
    scratch.write("in/a.trec.xz", xz(record("a", "otter")));
    scratch.write("in/README", "About otters");
    scratch.run(&["sync", "db"]).ok();
    assert_eq!(ids(&scratch.open()), ["b", "a"]);
    scratch.write("in/b.trec", b"\0\x01");
    scratch.run(&["sync", "db"]).fails(&["b.trec", "binary"]);
    scratch.run(&["sync", "db", "--skip-bad"]).ok();
    assert_eq!(ids(&scratch.open()), ["a"]);
}
