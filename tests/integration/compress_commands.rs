//! `compress`, `decompress` and `scan` as programs, and the papers' figures.

use std::fs;
use std::io::{BufRead, BufReader, Write};

use densetext::compress::{Code, Options, Tuning, Yardsticks, model_size};

use crate::compress::compress;
use crate::support::{Scratch, data};

const TEXT: &str = "The river otter\nswims. A sea otter, C++ -> mink\nby the river\nOtter again";

fn compressed() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("a.txt", TEXT);
    scratch.run(&["compress", "a.txt"]).ok();
    scratch
}

#[test]
fn files_get_their_usual_names_and_codes_and_none_is_overwritten_unasked() {
    let scratch = compressed();
    let has_code = |file: &[u8], name: &str| file[9..].starts_with(name.as_bytes());
    assert!(has_code(&fs::read(scratch.path("a.txt.dtz")).unwrap(), "scdc"));
    let piped = scratch.pipe(TEXT.as_bytes(), &["compress"]).ok().stdout;
    assert!(has_code(&piped, "dletdc"));
    assert_eq!(scratch.pipe(&piped, &["decompress"]).text(), TEXT);

    scratch.run(&["compress", "a.txt"]).fails(&["a.txt.dtz already exists", "--force"]);
    scratch.run(&["compress", "a.txt", "-o", "a.txt", "--force"]).fails(&["both"]);
    scratch.write("a.txt", "newer");
    scratch.run(&["decompress", "a.txt.dtz"]).fails(&["a.txt already exists"]);
    scratch.write("cut.dtz", &piped[..piped.len() - 1]);
    scratch.run(&["decompress", "cut.dtz", "-o", "a.txt", "-f"]).fails(&["cut.dtz", "cut short"]);
    assert_eq!(fs::read(scratch.path("a.txt")).unwrap(), b"newer");
    scratch.run(&["decompress", "a.txt.dtz", "--force"]).ok();
    assert_eq!(fs::read_to_string(scratch.path("a.txt")).unwrap(), TEXT);
    assert_eq!(scratch.run(&["decompress", "a.txt.dtz", "--range", "4..9"]).text(), "river");
}

#[test]
fn scan_prints_lines_or_counts_and_has_the_statuses_of_grep() {
    let scratch = compressed();
    let scan = |args: &[&str]| scratch.run(&[&["scan"], args, &["a.txt.dtz"]].concat());
    assert_eq!(scan(&["\"river otter\""]).text(), "The river otter\nby the river\nOtter again\n");
    assert_eq!(scan(&["\"river otter\"", "--within-lines"]).text(), "The river otter\n");
    assert_eq!(scan(&["otter", "-m1"]).text(), "The river otter\n");
    assert_eq!(scan(&["-c", "otter", "--case-sensitive"]).text(), "2\n");
    assert_eq!(scan(&["-c", "--exact", "-e", "->", "-e", "C++"]).text(), "2\n");
    scratch.write("list", "\u{feff}sea otter\r\n\r\nmink\r\n");
    assert_eq!(scan(&["-c", "-f", "list", "--as", "phrase", "-e", "swims"]).text(), "3\n");
    let none = scan(&["-c", "beaver"]);
    assert_eq!((none.status, none.stdout.as_slice()), (Some(1), &b"0\n"[..]));

    let several = scratch.run(&["scan", "again", "a.txt", "a.txt.dtz"]);
    assert_eq!((several.status, &several.stdout[..]), (Some(2), &b"a.txt.dtz:Otter again\n"[..]));
    assert!(several.stderr.contains("a.txt: not compressed by densetext"));
    scan(&["otter AND mink"]).fails(&["needs a database"]);
    scan(&["\"river otter\"~2"]).fails(&["slop"]);
    scan(&["++"]).fails(&["no word"]);
    scratch.write("list", "otter\n\notter -sea\n");
    scan(&["-f", "list"]).fails(&["list, line 3"]);
}

