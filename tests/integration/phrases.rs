//! Words and phrases under every matcher and layout, on the shapes of text that strain a scan.

use densetext::{Database, Mode, Query, WriterOptions};
use fastrand::Rng;

use crate::agree::{self, MATCHERS};
use crate::generate::{self, MODES, pick, skewed};
use crate::oracle::{Clause, Doc, Node, Oracle, Phrase, Question, records};
use crate::support::{Scratch, data, json_lines, layout, layouts};

/// Checks the questions under every matcher. More than half must have hits.
fn check(oracle: &Oracle, dbs: &[(Database, String)], questions: &[Question]) {
    let mut with_hits = 0;
    for question in questions {
        let answers = oracle.answer(question);
        with_hits += usize::from(!answers.is_empty());
        for (db, case) in dbs {
            MATCHERS.iter().for_each(|&by| agree::on_matches(db, question, &answers, by, case));
        }
    }
    assert!(with_hits * 2 > questions.len(), "only {with_hits} of {} have hits", questions.len());
}

fn check_built(oracle: &Oracle, layouts: &[WriterOptions], questions: &[Question]) {
    let scratch = Scratch::new();
    let build = |options| (scratch.build(&oracle.docs, options), format!("{options:?}"));
    check(oracle, &layouts.iter().map(build).collect::<Vec<_>>(), questions);
}

/// Phrases of these lengths from the text. One in five has a word from elsewhere: a near miss.
fn excerpts(rng: &mut Rng, oracle: &Oracle, lengths: &[usize], count: usize) -> Vec<Question> {
    let question = |index: usize| {
        let len = lengths[index % lengths.len()];
        let mut phrase = generate::excerpt(rng, oracle, len);
        if rng.u8(..5) == 0 {
            phrase.terms[rng.usize(..len)] = generate::excerpt(rng, oracle, 1).terms.remove(0);
            phrase = Phrase::of_terms(phrase.terms);
        }
        Question::new(phrase, *pick(rng, &MODES[..3]))
    };
    (0..count).map(question).collect()
}

fn folded(phrases: &[&str]) -> Vec<Question> {
    phrases.iter().map(|words| Question::new(Phrase::of_words(words), Mode::Folded)).collect()
}

/// Documents of `words` words each, with the occasional comma or line break.
fn texts(rng: &mut Rng, count: usize, words: usize, word: impl Fn(&mut Rng) -> String) -> Oracle {
    let doc = |id| {
        let piece = |_| word(rng) + *pick(rng, &[" ", " ", " ", " ", " ", " ", "\n", ", "]);
        Doc::text(id, (0..words).map(piece).collect::<String>())
    };
    Oracle::new((0..count).map(doc).collect())
}

#[test]
fn phrases_are_found_across_line_breaks_markup_and_block_boundaries() {
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let oracle = Oracle::new(generate::docs(rng, 40, 80, seed % 2 == 1));
        check_built(&oracle, &layouts(), &excerpts(rng, &oracle, &[1, 2, 2, 3, 5, 12], 36));
    }
}

#[test]
fn overlapping_repeats_each_count() {
    let rng = &mut Rng::with_seed(1);
    let mut docs = texts(rng, 10, 60, |rng| pick(rng, &["ha", "ha", "Ha", "ho"]).to_string()).docs;
    docs.push(Doc::text("laugh", "ha ".repeat(150)));
    let oracle = Oracle::new(docs);
    let mut questions = excerpts(rng, &oracle, &[2, 3, 4, 8], 16);
    for len in [2, 63, 64, 65, 100, 150, 151] {
        questions.extend(folded(&["ha ".repeat(len).trim()]));
    }
    check_built(&oracle, &layouts(), &questions);
}

#[test]
fn long_phrases_are_found_in_documents_of_hundreds_of_blocks() {
    let rng = &mut Rng::with_seed(2);
    let oracle = texts(rng, 4, 3000, |rng| format!("w{}", skewed(rng, 900)));
    let questions = excerpts(rng, &oracle, &[1, 2, 3, 63, 64, 65, 100, 100], 40);
    check_built(&oracle, &layouts(), &questions);
}

#[test]
fn phrases_are_found_in_lists_of_thousands_of_documents() {
    let rng = &mut Rng::with_seed(3);
    let oracle = texts(rng, 2500, 6, |rng| format!("w{}", skewed(rng, 150)));
    let mut questions = excerpts(rng, &oracle, &[1, 2, 2, 3], 24);
    questions.extend(folded(&["w0", "w0 w0", "w0 w149", "w149 w0", "w0 w1 w0"]));
    check_built(&oracle, &layouts(), &questions);
}

