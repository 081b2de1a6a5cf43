//! Reads a topic file of any common layout into ids and query texts.

mod json;
mod markup;
mod table;

use std::collections::HashMap;
use std::path::Path;
use std::str::FromStr;

use super::fits_one_column;
use crate::error::{Error, Result};
use crate::input::{read_text, smart};
use crate::text::lossy;

/// One information need of a test collection.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Topic {
    /// The id that runs and judgements know the topic by.
    pub id: String,
    /// The requested fields as plain text, with single spaces. It is not query syntax.
    pub text: String,
}

/// A part of a topic. Parses from `title` or `query`, `desc` or `description`, and `narr` or
/// `narrative`, in any letter case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TopicField {
    /// A few keywords, or the whole text in layouts that have no fields.
    Title,
    /// The need in a sentence.
    Description,
    /// What makes a document relevant.
    Narrative,
}

impl TopicField {
    fn named(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().as_str() {
            "title" | "query" => Some(Self::Title),
            "desc" | "description" => Some(Self::Description),
            "narr" | "narrative" => Some(Self::Narrative),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Title => "title",
            Self::Description => "description",
            Self::Narrative => "narrative",
        }
    }
}

impl FromStr for TopicField {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::named(name).ok_or_else(|| {
            Error::Invalid(format!(
                "{name:?} is not a topic field; use title, description or narrative"
            ))
        })
    }
}

/// Reads the topics of a file, in order. Each text is the given `fields` joined by a space.
///
/// The layout is known by the content:
///
/// | Layout | Example |
/// |---|---|
/// | classic TREC, closing tags optional | `<top> <num> Number: 051 <title> Topic: otter` |
/// | XML | `<topic number="51"><query>otter</query></topic>` |
/// | topics as documents | `<DOC><DOCNO>51</DOCNO> otter </DOC>` |
/// | JSONL, or an array | `{"_id": "51", "text": "otter"}` |
/// | TSV, CSV, semicolons or colons, header optional | `51:otter` |
/// | an id, a space and the rest | `T51 otter` |
/// | the Million Query track, whose priority is left out | `51:1:otter` |
/// | NTCIR | `<query><qid>51</qid><content>otter</content></query>` |
/// | SMART | `.I 51`, `.W` and `otter`, on three lines |
///
/// In the classic layout alone, a numeric id loses its leading zeros, as it does in NIST's
/// judgements. Entities are decoded in the layouts with tags; the others are plain text.
/// Rows of title above a header are left out.
///
/// # Errors
///
/// Fails, naming the file and line, if there is no topic, if an id is missing, repeated or unfit
/// for a run, or if a topic lacks one of `fields`.
pub fn read_topics(path: impl AsRef<Path>, fields: &[TopicField]) -> Result<Vec<Topic>> {
    let path = path.as_ref();
    parse(path, &read_text(path)?, fields)
}

fn parse(path: &Path, text: &str, fields: &[TopicField]) -> Result<Vec<Topic>> {
    if fields.is_empty() {
        return Err(Error::Invalid("choose at least one topic field".into()));
    }
    let records = records(path, text)?;
    if records.is_empty() {
        let message = "this file holds no topic; expected <top>, <topic> or <DOC> records, \
                       JSONL, or lines of an id, a tab and a query";
        return Err(Error::malformed(path, 1, message));
    }
    let mut first_lines = HashMap::new();
    let mut topics = Vec::with_capacity(records.len());
    for record in &records {
        let topic = record.to_topic(path, fields)?;
        if let Some(first) = first_lines.insert(&record.id, record.line) {
            let message = format!("topic {} is already on line {first}; remove one", topic.id);
            return Err(Error::malformed(path, record.line, message));
        }
        topics.push(topic);
    }
    Ok(topics)
}

/// Tells the layouts apart.
fn records(path: &Path, text: &str) -> Result<Vec<Record>> {
    let is_markup = |text: &str| text.trim_start().starts_with('<');
    if is_markup(text) {
        return Ok(markup::records(text));
    }
    if text.trim_start().starts_with(['{', '[']) {
        return json::records(path, text);
    }
    if smart::is_smart(text.as_bytes()) {
        return Ok(smart_records(text));
    }
    // Tagged topics may follow a few lines of prose.
    if text.lines().any(is_markup) {
        let records = markup::records(text);
        if !records.is_empty() {
            return Ok(records);
        }
    }
    table::records(path, text)
}

