//! Makes the walk again from its streams, and spells it out: the paper's Algorithm 2.

use super::net::{Id, START};
use super::streams::{NEW_CONTEXT, NEW_EDGE, NEW_VERTEX, PARTS_LANE, SECOND_WORD, StreamReader};
use super::walk::Walk;
use super::words::{self, MAX_WORDS};

/// Spellings up to this length are copied as one vector.
const SHORT: usize = 16;

#[derive(Clone, Copy, Default)]
struct Spelling {
    /// Its place in [`Retrace::letters`]. A space comes just before.
    start: u32,
    len: u32,
    /// Whether its first and its last word take a space next to another such word.
    spaced: [bool; 2],
}

pub(super) struct Retrace<'a> {
    walk: Walk,
    streams: StreamReader<'a>,
    vertex_stream: &'a [u8],
    spellings: Vec<Spelling>,
    letters: Vec<u8>,
    /// How many more words and pairs of them may be named.
    room: usize,
}

impl<'a> Retrace<'a> {
    pub(super) fn new(walk: Walk, streams: StreamReader<'a>, vertex_stream: &'a [u8]) -> Self {
        let (spellings, letters) = (Vec::new(), Vec::new());
        Retrace { walk, streams, vertex_stream, spellings, letters, room: 2 * MAX_WORDS }
    }

    /// Appends the text, if the streams hold exactly `len` bytes of it.
    pub(super) fn run(mut self, len: usize, out: &mut Vec<u8>) -> Option<()> {
        let (end, mut after_spaced) = (out.len() + len, false);
        while out.len() < end {
            let to = self.step()?;
            let spelling = self.spellings[to as usize];
            let space = usize::from(after_spaced & spelling.spaced[0]);
            let (from, len) = (spelling.start as usize - space, spelling.len as usize + space);
            match self.letters[from..].first_chunk::<SHORT>().filter(|_| len <= SHORT) {
                Some(padded) => {
                    out.extend_from_slice(padded);
                    out.truncate(out.len() - (SHORT - len));
                }
                None => out.extend_from_slice(&self.letters[from..from + len]),
            }
            after_spaced = spelling.spaced[1];
        }
        (out.len() == end && self.streams.is_used_up() && self.vertex_stream.is_empty())
            .then_some(())
    }

    /// Makes one step, and returns where it has led.
    #[inline(always)]
    fn step(&mut self) -> Option<Id> {
        if let Some(pair) = self.walk.pair_exit() {
            match self.streams.text.next(pair.text_lane.into())? {
                NEW_EDGE => {}
                symbol => return self.follow(pair.vertex, symbol),
            }
        }
        let exit = self.walk.word_exit();
        let to = match self.streams.text.next(exit.text_lane.into())? {
            NEW_VERTEX => self.new_word()?,
            NEW_EDGE => self.streams.destination(exit.source)?,
            NEW_CONTEXT => self.new_pair(exit.source)?,
            symbol => return self.follow(exit.vertex, symbol),
        };
        self.walk.advance(exit.vertex, None, to);
        Some(to)
    }

    #[inline(always)]
    fn follow(&mut self, from: Id, symbol: u8) -> Option<Id> {
        let rank = self.streams.rank(symbol)?;
        let to = *self.walk.net.destinations(from).get(rank as usize)?;
        self.streams.destinations.visit(to, None);
        self.walk.advance(from, Some(rank), to);
        Some(to)
    }

    fn new_word(&mut self) -> Option<Id> {
        self.letters.push(b' ');
        let start = self.letters.len();
        let spaced = words::take_word(&mut self.vertex_stream, &mut self.letters)?;
        let vertex = self.walk.net.add(words::class(&self.letters[start..]), START);
        self.keep(vertex, start, [spaced; 2])
    }

    fn new_pair(&mut self, source: u16) -> Option<Id> {
        let words = [self.part(source)?, self.part(SECOND_WORD)?];
        let [left, right] = words.map(|word| self.spellings[word as usize]);
        let start = self.letters.len() + 1;
        for (word, space) in [(left, true), (right, left.spaced[1] && right.spaced[0])] {
            let from = word.start as usize;
            self.letters.extend_from_within(from - usize::from(space)..from + word.len as usize);
        }
        let vertex = self.walk.add_pair(words[0], words[1]);
        self.keep(vertex, start, [left.spaced[0], right.spaced[1]])
    }

    /// One word of a new pair.
    fn part(&mut self, source: u16) -> Option<Id> {
        let vertex = match self.streams.text.next(PARTS_LANE)? {
            NEW_VERTEX => self.new_word()?,
            NEW_EDGE => self.streams.destination(source)?,
            _ => return None,
        };
        (self.walk.net.vertex(vertex).right == START).then_some(vertex)
    }

    /// Makes the letters from `start` on the spelling of a new vertex.
    fn keep(&mut self, vertex: Id, start: usize, spaced: [bool; 2]) -> Option<Id> {
        self.room = self.room.checked_sub(1)?;
        let end = u32::try_from(self.letters.len()).ok()?;
        self.spellings.resize(vertex as usize, Spelling::default());
        self.spellings.push(Spelling { start: start as u32, len: end - start as u32, spaced });
        self.streams.destinations.add(vertex, self.walk.net.vertex(vertex).class);
        Some(vertex)
    }
}
