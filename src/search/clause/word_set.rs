//! Resolves one word of a query, in one segment, to tokens and to posting lists.
//!
//! Case, accents, stems and patterns end here. From this point on a word is a set of codewords.

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use smallvec::{SmallVec, smallvec};
use tantivy_fst::Automaton;

use super::stems;
use crate::dense::Rank;
use crate::error::{Error, Result};
use crate::matcher::TokenSet;
use crate::packed::ones;
use crate::query::{Context, Mode, Phrase, Word, WordPattern, WordTest};
use crate::segment::{
    Class, CountedClass, Doc, List, MAX_KEY_LEN, Plain, Postings, Segment, Term, bound_key,
};
use crate::text::{self, Kind, Language, Rules};

#[derive(Clone)]
pub(crate) struct WordSet<'a> {
    pub(crate) tokens: TokenSet,
    /// The terms of the tokens. None, for any word and for separators: the index cannot help.
    pub(crate) terms: SmallVec<[Term<'a>; 1]>,
    /// Whether the tokens are all those of the terms, so that the index is exact for them.
    pub(super) is_whole: bool,
    /// What the segment has stored of it, if it is a common stem.
    pub(super) class: Option<Arc<CountedClass<'a>>>,
    union: OnceLock<Arc<Union>>,
}

/// What is worked out, at most once, of a set with several terms.
#[derive(Default)]
struct Union {
    bits: OnceLock<Vec<u8>>,
    postings: OnceLock<Plain>,
}

impl<'a> WordSet<'a> {
    #[inline]
    fn new(tokens: TokenSet, terms: SmallVec<[Term<'a>; 1]>, is_whole: bool) -> WordSet<'a> {
        WordSet { tokens, terms, is_whole, class: None, union: OnceLock::new() }
    }

    pub(super) fn any() -> WordSet<'a> {
        WordSet::new(TokenSet::AnyWord, SmallVec::new(), false)
    }

    /// The separators that `test` accepts.
    pub(super) fn separators(
        segment: &Segment,
        context: &Context,
        test: impl Fn(&str) -> bool,
    ) -> Result<WordSet<'a>> {
        let mut ranks = Vec::new();
        for piece in segment.codebook().pieces(|kind| kind == Kind::Separator) {
            context.check_deadline()?;
            matching_tokens(segment, piece, &test, &mut ranks)?;
        }
        Ok(WordSet::new(TokenSet::new(ranks), SmallVec::new(), false))
    }

    /// The sets of the words of a phrase.
    pub(crate) fn of_phrase(
        segment: &'a Segment,
        context: &Context,
        phrase: &Phrase,
        mode: Mode,
    ) -> Result<Vec<WordSet<'a>>> {
        let is_looked_up = |word: &Word| *word == Word::Literal && !matches!(mode, Mode::Stem(_));
        let typed = phrase
            .words
            .iter()
            .filter(|word| is_looked_up(&word.1))
            .map(|word| &phrase.text[word.0.clone()]);
        let keys: SmallVec<[Cow<'_, [u8]>; 8]> =
            typed.map(|word| key_of(segment.rules(), word)).collect();
        let mut terms: SmallVec<[Option<Term<'a>>; 5]> = SmallVec::new();
        segment.terms()?.find_all(&keys, |_, term| {
            terms.push(term);
            Ok(())
        })?;
        let mut found = terms.iter().zip(&keys);
        let mut sets = Vec::with_capacity(phrase.words.len());
        for (range, word) in &phrase.words {
            let typed = &phrase.text[range.clone()];
            sets.push(match (word, mode) {
                (Word::Any, _) => WordSet::any(),
                (Word::Pattern(pattern), _) => WordSet::pattern(segment, context, pattern, mode)?,
                (Word::Literal, Mode::Stem(language)) => {
                    context.check_deadline()?;
                    WordSet::stemmed(segment, context, language, typed)?
                }
                (Word::Literal, _) => match found.next() {
                    Some((Some(term), key)) => {
                        WordSet::literal(segment, context, *term, key, typed, mode)?
                    }
                    _ => WordSet::new(TokenSet::new([]), SmallVec::new(), true),
                },
            });
        }
        Ok(sets)
    }

    /// The tokens of `term`, whose key this is, that `word` matches.
    #[inline]
    fn literal(
        segment: &'a Segment,
        context: &Context,
        term: Term<'a>,
        key: &[u8],
        word: &str,
        mode: Mode,
    ) -> Result<WordSet<'a>> {
        if mode == Mode::Folded && key.len() <= MAX_KEY_LEN {
            return Ok(WordSet::new(TokenSet::new(term.ranks()), smallvec![term], true));
        }
        let (rules, own) = (segment.rules(), mode.term(word, segment.rules()));
        let ranks = matching_spellings(segment, &term, |token| mode.term(token, rules) == own)?;
        WordSet::of_ranks(segment, context, ranks)
    }

