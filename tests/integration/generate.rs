//! Random documents, and random queries that are drawn from them so that most have hits.

use densetext::{Language, Mode};
use fastrand::Rng;

use crate::oracle::{Clause, Doc, Field, Node, Oracle, Phrase, Question, Sign, Term, fold};

pub const MODES: [Mode; 5] = [
    Mode::Folded,
    Mode::KeepAccents,
    Mode::CaseSensitive,
    Mode::Exact,
    Mode::Stem(Language::PORTER),
];
pub const FIELDS: [&str; 3] = ["title", "text", "note"];

/// The commonest first.
const WORDS: &str = "the ha otter of river The Otter red fox otters a OTTER rivers running 水 獺 \
    run runs foxes sea Sea oak café cafe Café cafe\u{301} otetr otto outer utter nation station \
    52 B C x9 Straße STRASSE łódź lodz выдра Выдра ΟΔΌΣ οδος ﬁsh fish 程 の น้ हिन्दी";
const SEPARATORS: [&str; 18] = [
    "\n", ", ", ". ", "-", "  ", ",\n", "\t", "'", "’", "++ ", " (", ") ", " -> ", " & ", "... ",
    "\r\n", " 🦦 ", "\u{a0}",
];
const MARKUP: [&str; 8] =
    ["<b>", "</b>", " <i>", "<a href=\"otter\"> ", " <!-- red fox --> ", "<P>", "</P>\n", "<br>"];

pub fn pick<'a, T>(rng: &mut Rng, items: &'a [T]) -> &'a T {
    &items[rng.usize(..items.len())]
}

/// A number below `end`, more often a small one.
pub fn skewed(rng: &mut Rng, end: usize) -> usize {
    (rng.f64().powi(2) * end as f64) as usize
}

fn word(rng: &mut Rng) -> String {
    if rng.u8(..) == 0 {
        return format!("{}{}", "long".repeat(40), pick(rng, &["", "x", "X"]));
    }
    let index = skewed(rng, WORDS.split(' ').count());
    WORDS.split(' ').nth(index).unwrap().to_owned()
}

/// Fewer than `limit` words, as plain text or as the content of an SGML element.
pub fn text(rng: &mut Rng, limit: usize, sgml: bool) -> String {
    let (mut text, words) = (String::new(), skewed(rng, limit));
    for index in 0..=words {
        let is_edge = index == 0 || index == words;
        let mut piece = match rng.u8(..8) {
            0..2 => *pick(rng, &SEPARATORS),
            _ if is_edge || text.ends_with(['水', '獺', '程']) => "",
            _ => " ",
        }
        .to_owned();
        piece.extend((index < words).then(|| word(rng)));
        if sgml {
            piece = piece.replace('&', "&amp;").replace('>', "&gt;");
            if rng.bool() {
                piece = piece.replace('é', pick::<&str>(rng, &["&eacute;", "&#233;"]));
                piece = piece.replace('O', "&#x4F;").replace('ß', "&szlig;");
            }
            text.extend((rng.u8(..10) == 0).then(|| *pick(rng, &MARKUP)));
        }
        text += &piece;
    }
    text
}

/// A document with every one of [`FIELDS`].
pub fn doc(rng: &mut Rng, id: &str, limit: usize, sgml: bool) -> Doc {
    let [title, text, note, loose] = [6, limit, 10, 8].map(|limit| text(rng, limit, sgml));
    if !sgml {
        let values = FIELDS.iter().zip([title, text, note]);
        return Doc::plain(
            id,
            values.map(|(name, text)| (name.to_string(), text.into())).collect(),
        );
    }
    let loose = if loose.contains('<') { "" } else { &loose };
    let record = format!(
        "<DOC>\n<DOCNO> {id} </DOCNO>\n<TITLE>{title}</TITLE>{loose}<TEXT>{text}</TEXT>\n\
         <Note kind=\"fox\">{note}</Note></DOC>"
    );
    Doc::sgml(record.as_bytes())
}

pub fn docs(rng: &mut Rng, count: usize, limit: usize, sgml: bool) -> Vec<Doc> {
    (0..count).map(|index| doc(rng, &format!("d{index}"), limit, sgml)).collect()
}

/// A field with at least `words` words.
fn field<'a>(rng: &mut Rng, oracle: &'a Oracle, words: usize) -> &'a Field {
    let mut fields = (0..100_000).map(|_| {
        let doc = pick(rng, &oracle.docs);
        pick(rng, &doc.fields)
    });
    fields.find(|field| field.words.len() >= words).expect("no field is long enough")
}

fn separator(field: &Field, word: usize) -> String {
    field.separator(word).iter().map(|c| c.value).collect()
}

/// So many words of the collection as they stand there, with the punctuation between them.
pub fn excerpt(rng: &mut Rng, oracle: &Oracle, len: usize) -> Phrase {
    let field = field(rng, oracle, len);
    let start = rng.usize(..=field.words.len() - len);
    let words = field.words[start..start + len].iter();
    let mut phrase = Phrase::of_terms(words.map(|w| Term::Word(w.spelling.clone())).collect());
    for index in 1..len {
        // Where only a tag stood between two words, a query needs a space.
        let gap = field.words[start + index - 1].bytes.end < field.words[start + index].bytes.start;
        let between = separator(field, start + index);
        phrase.separators[index] = if gap && between.is_empty() { " ".to_owned() } else { between };
    }
    if rng.u8(..3) == 0 {
        phrase.separators[0] = separator(field, start).trim_start().to_owned();
    }
    if rng.u8(..3) == 0 {
        phrase.separators[len] = separator(field, start + len).trim_end().to_owned();
    }
    phrase
}

