//! Matches that keep within a sentence.

use densetext::{Mode, Query};
use fastrand::Rng;

use crate::generate;
use crate::oracle::{Doc, Node, Oracle, Question, sentences};
use crate::support::{Scratch, layouts, record};

#[test]
fn a_clause_within_sentences_matches_as_if_each_were_a_field() {
    let (scratch, mut fewer) = (Scratch::new(), 0);
    for (seed, options) in (0..).zip(layouts()) {
        let rng = &mut Rng::with_seed(seed);
        let docs = generate::docs(rng, 100, 200, false);
        let cut = |doc: &Doc| {
            let parts = doc.fields.iter().flat_map(|field| {
                sentences(field).into_iter().map(|it| (field.name.clone(), doc.raw[it].to_vec()))
            });
            Doc::plain(&doc.id, parts.collect())
        };
        let (db, apart) =
            (scratch.build(&docs, &options), Oracle::new(docs.iter().map(cut).collect()));
        let whole = Oracle::new(docs);
        for _ in 0..80 {
            let clause = generate::clause(rng, &whole);
            if clause.phrase.exact {
                continue;
            }
            let question = Question::new(Node::Clause(clause), Mode::Folded);
            let (answers, query) =
                (apart.answer(&question), question.query().within_sentences(true));
            let occurrences = answers.iter().map(|it| it.occurrences().len() as u64).sum();
            let count = db.count(&query).unwrap();
            assert_eq!(
                (count.documents, count.occurrences),
                (answers.len() as u64, occurrences),
                "seed {seed}, {question}"
            );
            assert_eq!(
                db.count_documents(&query).unwrap(),
                count.documents,
                "seed {seed}, {question}"
            );
            fewer += usize::from(db.count(&question.query()).unwrap() != count);
        }
    }
    assert!(fewer > 20, "sentences ruled out matches of only {fewer} clauses");
}

#[test]
fn sentences_end_at_stops_blank_lines_and_blocks_and_not_at_single_line_breaks() {
    let ended = [
        "a. B",
        "a!b",
        "a?) \"b",
        "a\n\nb",
        "a\r\n \r\nb",
        "a。b",
        "a.\nB",
        "a</P><P>b",
        "a<li class=x>b",
        "a.</i> B",
    ];
    let unended =
        ["a\nb", "a\r\nb", "a. b", "a.B", "a; B", "a., B", "a<br>\nb", "a\n<lb/>\nb", "a <i>B</i>"];
    let texts = ended.iter().map(|it| (it, 0)).chain(unended.iter().map(|it| (it, 1)));
    for (text, count) in texts {
        let db = Scratch::indexed(record("1", text)).open();
        let query = Query::phrase("a b").unwrap();
        assert_eq!(db.count(&query).unwrap().documents, 1, "{text:?}");
        assert_eq!(db.count(&query.within_sentences(true)).unwrap().documents, count, "{text:?}");
    }
}