/// Blocks this small make the documents long ones, whose most frequent pairs get lists.
#[test]
fn frequent_pairs_heed_fields_modes_and_the_rest_of_a_query() {
    for sgml in [false, true] {
        let (rng, scratch) = (&mut Rng::with_seed(10), Scratch::new());
        let oracle = Oracle::new(generate::docs(rng, 400, 200, sgml));
        let db = scratch.build(&oracle.docs, &layout(false, 16));
        let candidates =
            |text: &str| db.explain(&Query::parse(text).unwrap()).unwrap().clauses[0].candidates;
        let matching = oracle.answer(&folded(&["the the"])[0]).len() as u64;
        assert!(candidates(r#""the the""#) == matching && matching < candidates(r#""the the"~1"#));

        let word = |rng: &mut Rng| *pick(rng, &["the", "the", "ha", "otter", "of", "The"]);
        let clause = |rng: &mut Rng| {
            let words: Vec<_> = (0..*pick(rng, &[2, 2, 2, 3, 4])).map(|_| word(rng)).collect();
            let field = (rng.u8(..6) == 0).then(|| "note".to_owned());
            let near = (rng.u8(..8) == 0).then(|| (3, Phrase::of_words("the ha")));
            Node::Clause(Clause { field, phrase: Phrase::of_words(&words.join(" ")), near })
        };
        for _ in 0..60 {
            let node = match rng.u8(..4) {
                0 => Node::And(vec![clause(rng), clause(rng)]),
                1 => Node::And(vec![clause(rng), Node::Not(Box::new(clause(rng)))]),
                _ => clause(rng),
            };
            let question = Question::new(node, *pick(rng, &[&MODES[..], &[MODES[0]; 3]].concat()));
            let answers = oracle.answer(&question);
            agree::on_matches(&db, &question, &answers, MATCHERS[0], "pairs");
            agree::on_ranking(rng, &db, (&oracle, &question, &answers), "pairs");
        }
    }
}

/// Two words that are rare alone and frequent together get a list with counts.
#[test]
fn the_list_of_a_name_gives_the_counts_and_the_ranking_of_a_scan() {
    let (rng, scratch) = (&mut Rng::with_seed(11), Scratch::new());
    let text = |rng: &mut Rng, pieces: usize| {
        let names = ["sea otter", "Sea, otter", "sea otter sea otter", "otter", "sea"];
        let piece = |_| format!("{} {}", "of the ".repeat(rng.usize(..700)), pick(rng, &names));
        Vec::from_iter((0..pieces).map(piece)).join(" ").into_bytes()
    };
    let doc = |id: usize| {
        let fields = [("text", 1 + id % 2), ("note", id % 2)];
        Doc::plain(
            id.to_string(),
            fields.map(|(name, len)| (name.to_owned(), text(rng, len))).into(),
        )
    };
    let mut docs = Vec::from_iter((0..500).map(doc));
    let mut db = scratch.build(&docs, &layout(false, 64));
    for round in 0..2 {
        let oracle = Oracle::new(docs.clone());
        let explained = db.explain(&Query::parse(r#""sea otter""#).unwrap()).unwrap();
        assert_eq!(explained.clauses[0].bytes_scanned, 0);
        let clause = |rng: &mut Rng| {
            let words = pick(rng, &["sea otter", "sea otter", "the sea otter", "otter sea"]);
            let field = (rng.u8(..5) == 0).then(|| "note".to_owned());
            Node::Clause(Clause { field, phrase: Phrase::of_words(words), near: None })
        };
        for _ in 0..15 {
            let node = match rng.u8(..3) {
                0 => Node::And(vec![clause(rng), clause(rng)]),
                _ => clause(rng),
            };
            let question = Question::new(node, *pick(rng, &[&MODES[..], &[MODES[0]; 4]].concat()));
            let (answers, case) = (oracle.answer(&question), format!("round {round}"));
            agree::on_matches(&db, &question, &answers, MATCHERS[0], &case);
            agree::on_ranking(rng, &db, (&oracle, &question, &answers), &case);
        }
        let mut writer = densetext::Writer::open(db.path()).unwrap();
        docs.retain(|doc| rng.u8(..5) > 0 || !writer.delete(&doc.id).unwrap());
        db = writer.commit().unwrap();
    }
    assert!(densetext::Database::verify(db.path()).unwrap().faults.is_empty());
}

#[test]
fn a_codeword_is_not_found_in_the_tail_of_a_longer_one() {
    // No code has room for this many words in two bytes.
    let rng = &mut Rng::with_seed(4);
    let oracle = texts(rng, 300, 400, |rng| {
        let vocabulary = *pick(rng, &[100, 3000, 1_000_000]);
        format!("w{}", rng.usize(..vocabulary))
    });
    let layouts = [layout(false, 16), layout(false, 256), layout(true, 16384)];
    assert!(Scratch::new().build(&oracle.docs, &layouts[1]).stats().unwrap().terms > 30_000);
    check_built(&oracle, &layouts, &excerpts(rng, &oracle, &[1, 1, 2, 3], 60));
}

#[test]
fn long_words_that_differ_in_one_letter_are_told_apart() {
    let rng = &mut Rng::with_seed(5);
    let oracle = texts(rng, 8, 30, |rng| {
        let stem =
            pick(rng, &["a", "A", "я"]).repeat(*pick(rng, &[63, 64, 127, 128, 129, 256, 5000]));
        stem + *pick(rng, &["", "b", "c"])
    });
    check_built(&oracle, &layouts(), &excerpts(rng, &oracle, &[1, 1, 2, 3], 32));
}

#[test]
fn phrases_are_found_in_scripts_without_spaces() {
    let rng = &mut Rng::with_seed(6);
    let pieces = ["程", "序", "水", "の", "カ", "น้", "น", "ກ", "ក", "က", "rust", "52", "。", " "];
    let doc = |id| Doc::text(id, (0..120).map(|_| *pick(rng, &pieces)).collect::<String>());
    let oracle = Oracle::new((0..20).map(doc).collect());
    check_built(&oracle, &layouts(), &excerpts(rng, &oracle, &[1, 2, 3, 6], 32));
}

#[test]
fn bytes_that_are_not_utf8_match_as_windows_1252() {
    let rng = &mut Rng::with_seed(7);
    let pieces: [&[u8]; 7] = [
        b"caf\xE9 ",
        "café ".as_bytes(),
        b"CAF\xC9 ",
        b"\x8Aum ",
        "Šum ".as_bytes(),
        b"a\x92",
        b"s ",
    ];
    let doc =
        |id| Doc::text(id, (0..30).flat_map(|_| pick(rng, &pieces).to_vec()).collect::<Vec<_>>());
    let oracle = Oracle::new((0..10).map(doc).collect());
    check_built(&oracle, &layouts(), &excerpts(rng, &oracle, &[1, 2, 3], 30));
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn phrases_of_real_collections_are_found_and_ranked() {
    for name in ["vaswani/docs.trec", "cacm/docs.trec", "cranfield/docs.xml"] {
        let path = data(name);
        let (rng, scratch) = (&mut Rng::with_seed(8), Scratch::new());
        let file = std::fs::read(&path).unwrap();
        let oracle = Oracle::new(records(&file).into_iter().map(Doc::sgml).collect());
        let dbs = [layout(false, 512), layout(false, 16), layout(true, 16384)]
            .map(|options| (scratch.load(&path, &options), format!("{name}, {options:?}")));
        let mut questions = excerpts(rng, &oracle, &[1, 2, 2, 3, 4, 8, 100], 14);
        questions.extend(folded(&["of the"]));
        check(&oracle, &dbs, &questions);
        for _ in 0..10 {
            let mut question = generate::question(rng, &oracle);
            if question.node.clauses(true).iter().any(|clause| clause.0.field.is_some()) {
                continue;
            }
            (question.mode, question.fields) = (*pick(rng, &MODES[..3]), Vec::new());
            let answers = oracle.answer(&question);
            for (db, case) in &dbs {
                agree::on_ranking(rng, db, (&oracle, &question, &answers), case);
            }
        }
    }
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn words_and_phrases_of_eight_languages_are_found() {
    for language in ["ar", "de", "el", "es", "hi", "ru", "th", "zh"] {
        let path = data(&format!("languages/{language}.jsonl"));
        let (rng, scratch) = (&mut Rng::with_seed(9), Scratch::new());
        let rows = json_lines(&std::fs::read(&path).unwrap());
        let doc = |row: &serde_json::Value| {
            Doc::text(row["id"].as_str().unwrap(), row["contents"].as_str().unwrap())
        };
        let oracle = Oracle::new(rows.iter().map(doc).collect());
        let dbs = [layout(false, 256), layout(true, 16384)]
            .map(|options| (scratch.load(&path, &options), format!("{language}, {options:?}")));
        assert_eq!(dbs[0].0.stats().unwrap().words, oracle.words() as u64, "words in {language}");
        check(&oracle, &dbs, &excerpts(rng, &oracle, &[1, 2, 3, 10], 32));
    }
}
