//! Counts matching documents in the plain text under each step from tantivy's word rules to
//! densetext's. It shares no code with either engine, so it can tell why their counts differ.

use foldhash::HashMap;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Word rules. Each includes the changes before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rules {
    /// Runs of alphanumeric characters, in lower case.
    Tantivy,
    /// Combining marks and soft hyphens end no word, and each character of an unspaced script is one.
    Splitting,
    /// NFKC, case folding, and no accents on Latin and Greek letters.
    Folding,
}

impl Rules {
    pub const STEPS: [Self; 3] = [Self::Tantivy, Self::Splitting, Self::Folding];

    pub fn name(self) -> &'static str {
        match self {
            Self::Tantivy => "tantivy's words",
            Self::Splitting => "unspaced scripts, combining marks and soft hyphens",
            Self::Folding => "accent and compatibility folding",
        }
    }

    /// Calls `visit` with the term of each word of `text`.
    fn for_each_term(self, text: &str, mut visit: impl FnMut(&str)) {
        let splitting = self >= Self::Splitting;
        let mut word = String::new();
        let mut finish = |word: &mut String| {
            if !word.is_ascii() {
                visit(&self.fold(word));
            } else if !word.is_empty() {
                visit(word);
            }
            word.clear();
        };
        let mut after_unspaced = false;
        for c in text.chars() {
            if splitting && c == '\u{AD}' {
                continue;
            }
            if splitting && !c.is_ascii() && is_combining_mark(c) {
                if !word.is_empty() {
                    word.push(c);
                }
                continue;
            }
            let unspaced = splitting && is_unspaced(c);
            if unspaced || after_unspaced || !c.is_alphanumeric() {
                finish(&mut word);
            }
            if c.is_alphanumeric() {
                word.push(c.to_ascii_lowercase());
            }
            after_unspaced = unspaced;
        }
        finish(&mut word);
    }

    fn fold(self, word: &str) -> String {
        if self < Self::Folding {
            return word.chars().flat_map(char::to_lowercase).collect();
        }
        let mut term = String::new();
        // Going through upper case gives the full folding of ß and final sigma, but the dotless i
        // has to stay apart from i.
        let lower = word.nfkd().flat_map(char::to_lowercase);
        for c in lower.flat_map(|c| if c == 'ı' { vec![c] } else { c.to_uppercase().collect() }) {
            let on_latin_or_greek = term
                .chars()
                .next_back()
                .is_some_and(|base| base < '\u{400}' && base.is_alphabetic());
            if !(on_latin_or_greek && is_combining_mark(c)) {
                term.extend(c.to_lowercase().map(without_stroke));
            }
        }
        term
    }
}

/// Removes the accents that Unicode does not decompose.
fn without_stroke(c: char) -> char {
    let pairs = [('đ', 'd'), ('ħ', 'h'), ('ł', 'l'), ('ø', 'o'), ('ŧ', 't')];
    pairs.into_iter().find(|pair| pair.0 == c).map_or(c, |pair| pair.1)
}

/// Thai and Lao, Myanmar, Khmer, kana and Han.
fn is_unspaced(c: char) -> bool {
    matches!(c,
        '\u{E00}'..='\u{EFF}' | '\u{1000}'..='\u{109F}' | '\u{1780}'..='\u{17FF}'
        | '\u{3005}'..='\u{3007}' | '\u{3040}'..='\u{30FF}' | '\u{31F0}'..='\u{31FF}'
        | '\u{3400}'..='\u{9FFF}' | '\u{F900}'..='\u{FAFF}' | '\u{FF66}'..='\u{FF9F}'
        | '\u{20000}'..='\u{3FFFF}')
}

/// A phrase of one or more terms, after `+`, `-` or neither.
struct Clause {
    sign: Option<char>,
    terms: Vec<String>,
}

/// Each term's places, as (document, position) in ascending order.
type Places = HashMap<String, Vec<(u32, u32)>>;

/// The number of `texts` that match each query.
pub fn count(rules: Rules, texts: &[&str], queries: &[&str]) -> Vec<u64> {
    let queries: Vec<_> = queries.iter().map(|query| parse(rules, query)).collect();
    let terms = queries.iter().flatten().flat_map(|clause| &clause.terms);
    let mut places: Places = terms.map(|term| (term.clone(), Vec::new())).collect();
    for (document, text) in (0..).zip(texts) {
        let mut position = 0;
        rules.for_each_term(text, |term| {
            if let Some(places) = places.get_mut(term) {
                places.push((document, position));
            }
            position += 1;
        });
    }
    queries.iter().map(|clauses| count_matches(clauses, &places, texts.len())).collect()
}

fn parse(rules: Rules, query: &str) -> Vec<Clause> {
    let mut in_quotes = false;
    let parts = query.split(|c| {
        in_quotes ^= c == '"';
        c == ' ' && !in_quotes
    });
    let clause = |part: &str| {
        let mut terms = Vec::new();
        rules.for_each_term(part, |term| terms.push(term.to_owned()));
        let sign = part.chars().next().filter(|c| matches!(c, '+' | '-'));
        (!terms.is_empty()).then_some(Clause { sign, terms })
    };
    parts.filter_map(clause).collect()
}

fn count_matches(clauses: &[Clause], places: &Places, documents: usize) -> u64 {
    let holders = |sign| -> Vec<_> {
        let signed = clauses.iter().filter(|clause| clause.sign == sign);
        signed.map(|clause| holders(&clause.terms, places, documents)).collect()
    };
    let (required, optional, excluded) = (holders(Some('+')), holders(None), holders(Some('-')));
    let matches = |&document: &usize| {
        let holds = |holders: &Vec<bool>| holders[document];
        let wanted = if required.is_empty() {
            optional.iter().any(holds)
        } else {
            required.iter().all(holds)
        };
        wanted && !excluded.iter().any(holds)
    };
    (0..documents).filter(matches).count() as u64
}

/// Whether each document holds the phrase.
fn holders(phrase: &[String], places: &Places, documents: usize) -> Vec<bool> {
    let mut slots: Vec<_> =
        (0_u32..).zip(phrase).map(|(slot, term)| (slot, &places[term])).collect();
    slots.sort_by_key(|(_, places)| places.len());
    let (rarest_slot, rarest_places) = slots[0];
    let mut holders = vec![false; documents];
    for &(document, position) in rarest_places {
        let holds = &mut holders[document as usize];
        *holds = *holds
            || position.checked_sub(rarest_slot).is_some_and(|start| {
                slots[1..]
                    .iter()
                    .all(|(slot, places)| places.binary_search(&(document, start + slot)).is_ok())
            });
    }
    holders
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_step_finds_what_the_one_before_missed() {
        let texts = ["Cafe noir", "東京cafe, noir", "Café noir", "noir cafe"];
        let counts = Rules::STEPS.map(|rules| count(rules, &texts, &["\"cafe noir\""])[0]);
        assert_eq!(counts, [1, 2, 3]);
    }

    #[test]
    fn signs_require_and_exclude() {
        let texts = ["river otter", "sea otter", "river", "mink"];
        let queries = ["river otter", "+river +otter", "+otter -sea", "+mink otter"];
        assert_eq!(count(Rules::Tantivy, &texts, &queries), [3, 1, 1, 1]);
    }
}