#[test]
fn a_line_goes_through_a_pipeline_while_its_input_stays_open() {
    let scratch = Scratch::new();
    for receiver in [&["decompress"][..], &["scan", "otter"]] {
        let mut sender = scratch.command(&["compress"]).spawn().unwrap();
        let mut command = scratch.command(receiver);
        let mut receiver = command.stdin(sender.stdout.take().unwrap()).spawn().unwrap();
        let (arrivals, arrived) = std::sync::mpsc::channel();
        let lines = BufReader::new(receiver.stdout.take().unwrap()).lines();
        std::thread::spawn(move || lines.for_each(|line| arrivals.send(line.unwrap()).unwrap()));
        for line in ["an otter", "another otter.", "an otter"] {
            writeln!(sender.stdin.as_ref().unwrap(), "{line}").unwrap();
            assert_eq!(arrived.recv_timeout(std::time::Duration::from_secs(60)).unwrap(), line);
        }
        assert!(sender.wait().unwrap().success() && receiver.wait().unwrap().success());
    }
}

#[test]
fn compare_lists_every_code_with_its_real_size() {
    let (scratch, text) = (Scratch::new(), TEXT.repeat(50));
    scratch.write("a.txt", &text);
    let table = scratch.run(&["compress", "--compare", "a.txt", "--by-s"]).text();
    let bytes = |name: &str| -> usize {
        let rest = table.lines().find_map(|line| line.strip_prefix(&format!("{name} ")));
        rest.unwrap().split_whitespace().next().unwrap().parse().unwrap()
    };
    for &code in Code::ALL {
        assert_eq!(bytes(code.name()), compress(text.as_bytes(), &Options::new(code)).len());
    }
    // With so few tokens, each takes one byte.
    let tokens = Yardsticks::of(text.as_bytes()).tokens as usize;
    assert_eq!([bytes("Plain Huffman"), bytes("128")], [tokens; 2]);
    assert!(bytes("word entropy") < tokens && !scratch.path("a.txt.dtz").exists());
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn the_semi_static_codes_have_their_reference_sizes() {
    let folder = data("compression");
    let codes = [Code::PlainHuffman, Code::Scdc, Code::Etdc, Code::TaggedHuffman];
    for (name, shares) in
        [("calgary.txt", [34.97, 35.35, 36.12, 38.94]), ("bible.txt", [27.66, 27.71, 29.02, 30.41])]
    {
        let text = fs::read(folder.join(name)).unwrap();
        let ideal = Yardsticks::of(&text);
        let best = ideal.dense.iter().map(|size| size.1).min().unwrap();
        let computed = [ideal.plain_huffman, best, ideal.dense[127].1, ideal.tagged_huffman];
        assert!(ideal.entropy < ideal.dense_bound && ideal.dense_bound < ideal.plain_huffman);
        for ((code, share), computed) in codes.into_iter().zip(shares).zip(computed) {
            let file = compress(&text, &Options::new(code));
            for bytes in [file.len() as u64 - model_size(file.as_slice()).unwrap(), computed] {
                let found = 100.0 * bytes as f64 / text.len() as f64;
                assert!((found - share).abs() < 0.1, "{code} on {name}: {found}");
            }
        }
    }
}

/// Table II of "Dynamic Lightweight Text Compression", whose Calgary file is 0.8% longer.
#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn whole_files_are_within_a_point_of_the_papers_calgary_sizes() {
    let path = data("compression/calgary.txt");
    let text = fs::read(path).unwrap();
    let share = |bytes: usize| 100.0 * bytes as f64 / text.len() as f64;
    for (options, published) in [
        (Options::new(Code::Dph), 46.55),
        (Options::new(Code::Dscdc), 46.81),
        (Options::new(Code::Dscdc).tuning(Tuning::CountingBytes), 46.81),
        (Options::new(Code::Detdc), 47.73),
        (Options::new(Code::Dletdc), 50.16),
        (Options::new(Code::Dlscdc), 51.82),
        (Options::new(Code::DlscdcTv), 49.60),
        (Options::new(Code::Etdc), 47.40),
        (Options::new(Code::Scdc), 46.61),
    ] {
        let found = share(compress(&text, &options).len());
        assert!(found < published + 1.0, "{options:?}: {found}");
    }
}

#[test]
fn vbyte_numbers_words_as_they_come_however_common() {
    let words: String = (1000..1129).map(|number| format!("{number} ")).collect();
    let text = words + "1128 1128 1000";
    // Each word is spelled out with its length. The last has a codeword of two bytes.
    assert_eq!(Yardsticks::of(text.as_bytes()).vbyte, 129 * 5 + 128 + 3 * 2 + 1);
}
