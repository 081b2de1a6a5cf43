//! Walks the container, and searches each block in the way that suits its code.

use std::io::{self, ErrorKind, Read};
use std::sync::Arc;

use super::automaton::Automaton;
use super::confirm::Confirmer;
use super::finder::Finder;
use super::lexicon::Lexicon;
use super::patterns::Patterns;
use super::row::{Row, Spell};
use crate::compress::code::Family;
use crate::compress::cut::{self, BLOCK_LEN};
use crate::compress::dynamic::{Method, Model, Receiver};
use crate::compress::frame::BlockDecoder;
use crate::compress::frame_codes;
use crate::compress::packet::{Header, Kind, Packet, PacketReader};
use crate::compress::semi_static::{self, Codebook, PageReader, Scheme, Vocabulary};
use crate::compress::table::{Shape, Table};
use crate::compress::{RULES, check_word_rules, damaged};
use crate::matcher::Matcher;
use crate::text::Interner;

/// With more named tokens than this, following their codewords costs more than Shift-Or.
const MAX_FOLLOWED: usize = 2048;
/// The vocabulary of plain text starts again past so many tokens, or bytes of long ones.
const MAX_PLAIN: (usize, usize) = (1 << 19, 16 << 20);

/// Searches rows of tokens under one vocabulary.
struct Searcher<'a> {
    lexicon: Lexicon<'a>,
    automaton: Automaton,
    /// With the s that it was made for.
    finder: Option<(u32, Finder)>,
    ranks: Vec<u32>,
    places: Vec<usize>,
}

impl<'a> Searcher<'a> {
    fn new(patterns: &'a Patterns) -> Searcher<'a> {
        let (lexicon, automaton) = (Lexicon::new(patterns), Automaton::new(patterns));
        Searcher { lexicon, automaton, finder: None, ranks: Vec::new(), places: Vec::new() }
    }

    /// Searches `self.ranks`.
    fn search_ranks(&mut self, spelling: &mut dyn Spell, to: &mut Confirmer<'_>) -> io::Result<()> {
        self.places.clear();
        self.lexicon.shift_or(&mut self.automaton, &self.ranks, &mut self.places)?;
        Row::Ranks(&self.ranks).confirm(&self.places, &self.lexicon, spelling, to)
    }

    fn search_coded(
        &mut self,
        codebook: &Codebook,
        coded: &[u8],
        spelling: &mut dyn Spell,
        to: &mut Confirmer<'_>,
    ) -> io::Result<()> {
        let may_skip = match self.lexicon.patterns.matcher {
            Matcher::Auto => self.lexicon.named.len() <= MAX_FOLLOWED,
            forced => forced != Matcher::ShiftOr,
        };
        let (row, stoppers) = match codebook {
            Codebook::Dense(code) if may_skip => (Row::Dense(*code, coded), code.stoppers()),
            Codebook::Huffman(code) if may_skip && code.is_tagged() => {
                (Row::Tagged(code, coded), 0)
            }
            _ => {
                self.ranks.clear();
                codebook.ranks(self.lexicon.len(), coded, |ranks| {
                    self.ranks.extend_from_slice(ranks);
                    Ok(())
                })?;
                return self.search_ranks(spelling, to);
            }
        };
        let has_changed = std::mem::take(&mut self.lexicon.has_changed);
        self.finder.take_if(|finder| has_changed || finder.0 != stoppers);
        let (_, finder) =
            self.finder.get_or_insert_with(|| (stoppers, Finder::new(&self.lexicon, codebook)));
        self.places.clear();
        finder.find(coded, row, &self.lexicon, &mut self.places);
        row.confirm(&self.places, &self.lexicon, spelling, to)
    }
}

impl Spell for Table {
    fn spell(&mut self, rank: u32) -> io::Result<&[u8]> {
        Ok(self.token(rank as usize))
    }
}

/// A frame's vocabulary, each page of which is decoded when one of its tokens is first shown.
struct Pages {
    vocabulary: Vocabulary,
    reader: PageReader,
    table: Table,
}

impl Spell for Pages {
    fn spell(&mut self, rank: u32) -> io::Result<&[u8]> {
        if self.table.len() == 0 {
            self.table.reset(self.vocabulary.len());
        }
        if self.table.token(rank as usize).is_empty() {
            self.reader.load(&self.vocabulary, self.vocabulary.page_of(rank), &mut self.table)?;
        }
        self.table.spell(rank)
    }
}

/// Searches text that was stored as it is, or whose code has no words.
struct Plain<'a> {
    searcher: Searcher<'a>,
    interner: Box<Interner>,
    table: Table,
    /// What has not been searched, since it may be the start of a word.
    pending: Vec<u8>,
}

