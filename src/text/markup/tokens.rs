//! Cuts marked-up text into tokens. A word that has markup or an odd reference in it becomes one
//! [stand-in](crate::text::stand_in).

use std::ops::Range;

use super::reading::{Markup, Run, Tie};
use super::{Dialect, Tag};
use crate::text::chars::first_char;
use crate::text::{
    Class, Entities, Kind, Rules, Sink, readable, stand_in, token_chars, tokenize_hidden,
};

/// Short tags with no attributes repeat, so each is one token.
const MAX_WHOLE_TAG: usize = 32;
/// Markup ends a word that would have more bytes than this with it.
const MAX_JOINED: usize = 1024;

/// A word that may go on in the next run.
struct OpenWord {
    written: Range<usize>,
    /// `None` if it reads as it is written.
    read: Option<String>,
}

/// Markup that is yet to be given out.
struct Unseen<'a> {
    kind: Kind,
    tag: Option<Tag<'a>>,
    span: Range<usize>,
}

struct Cutter<'a, 's, S> {
    text: &'a [u8],
    rules: Rules,
    sink: &'s mut S,
    word: Option<OpenWord>,
    /// What has come since that word, and what it makes of the next letter.
    between: Vec<Unseen<'a>>,
    tie: Tie,
    token: Vec<u8>,
}

/// Passes tokens on, but for a word that ends the text.
struct Holding<'s, S>(&'s mut S, usize, Option<Range<usize>>);

impl<S: Sink> Sink for Holding<'_, S> {
    #[inline(always)]
    fn token(&mut self, kind: Kind, text: &[u8], range: Range<usize>) {
        match range.end == self.1 && kind == Kind::Word {
            true => self.2 = Some(range),
            false => self.0.token(kind, text, range),
        }
    }
}

impl Rules {
    /// Gives `sink` a boundary and the tokens of `read`, none of which is written in the document.
    pub(crate) fn tokenize_copy(self, read: &str, sink: &mut impl Sink) {
        let (between, token) = Default::default();
        let mut cutter =
            Cutter { text: b"", rules: self, sink, word: None, between, tie: Tie::Joins, token };
        cutter.sink.token(Kind::Boundary, b"", 0..0);
        cutter.replaced(0..0, read);
        cutter.close_word();
    }
}

impl<'a> Markup<'a> {
    /// Gives `sink` the tokens of a field. Unless it is plain, the first is its boundary.
    pub(crate) fn tokenize(
        self,
        rules: Rules,
        (text, range): (&'a [u8], Range<usize>),
        searched: bool,
        has_boundary: bool,
        sink: &mut impl Sink,
    ) {
        let (between, token) = Default::default();
        let mut cutter = Cutter { text, rules, sink, word: None, between, tie: Tie::Joins, token };
        let mut needs_boundary = has_boundary;
        // A whole tag that reads as white space waits, to take in a line end that follows it.
        let mut waiting: Option<(Kind, Range<usize>)> = None;
        let mut hidden: Option<Range<usize>> = None;
        self.read(text, range.clone(), |run, span| {
            if let Some((kind, tag)) = waiting.take() {
                let is_line_end =
                    matches!(run, Run::Text(_)) && matches!(&text[span.clone()], b"\n" | b"\r\n");
                cutter.sink.token(
                    kind,
                    text,
                    tag.start..if is_line_end { span.end } else { tag.end },
                );
                if is_line_end {
                    return;
                }
            }
            let starts_field = std::mem::take(&mut needs_boundary);
            if starts_field && !matches!(run, Run::Markup(_, Some(_))) {
                cutter.sink.token(Kind::Boundary, text, span.start..span.start);
            }
            match run {
                Run::Markup(tie, tag) => {
                    hidden
                        .take()
                        .into_iter()
                        .for_each(|span| tokenize_hidden(text, span, cutter.sink));
                    let kind = match (tie, tag) {
                        (_, Some(_)) if starts_field => Kind::Boundary,
                        (Tie::Space, _) => Kind::Break,
                        _ => Kind::Markup,
                    };
                    if kind != Kind::Markup && tag.is_some_and(|tag| is_whole(&tag, &span)) {
                        cutter.close_word();
                        waiting = Some((kind, span));
                    } else {
                        cutter.markup(tie, Unseen { kind, tag, span });
                    }
                }
                _ if !searched => hidden = Some(hidden.as_ref().unwrap_or(&span).start..span.end),
                Run::Text(entities) => cutter.text(span, entities, self.dialect != Dialect::First),
                Run::Replaced(read) => cutter.replaced(span, &read),
            }
        });
        cutter.close_word();
        hidden.into_iter().for_each(|span| tokenize_hidden(text, span, sink));
        waiting.into_iter().for_each(|(kind, tag)| sink.token(kind, text, tag));
        if needs_boundary {
            sink.token(Kind::Boundary, text, range);
        }
    }
}

fn is_whole(tag: &Tag<'_>, span: &Range<usize>) -> bool {
    tag.attributes.len() <= 2 && span.len() <= MAX_WHOLE_TAG
}

impl<'a, S: Sink> Cutter<'a, '_, S> {
    fn markup(&mut self, tie: Tie, unseen: Unseen<'a>) {
        let is_near = |word: &OpenWord| unseen.span.end - word.written.start < MAX_JOINED;
        if tie < Tie::Parts && self.word.as_ref().is_some_and(is_near) {
            self.tie = self.tie.max(tie);
            return self.between.push(unseen);
        }
        self.close_word();
        self.give(&unseen);
    }