/// A query's text is in `.W`. Some also have the title of the paper that it was taken from.
fn smart_records(text: &str) -> Vec<Record> {
    let lines = Vec::from_iter((1..).zip(text.split_inclusive('\n')));
    let record = |lines: &[(u64, &str)]| {
        let fields = smart::fields(String::from_iter(lines.iter().map(|line| line.1)).as_bytes())?;
        let value =
            |name: &str| fields.iter().find(|it| it.0 == name.as_bytes()).map(|it| lossy(&it.1));
        let mut record = Record { id: value("id")?.into_owned(), ..Record::at(lines[0].0) };
        ["text", "title"]
            .into_iter()
            .filter_map(value)
            .for_each(|it| record.offer(TopicField::Title, &it));
        Some(record)
    };
    lines.chunk_by(|_, next| !smart::starts_record(next.1.as_bytes())).filter_map(record).collect()
}

/// What a JSON key or a column that holds the id may be called, the likeliest first.
const ID_NAMES: [&str; 11] = [
    "_id",
    "id",
    "qid",
    "query_id",
    "query-id",
    "question_id",
    "topic_id",
    "topic-id",
    "number",
    "num",
    "topic",
];

/// What a JSON key or a column may be called that stands in for a missing title.
const TEXT_NAMES: [&str; 3] = ["text", "question", "contents"];

/// A topic as its file gives it, before any check.
#[derive(Default)]
struct Record {
    line: u64,
    id: String,
    /// Indexed by [`TopicField`]; empty where the topic has no such field.
    fields: [String; 3],
}

impl Record {
    fn at(line: u64) -> Self {
        Self { line, ..Self::default() }
    }

    /// Sets a field, unless it has text already.
    fn offer(&mut self, field: TopicField, text: &str) {
        let slot = &mut self.fields[field as usize];
        if slot.is_empty() {
            *slot = text.split_whitespace().collect::<Vec<_>>().join(" ");
        }
    }

    fn to_topic(&self, path: &Path, fields: &[TopicField]) -> Result<Topic> {
        let id = &self.id;
        let fail = |message: String| Err(Error::malformed(path, self.line, message));
        if id.is_empty() {
            return fail("this topic has no id".into());
        }
        if !fits_one_column(id) {
            return fail(format!(
                "the topic id {id:?} holds white space or a control character, which a run cannot"
            ));
        }
        let mut parts = Vec::new();
        for &field in fields {
            match self.fields[field as usize].as_str() {
                "" => {
                    let name = field.name();
                    return fail(format!(
                        "topic {id} has no {name}; add one, or choose another topic field"
                    ));
                }
                text => parts.push(text),
            }
        }
        Ok(Topic { id: id.clone(), text: parts.join(" ") })
    }
}

#[cfg(test)]
mod tests {
    use super::TopicField::{Description, Narrative, Title};
    use super::*;
    use crate::testing::data_dir;

    fn show(topic: &Topic) -> String {
        format!("{}|{}", topic.id, topic.text)
    }

    fn read(text: &str, fields: &[TopicField]) -> Vec<String> {
        let topics = parse(Path::new("topics"), text, fields);
        let topics = topics.unwrap_or_else(|error| panic!("{text:?}: {error}"));
        topics.iter().map(show).collect()
    }

    #[test]
    fn classic_topics_lose_labels_and_leading_zeros() {
        let text = "<top>\n<num> Number: 007\n<title> Topic: River otter\nhabitat loss\n\
                    <desc> Description:\nx\n<narr> Narrative\ny\n</top>";
        for text in [text, &text.replace('\n', "\r\n"), &text["<top>".len()..]] {
            assert_eq!(read(text, &[Title]), ["7|River otter habitat loss"]);
            assert_eq!(read(text, &[Narrative, Description]), ["7|y x"]);
        }
    }

    #[test]
    fn closing_tags_are_optional() {
        for text in [
            "<top><num>000<title>\nriver otter\n<top><num>MB02<title>mink",
            "<num>0<title>\nriver otter\n<num>MB02<title>mink",
            "<TOP><Num>0</NUM><TITLE>\nriver otter\n</title></top>\n\
             <top><num>MB02</num><query>mink</query></top>",
        ] {
            assert_eq!(read(text, &[Title]), ["0|river otter", "MB02|mink"]);
        }
    }