impl<'a> Plain<'a> {
    fn new(patterns: &'a Patterns) -> Plain<'a> {
        let (interner, table, pending) = Default::default();
        Plain { searcher: Searcher::new(patterns), interner, table, pending }
    }

    fn search_whole_words(&mut self, to: &mut Confirmer<'_>) -> io::Result<()> {
        let len = cut::whole_words(&self.pending);
        self.search(if self.pending.len() - len > BLOCK_LEN { self.pending.len() } else { len }, to)
    }

    fn search_rest(&mut self, to: &mut Confirmer<'_>) -> io::Result<()> {
        self.search(self.pending.len(), to)
    }

    fn search(&mut self, len: usize, to: &mut Confirmer<'_>) -> io::Result<()> {
        for block in cut::blocks(&self.pending[..len]) {
            if self.table.len() > MAX_PLAIN.0 || self.table.long_bytes() > MAX_PLAIN.1 {
                (*self.interner, self.table) = Default::default();
                self.searcher.lexicon.clear();
            }
            let ranks = std::mem::take(&mut self.searcher.ranks);
            self.searcher.ranks = cut::number_tokens(block, &mut self.interner, ranks);
            for id in self.table.len()..self.interner.tokens().len() {
                let (kind, bytes) = self.interner.tokens().get(id as u32);
                self.table.push(Shape::of(kind, bytes), bytes, bytes.len());
            }
            self.searcher.lexicon.catch_up(&self.table);
            to.start_block(block.len());
            self.searcher.search_ranks(&mut self.table, to)?;
        }
        self.pending.drain(..len);
        Ok(())
    }
}

/// What is known of a stream's code at this point.
enum State {
    BeforeModel,
    SemiStatic(Codebook, Box<Pages>),
    Dynamic(Box<Receiver>),
    /// A code that must be decoded.
    Opaque(Arc<dyn BlockDecoder>),
}

struct Stream<'a> {
    header: Header,
    state: State,
    frame_len: usize,
    searcher: Searcher<'a>,
    plain: Plain<'a>,
}

