//! What a hit shows of its document.

use densetext::{Query, SearchOptions, Snippet};

use crate::support::{Scratch, record};

fn snippets(scratch: &Scratch, query: &str, options: SearchOptions) -> Vec<Snippet> {
    scratch.open().search(&Query::parse(query).unwrap(), &options).unwrap().remove(0).snippets
}

fn marked(snippet: &Snippet) -> Vec<&str> {
    snippet.highlights.iter().map(|range| &snippet.text[range.clone()]).collect()
}

fn filler(words: usize) -> String {
    (0..words).map(|index| format!("{}{index} ", ["w", "żó", "вы"][index % 3])).collect()
}

#[test]
fn a_snippet_is_whole_characters_at_every_width() {
    let text = "żółć выдра 水獺 otter 🦦";
    let scratch = Scratch::of_texts(&[text]);
    for width in 0..=40 {
        let snippet = &snippets(&scratch, "otter", SearchOptions::new().width(width))[0];
        assert_eq!(snippet.text, text[snippet.start..snippet.end]);
        assert_eq!(marked(snippet), ["otter"]);
        assert!(snippet.text.chars().count() <= width.max(5), "{snippet:?} at {width}");
        scratch.run(&["grep", "db", "otter", "--width", &width.to_string()]).text();
    }
}

#[test]
fn a_snippet_does_not_cut_what_reads_as_one_word() {
    let around = "the buyer's 3.5 U.S.-made B-52 don’t ".repeat(3);
    let text = format!("{around}an otter or {around}");
    for scratch in
        [Scratch::of_texts(&[&text]), Scratch::indexed(record("A", &text.replace('’', "&rsquo;")))]
    {
        for width in 0..120 {
            let shown = snippets(&scratch, "otter", SearchOptions::new().width(width)).remove(0);
            // Two marks in a row, as in `U.S.-made`, are a place to cut.
            let is_whole = |word| {
                text.split(' ').any(|whole| whole == word) || ["U.S", "made"].contains(&word)
            };
            assert!(shown.text.split(' ').all(is_whole), "{shown:?} at {width}");
            assert!(shown.text.chars().count() + 30 > width, "{shown:?} at {width}");
        }
    }
}

#[test]
fn overlapping_matches_make_one_highlight() {
    let scratch = Scratch::of_texts(&["big red fox"]);
    let found = snippets(&scratch, r#""big red" OR "red fox""#, SearchOptions::new());
    assert_eq!(marked(&found[0]), ["big red fox"]);
}

#[test]
fn slop_and_near_mark_their_own_words_alone() {
    let scratch = Scratch::of_texts(&["the red old fox ran far from any other red"]);
    for query in [r#""red fox"~1"#, "fox NEAR/1 red"] {
        assert_eq!(marked(&snippets(&scratch, query, SearchOptions::new())[0]), ["red", "fox"]);
    }
}

#[test]
fn a_lone_word_of_a_phrase_is_not_marked() {
    let scratch = Scratch::of_texts(&[&format!("red {}red fox", filler(200))]);
    for width in [160, 10_000] {
        let found =
            snippets(&scratch, r#""red fox""#, SearchOptions::new().width(width).snippets(3));
        assert_eq!(found.iter().map(marked).collect::<Vec<_>>(), [["red fox"]]);
    }
}

#[test]
fn the_best_snippet_covers_most_of_the_query_and_others_follow() {
    let text = format!("otter otter otter {0}otter and heron {0}heron", filler(200));
    let found =
        snippets(&Scratch::of_texts(&[&text]), "otter heron", SearchOptions::new().snippets(5));
    assert_eq!((marked(&found[0]), found.len()), (vec!["otter", "heron"], 3));
    for Snippet { start, end, .. } in found {
        let splits_a_word = |at| {
            text[..at].ends_with(char::is_alphanumeric)
                && text[at..].starts_with(char::is_alphanumeric)
        };
        assert!(!splits_a_word(start) && !splits_a_word(end));
    }
}

#[test]
fn the_offsets_of_grep_slice_what_get_prints() {
    let text = filler(200) + "otter";
    for scratch in
        [Scratch::of_texts(&[&text]), Scratch::indexed(record("A", &format!("&amp;{text}")))]
    {
        let found = scratch.run(&["grep", "db", "otter", "--json"]).json().remove(0);
        let [start, end] = ["start", "end"].map(|key| found[key].as_u64().unwrap() as usize);
        assert_eq!(&scratch.run(&["get", "db", "A"]).text()[start..end], "otter");
        assert_eq!(
            scratch.run(&["get", "db", "A", "--range", &format!("{start}..{end}")]).text(),
            "otter"
        );
    }
}

#[test]
fn markup_is_text_in_a_plain_value_and_hidden_in_sgml() {
    let sgml = record("A", "a &lt;script&gt; <b>&amp;</b> otter");
    for scratch in [Scratch::of_texts(&["a <script> & otter"]), Scratch::indexed(sgml)] {
        assert_eq!(snippets(&scratch, "otter", SearchOptions::new())[0].text, "a <script> & otter");
        assert_eq!(scratch.hits(&["script"]), "A");
    }
}

#[test]
fn escape_codes_in_a_document_are_not_printed() {
    let scratch =
        Scratch::indexed(r#"{"id":"\u001b[1mA","text":"\u001b[31m \u009b2J otter \u0007\u0008"}"#);
    for command in ["search", "grep"] {
        let shown = scratch.run(&[command, "db", "otter"]).text();
        assert!(
            shown.contains("otter") && !shown.contains(['\x1b', '\u{9b}', '\x07', '\x08']),
            "{shown:?}"
        );
    }
}