    /// Every word that `pattern` accepts, however many. Patterns are not stemmed.
    fn pattern(
        segment: &'a Segment,
        context: &Context,
        pattern: &WordPattern,
        mode: Mode,
    ) -> Result<WordSet<'a>> {
        if matches!(mode, Mode::Folded | Mode::Stem(_)) {
            return WordSet::of_terms(segment, context, pattern.folded());
        }
        let (test, mut ranks) = (pattern.spelled(mode)?, Vec::new());
        let accepts = |word: &str| test.accepts(mode.term(word, segment.rules()).as_bytes());
        for piece in segment.codebook().pieces(Kind::is_word) {
            context.check_deadline()?;
            matching_tokens(segment, piece, accepts, &mut ranks)?;
        }
        WordSet::of_ranks(segment, context, ranks)
    }

    fn of_terms(segment: &'a Segment, context: &Context, test: &WordTest) -> Result<WordSet<'a>> {
        let (dictionary, (first, last)) = (segment.terms()?, test.key_bounds());
        let (mut terms, mut ranks, mut is_whole) = (SmallVec::new(), Vec::new(), true);
        let watched = Watched { test, context, steps: Cell::new(0), is_stopped: Cell::new(false) };
        dictionary.search(&watched, (&first, &last), |key, term| {
            let before = ranks.len();
            if key.len() > MAX_KEY_LEN {
                ranks.extend(matching_spellings(segment, &term, |token| {
                    test.accepts(segment.rules().fold(token).as_bytes())
                })?);
                is_whole &= [0, term.ranks().count()].contains(&(ranks.len() - before));
            } else if test.accepts(key) {
                ranks.extend(term.ranks());
            }
            terms.extend((ranks.len() > before).then_some(term));
            Ok(())
        })?;
        if watched.is_stopped.get() {
            return Err(Error::Deadline);
        }
        Ok(WordSet::new(TokenSet::new(ranks), terms, is_whole))
    }

    /// The words that have the stem of `word`.
    fn stemmed(
        segment: &'a Segment,
        context: &Context,
        language: Language,
        word: &str,
    ) -> Result<WordSet<'a>> {
        let stem = language.stem(segment.rules(), word);
        let candidates =
            match segment.stem_table(language)?.map(|it| it.find(&stem)).transpose()?.flatten() {
                Some(Class { terms, counted: Some(counted) }) => {
                    let tokens = TokenSet::new(counted.ranks.iter().copied());
                    let set = WordSet::new(tokens, terms.into(), counted.is_whole());
                    return Ok(WordSet { class: Some(counted.into()), ..set });
                }
                Some(Class { terms, .. }) => terms.iter().flat_map(Term::ranks).collect(),
                None => stems::candidates(segment, context, language, &stem)?,
            };
        let (vocabulary, mut token, mut ranks) = (segment.vocabulary()?, Vec::new(), Vec::new());
        for (step, rank) in candidates.into_iter().enumerate() {
            context.check_deadline_at(step)?;
            token.clear();
            vocabulary.append(rank.index(), &mut token)?;
            ranks.extend(
                (language.stem(segment.rules(), &text::readable(&token)) == stem).then_some(rank),
            );
        }
        WordSet::of_ranks(segment, context, ranks)
    }

    /// The set of these distinct words.
    pub(super) fn of_ranks(
        segment: &'a Segment,
        context: &Context,
        ranks: Vec<Rank>,
    ) -> Result<WordSet<'a>> {
        let (vocabulary, dictionary) = (segment.vocabulary()?, segment.terms()?);
        let (mut terms, mut token) = (SmallVec::<[Term<'a>; 1]>::new(), Vec::new());
        for (step, ranks) in ranks.chunks(8).enumerate() {
            context.check_deadline_at(step)?;
            let mut keys = vec![Vec::new(); ranks.len()];
            for (rank, key) in ranks.iter().zip(&mut keys) {
                token.clear();
                vocabulary.append(rank.index(), &mut token)?;
                segment.rules().fold_into(&token, key);
                bound_key(key);
            }
            dictionary.find_all(&keys, |_, term| {
                terms.extend(term);
                Ok(())
            })?;
        }
        terms.sort_unstable_by_key(|term| term.address);
        terms.dedup_by_key(|term| term.address);
        let is_whole = terms.iter().map(|term| term.ranks().count()).sum::<usize>() == ranks.len();
        Ok(WordSet::new(TokenSet::new(ranks), terms, is_whole))
    }

    /// Whether no token is in the set.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.terms.is_empty() && self.tokens.len() == 0
    }

    /// At least the number of documents that hold a word of the set.
    #[inline]
    pub(crate) fn documents(&self) -> u64 {
        self.terms.iter().map(|term| u64::from(term.documents)).sum()
    }

    /// At least the number of its occurrences.
    #[inline]
    pub(crate) fn occurrences(&self) -> u64 {
        self.terms.iter().map(|term| u64::from(term.occurrences)).sum()
    }

    /// One bit for each document of any of the terms, or whatever else postings point to.
    pub(super) fn bits(&self, segment: &Segment) -> &[u8] {
        self.union.get_or_init(Arc::default).bits.get_or_init(|| {
            let mut bits = empty_bits(segment);
            self.mark(&mut bits);
            bits
        })
    }

    pub(crate) fn mark(&self, bits: &mut [u8]) {
        self.terms.iter().for_each(|term| term.list.mark(bits));
    }

    /// The documents that hold any of the terms.
    #[inline]
    pub(super) fn list_documents(&self, segment: &Segment) -> Vec<Doc> {
        if let [term] = self.terms.as_slice() {
            return term.list.documents();
        }
        let words = self.bits(segment).as_chunks().0.iter().zip(0..);
        words
            .flat_map(|(word, index)| {
                ones(u64::from_le_bytes(*word)).map(move |bit| 64 * index + bit)
            })
            .collect()
    }

    /// Keeps those of `docs` that hold any of the terms or, if not `present`, none.
    #[inline]
    pub(crate) fn retain(&self, segment: &Segment, docs: &mut Vec<Doc>, present: bool) {
        if let [term] = self.terms.as_slice() {
            return term.list.retain(docs, present);
        }
        let bits = self.bits(segment);
        docs.retain(|&doc| {
            bits.get(doc as usize / 8).is_some_and(|byte| byte >> (doc % 8) & 1 != 0) == present
        });
    }

    /// The documents that hold a term of which only some tokens are in the set.
    pub(super) fn doubtful_documents(&self) -> Vec<Doc> {
        let is_partial = |term: &&Term<'_>| !term.ranks().all(|rank| self.tokens.contains(rank));
        let mut docs: Vec<Doc> =
            self.terms.iter().filter(is_partial).flat_map(|term| term.list.documents()).collect();
        docs.sort_unstable();
        docs.dedup();
        docs
    }

    /// Whether it has [`postings`](Self::postings), in a layout with counts.
    #[inline]
    pub(super) fn has_postings(&self) -> bool {
        self.is_whole || self.class.is_some()
    }

    /// The documents that hold its tokens, with the sums of their counts.
    #[inline]
    pub(super) fn postings(&self, segment: &Segment) -> Postings<'_> {
        match (self.terms.as_slice(), &self.class) {
            ([term], _) if self.is_whole => term.list.into(),
            (_, Some(class)) => class.postings(),
            _ => self.merged(segment).into(),
        }
    }

    /// The postings of all the terms as those of one.
    pub(super) fn merged(&self, segment: &Segment) -> &Plain {
        let lists = self.terms.iter().map(|term| term.list);
        self.union.get_or_init(Arc::default).postings.get_or_init(|| {
            match self.documents() < u64::from(segment.header().documents / 128) {
                true => Plain::sorted(lists, List::default()),
                false => Plain::marked(lists, self.bits(segment)),
            }
        })
    }
}