    fn give(&mut self, Unseen { kind, tag, span }: &Unseen<'_>) {
        let own_end = match tag {
            Some(tag) if !is_whole(tag, span) => {
                span.start + 1 + usize::from(tag.closing) + tag.name.len().min(MAX_WHOLE_TAG)
            }
            None if *kind == Kind::Markup => {
                return tokenize_hidden(self.text, span.clone(), self.sink);
            }
            None => span.end.min(span.start + 2),
            Some(_) => span.end,
        };
        self.sink.token(*kind, self.text, span.start..own_end);
        tokenize_hidden(self.text, own_end..span.end, self.sink);
    }

    /// Gives out the open word, and the markup after it.
    #[inline]
    fn close_word(&mut self) {
        match self.word.take() {
            None => return,
            Some(OpenWord { written, read: None }) => {
                self.sink.token(Kind::Word, self.text, written)
            }
            Some(OpenWord { written, read: Some(read) }) => {
                self.stand_in(Kind::Word, &read, written)
            }
        }
        let mut between = std::mem::take(&mut self.between);
        between.drain(..).for_each(|unseen| self.give(&unseen));
        (self.between, self.tie) = (between, Tie::Joins);
    }

    fn stand_in(&mut self, kind: Kind, read: &str, written: Range<usize>) {
        stand_in::make(read, &self.text[written], &mut self.token);
        self.sink.token(kind, &self.token, 0..self.token.len());
    }

    /// Adds to the open word as much of `more` as belongs to it, and gives that length. The word
    /// is then written up to where `end` says.
    fn join(&mut self, more: &[u8], entities: Entities, end: impl Fn(usize) -> usize) -> usize {
        let Some(word) = &mut self.word else { return 0 };
        let next = first_char(more, entities).0;
        if !matches!(self.rules.class(next), Class::Letter | Class::Mark) {
            return 0;
        }
        let (written, known) = (&self.text[word.written.clone()], word.read.as_deref());
        let last = known
            .map_or_else(|| token_chars(written).last(), |it| it.chars().next_back())
            .unwrap_or(' ');
        let is_capitalized =
            next.is_uppercase() && token_chars(more).nth(1).is_some_and(char::is_lowercase);
        let is_apart = match self.tie {
            Tie::Siblings => {
                is_capitalized || last.is_lowercase() && (next.is_uppercase() || next.is_numeric())
            }
            Tie::Raised => !last.is_numeric() || next.is_numeric(),
            // The number of a verse or a note.
            _ => {
                is_capitalized && !self.between.is_empty() && written.iter().all(u8::is_ascii_digit)
            }
        };
        if is_apart {
            return 0;
        }
        let len = self.rules.word_end(more, 0, entities);
        let read = word.read.take().unwrap_or_else(|| readable(written).into_owned())
            + &readable(&more[..len]);
        (word.read, word.written.end, self.tie) = (Some(read), end(len), Tie::Joins);
        self.between.clear();
        len
    }

    #[inline(always)]
    fn text(&mut self, span: Range<usize>, entities: Entities, may_go_on: bool) {
        let joined = self.join(&self.text[span.clone()], entities, |len| span.start + len);
        if joined == span.len() {
            return;
        }
        self.close_word();
        let mut holding = Holding(self.sink, if may_go_on { span.end } else { usize::MAX }, None);
        self.rules.tokenize_after(
            self.text,
            span.start + joined..span.end,
            entities,
            joined > 0,
            &mut holding,
        );
        self.word = holding.2.map(|written| OpenWord { written, read: None });
    }

    /// The first token of `read` is written as all of `span`, and the others as nothing.
    fn replaced(&mut self, mut span: Range<usize>, read: &str) {
        let (end, mut tokens) = (span.end, Vec::new());
        let mut at = self.join(read.as_bytes(), Entities::Keep, |_| end);
        span.start = if at > 0 { end } else { span.start };
        let mut add = |kind: Kind, range: Range<usize>| tokens.push((kind, range));
        self.rules.tokenize(read.as_bytes(), at..read.len(), Entities::Keep, &mut add);
        for (kind, range) in tokens {
            self.close_word();
            if std::mem::replace(&mut at, range.end) < range.start {
                self.stand_in(Kind::Separator, " ", end..end);
            }
            let written = std::mem::replace(&mut span, end..end);
            match kind {
                Kind::Word => {
                    self.word = Some(OpenWord { written, read: Some(read[range].to_owned()) })
                }
                _ => self.stand_in(kind, &read[range], written),
            }
        }
    }
}
