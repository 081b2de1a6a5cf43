//! Cuts the sorted values of a column into runs, so that one value can answer for all of its run.
//!
//! The cuts are the first code of each run, and then the column's end. There are none if finding them
//! would take more than the `budget`, which is a number of values to read.

use std::ops::Range;

use smallvec::SmallVec;

use crate::error::Result;
use crate::query::Judge;
use crate::segment::{FieldColumn, ValueCode};
use crate::value::{Class, Dates, Number, Part, Place, date};

pub(in crate::search) type Cuts = Option<Vec<ValueCode>>;

/// Runs of which `judge` makes the same.
pub(in crate::search) fn of_filter(
    column: &FieldColumn<'_>,
    judge: &Judge<'_>,
    budget: u64,
) -> Result<Cuts> {
    if let Some(part) = judge.part {
        return of_part(column, part, judge.dates, budget);
    }
    if let Some(choices) = &judge.choices {
        let mut cuts = vec![column.stretch(Class::ALL[0]).start, column.end()];
        for choice in &choices.all {
            let Some(own) =
                of_filter(column, choice, budget.saturating_sub(cuts.len() as u64 / 4))?
            else {
                return Ok(None);
            };
            cuts.extend(own);
        }
        cuts.sort();
        cuts.dedup();
        return Ok(Some(cuts));
    }
    // The values that are each a run of their own. An empty range is only a cut.
    let mut single = SmallVec::<[Range<ValueCode>; 8]>::new();
    for class in Class::ALL.into_iter().filter(|&class| column.kinds().has(class)) {
        let codes = column.stretch(class);
        single.push(codes.start..codes.start);
        match (judge.numbers().filter(|_| class == Class::Number), judge.period) {
            _ if judge.is_pattern() => single.push(codes),
            (Some(ends), _) => {
                let key = |value: &str| Number::read(value).map_or(0, |number| number.key());
                find(column, codes, ends.map(Number::key).collect(), key, &mut single)?;
            }
            (_, Some([low, high])) if column.kinds().is_chronological(class, judge.dates) => {
                // A date can start within the period and end after it.
                let precisions =
                    (1..=6).filter(|known| column.kinds().precisions >> known & 1 != 0);
                let around = precisions.map(|known| date::key_around(high, known));
                let keys = around.chain([date::key(low, 0), date::key(high, 7)]).collect();
                let key = |value: &str| date::read(value, None).map_or(0, |it| it.date.key());
                find(column, codes, keys, key, &mut single)?;
            }
            (_, Some(_)) if class != Class::Text => single.push(codes),
            _ => {}
        }
    }
    if let Some(literal) = judge.literal() {
        let place = Place::of(literal);
        let codes = column.stretch(place.class);
        let code = column.search(codes.clone(), |value| match place.class {
            Class::Number | Class::Date => (Place::of(value), value) < (place, literal),
            _ => value < literal,
        })?;
        single.push(code..codes.end.min(code + 1));
    }
    if single.iter().map(|codes| codes.len() as u64).sum::<u64>() > budget {
        return Ok(None);
    }
    let cuts = single.into_iter().flat_map(|codes| codes.start..=codes.end);
    let mut cuts = Vec::from_iter(cuts.chain([column.end()]));
    cuts.sort();
    cuts.dedup();
    Ok(Some(cuts))
}

/// Gives `out` those of `codes` that have each of `keys`.
fn find(
    column: &FieldColumn<'_>,
    mut codes: Range<ValueCode>,
    mut keys: SmallVec<[u64; 8]>,
    key_of: impl Fn(&str) -> u64,
    out: &mut SmallVec<[Range<ValueCode>; 8]>,
) -> Result<()> {
    keys.sort_unstable();
    keys.dedup();
    for (index, key) in keys.into_iter().enumerate() {
        let is_below = |value: &str| key_of(value) < key;
        // The ends of a selective range are close together.
        let start = match index {
            0 => column.search(codes.clone(), is_below)?,
            _ => column.gallop(codes.clone(), is_below)?,
        };
        codes.start = column.gallop(start..codes.end, |value| key_of(value) == key)?;
        out.push(start..codes.start);
    }
    Ok(())
}

/// Runs that have the same `part`, or none.
pub(in crate::search) fn of_part(
    column: &FieldColumn<'_>,
    part: Part,
    dates: Dates,
    budget: u64,
) -> Result<Cuts> {
    let is_ordered = |class| match part {
        Part::Period(_) => class == Class::Text || column.kinds().is_chronological(class, dates),
        Part::Bin(..) => true,
    };
    let name = |value: &str| part.of(value, dates, |name| name).ok();
    let (mut cuts, mut buffer) = (Vec::new(), Vec::new());
    for class in Class::ALL {
        let mut codes = column.stretch(class);
        if !is_ordered(class) && codes.len() as u64 > budget {
            return Ok(None);
        }
        while let Some(first) = codes.next() {
            cuts.push(first);
            if is_ordered(class) {
                let own = name(column.value(first, &mut buffer)?);
                codes.start = column.gallop(codes.clone(), |value| name(value) == own)?;
            }
            if cuts.len() as u64 > budget {
                return Ok(None);
            }
        }
    }
    cuts.push(column.end());
    Ok(Some(cuts))
}
