//! Files that are one JSON object with many records in it.

use foldhash::HashMap;

use super::{for_each_member, on_one_line, sample};
use crate::input::chunk::InputEntry;
use crate::input::formats::row::{self, Member};
use crate::text::json::quote;
use crate::value::json::children;

/// Leaves only the records of `file`, if it has any within it. Gives a warning that says so.
pub(in crate::input::formats) fn find_records(
    file: &mut Vec<u8>,
    entry: &InputEntry,
) -> Option<String> {
    if let Some(keys) = unwrap_array(file) {
        let keys = Some(keys.join(", ")).filter(|keys| !keys.is_empty())?;
        return Some(format!(
            "its array is read as records, and these keys beside it are left out: {keys}"
        ));
    } else if let Some(lines) = keyed_records(file, entry.is_named) {
        *file = lines;
        return Some("each of its keys is taken for that of a record".to_owned());
    }
    let members = members_of(file.trim_ascii()).filter(|_| entry.options.is_latest())?;
    *file = by_columns(&members).or_else(|| split_table(&members))?;
    Some("it is read as a table that pandas wrote, with a document for each row".to_owned())
}

fn members_of(object: &[u8]) -> Option<Vec<Member<'_>>> {
    let mut members = Vec::new();
    for_each_member(object, |member| members.push(member)).ok().map(|()| members)
}

/// Adds a member to the start of an object.
fn append(row: &mut Vec<u8>, key: &[u8], value: &[u8]) {
    row.push(if row.is_empty() { b'{' } else { b',' });
    quote(key, row);
    row.push(b':');
    row.extend(on_one_line(value).unwrap_or_else(|_| value.to_vec()));
}

/// The rows of `{"text": {"0": "otter", "1": "mink"}}` as JSON Lines. Other labels than numbers
/// could be those of one record's parts, such as languages, unless they are many or have digits.
fn by_columns(columns: &[Member<'_>]) -> Option<Vec<u8>> {
    let cells = columns.iter().map(|it| members_of(it.json).filter(|_| it.string.is_none()));
    let cells = cells.collect::<Option<Vec<_>>>()?;
    let labels = Vec::from_iter(cells.first()?.iter().map(|cell| &*cell.key));
    let are_numbers = labels.iter().all(|label| label.iter().all(u8::is_ascii_digit));
    let are_ids = labels.iter().all(|label| label.iter().any(u8::is_ascii_digit));
    if labels.is_empty() || !are_ids && labels.len() <= row::SAMPLE_ROWS {
        return None;
    }
    let places = HashMap::from_iter(labels.iter().copied().zip(0..));
    let has =
        |names: &[&str]| columns.iter().any(|column| crate::input::is_among(&column.key, names));
    let label_key = if are_numbers || has(&row::ID_KEYS) { "index" } else { "id" };
    let mut rows = vec![Vec::new(); labels.len()];
    for (row, label) in rows.iter_mut().zip(&labels).filter(|_| !has(&[label_key])) {
        let mut value = Vec::new();
        quote(label, &mut value);
        let is_number = are_numbers && matches!(label, [b'1'..=b'9', ..] | [b'0']);
        append(row, label_key.as_bytes(), if is_number { label } else { &value });
    }
    for (column, cells) in columns.iter().zip(&cells) {
        for cell in cells {
            let place: &usize = places.get(&*cell.key)?;
            append(&mut rows[*place], &column.key, cell.json);
        }
    }
    Some(rows.into_iter().flat_map(|row| row.into_iter().chain(*b"}\n")).collect())
}

/// The same for `{"columns": ["text"], "index": [0], "data": [["otter"]]}`.
fn split_table(members: &[Member<'_>]) -> Option<Vec<u8>> {
    fn items(array: &[u8]) -> Option<Vec<&[u8]>> {
        let items = children(array).map(|item| Some(&array[item?.value]));
        array.starts_with(b"[").then(|| items.collect()).flatten()
    }
    let part = |name: &[u8]| items(members.iter().find(|member| *member.key == *name)?.json);
    let (names, labels) = (part(b"columns")?, part(b"index"));
    let mut lines = Vec::new();
    for (place, cells) in part(b"data")
        .filter(|_| members.len() == 2 + usize::from(labels.is_some()))?
        .into_iter()
        .enumerate()
    {
        let mut row = Vec::new();
        labels
            .iter()
            .filter_map(|labels| labels.get(place))
            .for_each(|label| append(&mut row, b"index", label));
        for (name, cell) in
            names.iter().zip(items(cells).filter(|cells| cells.len() == names.len())?)
        {
            let key =
                serde_json::from_slice::<String>(name).map_or(name.to_vec(), String::into_bytes);
            append(&mut row, &key, cell);
        }
        lines.extend(row.into_iter().chain(*b"}\n"));
    }
    Some(lines).filter(|lines| lines.starts_with(b"{"))
}

/// If `file` is one object around an array of records, such as `{"data": [...]}`, blanks all but
/// that array, and returns the keys whose values went.
fn unwrap_array(file: &mut [u8]) -> Option<Vec<String>> {
    let members = members_of(file.trim_ascii())?;
    let holds_records = |member: &&Member<'_>| {
        member
            .json
            .strip_prefix(b"[")
            .is_some_and(|items| items.trim_ascii_start().starts_with(b"{"))
            && sample(member.json, true)
                .first()
                .is_some_and(|first| first.iter().any(Member::is_usual))
    };
    let mut arrays = members.iter().filter(holds_records);
    let is_document = members.iter().any(|member| member.is_usual() && !member.is_title());
    let array = arrays.next().filter(|_| !is_document && arrays.next().is_none())?.json;
    let others = members.iter().filter(|member| member.json.as_ptr() != array.as_ptr());
    let keys = others.map(|member| crate::text::lossy(&member.key).into_owned()).collect();
    let (start, len) = (array.as_ptr().addr() - file.as_ptr().addr(), array.len());
    let (before, rest) = file.split_at_mut(start);
    let outside = before.iter_mut().chain(&mut rest[len..]);
    outside.filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
    Some(keys)
}

/// If `file` is one object whose keys are ids, such as `{"d1": {"text": ...}, ...}`, its records as
/// JSON Lines. Strings alone are taken for records only if `takes_strings`, and if they are more than
/// one record would have.
fn keyed_records(file: &[u8], takes_strings: bool) -> Option<Vec<u8>> {
    let members = members_of(file.trim_ascii())?;
    let are_strings = takes_strings
        && members.len() > row::SAMPLE_ROWS
        && members.iter().all(|member| member.string.is_some());
    if !are_strings && (members.len() < 2 || members.iter().any(Member::is_usual)) {
        return None;
    }
    let mut lines = Vec::new();
    for Member { key, json, .. } in members {
        let (mut has_text, mut has_id) = (are_strings, false);
        if !are_strings && json.starts_with(b"{") {
            let look = |inner: Member<'_>| {
                has_text |= row::is_text_key(&inner.key);
                has_id |= crate::input::is_among(&inner.key, &row::ID_KEYS);
            };
            for_each_member(json, look).ok()?;
        }
        if !has_text {
            return None;
        }
        lines.extend_from_slice(if has_id { b"{\"key\":" } else { b"{\"id\":" });
        quote(&key, &mut lines);
        match are_strings {
            true => lines.extend([b",\"text\":", json, b"}"].concat()),
            false => lines.extend([b",", &on_one_line(json).ok()?[1..]].concat()),
        }
        lines.push(b'\n');
    }
    Some(lines)
}
