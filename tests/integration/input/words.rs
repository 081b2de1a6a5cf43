//! The second word rules, and how a database of the first moves to them.

use std::path::Path;

use super::markup::{finds, indexed};
use crate::support::{Scratch, files, record};

/// A text, and a query that only the second rules find it by.
const SPELLINGS: [(&str, &str); 9] = [
    ("الوَلَدُ", "الولد"),
    ("النـــهر", "النهر"),
    ("أحمد", "احمد"),
    ("הַנָּהָר", "הנהר"),
    ("бобёр", "бобер"),
    ("за\u{301}мок", "замок"),
    ("\u{643}تاب", "\u{6A9}تاب"),
    ("ماهی\u{200C}ها", "ماهیها"),
    ("<b>W</b>easels", "weasels"),
];

fn spellings() -> String {
    record("new", &SPELLINGS.map(|pair| pair.0).join(", "))
}

#[test]
fn optional_marks_and_joiners_change_no_word() {
    let scratch = indexed("t", spellings() + &record("other", "мой"), &[]);
    for (text, query) in SPELLINGS {
        let prefix = format!("{query}*");
        for query in [&[query][..], &[query, "--stem"], &[&prefix]] {
            assert_eq!(scratch.hits(query), "new", "{query:?} in {text}");
        }
    }
    finds(&scratch, &["ماهی\u{200C}ها", "=ماهی\u{200C}ها", "бобёр"], &["мои", "=бобер"]);
    assert_eq!(scratch.hits(&["замок", "--stem=russian"]), "new");
}

#[test]
fn a_korean_word_with_only_endings_gets_its_prefix_as_a_hint() {
    let scratch = Scratch::of_texts(&["수달은 강에 산다"]);
    assert!(scratch.run(&["search", "db", "수달"]).stderr.contains("수달*"));
    assert_eq!(scratch.hits(&["수달*"]), "A");
}

#[test]
fn a_database_keeps_its_word_rules_until_it_is_upgraded() {
    let scratch = Scratch::new();
    for (name, content) in
        files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/1/default"))
    {
        scratch.write(&format!("db/{name}"), content);
    }
    scratch.write("t", spellings());
    let (later, exported) = (SPELLINGS.map(|pair| pair.1), || {
        scratch.run(&["export", "db", "--format", "jsonl"]).text()
    });
    for step in [
        &["add", "db", "t"][..],
        &["compact", "db"],
        &["archive", "db", "a.dta"],
        &["restore", "a.dta", "db", "--force"],
    ] {
        scratch.run(step).ok();
        finds(
            &scratch,
            &["easels", "бобёр", "бобё*", "ماهی", "ماهی\u{200C}ها", "=ماهی\u{200C}ها"],
            &later,
        );
    }
    let before = exported();
    scratch.run(&["compact", "db", "--upgrade"]).ok();
    scratch.run(&["verify", "db"]).ok();
    finds(&scratch, &later, &["easels"]);
    assert_eq!((scratch.open().stats().unwrap().word_rules, exported()), (2, before));
}
