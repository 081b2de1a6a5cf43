//! tantivy, with positions, the text and the id stored, and one merged segment.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use tantivy::collector::{Count, TopDocs};
use tantivy::indexer::NoMergePolicy;
use tantivy::query::{EnableScoring, FuzzyTermQuery, PhraseQuery, Query, QueryParser};
use tantivy::schema::{
    Field, IndexRecordOption, STORED, STRING, Schema, TextFieldIndexing, TextOptions, Value,
};
use tantivy::snippet::SnippetGenerator;
use tantivy::store::{Compressor, ZstdCompressor};
use tantivy::tokenizer::{LowerCaser, SimpleTokenizer, TextAnalyzer};
use tantivy::{
    DocAddress, DocSet, Index, IndexSettings, IndexWriter, ReloadPolicy, Score, Searcher,
    TERMINATED, TantivyDocument, Term,
};

use super::{BUILD_THREADS, Engine, SNIPPET_WIDTH, TOP, Task};
use crate::collection::{has_titles, read_jsonl};

pub const LZ4: Compressor = Compressor::Lz4;
pub const ZSTD: Compressor = Compressor::Zstd(ZstdCompressor { compression_level: None });

pub(super) const ANALYZER: &str = "plain";

/// Enough that each thread writes a single segment for Wikipedia.
pub(super) const HEAP_BYTES: usize = 2_000_000_000;

/// Returns the seconds until the commit, and until the end of the merge.
pub fn build(input: &Path, path: &Path, store: Compressor) -> Result<(f64, f64)> {
    let start = Instant::now();
    let indexing = TextFieldIndexing::default()
        .set_tokenizer(ANALYZER)
        .set_index_option(IndexRecordOption::WithFreqsAndPositions);
    let id_indexing = TextFieldIndexing::default().set_tokenizer("raw").set_fieldnorms(false);
    let mut schema = Schema::builder();
    let id = schema.add_text_field("id", (STRING | STORED).set_indexing_options(id_indexing));
    let text = TextOptions::default().set_indexing_options(indexing).set_stored();
    let contents = schema.add_text_field("contents", text.clone());
    let title = has_titles(input)?.then(|| schema.add_text_field("title", text));
    let settings = IndexSettings { docstore_compression: store, ..IndexSettings::default() };
    let index = Index::builder().schema(schema.build()).settings(settings).create_in_dir(path)?;
    register_analyzer(&index);

    let mut writer: IndexWriter = index.writer_with_num_threads(BUILD_THREADS, HEAP_BYTES)?;
    // One merge at the end does the least work.
    writer.set_merge_policy(Box::new(NoMergePolicy));
    // This thread parses the JSON, and hands documents to the indexing threads through a queue.
    read_jsonl(input, |record| {
        let mut document =
            TantivyDocument::with_capacity(record.id.len() + record.contents.len() + 16);
        document.add_text(id, &record.id);
        document.add_text(contents, &record.contents);
        title.zip(record.title).inspect(|(field, title)| document.add_text(*field, title));
        writer.add_document(document)?;
        Ok(())
    })?;
    writer.commit()?;
    let committed = start.elapsed().as_secs_f64();

    let segments = index.searchable_segment_ids()?;
    if segments.len() > 1 {
        writer.merge(&segments).wait()?;
    }
    let merged = start.elapsed().as_secs_f64();
    writer.garbage_collect_files().wait()?;
    writer.wait_merging_threads()?;
    Ok((committed, merged))
}

/// The stock analyzer, without the filter that drops long words.
pub(super) fn register_analyzer(index: &Index) {
    let words = TextAnalyzer::builder(SimpleTokenizer::default()).filter(LowerCaser);
    index.tokenizers().register(ANALYZER, words.build());
}

pub struct Tantivy {
    searcher: Searcher,
    parser: QueryParser,
    id: Field,
    contents: Field,
}