impl<'a> Stream<'a> {
    fn new(header: Header, patterns: &'a Patterns) -> io::Result<Stream<'a>> {
        let can_skip = match header.code.family() {
            Family::SemiStatic(scheme) => {
                scheme != Scheme::PlainHuffman && header.settings.is_empty()
            }
            family => matches!(family, Family::Dynamic(Method::Lightweight { .. })),
        };
        if !can_skip && matches!(patterns.matcher, Matcher::Horspool | Matcher::Simd) {
            let message = format!("{} can only be searched by Shift-Or", header.code);
            return Err(io::Error::new(ErrorKind::Unsupported, message));
        }
        let state = match header.code.family() {
            Family::Dynamic(method) => {
                State::Dynamic(Receiver::new(method, &header.settings)?.into())
            }
            _ => State::BeforeModel,
        };
        let (searcher, plain) = (Searcher::new(patterns), Plain::new(patterns));
        Ok(Stream { header, state, frame_len: 0, searcher, plain })
    }

    fn read_model(&mut self, model: &[u8]) -> io::Result<State> {
        match (self.header.code.family(), self.header.settings.is_empty()) {
            (Family::SemiStatic(scheme), true) => {
                let (codebook, vocabulary) =
                    semi_static::read_model(model, scheme, self.frame_len)?;
                // Other rules cut and sort words in another way, so matches would be missed.
                check_word_rules(vocabulary.word_rules, RULES as u32)?;
                let mut reader = PageReader::new()?;
                self.searcher.lexicon.read(&vocabulary, &mut reader)?;
                let pages = Pages { vocabulary, reader, table: Table::default() };
                Ok(State::SemiStatic(codebook, pages.into()))
            }
            _ => frame_codes::open(&self.header, model, self.frame_len).map(State::Opaque),
        }
    }

    fn read(&mut self, packet: &Packet<'_>, to: &mut Confirmer<'_>) -> io::Result<()> {
        let (coded, plain, searcher) = (packet.payload, &mut self.plain, &mut self.searcher);
        match (packet.kind, &mut self.state) {
            (Kind::Block, State::Opaque(model)) => {
                let mut text = Vec::new();
                model.decode(coded, packet.text_len, &mut text)?;
                if text.len() != packet.text_len {
                    return Err(damaged("its text has the wrong length"));
                }
                plain.pending.append(&mut text);
                plain.search_whole_words(to)?;
            }
            (Kind::Block, _) if packet.text_len > BLOCK_LEN => {
                return Err(damaged("a block has too much text"));
            }
            (Kind::Block, State::SemiStatic(codebook, pages)) => {
                plain.search_rest(to)?;
                to.start_block(packet.text_len);
                searcher.search_coded(codebook, coded, &mut **pages, to)?;
            }
            (Kind::Block, State::Dynamic(receiver)) => {
                plain.search_rest(to)?;
                to.start_block(packet.text_len);
                follow(receiver, coded, searcher, to)?;
            }
            (Kind::Stored, _) => {
                plain.pending.extend_from_slice(coded);
                plain.search_whole_words(to)?;
            }
            // It has no newline, and a block will have the same bytes.
            (Kind::Early, _) => {}
            (Kind::End, _) => plain.search_rest(to)?,
            (Kind::Reset, State::Dynamic(receiver)) => {
                receiver.reset();
                searcher.lexicon.clear();
            }
            (Kind::Frame, State::BeforeModel | State::SemiStatic(..) | State::Opaque(_)) => {
                (self.frame_len, self.state) = (packet.frame_lengths()?.0, State::BeforeModel);
            }
            (Kind::Model, State::BeforeModel) => self.state = self.read_model(coded)?,
            _ => return Err(damaged("it is out of order")),
        }
        Ok(())
    }
}

/// Searches a block of a dynamic code, and takes in what it changes.
fn follow(
    receiver: &mut Receiver,
    coded: &[u8],
    searcher: &mut Searcher<'_>,
    to: &mut Confirmer<'_>,
) -> io::Result<()> {
    let table = &mut receiver.table;
    match &mut receiver.model {
        Model::Symmetric(follower) => {
            follower.follow(coded, table, &mut searcher.ranks)?;
            searcher.lexicon.catch_up(table);
            searcher.search_ranks(table, to)
        }
        Model::Lightweight(model) => {
            let (codewords, stretches) = model.unescape(coded, table)?;
            searcher.lexicon.catch_up(table);
            for stretch in stretches {
                let coded = &codewords[stretch.range.clone()];
                searcher.search_coded(&Codebook::Dense(stretch.code), coded, table, to)?;
                if let Some((a, b)) = stretch.swap {
                    table.swap(a, b);
                    searcher.lexicon.swap(a, b);
                }
            }
            Ok(())
        }
    }
}

/// Searches all the streams of `source`.
pub(super) fn search(source: &mut dyn Read, to: &mut Confirmer<'_>) -> io::Result<()> {
    let mut packets = PacketReader::new(source);
    while let Some(header) = packets.header()? {
        let mut stream = Stream::new(header, to.patterns)?;
        loop {
            let packet = packets.next()?;
            let searched = stream.read(&packet, to);
            if to.is_stopped() {
                return Ok(());
            }
            searched.map_err(|error| packet.place.locate(error))?;
            if packet.kind == Kind::End {
                break;
            }
        }
    }
    Ok(())
}