    #[test]
    fn every_layout_gives_the_same_topic_and_only_the_classic_drops_zeros() {
        for layout in [
            "<topic number=\"3\"><query>otter</query></topic>",
            "<topics><topic type=a ID = '3'><title>otter</title></topic></topics>",
            "<topic><number>3</number><query>otter</query></topic>",
            "Two lines\nof prose.\n<DOC>\n<DOCNO> 3 </DOCNO>\notter\n</DOC>",
            "3:otter",
            "3:1:otter\n",
            "3 otter",
            ".I 3\r\n.W\r\n otter\r\n",
            "<queries><query><qid>3</qid><content>otter</content></query></queries>",
            "{\"question_id\": \"3\", \"question\": \"otter\"}",
            "3\totter\r\n\r\n",
            "3,otter",
            "3;otter",
            "sep=;\r\n3;otter",
            "id;query\r\n\"3\";\"otter\"\r\n",
            "\"id\"\t\"query\"\n\"3\"\t\"otter\"\n",
            "qid\tquery\n3\totter\n",
            "id\tutterance\n3\totter\n",
            "Topics of the year\n\nid,query\n3,otter\n",
            "Topics: 2024, draft;;\r\n;;\r\nqid;query;note\r\n3;otter;x\r\n",
            "Topics, 2024\nid,query\n3,otter\n",
            "id\tquery\nid\tquery\n3\totter\n",
            "lang,Text,\"query_id\"\r\nen,\"otter\",3\r\n",
            "{\"_id\": \"3\", \"text\": \"otter\", \"metadata\": {}}\n\n",
            "[\n {\n  \"id\": \"3\",\n  \"query\": \"otter\"\n }\n]",
        ] {
            assert_eq!(read(layout, &[Title]), ["3|otter"]);
            assert_eq!(read(&layout.replace('3', "03"), &[Title]), ["03|otter"]);
        }
    }

    #[test]
    fn markup_in_a_title_becomes_plain_text() {
        for (title, expected) in [
            (" Otters: diet (AND habitat", "Otters: diet (AND habitat"),
            ("R&amp;D in K&ouml;ln &lt;desc&gt;", "R&D in Köln <desc>"),
            ("dose <5 mg, a<b and c>d", "dose <5 mg, a<b and c>d"),
            ("river <i>otter</i> dens</title>", "river otter dens"),
            ("river <!-- <top> --> otter", "river otter"),
            ("<![CDATA[<b> &amp;]]></title>", "<b> &amp;"),
            ("Topic models", "Topic models"),
            ("\nTopic\n", "Topic"),
        ] {
            let text = format!("<top><num>1<title>{title}</top>");
            assert_eq!(read(&text, &[Title]), [format!("1|{expected}")]);
        }
    }

    #[test]
    fn separators_and_quotes_in_a_query_are_kept() {
        assert_eq!(
            read("T20 \"a b\"\nT30 title:c, d", &[Title]),
            ["T20|\"a b\"", "T30|title:c, d"]
        );
        assert_eq!(read("T30 title:c", &[Title]), ["T30|title:c"]);
        assert_eq!(read("1:2:3 odds\n2:b", &[Title]), ["1|2:3 odds", "2|b"]);
        assert_eq!(read("1 : a\n2 : b", &[Title]), ["1|a", "2|b"]);
        assert_eq!(read("1:a, b: c", &[Title]), ["1|a, b: c"]);
        assert_eq!(read("x,a\nid,query\n2,b", &[Title]), ["x|a", "2|b"]);
        assert_eq!(read("id,kind,text\n1,topic,question", &[Title]), ["1|question"]);
        assert_eq!(read("1,a: b, c", &[Title]), ["1|a: b, c"]);
        assert_eq!(read("q:1\t\"a\" b\tc", &[Title]), ["q:1|\"a\" b c"]);
        assert_eq!(read("1\t\"a \"\"b\"\"\"", &[Title]), ["1|a \"b\""]);
        assert_eq!(read("1\t\"a\n2\tb\"", &[Title]), ["1|\"a", "2|b\""]);
        assert_eq!(read("1,\"a\" b", &[Title]), ["1|\"a\" b"]);
        assert_eq!(read("1,\"a,\n<b> \"\"c\"\"\"\n2,d", &[Title]), ["1|a, <b> \"c\"", "2|d"]);
    }

    #[test]
    fn named_keys_and_columns_give_every_field() {
        for text in [
            r#"{"qid": 1, "title": "a", "description": "b", "narrative": "c"}"#,
            r#"{"_id": "1", "text": "a", "metadata": {"query": "x", "desc": "b", "narr": "c"}}"#,
            "id,narr,desc,title\n1,c,b,a",
            "<topic number='1'><query>a</query><question>b</question><narrative>c</narrative>",
        ] {
            assert_eq!(read(text, &[Title, Description, Narrative]), ["1|a b c"]);
        }
    }

