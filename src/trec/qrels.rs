//! Finds which topics a file of relevance judgements covers.

use std::collections::HashSet;
use std::path::Path;

use crate::error::{Error, Result};
use crate::input::read_text;

/// The ids of the topics that have at least one judgement, relevant or not.
///
/// Reads TREC qrels (`topic iteration document grade`) and BEIR's three columns (`topic document
/// grade`), with or without a header.
///
/// # Errors
///
/// Fails if the file cannot be read, holds no judgement, or has a line of another shape.
pub fn judged_topics(qrels: impl AsRef<Path>) -> Result<HashSet<String>> {
    let qrels = qrels.as_ref();
    parse(qrels, &read_text(qrels)?)
}

fn parse(path: &Path, text: &str) -> Result<HashSet<String>> {
    let mut topics = HashSet::new();
    let lines = (1..).zip(text.lines());
    for (row, (number, line)) in lines.filter(|(_, l)| !l.trim().is_empty()).enumerate() {
        let columns: Vec<&str> = line.split_whitespace().collect();
        match columns[..] {
            [topic, _, grade] | [topic, _, _, grade] if grade.parse::<f64>().is_ok() => {
                if !topics.contains(topic) {
                    topics.insert(topic.to_owned());
                }
            }
            [_, _, _] | [_, _, _, _] if row == 0 => {} // A header.
            _ => {
                let message = "expected a judgement: `topic iteration document grade` or \
                               `topic document grade`, with a number for the grade";
                return Err(Error::malformed(path, number, message));
            }
        }
    }
    if topics.is_empty() {
        return Err(Error::malformed(path, 1, "this file holds no judgement"));
    }
    Ok(topics)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::data_dir;

    #[test]
    fn trec_and_beir_layouts_give_the_same_topics() {
        let expected = HashSet::from(["1".to_owned(), "q2".to_owned()]);
        for text in [
            "1 0 a 1\n1 Q0 b 2\n\nq2  0  a -1\n",
            "query-id\tcorpus-id\tscore\r\n1\ta\t1\r\nq2\ta\t0\r\n",
        ] {
            assert_eq!(parse(Path::new("qrels"), text).unwrap(), expected);
        }
    }

    #[test]
    fn other_files_are_refused_with_a_line() {
        for (text, line, cause) in [
            ("1 Q0 a 1 2.5 bm25\n", 1, "expected a judgement"),
            ("1 0 a 1\n\n1 0 b\n", 3, "expected a judgement"),
            ("query-id\tcorpus-id\tscore\n", 1, "no judgement"),
            ("", 1, "no judgement"),
        ] {
            let error = parse(Path::new("qrels"), text).unwrap_err().to_string();
            assert!(error.contains(&format!("line {line}")), "{error}");
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn real_judgements_cover_the_known_number_of_topics() {
        let Some(data) = data_dir() else { return };
        for (name, count) in [("vaswani", 93), ("cacm", 52), ("cranfield", 225)] {
            let topics = judged_topics(data.join(name).join("qrels.txt")).unwrap();
            assert_eq!(topics.len(), count, "{name}");
        }
    }
}
