//! Answers queries over the segments of one snapshot.
//!
//! A [`plan::Plan`] holds a query's clauses and its Boolean shape. In each segment, a
//! [`select::Selector`] says which documents match them. The folders after `select/` are what is
//! done with those documents. ARCHITECTURE.md has their order.

mod audit;
mod clause;
mod corpus;
mod display;
mod explain;
mod fields;
mod hits;
mod lists;
mod options;
mod overlap;
mod plan;
mod rank;
mod rescore;
mod rows;
mod select;
mod settings;
mod study;
mod words;

pub use audit::duplicates::DuplicateGroup;
pub(crate) use audit::duplicates::{
    Search as DuplicateSearch, duplicates, groups as duplicate_groups,
};
pub use audit::repeats::{Repeat, RepeatOptions};
pub(crate) use audit::{cuts, repeats::repeats};
pub use display::concordance::{Occurrence, Occurrences};
pub use display::excerpt::{Excerpt, ExcerptMark};
pub use display::snippet::Snippet;
pub use display::sorted::ConcordanceOptions;
pub(crate) use display::sorted::concordance;
pub(crate) use display::{excerpt::excerpt, sample::sample};
pub use explain::explanation::{ClauseExplanation, Explanation};
pub use explain::footprint::Footprint;
pub(crate) use explain::{explanation::explain, footprint::footprint};
pub(crate) use fields::{Projection, check_field, field_names};
pub use hits::{Hit, Page};
pub(crate) use hits::{page, score, search, similar, sort_keys};
pub use lists::Measure;
pub use lists::collocates::{Collocate, CollocateOptions};
pub use lists::keywords::{Keyword, KeywordOptions};
pub use lists::matches::MatchCount;
pub use lists::ngrams::{Ngram, NgramOptions};
pub(crate) use lists::{
    collocates::collocates, keywords::Reference, keywords::keywords, matches::tally, ngrams::ngrams,
};
pub use options::SearchOptions;
pub(crate) use overlap::overlaps;
pub use overlap::{Overlap, OverlapOptions, OverlapSpan};
pub(crate) use rank::SortKeys;
pub use rank::Statistics;
pub use rescore::ScorePart;
pub(crate) use rescore::{analyze, expand, for_each_list, vector};
pub use rows::Rows;
pub use select::Count;
pub use settings::{Feedback, Model};
pub(crate) use study::count::{count, count_documents, for_each_segment};
pub use study::facets::{Facet, FacetValue};
pub use study::groups::{Group, Grouping};
pub(crate) use study::groups::{count_by, grouped_fields, tabulate};
pub use study::neighbours::{Neighbour, Side};
pub use study::table::Cell;
pub(crate) use study::table::join_cells;
pub(crate) use study::{neighbours::neighbours, suggest::suggest, terms::terms};
pub use study::{suggest::Suggestion, terms::TermCount};
