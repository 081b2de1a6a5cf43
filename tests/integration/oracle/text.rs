//! Documents as plain characters and words.

use std::ops::Range;

use icu_casemap::CaseMapper;
use icu_normalizer::{ComposingNormalizer, DecomposingNormalizer};
use icu_properties::CodePointMapData;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup, Script};
use snowball_stemmers_rs::{Algorithm, Stemmer};

const INLINE_TAGS: [&str; 5] = ["a", "b", "i", "em", "span"];
const ENTITIES: [(&str, char); 7] = [
    ("&amp;", '&'),
    ("&lt;", '<'),
    ("&gt;", '>'),
    ("&eacute;", 'é'),
    ("&#233;", 'é'),
    ("&#x4F;", 'O'),
    ("&szlig;", 'ß'),
];
/// Windows-1252 from 0x80 to 0x9F. The rest of it is Latin-1.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// A visible character, and the bytes of the document that it comes from.
#[derive(Clone, Debug)]
pub struct Char {
    pub value: char,
    pub bytes: Range<usize>,
}

#[derive(Clone, Debug)]
pub struct Word {
    pub spelling: String,
    pub bytes: Range<usize>,
}

/// One searched value. Separator `i` comes before word `i`, and one more ends the field.
#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub chars: Vec<Char>,
    pub words: Vec<Word>,
    separators: Vec<Range<usize>>,
    /// Whether an invisible tag has just ended a word.
    word_is_closed: bool,
}

impl Field {
    fn new(name: &str) -> Field {
        let (chars, words, separators) = (Vec::new(), Vec::new(), vec![Range::default()]);
        Field { name: name.to_owned(), chars, words, separators, word_is_closed: false }
    }

    fn push(&mut self, value: char, bytes: Range<usize>) {
        let closed = std::mem::take(&mut self.word_is_closed);
        let in_word = !closed && self.separators[self.words.len()].is_empty();
        let open = self.words.last_mut().filter(|_| in_word);
        self.chars.push(Char { value, bytes: bytes.clone() });
        let end = self.chars.len();
        let joins = |word: &Word| {
            let spaceless = is_spaceless(value) || word.spelling.starts_with(is_spaceless);
            is_mark(value) || is_letter_or_digit(value) && !spaceless
        };
        match open {
            Some(word) if joins(word) || value == '\u{ad}' => {
                word.spelling.extend((value != '\u{ad}').then_some(value));
                word.bytes.end = bytes.end;
                self.separators[self.words.len()] = end..end;
            }
            _ if is_letter_or_digit(value) => {
                self.words.push(Word { spelling: value.to_string(), bytes });
                self.separators.push(end..end);
            }
            _ => self.separators[self.words.len()].end = end,
        }
    }

    /// The separator before a word, with each run of white space as one space.
    pub fn separator(&self, word: usize) -> Vec<Char> {
        let mut squeezed: Vec<Char> = Vec::new();
        for c in &self.chars[self.separators[word].clone()] {
            match squeezed.last_mut() {
                Some(last) if last.value == ' ' && c.value.is_whitespace() => {
                    last.bytes.end = c.bytes.end;
                }
                _ if c.value.is_whitespace() => squeezed.push(Char { value: ' ', ..c.clone() }),
                _ => squeezed.push(c.clone()),
            }
        }
        squeezed
    }
}

#[derive(Clone, Debug)]
pub struct Doc {
    pub id: String,
    pub raw: Vec<u8>,
    pub fields: Vec<Field>,
    /// The values of a document that is not an SGML record.
    pub values: Option<Vec<(String, Vec<u8>)>>,
}

impl Doc {
    pub fn text(id: impl ToString, text: impl Into<Vec<u8>>) -> Doc {
        Doc::plain(id, vec![("text".to_owned(), text.into())])
    }

    pub fn plain(id: impl ToString, values: Vec<(String, Vec<u8>)>) -> Doc {
        let (mut raw, mut fields) = (Vec::new(), Vec::new());
        for (name, value) in &values {
            raw.extend((!fields.is_empty()).then_some(b'\n'));
            let (mut field, mut at) = (Field::new(name), raw.len());
            raw.extend(value);
            while at < raw.len() {
                let (c, len) = first_char(&raw[at..]);
                field.push(c, at..at + len);
                at += len;
            }
            fields.push(field);
        }
        Doc { id: id.to_string(), raw, fields, values: Some(values) }
    }

