//! Gathers what queries have to say beside their answers.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use roaring::RoaringBitmap;

use crate::segment::{Doc, Segment};

/// More warnings than this about how queries were typed are only counted.
const MAX_TOLD: usize = 20;

/// Gathers the warnings of the queries that are given it by [`Query::warn_to`](crate::Query::warn_to).
///
/// A warning says that a query was probably not read as it was meant, or that a filter or a
/// grouping met values which it could not read. Its wording is for people, and may change.
///
/// ```
#[doc = example!()]
/// writer.add(Document::new("d1").with_text("text", "otter"))?;
/// let (db, warnings) = (writer.commit()?, Warnings::default());
///
/// assert_eq!(db.count(&Query::parse("otter|mink")?.warn_to(&warnings))?.documents, 0);
/// assert!(warnings.take()[0].contains("otter OR mink"));
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Warnings(Arc<Mutex<Notes>>);

#[derive(Debug, Default)]
struct Notes {
    messages: BTreeSet<String>,
    unreadable: Vec<Unreadable>,
}

/// The documents in which a field is not of the kind that was expected.
#[derive(Debug)]
struct Unreadable {
    field: String,
    kind: &'static str,
    example: Arc<str>,
    /// By the address of their segment. A query can read one document several times.
    docs: HashMap<usize, RoaringBitmap>,
}

/// The start of a text, for a message.
pub(crate) fn abridged(text: &str) -> String {
    const MAX_CHARS: usize = 60;
    match text.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

impl Warnings {
    /// Takes out the warnings so far, each once, and leaves none.
    pub fn take(&self) -> Vec<String> {
        let Notes { messages, unreadable } = std::mem::take(&mut *self.notes());
        let untold = messages.len().saturating_sub(MAX_TOLD);
        let mut told = Vec::from_iter(messages.into_iter().take(MAX_TOLD));
        told.extend((untold > 0).then(|| format!("{untold} more like these are left out")));
        told.extend(unreadable.into_iter().map(|Unreadable { field, kind, example, docs }| {
            let count: u64 = docs.values().map(RoaringBitmap::len).sum();
            format!(
                "in {count} of the documents that were read, {field} has a value that is no \
                 {kind}, such as {example:?}"
            )
        }));
        told
    }

    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn add(&self, message: String) {
        self.notes().messages.insert(message);
    }

    /// Notes that `field` has a `value` in a document which is not of this `kind`.
    pub(crate) fn add_unreadable(
        &self,
        (field, kind): (&str, &'static str),
        (segment, doc): (&Segment, Doc),
        value: &Arc<str>,
    ) {
        let all = &mut self.notes().unreadable;
        let known = all.iter().position(|known| known.field == field && known.kind == kind);
        let index = known.unwrap_or_else(|| {
            let (field, example) = (field.to_owned(), value.clone());
            all.push(Unreadable { field, kind, example, docs: HashMap::new() });
            all.len() - 1
        });
        all[index].docs.entry(std::ptr::from_ref(segment).addr()).or_default().insert(doc);
    }
}
