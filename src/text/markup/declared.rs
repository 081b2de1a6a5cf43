//! The entities that an XML file declares for itself. External ones are never fetched.

use std::collections::BTreeMap;

use super::tag::name_len;

/// The text of each declared entity that a document uses.
pub(crate) type Expansions = BTreeMap<String, String>;

/// The name in the reference that `bytes` start with.
pub(super) fn reference(bytes: &[u8]) -> Option<&str> {
    const MAX_NAME_BYTES: usize = 256;
    let rest = &bytes[1..bytes.len().min(MAX_NAME_BYTES)];
    let (name, after) = rest.split_at(name_len(rest));
    str::from_utf8(name).ok().filter(|name| after.starts_with(b";") && !name.is_empty())
}

/// The name in each reference of `text`, but for XML's own five.
pub(crate) fn references(text: &[u8]) -> impl Iterator<Item = &str> {
    let names = memchr::memchr_iter(b'&', text).filter_map(|at| reference(&text[at..]));
    names.filter(|name| !matches!(*name, "amp" | "lt" | "gt" | "quot" | "apos"))
}

#[cfg(feature = "input")]
pub(crate) use reading::Declarations;

#[cfg(feature = "input")]
mod reading {
    use super::*;
    use crate::text::entity::{Entity, entity};
    use crate::text::lossy;
    use crate::text::markup::{Dialect, Markup, Piece};

    /// The most bytes that one entity stands for, and how deep entities may refer to others.
    const MAX_ENTITY_BYTES: usize = 1 << 16;
    const MAX_DEPTH: usize = 16;

    /// The replacement text of each internal entity of a file.
    #[derive(Default)]
    pub(crate) struct Declarations(BTreeMap<String, String>);

    /// An entity's value has its numeric references replaced when it is declared.
    fn replacement(mut value: &str) -> String {
        let mut text = String::new();
        while let Some(at) = value.find("&#") {
            let (c, len) = match entity(&value.as_bytes()[at..]) {
                Some((Entity::Known(c), len)) => (c, len),
                _ => ('&', 1),
            };
            text.extend(value[..at].chars().chain([c]));
            value = &value[at + len..];
        }
        text + value
    }

    impl Declarations {
        /// Those of the file that starts with `head`.
        pub(crate) fn of(head: &[u8]) -> Declarations {
            let mut declared = BTreeMap::new();
            let prolog = Dialect::Xml.pieces(head, 0..head.len());
            for (_, range) in prolog.take_while(|piece| !matches!(piece.0, Piece::Tag(_))) {
                let Some(rest) = head[range].strip_prefix(b"<!ENTITY") else { continue };
                let rest = rest.trim_ascii_start();
                let (name, rest) = rest.split_at(name_len(rest));
                if let [quote @ (b'"' | b'\''), rest @ ..] = rest.trim_ascii_start()
                    && let Some(len) = memchr::memchr(*quote, rest)
                {
                    // Of two declarations, the first holds.
                    declared
                        .entry(lossy(name).into_owned())
                        .or_insert_with(|| replacement(&lossy(&rest[..len])));
                }
            }
            Declarations(declared)
        }

        /// The texts of the entities that `record` uses, or why they are too much.
        pub(crate) fn expand(&self, record: &[u8]) -> Result<Expansions, String> {
            let mut all = Expansions::new();
            if !self.0.is_empty() {
                self.add(record, 0, &mut all)?;
            }
            Ok(all)
        }

        fn add(&self, text: &[u8], depth: usize, all: &mut Expansions) -> Result<(), String> {
            let mut size = 0;
            for (name, value) in references(text).filter_map(|name| self.0.get_key_value(name)) {
                if depth == MAX_DEPTH {
                    return Err(format!(
                        "the entity &{name}; refers to itself, or to others more than {MAX_DEPTH} deep"
                    ));
                }
                if !all.contains_key(name) {
                    self.add(value.as_bytes(), depth + 1, all)?;
                    let markup = Markup { dialect: Dialect::Xml, expansions: Some(all) };
                    let text = markup.untrimmed_text(value.as_bytes(), 0..value.len());
                    all.insert(name.clone(), text);
                }
                size += all[name].len();
                if all[name].len() > MAX_ENTITY_BYTES || depth > 0 && size > MAX_ENTITY_BYTES {
                    return Err("an entity in this record stands for more than 64 KiB".to_owned());
                }
            }
            Ok(())
        }
    }
}
