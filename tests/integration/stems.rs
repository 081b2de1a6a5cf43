//! Stored stems and the lists of short fields change no answer.

use densetext::{Database, Document, Language, Mode, Query, SearchOptions, WriterOptions};
use fastrand::Rng;

use crate::support::Scratch;

/// Accents give some spellings of a term another stem than the others.
const WORDS: &str = "resume Resume resumé RESUMÉS resumes resumed résuming cafe café cafés cafes \
    cared caring cares care carés otter otters Otters nation national nationale nationales nátional";

fn build(options: &WriterOptions, path: &std::path::Path, skew: i32, count: usize) -> Database {
    let (mut rng, words) = (Rng::with_seed(7), Vec::from_iter(WORDS.split(' ')));
    let mut writer = options.create(path).unwrap();
    let mut text = |most: usize| {
        let len = rng.usize(..=most);
        let word =
            |_| words[(rng.f64().powi(skew) * 5.0 * words.len() as f64) as usize * 7 % 120 / 5];
        Vec::from_iter((0..len).map(word)).join(" ")
    };
    for id in 0..count {
        let document = Document::new(id.to_string()).with_text("title", text(2));
        let document = document.with_text("text", text(40)).with_text("tag", text(1));
        writer.add(document.with_text("title", text(1))).unwrap();
    }
    writer.commit().unwrap()
}

#[test]
fn every_choice_of_stems_ranks_as_a_scan_does() {
    let (scratch, french) = (Scratch::new(), "fr".parse::<Language>().unwrap());
    // The odd spellings are few enough to be listed in the first case, and only partly in the others.
    for (skew, count) in [(3, 60), (12, 700), (1, 400)] {
        let path = |name: &str| scratch.path(&format!("{name}-{skew}"));
        let both = WriterOptions::new().stems([french, Language::PORTER]);
        let scanned = WriterOptions::new().stems([]).compact(true);
        let mut dbs = [("both", both), ("default", WriterOptions::new()), ("scanned", scanned)]
            .map(|(name, options)| (build(&options, &path(name), skew, count), path(name)));
        let size = |db: &Database| db.stats().unwrap().sections.get("stems").copied().unwrap_or(0);
        assert!(size(&dbs[0].0) > size(&dbs[1].0) && size(&dbs[1].0) > 0 && size(&dbs[2].0) == 0);
        for step in 0..3 {
            for (word, other) in WORDS.split(' ').zip(WORDS.split(' ').cycle().skip(9)) {
                let texts = [
                    format!("{word} {other} absent"),
                    format!("+{word} +{other}"),
                    format!("\"{word} {other}\"~1"),
                    format!("title:{word}"),
                    format!("title:\"{word} {other}\" tag:{other}"),
                    format!("+title:{word} -tag:{other} {other}"),
                ];
                for (text, mode) in texts.iter().flat_map(|text| {
                    [Mode::Folded, Mode::Stem(french), Mode::Stem(Language::PORTER)]
                        .map(|it| (text, it))
                }) {
                    let query = Query::parse(text).unwrap().mode(mode);
                    let answers = dbs.each_ref().map(|(db, _)| {
                        let hits = db.search(&query, &SearchOptions::new().k(20).snippets(0));
                        (hits.unwrap(), db.count(&query).unwrap())
                    });
                    assert!(
                        answers.iter().all(|it| *it == answers[2]),
                        "{text}, {mode:?}, step {step}"
                    );
                }
            }
            for (db, path) in &mut dbs {
                assert!(Database::verify(&*path).unwrap().faults.is_empty());
                let before = size(db);
                let mut writer = WriterOptions::new().open(&*path).unwrap();
                match step {
                    0 => (0..count)
                        .step_by(3)
                        .for_each(|id| assert!(writer.delete(&id.to_string()).unwrap())),
                    _ => writer.compact().unwrap(),
                }
                *db = writer.commit().unwrap();
                assert!(size(db) * 2 >= before, "the database keeps its languages");
            }
        }
    }
}
