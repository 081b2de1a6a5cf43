//! Finds the values that the `parquet` crate gives as bare bytes or numbers, though they have a type.

use std::sync::Arc;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::errors::Result;
use parquet::schema::types::{Type, TypePtr};

/// The types within a value. A list has the shape of its items, and a map that of a key and a value.
pub(super) enum Shape {
    Plain,
    Uuid,
    Interval,
    Nanoseconds,
    Group(Vec<Shape>),
}

impl Shape {
    pub(super) fn of(own: &Type) -> Shape {
        let info = own.get_basic_info();
        let children = |group: &Type| {
            Shape::Group(group.get_fields().iter().map(|it| Shape::of(it)).collect())
        };
        let only = |group: &Type| group.is_group() && group.get_fields().len() == 1;
        match (info.converted_type(), info.logical_type_ref()) {
            (ConvertedType::LIST, _) if only(own) => {
                // Old writers repeat the item itself, with no group around it.
                let repeated = &own.get_fields()[0];
                let is_item = repeated.name() == "array" || repeated.name().ends_with("_tuple");
                Shape::of(if only(repeated) && !is_item {
                    &repeated.get_fields()[0]
                } else {
                    repeated
                })
            }
            (ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE, _)
                if only(own) && own.get_fields()[0].is_group() =>
            {
                children(&own.get_fields()[0])
            }
            _ if own.is_group() => children(own),
            (ConvertedType::INTERVAL, _) => Shape::Interval,
            (_, Some(LogicalType::Uuid)) => Shape::Uuid,
            (_, Some(LogicalType::Timestamp(it))) if it.unit == TimeUnit::NANOS => {
                Shape::Nanoseconds
            }
            _ => Shape::Plain,
        }
    }

    pub(super) fn child(&self, index: usize) -> &Shape {
        match self {
            Shape::Group(children) => children.get(index).unwrap_or(&Shape::Plain),
            _ => &Shape::Plain,
        }
    }
}

/// `own` with bare bytes for its intervals, which the crate cannot read.
pub(super) fn without_intervals(own: &TypePtr) -> Result<TypePtr> {
    Ok(Arc::new(match &**own {
        Type::GroupType { basic_info, fields } => {
            let fields = fields.iter().map(without_intervals).collect::<Result<_>>()?;
            Type::GroupType { basic_info: basic_info.clone(), fields }
        }
        Type::PrimitiveType { basic_info, physical_type, type_length, .. }
            if basic_info.converted_type() == ConvertedType::INTERVAL =>
        {
            let bytes =
                Type::primitive_type_builder(own.name(), *physical_type).with_length(*type_length);
            bytes.with_repetition(basic_info.repetition()).build()?
        }
        other => other.clone(),
    }))
}
