//! tantivy with fast fields, for filters, sorts and facets. Labels and tags are indexed too.

use std::fs;
use std::hint::black_box;
use std::ops::{Bound, RangeInclusive};
use std::path::Path;

use anyhow::Result;
use serde_json::json;
use tantivy::aggregation::AggregationCollector;
use tantivy::collector::{Count, FilterCollector, TopDocs};
use tantivy::query::{
    AllQuery, BooleanQuery, ConstScoreQuery, Query, QueryParser, RangeQuery, TermQuery,
};
use tantivy::schema::{
    FAST, IndexRecordOption, STORED, STRING, Schema, TextFieldIndexing, TextOptions,
};
use tantivy::{DateTime, Index, IndexWriter, Order, Searcher, TantivyDocument, Term};

use super::TOP;
use super::tantivy::{ANALYZER, HEAP_BYTES, register_analyzer};
use crate::collection::Document;

/// The stored fields of a document.
pub struct Values {
    /// Counted from the start of 1970.
    pub day: i64,
    pub number: u64,
    pub label: String,
    pub tags: Vec<String>,
}

/// What is asked beside a query.
#[derive(Clone)]
pub enum Ask {
    /// The top 10 with this label, or within these days.
    Label(String),
    Days(RangeInclusive<i64>),
    Newest,
    /// The top 10, the total, and the 10 commonest labels and tags.
    Page,
}

fn date(day: i64) -> DateTime {
    DateTime::from_timestamp_secs(day * 86_400)
}

pub fn build<'a>(
    path: &Path,
    documents: impl Iterator<Item = (&'a Document, Values)>,
) -> Result<()> {
    let indexing = TextFieldIndexing::default()
        .set_tokenizer(ANALYZER)
        .set_index_option(IndexRecordOption::WithFreqsAndPositions);
    let mut schema = Schema::builder();
    let id = schema.add_text_field("id", STRING | STORED);
    let contents =
        schema.add_text_field("contents", TextOptions::default().set_indexing_options(indexing));
    let (day, number) = (schema.add_date_field("date", FAST), schema.add_u64_field("number", FAST));
    let [label, tags] = ["label", "tags"].map(|name| schema.add_text_field(name, STRING | FAST));
    let partial = path.with_extension("partial");
    super::remove_folder(&partial)?;
    fs::create_dir(&partial)?;
    let index = Index::create_in_dir(&partial, schema.build())?;
    register_analyzer(&index);
    // One thread with this much memory writes one segment.
    let mut writer: IndexWriter = index.writer_with_num_threads(1, HEAP_BYTES)?;
    for (own, values) in documents {
        let mut document = TantivyDocument::new();
        document.add_text(id, &own.id);
        document.add_text(contents, &own.contents);
        document.add_date(day, date(values.day));
        document.add_u64(number, values.number);
        document.add_text(label, &values.label);
        values.tags.iter().for_each(|tag| document.add_text(tags, tag));
        writer.add_document(document)?;
    }
    writer.commit()?;
    writer.wait_merging_threads()?;
    Ok(fs::rename(partial, path)?)
}

pub struct FastFields {
    searcher: Searcher,
    parser: QueryParser,
}

impl FastFields {
    pub fn open(path: &Path) -> Result<Self> {
        let index = Index::open_in_dir(path)?;
        register_analyzer(&index);
        let parser = QueryParser::for_index(&index, vec![index.schema().get_field("contents")?]);
        let searcher = index.reader()?.searcher();
        anyhow::ensure!(
            searcher.segment_readers().len() == 1,
            "{} is not one segment",
            path.display()
        );
        Ok(Self { searcher, parser })
    }

    /// The number of hits, or the total of a page. Dates are tested by the query or `by_collector`.
    pub fn answer(&self, text: Option<&str>, ask: &Ask, by_collector: bool) -> Result<u64> {
        let Self { searcher, parser } = self;
        let query = text.map_or(Ok(Box::new(AllQuery) as _), |text| parser.parse_query(text))?;
        let (top, field) = (TopDocs::with_limit(TOP), |name| searcher.schema().get_field(name));
        let filter: Box<dyn Query> = match ask.clone() {
            Ask::Label(label) => {
                let term = Term::from_field_text(field("label")?, &label);
                Box::new(TermQuery::new(term, IndexRecordOption::Basic))
            }
            Ask::Days(days) if by_collector => {
                let dates = date(*days.start())..=date(*days.end());
                let test = move |date: DateTime| dates.contains(&date);
                let collector = FilterCollector::new("date".to_owned(), test, top.order_by_score());
                return Ok(searcher.search(&query, &collector)?.len() as u64);
            }
            Ask::Days(days) => {
                let field = field("date")?;
                let end = |day: &i64| Bound::Included(Term::from_field_date(field, date(*day)));
                Box::new(RangeQuery::new(end(days.start()), end(days.end())))
            }
            Ask::Newest => {
                let newest = top.order_by_fast_field::<DateTime>("date", Order::Desc);
                return Ok(searcher.search(&query, &newest)?.len() as u64);
            }
            Ask::Page => {
                let facet = |name| json!({"terms": {"field": name, "size": TOP}});
                let facets = serde_json::from_value(
                    json!({"label": facet("label"), "tags": facet("tags")}),
                )?;
                let facets = AggregationCollector::from_aggs(facets, Default::default());
                return Ok(black_box(
                    searcher.search(&query, &(top.order_by_score(), Count, facets))?,
                )
                .1 as u64);
            }
        };
        let both =
            BooleanQuery::intersection(vec![query, Box::new(ConstScoreQuery::new(filter, 0.0))]);
        Ok(searcher.search(&both, &top.order_by_score())?.len() as u64)
    }
}
