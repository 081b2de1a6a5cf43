//! Reads topics that are JSON objects: one a line, as in BEIR and ir_datasets, or in an array.

use std::path::Path;

use serde_json::{Map, Value};

use super::{ID_NAMES, Record, TEXT_NAMES, TopicField};
use crate::error::{Error, Result};

type Object = Map<String, Value>;

pub(super) fn records(path: &Path, text: &str) -> Result<Vec<Record>> {
    let (mut records, mut line, mut rest) = (Vec::new(), 1, text);
    loop {
        let start = rest.trim_start_matches(|c: char| c.is_whitespace() || "[,]".contains(c));
        line += rest[..rest.len() - start.len()].matches('\n').count() as u64;
        let mut objects = serde_json::Deserializer::from_str(start).into_iter();
        match objects.next() {
            Some(Ok(object)) => records.push(record(line, &object)),
            Some(Err(_)) => return Err(Error::malformed(path, line, "expected a JSON object")),
            None => return Ok(records),
        }
        let object;
        (object, rest) = start.split_at(objects.byte_offset());
        line += object.matches('\n').count() as u64;
    }
}

fn record(line: u64, object: &Object) -> Record {
    let mut record = Record::at(line);
    let id = ID_NAMES.iter().find_map(|&name| match object.get(name)? {
        Value::String(id) => Some(id.trim().to_owned()),
        Value::Number(id) => Some(id.to_string()),
        _ => None,
    });
    record.id = id.unwrap_or_default();
    offer_named_fields(&mut record, object);
    for text in TEXT_NAMES.iter().filter_map(|&n| object.get(n)?.as_str()) {
        record.offer(TopicField::Title, text);
    }
    // Epidemic QA has a query, the question behind it, and its background.
    for (name, field) in
        [("question", TopicField::Description), ("background", TopicField::Narrative)]
    {
        object
            .get(name)
            .and_then(Value::as_str)
            .into_iter()
            .for_each(|text| record.offer(field, text));
    }
    // BEIR keeps the longer fields of TREC topics here.
    if let Some(Value::Object(metadata)) = object.get("metadata") {
        offer_named_fields(&mut record, metadata);
    }
    record
}

fn offer_named_fields(record: &mut Record, object: &Object) {
    for (name, value) in object {
        if let (Some(field), Some(text)) = (TopicField::named(name), value.as_str()) {
            record.offer(field, text);
        }
    }
}