impl Tantivy {
    pub fn open(path: &Path) -> Result<Self> {
        let index = Index::open_in_dir(path)?;
        register_analyzer(&index);
        let schema = index.schema();
        let (id, contents) = (schema.get_field("id")?, schema.get_field("contents")?);
        let searcher =
            index.reader_builder().reload_policy(ReloadPolicy::Manual).try_into()?.searcher();
        ensure!(searcher.segment_readers().len() == 1, "{} is not one segment", path.display());
        Ok(Self { searcher, parser: QueryParser::for_index(&index, vec![contents]), id, contents })
    }

    /// The ids of the best [`TOP`] documents.
    pub fn top_ids(&self, text: &str) -> Result<Vec<String>> {
        let hits = self.top(&*self.parser.parse_query(text)?, TOP)?;
        let id = |(_, address)| Ok(value(&self.searcher.doc(address)?, self.id)?.to_owned());
        hits.into_iter().map(id).collect()
    }

    /// Whether some document has these terms in a row. It stops at the first, and scores nothing.
    pub fn has_phrase(&self, words: &[String]) -> Result<bool> {
        let terms = words.iter().map(|word| Term::from_field_text(self.contents, word));
        let weight = PhraseQuery::new(terms.collect())
            .weight(EnableScoring::disabled_from_searcher(&self.searcher))?;
        Ok(weight.scorer(self.searcher.segment_reader(0), 1.0)?.doc() != TERMINATED)
    }

    /// Its parser has no syntax for a lone prefix or typo.
    fn parse(&self, text: &str) -> Result<Box<dyn Query>> {
        let term = |word| Term::from_field_text(self.contents, word);
        Ok(match (text.strip_suffix('*'), text.strip_suffix("~1")) {
            (Some(prefix), _) => Box::new(FuzzyTermQuery::new_prefix(term(prefix), 0, true)),
            (_, Some(word)) => Box::new(FuzzyTermQuery::new(term(word), 1, true)),
            _ => self.parser.parse_query(text)?,
        })
    }

    fn top(&self, query: &dyn Query, k: usize) -> Result<Vec<(Score, DocAddress)>> {
        Ok(self.searcher.search(query, &TopDocs::with_limit(k).order_by_score())?)
    }

    fn snippets(&self, query: &dyn Query) -> Result<usize> {
        let hits = self.top(query, TOP)?;
        if hits.is_empty() {
            return Ok(0);
        }
        let mut generator = SnippetGenerator::create(&self.searcher, query, self.contents)?;
        generator.set_max_num_chars(SNIPPET_WIDTH);
        for &(_, address) in &hits {
            let document = self.searcher.doc(address)?;
            black_box((
                value(&document, self.id)?,
                generator.snippet(value(&document, self.contents)?),
            ));
        }
        Ok(hits.len())
    }

    /// Goes straight to the id's posting list, which is quicker than a term query.
    fn fetch(&self, id: &str) -> Result<usize> {
        let ids = self.searcher.segment_reader(0).inverted_index(self.id)?;
        let postings =
            ids.read_postings(&Term::from_field_text(self.id, id), IndexRecordOption::Basic)?;
        let address = DocAddress::new(0, postings.context("tantivy has no such id")?.doc());
        Ok(black_box(value(&self.searcher.doc(address)?, self.contents)?).len())
    }
}

fn value(document: &TantivyDocument, field: Field) -> Result<&str> {
    document.get_first(field).and_then(|value| value.as_str()).context("a stored field is missing")
}

impl Engine for Tantivy {
    fn answer(&self, task: Task, text: &str) -> Result<u64> {
        let query = || self.parse(text);
        let answer = match task {
            Task::Count => self.searcher.search(&*query()?, &Count)?,
            Task::Top => black_box(self.top(&*query()?, TOP)?).len(),
            Task::Snippets => self.snippets(&*query()?)?,
            Task::Stemmed(_) => bail!("tantivy has no stemmed index"),
            Task::Fetch => self.fetch(text)?,
        };
        Ok(answer as u64)
    }
}
