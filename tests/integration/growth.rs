//! The shortcuts that keep large inputs linear give the answers of the long way. The benchmark's
//! section `linear` has their times.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use densetext::{Document, Duplicates, Error, OverlapOptions, Query, SearchOptions, WriterOptions};
use serde_json::Value;

use crate::support::Scratch;

#[test]
fn a_text_of_one_repeated_word_gives_few_spans() {
    let (long, short) = ("0, ".repeat(20_000), "0 ".repeat(2000));
    let options = OverlapOptions::new();
    let db = Scratch::of_texts(&[&short, &long]).open();
    let spans = db.overlap(&long, &options).unwrap().spans;
    assert_eq!(
        Vec::from_iter(spans.iter().map(|it| (&*it.id, it.words, it.documents))),
        [("B", 20_000, 1)]
    );

    let overlap = Scratch::of_texts(&[&short]).open().overlap(&(long + "0"), &options).unwrap();
    assert_eq!((overlap.covered, overlap.spans.len()), (20_001, 11));
    assert!(overlap.spans.iter().all(|span| span.words == 2000));
}

#[test]
fn a_thousand_required_words_in_one_field_are_all_required() {
    let words = Vec::from_iter((0..1000).map(|number| format!("w{number}")));
    let (scratch, all) = (Scratch::new(), words.join(" "));
    let mut writer = WriterOptions::new().create(scratch.path("db")).unwrap();
    for lacking in [0, 500, 999, 1000] {
        let title = Vec::from_iter(
            words.iter().map(String::as_str).filter(|it| *it != format!("w{lacking}")),
        );
        let document = Document::new(lacking.to_string()).with_text("title", title.join(" "));
        writer.add(document.with_text("text", &all)).unwrap();
    }
    let (db, options) = (writer.commit().unwrap(), SearchOptions::new());
    let search = |text: &str| {
        db.search(&Query::parse(text).unwrap().all(true).in_fields(["title"]), &options).unwrap()
    };
    let (once, twice) = (search(&all), search(&format!("{all} {all}")));
    assert_eq!((once.len(), &*once[0].id), (1, "1000"));
    assert!((twice[0].score / once[0].score - 2.0).abs() < 1e-6);
}

#[test]
fn every_field_of_many_is_shown_as_it_is_alone() {
    let line = |id| {
        format!(
            "{{\"id\":\"d{id}\",\"text\":\"otter\",\"f{id}\":{id},\"F{}.x\":{{\"y\":1}}}}\n",
            id / 2
        )
    };
    let db = Scratch::indexed((0..200).map(line).collect::<String>()).open();
    let mut names = Vec::from_iter(db.fields().unwrap().into_iter().map(|field| field.name));
    names.extend(["f7.X.y".to_owned(), "f15.z".to_owned()]);
    let together = db.select(&names).unwrap().get("d15").unwrap().unwrap();
    let alone = |name| db.select([name]).unwrap().get("d15").unwrap().unwrap().remove(0);
    assert_eq!(together, Vec::from_iter(names.iter().map(alone)));
    let shown = Value::from_iter(together.into_iter().filter(|value| !value.is_null()));
    assert_eq!(shown, serde_json::json!(["d15", "otter", {"y": 1}, 15, 1]));
}

#[test]
fn a_repeated_id_is_found_among_many_drafts() {
    let scratch = Scratch::new();
    let options = WriterOptions::new().memory(1 << 16).duplicates(Duplicates::Error);
    let mut writer = options.create(scratch.path("db")).unwrap();
    let document = |id: u32| Document::new(id.to_string()).with_text("text", "otter");
    (0..40_000).for_each(|id| writer.add(document(id)).unwrap());
    for id in (0..40_000).step_by(97) {
        assert!(matches!(writer.add(document(id)), Err(Error::DuplicateId { .. })), "{id}");
        assert!(writer.delete(&id.to_string()).unwrap());
        writer.add(document(id)).unwrap();
    }
    let stats = writer.commit().unwrap().stats().unwrap();
    assert!(stats.documents == 40_000 && stats.segments == 1, "{stats:?}");
}

#[test]
fn a_pattern_that_matches_no_word_is_asked_whether_to_stop() {
    let words: String = (0..100_000).map(|number| format!("w{number} ")).collect();
    let db = Scratch::of_texts(&[&words]).open();
    let asked = Arc::new(AtomicUsize::new(0));
    let counter = asked.clone();
    let query = Query::parse("*x*").unwrap().stop_when(move || counter.fetch_add(1, Relaxed) >= 10);
    assert!(matches!(db.count(&query), Err(Error::Deadline)));
    assert!(asked.load(Relaxed) < 15, "the walk went on");
}
