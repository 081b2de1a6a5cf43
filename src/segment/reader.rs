//! An open segment, which hands out a reader for each of its sections.

use std::collections::HashMap;
use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::fields::{columns, ids, records};
use super::file::{Section, SegmentFile};
use super::index::{field_lists::FieldLists, stem_cache::Stems, stem_table::StemTable, terms};
use super::{
    BlockStarts, Blocks, Codebook, Columns, Decoder, Doc, Documents, FORMAT_VERSION, FieldId,
    FieldName, Fingerprint, Header, Ids, Lengths, PairLists, Pairs, Records, Rendering, Strings,
    Table, Terms, Texts, strings,
};
use crate::dense::Code;
use crate::document::{Content, Document, Field};
use crate::error::{Error, Result, check_version};
use crate::packed::Column;
use crate::text::{Language, Rules, WORD_RULES, unicode_version};

/// The most ranks in the decoding table that a segment keeps. It covers nine tokens in ten of
/// English text, and stays within the second-level cache.
const MAX_KEPT_TABLE_LEN: u64 = 1 << 15;
/// The same once much text has been fetched. Rare words take most of the time without it.
const MAX_LARGE_TABLE_LEN: usize = 1 << 20;
/// With this many coded bytes fetched for each of its ranks, that table would have paid for itself.
const LARGE_TABLE_COST: usize = 8;

pub(crate) struct Segment {
    pub(super) file: SegmentFile,
    header: Header,
    codebook: Codebook,
    has_index: bool,
    pub(super) cache: Cache,
}

/// What is worked out on first use.
#[derive(Default)]
pub(super) struct Cache {
    term_parts: OnceLock<Vec<terms::KeyRange>>,
    field_names: OnceLock<Vec<FieldName>>,
    columns: OnceLock<Vec<columns::Entry>>,
    table: OnceLock<Table>,
    large_table: OnceLock<Table>,
    fetched_bytes: AtomicUsize,
    pub(super) id_table: OnceLock<Option<ids::IdTable>>,
    id_lookups: AtomicU32,
    stems: Mutex<HashMap<Language, Stems>>,
}

/// The value of `cell`, made on first use. A failure is not kept.
#[inline]
fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

impl Segment {
    /// Opens a segment, which must be the `expected` one if the manifest has named one.
    pub(crate) fn open(path: &Path, expected: Option<Fingerprint>) -> Result<Segment> {
        Segment::of(SegmentFile::open(path, expected)?, true)
    }

    /// Opens a draft: a scratch file in `dir` with documents and no index.
    pub(crate) fn open_draft(file: &File, dir: &Path) -> Result<Segment> {
        Segment::of(SegmentFile::of(file, dir, None)?, false)
    }

    /// Opens a segment or, if the end of its file is damaged, its documents alone. `report` is
    /// told of that damage, and of any other that keeps it from opening.
    pub(crate) fn salvage(
        path: &Path,
        expected: Option<Fingerprint>,
        report: &mut dyn FnMut(Error),
    ) -> Option<Segment> {
        let opened = SegmentFile::open(path, expected);
        // Another segment that is whole has taken this one's place, and is not its remains.
        let is_whole = SegmentFile::open(path, None).and_then(|file| file.check_table());
        let segment = match is_whole.err().and_then(|it| Some((it, SegmentFile::open_spare(path)?)))
        {
            Some((fault, spare)) => {
                report(opened.err().unwrap_or(fault));
                Segment::of(spare, false)
            }
            None => opened.and_then(|file| Segment::of(file, true)),
        };
        segment.map_err(report).ok()
    }

    fn of(file: SegmentFile, has_index: bool) -> Result<Segment> {
        let path = file.path();
        let malformed = || Error::damaged(path, "its header is malformed");
        let header = Header::read(file.header()).ok_or_else(malformed)?;
        check_version(path, "format", header.format, FORMAT_VERSION)?;
        check_version(path, "word rules", header.word_rules, WORD_RULES)?;
        let code = Code::with_stoppers(header.stoppers.into());
        let codebook =
            code.and_then(|it| Codebook::new(it, &header.kinds)).ok_or_else(malformed)?;
        Ok(Segment { file, header, codebook, has_index, cache: Cache::default() })
    }