    #[test]
    fn errors_name_the_file_the_line_and_the_cause() {
        for (text, line, cause) in [
            ("", 1, "no topic"),
            ("<html>otter</html>", 1, "no topic"),
            ("id,query\n", 1, "no topic"),
            ("<top><num>1<title>a\n\n<top><num>01<title>b", 3, "on line 1"),
            ("<top><num>1<title>a</top>\n<top><title>b</top>", 2, "no id"),
            ("\n<top><num>1<desc>a</top>", 2, "topic 1 has no title"),
            ("<top><num>1 2<title>a", 1, "white space"),
            ("1\ta\n\n\tb", 3, "no id"),
            ("1\ta\n2 b", 2, "expected an id"),
            ("Topics\nid,query\n,a", 3, "no id"),
            ("river otter", 1, "expected an id"),
            ("1,\"a\nb\"\n2,\"c", 3, "never closed"),
            ("{\"text\": \"a\"}", 1, "no id"),
            ("{\"id\": 1, \"text\": \"a\"}\n{\"id\"", 2, "JSON object"),
        ] {
            let error = parse(Path::new("a.txt"), text, &[Title]).unwrap_err();
            let error = error.to_string();
            for part in ["a.txt", &format!("line {line}"), cause] {
                assert!(error.contains(part), "{text:?}: {error}");
            }
        }
        assert!(parse(Path::new("a.txt"), "1:a", &[]).is_err());
    }

    #[test]
    fn field_names_parse() {
        let parsed = ["query", "DESC", "narrative"].map(|name| name.parse::<TopicField>().unwrap());
        assert_eq!(parsed, [Title, Description, Narrative]);
        assert!("summary".parse::<TopicField>().is_err());
    }

    #[test]
    fn jumbled_input_gives_usable_topics_or_an_error() {
        let pieces: Vec<&str> = "<top>|</top>|<num>|<title>|</title>|<topic id=|<doc>|<docno>|<|>|\
            </|<!--|-->|<![CDATA[|]]>|\"|'|,|:|\t|\n|\r| |é|0|Topic|id|{|&"
            .split('|')
            .collect();
        let mut rng = fastrand::Rng::with_seed(51);
        let mut accepted = 0;
        for _ in 0..100_000 {
            let text: String =
                (0..rng.usize(..12)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            for topic in parse(Path::new("topics"), &text, &[Title]).unwrap_or_default() {
                assert!(fits_one_column(&topic.id) && !topic.text.is_empty());
                accepted += 1;
            }
        }
        assert!(accepted > 1000);
    }

    #[test]
    fn byte_order_mark_is_not_part_of_the_first_id() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "\u{feff}3\totter\r\n").unwrap();
        let topics = read_topics(file.path(), &[Title]).unwrap();
        assert_eq!(show(&topics[0]), "3|otter");
    }

    #[test]
    fn real_topic_files_are_read_from_first_to_last() {
        let Some(data) = data_dir() else { return };
        // The file, its topics, the fields that they all have, and how the outer titles start.
        #[rustfmt::skip]
        let files = [
            ("topics/topics.adhoc.51-100.txt", 50, 3, "51|Airbus Subsidies", "100|Controlling the"),
            ("topics/topics.adhoc.101-150.txt", 50, 3, "101|Design of the", "150|U.S. Political"),
            ("topics/topics.adhoc.301-350.txt", 50, 3, "301|International", "350|Health and"),
            ("topics/topics.robust04.txt", 250, 3, "301|International", "700|gasoline tax U.S."),
            ("topics/topics.core18.txt", 50, 3, "321|Women in", "825|ethanol and food prices"),
            ("topics/topics.web.51-100.txt", 50, 2, "51|horse hooves", "100|rincon puerto rico"),
            ("topics/topics.web.201-250.txt", 50, 2, "201|raspberry pi", "250|ford edge problems"),
            ("topics/topics.dl19-passage.txt", 43, 1, "156493|do goldfish", "146187|difference"),
            ("topics/topics.microblog2011.txt", 50, 1, "MB001|BBC World", "MB050|war prisoners"),
            ("topics/topics.mq.20001-20200.txt", 200, 1, "20001|obama family", "20200|"),
            ("topics/topics.www1.english.txt", 100, 1, "0001|ascii code", "0100|"),
            ("topics/topics.epidemic-qa.expert.prelim.json", 45, 3, "EQ001|coronavirus origin", "EQ045|"),
            ("vaswani/topics.trec", 93, 1, "1|MEASUREMENT OF", "93|HIGH FREQUENCY"),
            ("cacm/topics.txt", 64, 1, "1|What articles exist", "64|List all articles"),
            ("cranfield/topics.xml", 225, 1, "1|what similarity laws", "225|what design factors"),
        ];
        for (name, count, fields, first, last) in files {
            let path = data.join(name);
            let topics = read_topics(&path, &[Title]).unwrap();
            assert_eq!(topics.len(), count, "{name}");
            assert!(show(&topics[0]).starts_with(first), "{name}");
            assert!(show(&topics[count - 1]).starts_with(last), "{name}");
            for topic in read_topics(&path, &[Title, Description, Narrative][..fields]).unwrap() {
                for leftover in ["Topic:", "Description:", "Narrative", "<", "\n", "  "] {
                    assert!(!topic.text.contains(leftover), "{name}: {topic:?}");
                }
            }
        }
    }
}