/// A test that ends a walk of the dictionary at the query's deadline. The walk reports only its
/// matches, and may have none.
struct Watched<'a> {
    test: &'a WordTest,
    context: &'a Context,
    steps: Cell<usize>,
    is_stopped: Cell<bool>,
}

impl Automaton for Watched<'_> {
    type State = <WordTest as Automaton>::State;

    fn start(&self) -> Self::State {
        self.test.start()
    }

    fn is_match(&self, state: &Self::State) -> bool {
        self.test.is_match(state)
    }

    fn can_match(&self, state: &Self::State) -> bool {
        !self.is_stopped.get() && self.test.can_match(state)
    }

    fn accept(&self, state: &Self::State, byte: u8) -> Self::State {
        if self.context.check_deadline_at(self.steps.replace(self.steps.get() + 1)).is_err() {
            self.is_stopped.set(true);
        }
        self.test.accept(state, byte)
    }
}

/// A word's key in the dictionary.
#[inline]
fn key_of(rules: Rules, word: &str) -> Cow<'_, [u8]> {
    if word.len() <= MAX_KEY_LEN
        && word.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit())
    {
        return word.as_bytes().into();
    }
    let mut key = rules.fold(word).into_bytes();
    bound_key(&mut key);
    key.into()
}

/// A clear bit for each thing that postings point to, with room for wide stores at the end.
pub(crate) fn empty_bits(segment: &Segment) -> Vec<u8> {
    vec![0; (segment.header().posting_targets() as usize / 64 + 3) * 8]
}

/// The tokens of a term that `test` accepts, as a person reads them.
fn matching_spellings(
    segment: &Segment,
    term: &Term<'_>,
    test: impl Fn(&str) -> bool,
) -> Result<Vec<Rank>> {
    let (vocabulary, mut ranks, mut token) = (segment.vocabulary()?, Vec::new(), Vec::new());
    for rank in term.ranks() {
        token.clear();
        vocabulary.append(rank.index(), &mut token)?;
        ranks.extend(test(&text::readable(&token)).then_some(rank));
    }
    Ok(ranks)
}

/// Appends to `out` those of `ranks` whose tokens `test` accepts, as a person reads them.
fn matching_tokens(
    segment: &Segment,
    ranks: Range<usize>,
    test: impl Fn(&str) -> bool,
    out: &mut Vec<Rank>,
) -> Result<()> {
    segment.vocabulary()?.for_each(ranks, |rank, token| {
        out.extend(test(&text::readable(token)).then_some(Rank(rank as u32)));
    })
}
