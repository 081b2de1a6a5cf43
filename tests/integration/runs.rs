//! Topics in, TREC runs out.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::{Scratch, data};

/// The documents of each topic, in the order that trec_eval gives them. The ranks must agree.
fn read_run(text: &str) -> BTreeMap<&str, Vec<&str>> {
    let mut topics: BTreeMap<_, Vec<(f32, &str)>> = BTreeMap::new();
    for line in text.lines() {
        let [topic, "Q0", id, rank, score, _] = line.split(' ').collect::<Vec<_>>()[..] else {
            panic!("not a line of a run: {line}");
        };
        let hits = topics.entry(topic).or_default();
        hits.push((score.parse().unwrap(), id));
        assert_eq!(rank, hits.len().to_string());
        assert!(
            hits.len() == 1 || hits[hits.len() - 2] > hits[hits.len() - 1],
            "reordered: {line}"
        );
    }
    topics
        .into_iter()
        .map(|(topic, hits)| (topic, hits.iter().map(|hit| hit.1).collect()))
        .collect()
}

fn mean_average_precision(run: &str, qrels: &str) -> f64 {
    let mut relevant: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for line in qrels.lines().map(|line| line.split_whitespace().collect::<Vec<_>>()) {
        if line[3].parse::<i32>().unwrap() > 0 {
            relevant.entry(line[0]).or_default().insert(line[2]);
        }
    }
    let run = read_run(run);
    let average_precision = |(topic, wanted): (&&str, &BTreeSet<&str>)| {
        let ranks = (1..).zip(&run[topic]).filter(|hit| wanted.contains(hit.1)).map(|hit| hit.0);
        let precisions = (1..).zip(ranks).map(|(found, rank)| f64::from(found) / f64::from(rank));
        precisions.sum::<f64>() / wanted.len() as f64
    };
    relevant.iter().map(average_precision).sum::<f64>() / relevant.len() as f64
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn map_is_that_of_an_exhaustive_scorer() {
    for (name, docs, topics, references) in [
        ("vaswani", "docs.trec", "topics.trec", [0.2860, 0.2233]),
        ("cacm", "docs.trec", "topics.txt", [0.3142, 0.3045]),
        ("cranfield", "docs.xml", "topics.xml", [0.2921, 0.2679]),
    ] {
        let dir = data(name);
        let (scratch, path) = (Scratch::new(), |file| dir.join(file).display().to_string());
        scratch.run(&["index", "db", &path(docs)]).ok();
        let qrels = std::fs::read_to_string(path("qrels.txt")).unwrap();
        for (flags, reference) in [&[][..], &["--no-stem"]].into_iter().zip(references) {
            let run = scratch.run(&[&["run", "db", &path(topics)], flags].concat()).text();
            let map = mean_average_precision(&run, &qrels);
            println!("{name} {flags:?}: MAP {map:.4}");
            assert!((map - reference).abs() <= 0.003, "{name} {flags:?}: {map} for {reference}");
        }
    }
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn the_models_reach_the_maps_of_an_exhaustive_scorer_and_best_gains_most() {
    let mut gains = Vec::new();
    for (name, docs, topics, references) in [
        ("vaswani", "docs.trec", "topics.trec", [0.2228, 0.2935, 0.2934]),
        ("cacm", "docs.trec", "topics.txt", [0.3264, 0.3250, 0.3636]),
        ("cranfield", "docs.xml", "topics.xml", [0.2734, 0.3034, 0.3181]),
        ("judged/cisi", "docs.jsonl.zst", "topics.tsv", [0.2010, 0.2049, 0.2343]),
        ("judged/scifact", "docs.jsonl.zst", "topics.tsv", [0.6469, 0.6710, 0.6243]),
    ] {
        let dir = data(name);
        let (scratch, path) = (Scratch::new(), |file| dir.join(file).display().to_string());
        scratch.run(&["index", "db", &path(docs)]).ok();
        let (qrels, topics) = (std::fs::read_to_string(path("qrels.txt")).unwrap(), path(topics));
        let map = |flag| {
            mean_average_precision(&scratch.run(&["run", "db", &topics, flag]).text(), &qrels)
        };
        for (flag, reference) in
            ["--model=ql", "--model=sdm", "--feedback=rm3"].into_iter().zip(references)
        {
            assert!((map(flag) - reference).abs() <= 0.002, "{name} {flag}: {}", map(flag));
        }
        gains.push(map("--model=best") / map("--model=bm25") - 1.0);
    }
    assert!(
        gains.iter().all(|&gain| gain > -0.01) && gains.iter().sum::<f64>() > 5.0 * 0.13,
        "{gains:?}"
    );
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn cisi_gives_the_same_run_in_its_smart_form() {
    let (scratch, dir) = (Scratch::new(), data("judged/cisi"));
    let [docs, topics] =
        ["docs.jsonl.zst", "topics.tsv"].map(|it| dir.join(it).display().to_string());
    scratch.run(&["index", "db", &docs]).ok();
    let record = |it: &serde_json::Value| {
        let [id, title, text] = ["id", "title", "text"].map(|key| it[key].as_str().unwrap());
        format!(".I {id}\n.T\n{title}\n.W\n{text}\n")
    };
    scratch.write(
        "CISI.ALL",
        String::from_iter(scratch.run(&["export", "db"]).json().iter().map(record)),
    );
    assert!(
        scratch.run(&["index", "smart.db", "CISI.ALL"]).ok().stderr.contains("1,460 documents")
    );
    assert!(
        scratch.run(&["run", "smart.db", &topics]).text()
            == scratch.run(&["run", "db", &topics]).text()
    );
}

#[test]
fn every_layout_of_topics_gives_its_number_and_the_words_of_its_title() {
    let words = ["river", "otter", "habitat", "loss", "diet", "x", "topic", "description", "3"];
    let scratch = Scratch::of_texts(&words);
    let utf16 =
        "\u{feff}3\totter\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let cases: [(&[u8], &str, &str); 12] = [
        (
            b"<top>\n<num> Number: 007\n<title> Topic: River otter\nhabitat loss\n<desc> Description:\nx\n</top>",
            "7",
            "river otter habitat loss",
        ),
        (b"<num> Number: 007\n<title> Topic: River otter\nhabitat loss\n<desc> Description:\nx", "7", "river otter habitat loss"),
        (b"<top>\n<num> 3\n<title>\nriver otter\n", "3", "river otter"),
        (b"<top>\n<num> 3 </num>\n<title>\nriver otter\n</title>\n</top>", "3", "river otter"),
        (b"<topic number=\"3\"><query>otter</query></topic>", "3", "otter"),
        (b"<topic><number>3</number><query>otter</query></topic>", "3", "otter"),
        (b"3:otter", "3", "otter"),
        (b"3\totter\n", "3", "otter"),
        (br#"{"_id": "3", "text": "otter", "metadata": {"x": "diet"}}"#, "3", "otter"),
        (b"\xEF\xBB\xBF3\totter\r\n", "3", "otter"),
        (&utf16, "3", "otter"),
        (b"<top>\n<num> 3\n<title> Otters: diet (AND habitat\n</top>", "3", "otter habitat diet"),
    ];
    for (topics, number, title) in cases {
        scratch.write("topics", topics);
        let run = scratch.run(&["run", "db", "topics"]).text();
        let word = |id: &&str| words[usize::from(id.as_bytes()[0] - b'A')];
        let found = read_run(&run)
            .into_iter()
            .map(|(n, ids)| (n, Vec::from_iter(ids.iter().map(word)).join(" ")));
        assert_eq!(
            Vec::from_iter(found),
            [(number, title.to_owned())],
            "{}",
            topics.escape_ascii()
        );
    }
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn every_topic_of_the_real_files_is_run() {
    let dir = data("topics");
    for (name, count, first) in [
        ("adhoc.51-100", 50, "51"),
        ("adhoc.101-150", 50, "101"),
        ("adhoc.301-350", 50, "301"),
        ("core18", 50, "321"),
        ("dl19-passage", 43, "264014"),
        ("robust04", 250, "301"),
        ("web.51-100", 50, "51"),
        ("web.201-250", 50, "201"),
    ] {
        let path = dir.join(format!("topics.{name}.txt"));
        let scratch =
            Scratch::of_texts(&[&String::from_utf8_lossy(&std::fs::read(&path).unwrap())]);
        let run = scratch.run(&["run", "db", path.to_str().unwrap()]).text();
        let run = read_run(&run);
        assert!(run.len() == count && run.contains_key(first), "{name}: {:?}", run.keys());
    }
}

#[test]
fn flags_choose_the_topics_their_parts_and_the_depth() {
    let scratch = Scratch::of_texts(&["otter", "otter", "otters", "the heron"]);
    scratch.write(
        "topics",
        "<top><num>A<title>the otter<desc>heron</top>\n<top><num>2<title>heron<desc>otter</top>",
    );
    scratch.write("qrels", "A 0 B 1\r\n");
    let run = |flags: &[&str]| {
        scratch.run(&[&["run", "db", "topics", "--qrels", "qrels"], flags].concat()).text()
    };
    for (flags, ids) in [
        (&[][..], &["A", "B", "C"][..]),
        (&["--no-stem"], &["A", "B"]),
        (&["-k", "1"], &["A"]),
        (&["-k", "2", "--exclude-self"], &["B", "C"]),
        (&["--topic-field", "description"], &["D"]),
        (&["--stopwords=none", "-k", "1"], &["D"]),
    ] {
        assert_eq!(read_run(&run(flags)), BTreeMap::from([("A", ids.to_vec())]), "{flags:?}");
    }
    assert!(run(&["--tag", "mine"]).ends_with(" mine\n"));
}

#[test]
fn quotes_between_tabs_are_a_topics_own_unless_they_are_the_whole_cell() {
    let scratch = Scratch::of_texts(&["river otter"]);
    for (cell, text) in
        [("\"otter river\"", "otter river"), ("\"otter river\" ", "\"otter river\"")]
    {
        scratch.write("topics", format!("1\t{cell}\n"));
        assert_eq!(scratch.run(&["run", "db", "topics", "--json"]).json()[0]["query"], text);
    }
}
