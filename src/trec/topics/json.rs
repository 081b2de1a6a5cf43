//! Reads topics that are one JSON object a line, as in BEIR and ir_datasets.

use std::path::Path;

use serde_json::{Map, Value};

use super::{ID_NAMES, Record, TEXT_NAMES, TopicField};
use crate::error::{Error, Result};

type Object = Map<String, Value>;

pub(super) fn records(path: &Path, text: &str) -> Result<Vec<Record>> {
    (1..)
        .zip(text.lines())
        .filter(|(_, line)| !line.trim().is_empty())
        .map(|(number, line)| match serde_json::from_str(line) {
            Ok(object) => Ok(record(number, &object)),
            Err(error) => {
                let column = error.column();
                let message = format!("expected one JSON object on each line (column {column})");
                Err(Error::malformed(path, number, message))
            }
        })
        .collect()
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