    #[inline]
    pub(crate) fn rules(&self) -> Rules {
        Rules::of(self.header.word_rules)
    }

    pub(crate) fn path(&self) -> &Path {
        self.file.path()
    }

    pub(crate) fn fingerprint(&self) -> Fingerprint {
        self.file.fingerprint()
    }

    #[inline]
    pub(crate) fn header(&self) -> &Header {
        &self.header
    }

    #[inline]
    pub(crate) fn codebook(&self) -> &Codebook {
        &self.codebook
    }

    /// Whether it can be searched. A draft, and the remains of a damaged file, have only documents.
    pub(crate) fn has_index(&self) -> bool {
        self.has_index
    }

    /// Whether postings point to shared blocks, and carry no counts.
    #[inline]
    pub(crate) fn is_compact(&self) -> bool {
        self.header.shared_blocks > 0
    }

    /// The size of the coded text.
    #[inline]
    pub(crate) fn text_len(&self) -> usize {
        self.file.lazy(Section::Text).unchecked().len()
    }

    #[inline]
    pub(crate) fn mean_document_bytes(&self) -> usize {
        self.text_len() / self.header.documents.max(1) as usize
    }

    /// The mean size of a full block within a document, in coded bytes.
    #[inline]
    pub(crate) fn block_bytes(&self) -> usize {
        (self.text_len() << self.header.block_shift) / self.header.words.max(1) as usize
    }