    /// Reads a well-formed record whose child elements do not nest in their own kind.
    pub fn sgml(raw: &[u8]) -> Doc {
        let (mut fields, mut field, mut in_child) = (Vec::new(), Field::new("text"), false);
        let mut at = 0;
        while at < raw.len() {
            let rest = &raw[at..];
            let Some((name, len)) = first_tag(rest) else {
                let entity = ENTITIES.iter().find(|entity| rest.starts_with(entity.0.as_bytes()));
                let (c, len) = entity.map_or_else(|| first_char(rest), |e| (e.1, e.0.len()));
                field.push(c, at..at + len);
                at += len;
                continue;
            };
            if name.is_empty() || INLINE_TAGS.contains(&&*name) {
                field.word_is_closed = true;
            } else if name != "doc" && (!in_child || name == field.name) {
                in_child = !in_child;
                let next = Field::new(if in_child { &name } else { "text" });
                fields.push(std::mem::replace(&mut field, next));
            } else {
                field.push(' ', at..at + len);
            }
            at += len;
        }
        fields.push(field);
        let docno = fields.remove(fields.iter().position(|field| field.name == "docno").unwrap());
        let id = docno.chars.iter().map(|c| c.value).collect::<String>().trim().to_owned();
        Doc { id, raw: raw.to_vec(), fields, values: None }
    }

    pub fn length(&self) -> usize {
        self.fields.iter().map(|field| field.words.len()).sum()
    }

    /// The characters that lie in `bytes` and are not white space.
    pub fn ink(&self, bytes: Range<usize>) -> impl Iterator<Item = &Char> {
        self.fields.iter().flat_map(|field| &field.chars).filter(move |c| {
            bytes.start <= c.bytes.start && c.bytes.end <= bytes.end && !c.value.is_whitespace()
        })
    }
}

/// The records of a TREC file, each from `<DOC>` to `</DOC>`.
pub fn records(file: &[u8]) -> Vec<&[u8]> {
    let lower = file.to_ascii_lowercase();
    let starts = memchr::memmem::find_iter(&lower, "<doc>");
    let ends = memchr::memmem::find_iter(&lower, "</doc>");
    starts.zip(ends).map(|(start, end)| &file[start..end + "</doc>".len()]).collect()
}

/// The name and length of the tag at the start of `text`. A comment's name is empty.
fn first_tag(text: &[u8]) -> Option<(String, usize)> {
    let inside = text.strip_prefix(b"<")?;
    let len = text.iter().position(|&byte| byte == b'>')? + 1;
    let inside = inside.strip_prefix(b"/").unwrap_or(inside);
    let name = inside.iter().take_while(|byte| byte.is_ascii_alphabetic());
    let name: String = name.map(|byte| byte.to_ascii_lowercase() as char).collect();
    (!name.is_empty() || inside.starts_with(b"!--")).then_some((name, len))
}

fn first_char(bytes: &[u8]) -> (char, usize) {
    let chunk = bytes[..bytes.len().min(4)].utf8_chunks().next().unwrap();
    match (chunk.valid().chars().next(), bytes[0]) {
        (Some(c), _) => (c, c.len_utf8()),
        (None, byte @ 0x80..0xA0) => (WINDOWS_1252.chars().nth(byte as usize - 0x80).unwrap(), 1),
        (None, byte) => (byte as char, 1),
    }
}

fn is_in(group: GeneralCategoryGroup, c: char) -> bool {
    group.contains(CodePointMapData::<GeneralCategory>::new().get(c))
}

fn is_mark(c: char) -> bool {
    is_in(GeneralCategoryGroup::Mark, c)
}

fn is_letter_or_digit(c: char) -> bool {
    is_in(GeneralCategoryGroup::Letter, c) || is_in(GeneralCategoryGroup::Number, c)
}

fn script(c: char) -> Script {
    CodePointMapData::<Script>::new().get(c)
}

fn is_spaceless(c: char) -> bool {
    use Script as S;
    [S::Han, S::Hiragana, S::Katakana, S::Thai, S::Lao, S::Khmer, S::Myanmar].contains(&script(c))
}

pub fn fold_case(word: &str) -> String {
    let nfkc = ComposingNormalizer::new_nfkc();
    nfkc.normalize(&CaseMapper::new().fold_string(&nfkc.normalize(word))).into_owned()
}

/// A word as typed, except that composed and decomposed letters are the same.
pub fn compose(word: &str) -> String {
    ComposingNormalizer::new_nfc().normalize(word).into_owned()
}

/// A word without case, and without accents on Latin and Greek letters.
pub fn fold(word: &str) -> String {
    if word.is_ascii() {
        return word.to_ascii_lowercase();
    }
    let (mut bare, mut drops_marks) = (String::new(), false);
    for c in DecomposingNormalizer::new_nfd().normalize(&fold_case(word)).chars() {
        if !is_mark(c) {
            drops_marks = [Script::Latin, Script::Greek].contains(&script(c));
        } else if drops_marks {
            continue;
        }
        bare.push(c);
    }
    compose(&bare.replace('ł', "l").replace('ø', "o").replace('đ', "d"))
}

/// Snowball's Porter. Lucene's differs from it on words in -logy and -bly, so use none of those.
pub fn stem(word: &str) -> String {
    let word = fold_case(word);
    match word.chars().count() {
        ..=2 => fold(&word),
        _ => fold(&Stemmer::create(Algorithm::Porter).stem(&word)),
    }
}
