//! Finds which topics a file of relevance judgements covers.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::error::{Error, Result};
use crate::input::read_text;

/// The ids of the topics that have at least one judgement, relevant or not.
///
/// Reads TREC qrels (`topic iteration document grade`) and BEIR's three columns (`topic document
/// grade`), with or without a header. Lines that start with `# ` are comments.
///
/// # Errors
///
/// Fails if the file cannot be read, holds no judgement, or has a line of another shape.
pub fn judged_topics(qrels: impl AsRef<Path>) -> Result<HashSet<String>> {
    let qrels = qrels.as_ref();
    parse(qrels, &read_text(qrels)?)
}

/// For each of the topic `ids`, how `judged` spells it, or `None` if it has no judgement.
///
/// An id that is not there as it is matches one that differs only in a prefix with no digits, in
/// leading zeros or in a final `.0`, unless two of either side would match the same.
///
/// ```
/// let judged = ["1".to_owned()].into();
/// assert_eq!(densetext::internal::judged_spellings(&["MB001", "MB002"], &judged), [Some("1"), None]);
/// ```
pub fn judged_spellings<'a>(
    ids: &[impl AsRef<str>],
    judged: &'a HashSet<String>,
) -> Vec<Option<&'a str>> {
    fn number(id: &str) -> Option<&str> {
        let digits = id
            .strip_suffix(".0")
            .unwrap_or(id)
            .trim_start_matches(|c: char| !c.is_ascii_digit() && c != '#');
        (!digits.is_empty() && digits.bytes().all(|it| it.is_ascii_digit()))
            .then(|| digits.trim_start_matches('0'))
    }
    /// The id with each number, if there is just one.
    fn by_number<'i>(ids: impl Iterator<Item = &'i str>) -> HashMap<&'i str, Option<&'i str>> {
        let mut all = HashMap::new();
        for (number, id) in ids.filter_map(|id| Some((number(id)?, id))) {
            all.entry(number).and_modify(|only| *only = None).or_insert(Some(id));
        }
        all
    }
    let (own, theirs) =
        (by_number(ids.iter().map(AsRef::as_ref)), by_number(judged.iter().map(String::as_str)));
    // Where some ids match as they are, another prefix means another topic.
    let has_match = ids.iter().any(|id| judged.contains(id.as_ref()));
    let prefix =
        |id: &str| id.split(|c: char| c.is_ascii_digit()).next().unwrap_or(id).to_lowercase();
    let may_be = |own: String, other: String| {
        !has_match || own == other || own.is_empty() || other.is_empty()
    };
    let respelled = |id: &str| {
        own[number(id)?].and(*theirs.get(number(id)?)?).filter(|it| may_be(prefix(id), prefix(it)))
    };
    ids.iter()
        .map(|id| judged.get(id.as_ref()).map(String::as_str).or_else(|| respelled(id.as_ref())))
        .collect()
}

fn parse(path: &Path, text: &str) -> Result<HashSet<String>> {
    let mut topics = HashSet::new();
    // A hashtag can be the id of a topic. If it is a judgement that was taken out, no topic has it.
    let is_remark = |line: &str| match line.trim().strip_prefix('#') {
        Some(rest) => {
            !rest.starts_with(char::is_alphanumeric)
                || !matches!(rest.split_whitespace().count(), 3 | 4)
                || !rest.ends_with(|c: char| c.is_ascii_digit())
        }
        None => line.trim().is_empty(),
    };
    let lines = (1..).zip(text.lines());
    for (row, (number, line)) in lines.filter(|(_, line)| !is_remark(line)).enumerate() {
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
            "# Pooled in 2011\n# 3 0 a 1\n1 0 a 1\n  # b\nq2 0 a 1\n",
            "1 0 a 1\n1 Q0 b 2\n\nq2  0  a -1\n",
            "query-id\tcorpus-id\tscore\r\n1\ta\t1\r\nq2\ta\t0\r\n",
        ] {
            assert_eq!(parse(Path::new("qrels"), text).unwrap(), expected);
        }
    }

    #[test]
    fn an_id_takes_another_spelling_only_where_nothing_else_could_be_meant() {
        let judged = HashSet::from(["1", "02", "q3", "4", "a5", "b5", "6"].map(String::from));
        let ids = ["MB001", "2.0", "3", "4", "x4", "5", "a6", "b6", "7"];
        let expected = [Some("1"), Some("02"), Some("q3"), Some("4"), None, None, None, None, None];
        assert_eq!(judged_spellings(&ids, &judged), expected);
        let judged = parse(Path::new("qrels"), "a1 0 d 1\na2 0 d 1\n#3 0 d 1\n").unwrap();
        let ids = ["a1", "b2", "3", "#3"];
        assert_eq!(judged_spellings(&ids, &judged), [Some("a1"), None, None, Some("#3")]);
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