    #[inline]
    pub(crate) fn terms(&self) -> Result<Terms<'_>> {
        let parts = once(&self.cache.term_parts, || {
            let parts = terms::read_parts(self.file.whole(Section::TermParts)?);
            parts.ok_or_else(|| self.file.malformed(Section::TermParts))
        })?;
        Terms::open(&self.file, parts, &self.header)
    }

    /// The filter of pairs of words, unless the segment is too small for one, or compact.
    #[inline]
    pub(crate) fn pairs(&self) -> Result<Option<Pairs<'_>>> {
        Pairs::open(&self.file, &self.header)
    }

    #[inline]
    pub(crate) fn pair_lists(&self) -> PairLists<'_> {
        PairLists::open(&self.file)
    }

    #[inline]
    pub(crate) fn vocabulary(&self) -> Result<Strings<'_>> {
        Strings::open(&self.file, strings::VOCABULARY)
    }

    #[inline]
    pub(crate) fn documents(&self) -> Result<Documents<'_>> {
        Documents::open(&self.file, &self.codebook)
    }

    /// Cuts the documents into runs of about this many coded bytes, each a job for one thread.
    pub(crate) fn runs(&self, bytes: usize) -> impl Iterator<Item = Range<Doc>> + Send {
        let (documents, offsets, mut first) = (self.header.documents, self.documents().ok(), 0);
        std::iter::from_fn(move || {
            let (start, mut size) = (first, 0);
            while first < documents && size <= bytes {
                // With damaged offsets any split will do.
                size += 16 + offsets.map_or(4096, |offsets| offsets.range(first).len());
                first += 1;
            }
            (start < first).then_some(start..first)
        })
    }

    pub(crate) fn texts(&self) -> Result<Texts<'_>> {
        Texts::open(&self.file)
    }

    #[inline]
    pub(crate) fn lengths(&self) -> Result<Lengths<'_>> {
        Ok(Lengths {
            column: self.file.column(Section::DocumentLengths)?,
            block_shift: self.header.block_shift,
        })
    }

    #[inline]
    pub(crate) fn blocks(&self) -> Result<Blocks<'_>> {
        Blocks::open(&self.file)
    }

    pub(crate) fn block_starts(&self) -> Result<BlockStarts<'_>> {
        BlockStarts::open(&self.file)
    }

    /// The first document of each shared block, and then the number of documents.
    pub(crate) fn shared_blocks(&self) -> Result<Column<'_>> {
        self.file.column(Section::SharedBlocks)
    }

    /// The input file that each document came from, by its number in the manifest.
    pub(crate) fn sources(&self) -> Result<Column<'_>> {
        self.file.column(Section::DocumentSources)
    }

    pub(crate) fn ids(&self) -> Result<Ids<'_>> {
        Ids::open(&self.file, self.header.documents)
    }

    /// The document with this id, deleted or not, for a reader. Once its look-ups have cost
    /// about as much as a table of the ids would, one is made.
    pub(crate) fn find(&self, id: &str) -> Result<Option<Doc>> {
        let ids = self.ids()?;
        let pays = self.cache.id_table.get().is_some()
            || self.cache.id_lookups.fetch_add(1, Relaxed) > 16 + self.header.documents / 128;
        let table =
            pays.then(|| self.cache.id_table.get_or_init(|| ids::IdTable::build(&ids).ok()));
        let Some(Some(table)) = table else {
            return ids.find(id);
        };
        let (offsets, mut other) =
            (self.file.lazy(Section::DocumentOffsets).unchecked(), Vec::with_capacity(64));
        for doc in table.candidates(id) {
            // Its text is nearly always wanted next.
            Column::new(offsets).prefetch(doc as usize);
            other.clear();
            ids.append(doc, &mut other)?;
            if other == id.as_bytes() {
                return Ok(Some(doc));
            }
        }
        Ok(None)
    }

    pub(crate) fn records(&self) -> Result<Records<'_>> {
        Records::open(&self.file, self.columns())
    }

    #[inline]
    pub(crate) fn columns(&self) -> Columns<'_> {
        Columns { file: &self.file, entries: &self.cache.columns, documents: self.header.documents }
    }

    pub(crate) fn field_names(&self) -> Result<&[FieldName]> {
        let names = once(&self.cache.field_names, || {
            let names = records::read_names(self.file.whole(Section::FieldNames)?);
            names.ok_or_else(|| self.file.malformed(Section::FieldNames))
        })?;
        Ok(names)
    }

    /// Adds to the segment's field names those that only other segments use. Its own keep their
    /// numbers, and no document has one of the new.
    pub(crate) fn learn_fields(&mut self, foreign: impl Iterator<Item = FieldName>) -> Result<()> {
        let mut names = self.field_names()?.to_vec();
        let places: foldhash::HashMap<String, usize> =
            names.iter().map(|field| field.name.clone()).zip(0..).collect();
        for field in foreign {
            match places.get(&field.name) {
                Some(&place) => names[place].searched |= field.searched,
                None => names.push(field),
            }
        }
        self.cache.field_names = names.into();
        Ok(())
    }

    pub(crate) fn field_name(&self, id: FieldId) -> Result<&str> {
        let field = self.field_names()?.get(id as usize);
        field.map(|field| field.name.as_str()).ok_or_else(|| self.file.malformed(Section::Fields))
    }

    /// A decoder for short stretches, which reads rare tokens from the mapped vocabulary.
    pub(crate) fn decoder(&self) -> Result<Decoder<'_>> {
        self.decoder_with(self.cache.table.get_or_init(|| {
            self.table(
                self.codebook.code.capacity(2).min(MAX_KEPT_TABLE_LEN) as usize,
                Rendering::Raw,
            )
        }))
    }

    /// A whole document, for a reader. Once enough have been read, a larger table is made for them.
    pub(crate) fn fetch(&self, doc: Doc) -> Result<Document> {
        let (len, Cache { large_table, fetched_bytes, .. }) =
            (self.codebook.len().min(MAX_LARGE_TABLE_LEN), &self.cache);
        let pays = large_table.get().is_some()
            || fetched_bytes.fetch_add(self.documents()?.range(doc).len(), Relaxed)
                > LARGE_TABLE_COST * len;
        let decoder = match pays {
            true => self.decoder_with(large_table.get_or_init(|| self.table(len, Rendering::Raw))),
            false => self.decoder(),
        };
        self.document(doc, &decoder?)
    }

    fn table(&self, len: usize, rendering: Rendering) -> Table {
        let table = self
            .vocabulary()
            .and_then(|strings| Table::build(&self.codebook, strings, len, rendering));
        table.unwrap_or_else(|_| Table::empty(rendering))
    }

    /// A table of the whole vocabulary, which pays when much text is to be decoded.
    pub(crate) fn full_table(&self, rendering: Rendering) -> Table {
        self.table(self.codebook.len(), rendering)
    }

    pub(crate) fn decoder_with<'a>(&'a self, table: &'a Table) -> Result<Decoder<'a>> {
        Ok(Decoder::new(&self.codebook, self.vocabulary()?, table))
    }

    /// The postings within a field, if it is short enough to have its own.
    pub(crate) fn field_lists(&self, field: FieldId) -> Result<Option<FieldLists<'_>>> {
        FieldLists::open(&self.file, field)
    }

    /// The stored stems of a language, unless other rules than today's made them.
    pub(crate) fn stem_table(&self, language: Language) -> Result<Option<StemTable<'_>>> {
        match self.header.unicode == unicode_version() {
            true => StemTable::open(&self.file, self.terms()?, language),
            false => Ok(None),
        }
    }

    /// What searches have learnt of the stems of this segment's words.
    pub(crate) fn stems(&self) -> MutexGuard<'_, HashMap<Language, Stems>> {
        self.cache.stems.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A whole document.
    pub(crate) fn document(&self, doc: Doc, decoder: &Decoder<'_>) -> Result<Document> {
        self.document_by(doc, |coded, range, raw| decoder.decode(&coded[range], raw))
    }

    /// A document whose bytes `decode` appends, for one range of its coded text after another.
    #[inline]
    pub(crate) fn document_by(
        &self,
        doc: Doc,
        mut decode: impl FnMut(&[u8], Range<usize>, &mut Vec<u8>) -> Result<()>,
    ) -> Result<Document> {
        let coded = self.texts()?.get(doc)?;
        (0..coded.len().min(512)).step_by(64).for_each(|at| crate::simd::prefetch(coded, at));
        let mut stored = Vec::new();
        let syntax = self.records()?.read(doc, &mut stored)?;
        let mut raw = Vec::with_capacity(coded.len() * 4 + 32);
        let mut fields = Vec::with_capacity(stored.len());
        let mut decoded = 0;
        for Field { name, mut content } in stored {
            if let Content::Extent { start, .. } = &mut content {
                coded.get(decoded..*start).ok_or_else(|| self.file.malformed(Section::Fields))?;
                decode(coded, decoded..*start, &mut raw)?;
                decoded = std::mem::replace(start, raw.len());
            }
            fields.push(Field { name: self.field_name(name)?.to_owned().into(), content });
        }
        decode(coded, decoded..coded.len(), &mut raw)?;
        Ok(Document { id: self.ids()?.get(doc)?, raw, syntax, fields })
    }

    /// The part of a document's bytes that lies in `range`, decoding only the blocks that hold it.
    pub(crate) fn document_range(&self, doc: Doc, range: Range<usize>) -> Result<Vec<u8>> {
        let (coded, entries) = (self.texts()?.get(doc)?, self.block_starts()?);
        let first = entries.before_raw(doc, range.start);
        let end =
            entries.after_raw(doc, range.end).map_or(coded.len(), |entry| entry.coded as usize);
        let mut raw = Vec::new();
        self.decoder()?
            .decode(coded.get(first.coded as usize..end).unwrap_or_default(), &mut raw)?;
        raw.truncate(range.end.saturating_sub(first.raw as usize));
        raw.drain(..range.start.saturating_sub(first.raw as usize).min(raw.len()));
        Ok(raw)
    }

    /// A document's id or, if that is damaged, its file and number.
    pub(crate) fn describe(&self, doc: Doc) -> String {
        let file = self.path().file_name().unwrap_or_default().display();
        self.ids().and_then(|ids| ids.get(doc)).unwrap_or_else(|_| format!("{file}#{}", doc + 1))
    }

    /// An error for each part of the file that fails its checksum.
    pub(crate) fn faults(&self) -> Vec<Error> {
        self.file.faults()
    }

    /// Where the file's bytes go.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.file.sizes()
    }
}