/// A word pattern that is likely to match `word`.
pub fn pattern(rng: &mut Rng, word: &str) -> Term {
    let spelling = if word.is_ascii() { word.to_owned() } else { fold(word) };
    if !spelling.is_ascii() || !(3..20).contains(&spelling.len()) {
        return Term::Word(word.to_owned());
    }
    let cut = rng.usize(1..spelling.len() - 1);
    let (head, middle, tail) = (&spelling[..cut], &spelling[cut..=cut], &spelling[cut + 1..]);
    match rng.u8(..9) {
        0 => Term::Wildcard(format!("{head}*")),
        1 => Term::Wildcard(format!("*{tail}")),
        2 => Term::Wildcard(format!("*{middle}*")),
        3 => Term::Wildcard(format!("{head}?{tail}")),
        4 => Term::Wildcard(format!("{head}*{tail}")),
        5 => Term::Typo(format!("{head}{tail}{middle}"), rng.usize(1..=2)),
        6 => Term::Typo(spelling, rng.usize(1..=2)),
        7 => Term::Regex(vec![format!("{head}?{tail}"), "r*s".to_owned(), "ha".to_owned()]),
        _ => Term::Range(head.to_owned(), pick(rng, &[spelling.clone(), "zz".to_owned()]).clone()),
    }
}

/// A phrase without slop, some of whose words are patterns or gaps.
pub fn patterned(rng: &mut Rng, oracle: &Oracle, len: usize) -> Phrase {
    let mut terms = excerpt(rng, oracle, len).terms;
    for term in &mut terms {
        if rng.u8(..3) == 0 {
            *term = pattern(rng, &term.to_string());
        }
    }
    if len > 1 && rng.u8(..4) == 0 {
        terms[rng.usize(..len)] = Term::Gap;
    }
    Phrase { bare: len == 1 && rng.bool(), ..Phrase::of_terms(terms) }
}

pub fn clause(rng: &mut Rng, oracle: &Oracle) -> Clause {
    let (len, other_len, mut near) = (1 + skewed(rng, 4), 1 + skewed(rng, 2), None);
    let mut phrase = match rng.u8(..20) {
        0..5 => patterned(rng, oracle, 1),
        5..9 => patterned(rng, oracle, len),
        9..12 => excerpt(rng, oracle, len),
        12 => {
            let mut phrase = Phrase::of_terms(excerpt(rng, oracle, 2).terms);
            phrase.separators[1] = pick(rng, &["-", "'", "."]).to_string();
            Phrase { bare: true, ..phrase }
        }
        13..16 => {
            let mut terms = patterned(rng, oracle, len + 1).terms;
            if rng.bool() {
                rng.shuffle(&mut terms);
            }
            Phrase { slop: rng.usize(1..5), ..Phrase::of_terms(terms) }
        }
        16..18 => {
            near = Some((rng.usize(..7), patterned(rng, oracle, other_len)));
            patterned(rng, oracle, len.min(2))
        }
        18 => {
            let separators = vec![pick(rng, &["->", "++", "..", ",", "&", "🦦"]).to_string()];
            Phrase { separators, exact: true, ..Phrase::default() }
        }
        _ => Phrase::of_words(pick::<&str>(rng, &["absent", "the absent", "ha ha", "ha ha ha"])),
    };
    phrase.exact |= rng.u8(..8) == 0;
    let field = (rng.u8(..6) == 0).then(|| pick(rng, &FIELDS).to_string());
    Clause { field, phrase, near }
}

fn node(rng: &mut Rng, oracle: &Oracle, depth: usize) -> Node {
    if depth == 0 {
        return Node::Clause(clause(rng, oracle));
    }
    let children = (0..rng.usize(2..5)).map(|_| {
        let depth = rng.usize(..depth);
        node(rng, oracle, depth)
    });
    let mut children: Vec<Node> = children.collect();
    if rng.u8(..10) == 0 {
        children.push(children[0].clone());
    }
    let kind = rng.u8(..5);
    if kind < 3 {
        let signs = [Sign::None, Sign::None, Sign::None, Sign::Plus, Sign::Minus];
        let signs = if kind == 0 { &signs[..1] } else { &signs };
        return Node::List(children.into_iter().map(|node| (*pick(rng, signs), node)).collect());
    }
    let negate = |node| if rng.u8(..4) == 0 { Node::Not(Box::new(node)) } else { node };
    let children = children.into_iter().map(negate);
    if kind == 3 { Node::And(children.take(3).collect()) } else { Node::Or(children.collect()) }
}

/// A query from the whole grammar, with any settings.
pub fn question(rng: &mut Rng, oracle: &Oracle) -> Question {
    loop {
        let depth = *pick(rng, &[0, 0, 1, 1, 2, 3]);
        let node = node(rng, oracle, depth);
        if node.clauses(true).iter().any(|clause| clause.1) {
            let narrow = rng.u8(..6) == 0;
            let fields = FIELDS.iter().filter(|_| narrow && rng.bool()).map(|s| s.to_string());
            let fields = fields.collect();
            return Question { node, mode: *pick(rng, &MODES), all: rng.u8(..6) == 0, fields };
        }
    }
}
