//! The SMART format of the early test collections: `.I 1`, and then sections such as `.T` and `.W`.

use super::row::Member;

/// The name of the field that each section gives.
const SECTIONS: [(u8, &str); 8] = [
    (b'T', "title"),
    (b'W', "text"),
    (b'A', "author"),
    (b'B', "source"),
    (b'K', "keywords"),
    (b'C', "categories"),
    (b'N', "note"),
    (b'X', "citations"),
];

/// The id on the line that starts a record.
fn id_of(line: &[u8]) -> Option<&[u8]> {
    let id =
        line.strip_prefix(b".I").filter(|rest| matches!(rest, [b' ' | b'\t', ..]))?.trim_ascii();
    (!id.is_empty() && !id.contains(&b' ')).then_some(id)
}

pub(crate) fn starts_record(line: &[u8]) -> bool {
    id_of(line).is_some()
}

fn section_of(line: &[u8]) -> Option<u8> {
    if let [b'.', letter @ b'A'..=b'Z'] = line.trim_ascii_end() { Some(*letter) } else { None }
}

pub(crate) fn is_smart(start: &[u8]) -> bool {
    let mut lines = start.split(|&byte| byte == b'\n').filter(|line| !line.trim_ascii().is_empty());
    lines.next().is_some_and(starts_record) && lines.next().and_then(section_of).is_some()
}

/// The name and the text of each field of `record`, from its `id` on. A section that comes again,
/// as `.A` does for each author, adds its lines to the first.
pub(crate) fn fields(record: &[u8]) -> Option<Vec<(Vec<u8>, Vec<u8>)>> {
    let mut lines = record.trim_ascii_start().split(|&byte| byte == b'\n');
    let (mut fields, mut current) = (vec![(b"id".to_vec(), id_of(lines.next()?)?.to_vec())], None);
    for line in lines {
        let letter = section_of(line);
        if letter.is_some() || current.is_none() && !line.trim_ascii().is_empty() {
            let known = SECTIONS.iter().find(|section| section.0 == letter.unwrap_or(b'W'));
            let name =
                known.map_or_else(|| line[1..2].to_ascii_lowercase(), |section| section.1.into());
            current = fields.iter().position(|field| field.0 == name).or(Some(fields.len()));
            fields.extend((current == Some(fields.len())).then_some((name, Vec::new())));
        }
        if let (None, Some(current)) = (letter, current) {
            fields[current].1.extend(line.strip_suffix(b"\r").unwrap_or(line).iter().chain(b"\n"));
        }
    }
    fields.iter_mut().for_each(|field| field.1 = field.1.trim_ascii().to_vec());
    Some(fields)
}

pub(super) fn members(record: &[u8]) -> Result<Vec<Member<'_>>, String> {
    let fields = fields(record).ok_or("this text follows no line such as `.I 1`")?;
    Ok(fields.into_iter().map(|(name, text)| Member::cell(name, text)).collect())
}
