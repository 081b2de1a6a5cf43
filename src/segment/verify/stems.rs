//! Checks a segment's stored stems against its vocabulary, its postings and its text.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::RandomState;
use rayon::prelude::*;

use crate::dense::Rank;
use crate::error::{Error, Result};
use crate::segment::index::stem_table::StemTable;
use crate::segment::{Class, Doc, Postings, Segment, Term};
use crate::text::{self, Kind, Language};

/// Each list of odd tokens gets a random weight, and so do documents. The products must come to
/// the same over the lists as over the text.
#[derive(Default)]
struct Odd {
    hasher: RandomState,
    /// The sum of the weights of each token's lists.
    weights: HashMap<Rank, u64>,
    listed: u64,
}

impl Segment {
    pub(super) fn verify_stems(&self) -> Result<()> {
        let mut odd = Odd::default();
        let mut holds = true;
        for language in Language::all() {
            if let Some(table) = self.stem_table(language)? {
                holds &= self.stems_hold(language, &table, &mut odd)?;
            }
        }
        let weigh = |doc: Doc| {
            let coded = self.documents()?.coded(doc)?;
            let weights = coded.tokens(coded.start).filter_map(|it| odd.weights.get(&it.rank));
            Ok(weights
                .fold(0u64, |sum, &it| sum.wrapping_add(it))
                .wrapping_mul(odd.hasher.hash_one(doc)))
        };
        let docs = 0..if odd.weights.is_empty() { 0 } else { self.header().documents };
        let found: Result<u64> =
            docs.into_par_iter().map(weigh).try_reduce(|| 0, |a, b| Ok(a.wrapping_add(b)));
        match holds && found? == odd.listed {
            true => Ok(()),
            false => Err(Error::damaged(self.path(), "its stems do not agree with its text")),
        }
    }

    fn stems_hold(&self, language: Language, table: &StemTable<'_>, odd: &mut Odd) -> Result<bool> {
        let (vocabulary, mut token, mut holds) = (self.vocabulary()?, Vec::new(), true);
        // The words that the classes have, less those of the vocabulary whose stems have a class.
        let mut balance = 0i64;
        for bucket in table.buckets.clone() {
            for entry in table.entries(bucket)? {
                let (Class { terms, counted }, mut ranks) = (table.class(entry)?, Vec::new());
                for rank in terms.iter().flat_map(Term::ranks) {
                    token.clear();
                    vocabulary.append(rank.index(), &mut token)?;
                    ranks.extend(
                        (language.stem(self.rules(), &text::readable(&token)).as_bytes()
                            == entry.stem)
                            .then_some(rank),
                    );
                }
                balance += ranks.len() as i64;
                let Some(class) = counted else { continue };
                let mut documents = 0;
                class.postings().for_each(|some| documents += some.len());
                holds &= class.ranks == ranks && class.documents as usize == documents;
                for (list, is_gained) in [(class.gained, true), (class.lost, false)] {
                    let weight = odd.hasher.hash_one((class.address, is_gained));
                    for rank in class.odd.iter().filter(|it| ranks.contains(it) == is_gained) {
                        let sum = odd.weights.entry(*rank).or_default();
                        *sum = sum.wrapping_add(weight);
                    }
                    Postings::from(list).for_each(|some| {
                        for (doc, &count) in some.docs.iter().zip(&some.counts) {
                            let product = odd.hasher.hash_one(doc).wrapping_mul(weight);
                            odd.listed =
                                odd.listed.wrapping_add(product.wrapping_mul(count.into()));
                        }
                    });
                }
            }
        }
        let known = |ranks| {
            let mut stems = Vec::new();
            vocabulary.for_each(ranks, |_, token| {
                stems.push(language.stem(self.rules(), &text::readable(token)))
            })?;
            stems.iter().map(|stem| table.knows(stem).map(i64::from)).sum::<Result<i64>>()
        };
        let pieces = Vec::from_iter(self.codebook().pieces(Kind::is_word));
        Ok(holds && pieces.into_par_iter().map(known).sum::<Result<i64>>()? == balance)
    }
}
