//! Which fields a database has, and which of them a name means.

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::error::{Error, Result};
use crate::segment::{FieldId, LiveSegment, Segment};
use crate::value::{is_id, path_into, same_field};

/// The names of the fields in the order in which they first come, and whether each is searched.
pub(crate) fn field_names(segments: &[LiveSegment]) -> Result<Vec<(&str, bool)>> {
    /// This many names are compared with another more quickly than it is hashed.
    const FEW: usize = 16;
    let (mut names, mut later) = (Vec::<(&str, bool)>::with_capacity(FEW), HashMap::default());
    for live in segments {
        for field in live.segment.field_names()? {
            let early = names.iter().take(FEW).position(|known| same_field(known.0, &field.name));
            let place = early.unwrap_or_else(|| match names.len() {
                len @ ..FEW => len,
                len => *later.entry(field.name.to_ascii_lowercase()).or_insert(len),
            });
            names.extend((place == names.len()).then_some((field.name.as_str(), false)));
            names[place].1 |= field.searched;
        }
    }
    Ok(names)
}

/// Refuses a name that is no field of the database and no path into one.
pub(crate) fn check_field(segments: &[LiveSegment], name: &str) -> Result<()> {
    const MAX_LISTED: usize = 40;
    let mut is_known = is_id(name) || segments.is_empty();
    for live in segments {
        let mut fields = live.segment.field_names()?.iter();
        is_known = is_known || fields.any(|field| path_into(&field.name, name).is_some());
    }
    if is_known {
        return Ok(());
    }
    let others = field_names(segments)?.into_iter().map(|field| field.0);
    let known: Vec<&str> = ["id"].into_iter().chain(others.filter(|name| !is_id(name))).collect();
    let more = if known.len() > MAX_LISTED { "..." } else { "" };
    let known = known[..known.len().min(MAX_LISTED)].join(", ");
    Err(Error::Invalid(format!("no field is named {name:?}; there are: {known}{more}")))
}

/// Refuses a field that is not among the searched ones of `fields`.
pub(crate) fn check_searched(fields: &[(&str, bool)], name: &str) -> Result<()> {
    let mut known: Vec<&str> = fields.iter().filter(|field| field.1).map(|field| field.0).collect();
    known.sort_unstable();
    let known = known.join(", ");
    Err(Error::Invalid(match fields.iter().find(|field| same_field(field.0, name)) {
        Some((_, true)) => return Ok(()),
        Some(_) => format!(
            "the field {name:?} is only stored, so a filter can test it but a query cannot; \
             the searched fields are: {known}"
        ),
        None => format!("no searched field is named {name:?}; there are: {known}"),
    }))
}

/// The searched fields of a segment that have these `names`, unless those are all or there are no names.
pub(crate) fn chosen_fields(
    segment: &Segment,
    names: &[String],
) -> Result<Option<SmallVec<[FieldId; 4]>>> {
    let (mut chosen, mut all) = (SmallVec::new(), 0);
    for (id, field) in (0..).zip(segment.field_names()?).filter(|it| it.1.searched) {
        chosen.extend(names.iter().any(|name| same_field(name, &field.name)).then_some(id));
        all += 1;
    }
    Ok((!names.is_empty() && chosen.len() < all).then_some(chosen))
}
