//! Writes the postings in the Common Index File Format: protobuf messages, each after its length.

use std::io::Write;

use crate::database::Database;
use crate::error::{Error, Result};
use crate::packed::varint;
use crate::query::Query;
use crate::search::for_each_list;
use crate::segment::LiveSegment;

#[derive(Default)]
struct Message(Vec<u8>);

impl Message {
    fn number(&mut self, field: u8, number: u64) -> &mut Message {
        self.0.push(field << 3);
        varint::write(&mut self.0, number);
        self
    }

    fn bytes(&mut self, field: u8, bytes: &[u8]) -> &mut Message {
        self.0.push(field << 3 | 2);
        varint::write_bytes(&mut self.0, bytes);
        self
    }

    /// Writes it, and leaves it empty.
    fn write(&mut self, out: &mut impl Write) -> Result<()> {
        let mut length = Vec::new();
        varint::write(&mut length, self.0.len() as u64);
        let written = out.write_all(&length).and_then(|()| out.write_all(&self.0));
        self.0.clear();
        written.map_err(Error::Output)
    }
}

impl Database {
    /// Writes the postings of the live documents in the Common Index File Format, which Anserini,
    /// Terrier and PISA read. Its terms are those of the mode of `settings`, stop words too.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if `settings` would leave out a document or a field, or if there are 2³¹
    /// documents or more.
    pub fn export_ciff(&self, settings: &Query, out: impl Write) -> Result<()> {
        let (segments, documents, matching) = (&self.0.segments, self.len(), &settings.matching);
        if !settings.as_str().is_empty()
            || !matching.filters.is_empty()
            || !matching.fields.is_empty()
            || matching.all
        {
            return Err(Error::Invalid(
                "CIFF holds the whole collection, and takes no query, filter or fields, nor `all`"
                    .into(),
            ));
        } else if documents > i32::MAX as u64 {
            return Err(Error::Invalid("CIFF holds fewer than 2^31 documents".into()));
        }
        let words: u64 = segments.iter().map(LiveSegment::words).sum();
        let header = |terms: u64| {
            let mut header = Message::default();
            for (field, number) in (1..).zip([1, terms, documents, terms, documents, words]) {
                header.number(field, number);
            }
            header.0.push(7 << 3 | 1);
            header.0.extend((words as f64 / documents.max(1) as f64).to_le_bytes());
            header.bytes(8, b"densetext");
            header
        };
        let (mut out, mut has_header) = (std::io::BufWriter::new(out), false);
        let (mut message, mut posting) = (Message::default(), Message::default());
        for_each_list(segments, settings, |terms, term, postings| {
            if !std::mem::replace(&mut has_header, true) {
                header(terms as u64).write(&mut out)?;
            }
            let occurrences = postings.iter().map(|it| u64::from(it.1)).sum();
            message
                .bytes(1, term.as_bytes())
                .number(2, postings.len() as u64)
                .number(3, occurrences);
            let mut before = 0;
            for &(doc, count) in postings {
                posting.0.clear();
                posting
                    .number(1, doc - std::mem::replace(&mut before, doc))
                    .number(2, count.into());
                message.bytes(4, &posting.0);
            }
            message.write(&mut out)
        })?;
        if !has_header {
            header(0).write(&mut out)?;
        }
        let (mut numbers, mut id) = (0.., Vec::new());
        for live in segments {
            let (ids, lengths) = (live.segment.ids()?, live.segment.lengths()?);
            for (doc, number) in live.all().into_iter().zip(&mut numbers) {
                message.number(1, number).bytes(2, ids.read(doc, &mut id)?.as_bytes());
                message.number(3, lengths.words(doc).into()).write(&mut out)?;
            }
        }
        out.flush().map_err(Error::Output)
    }
}
