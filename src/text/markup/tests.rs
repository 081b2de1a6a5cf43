use html5gum::{DefaultEmitter, Token, Tokenizer};

use super::*;
use crate::text::{Kind, Rules, Sink, readable, written};

fn visible(dialect: Dialect, text: &str) -> String {
    dialect.visible_text(text.as_bytes(), 0..text.len())
}

#[derive(Default)]
struct Tokens(Vec<(Kind, Vec<u8>)>);

impl Sink for Tokens {
    fn token(&mut self, kind: Kind, text: &[u8], range: Range<usize>) {
        self.0.push((kind, text[range].to_vec()));
    }
}

impl Tokens {
    fn of(markup: Markup<'_>, text: &[u8], searched: bool) -> Tokens {
        let mut tokens = Tokens::default();
        markup.tokenize(Rules::LATEST, (text, 0..text.len()), searched, true, &mut tokens);
        tokens
    }

    fn words(&self) -> Vec<String> {
        self.0.iter().filter(|it| it.0.is_word()).map(|it| readable(&it.1).into_owned()).collect()
    }

    fn decoded(&self) -> Vec<u8> {
        let (mut text, mut is_spaced) = (Vec::new(), false);
        for (kind, token) in &self.0 {
            text.extend(
                (std::mem::replace(&mut is_spaced, kind.is_spaced()) && is_spaced).then_some(b' '),
            );
            text.extend_from_slice(written(token));
        }
        text
    }
}

fn jumble(random: &mut fastrand::Rng, pieces: &str) -> String {
    let pieces = Vec::from_iter(pieces.split('|'));
    let pieces = random.choose_multiple(pieces, 14);
    (0..random.usize(..25)).map(|_| pieces[random.usize(..pieces.len())]).collect()
}

#[test]
fn tags_comments_and_scripts_are_not_text() {
    for dialect in [Dialect::First, Dialect::Sgml] {
        let visible = |text| visible(dialect, text);
        assert_eq!(visible("<P>otter</P><P>he<b>r</b>on</P>"), "otter heron");
        assert_eq!(visible("a<!-- <p> b -->c <?xml x?><a href='x>'"), "ac '");
        assert_eq!(visible("<a b='x>y' c=\"<i>\">z</a> <a b=\"x>y</a> <a b=\"z\">"), "z y");
        assert_eq!(visible("x <SCRIPT>if (a<b) yak</Script> y"), "x  y");
        assert_eq!(visible("<t><![CDATA[a <b> c]]></t>"), "a <b> c");
    }
}

#[test]
fn outside_html_a_bracket_that_opens_nothing_is_text() {
    for text in [
        "dose <5 mg> daily",
        "a <b and c",
        "<otter@example.org> <http://example.org>",
        "if a <b then stop, as c> d",
        "if a<b then otter and c>d",
        "<!-- never closed",
    ] {
        for dialect in [Dialect::First, Dialect::Sgml, Dialect::Xml] {
            assert_eq!(visible(dialect, text), text);
        }
    }
}

#[test]
fn markup_within_a_word_ends_it_only_where_a_reader_would() {
    for (dialect, text, words) in [
        (Dialect::Html, "<b>O</b>tters wa<!-- x --><i>t</i><u>er</u>", "Otters water"),
        (Dialect::Html, "1<sup>st</sup> 10<sup>2</sup> <sup>1</sup>Dept", "1st 10 2 1 Dept"),
        (Dialect::Html, "<a href=x>one</a><a href=y>two</a>s", "one twos"),
        (Dialect::Html, "<span>Home</span><span>About</span><span>12</span>", "Home About 12"),
        (
            Dialect::Html,
            "caf&eacute &notit; &fjlig;ord &Cx1f; na&#239ve",
            "café it fjord Cx1f naïve",
        ),
        (Dialect::Sgml, "caf&eacute ?a&copy=1 &Cx1f; <S>a</S><S>b</S>", "café a copy 1 a b"),
        (Dialect::Xml, "<a>x</a><b>y</b> <style>CO</style><style f='s'>2</style>", "x y CO2"),
        (
            Dialect::Xml,
            "wa<![CDATA[ter&lt;]]> wa\n <lb break='no'/>\n ter<lb/>fall",
            "water lt water fall",
        ),
        (Dialect::First, "<b>O</b>tters caf&eacute", "O tters caf eacute"),
    ] {
        let tokens = Tokens::of(dialect.into(), text.as_bytes(), true);
        assert_eq!(tokens.words().join(" "), words);
    }
}

#[test]
fn tokens_lose_no_byte_and_no_letter_in_any_dialect() {
    let pieces = "a|Ot|1| | |\n|\t|é|水|\u{308}|\u{AD}|\0s|<b>|</b>|<sup>|<p>|</p>|<a href='x'>|<|>|/|<!--|-->|<![CDATA[|]]>|\
        &|&amp;|&eacute|&co;|&e;|&p;|&nil;|&Cx1f;|<script>|</script>|<svg>|<title>|<ruby>|<rt>|<lb break='no'/>|\
        <g/>|<s>|\n1\t|\n1-2\t|\tSpaceAfter=No|\n0:1 --> 0:2\n|{\\|}|<!DOCTYPE a [|<!ENTITY|\"|<?|?>";
    let declared = [("co", "Otter Corp. 水"), ("e", "ë"), ("p", ", x"), ("nil", "")];
    let expansions = Expansions::from_iter(declared.map(|it| (it.0.into(), it.1.into())));
    let mut random = fastrand::Rng::with_seed(21);
    for round in 0..40_000 {
        let (text, dialect) = (jumble(&mut random, pieces), Dialect::ALL[round % 7]);
        let markup =
            Markup { dialect, expansions: (dialect == Dialect::Xml).then_some(&expansions) };
        let [hidden, searched] = [false, true].map(|it| Tokens::of(markup, text.as_bytes(), it));
        assert_eq!(
            [hidden.decoded(), searched.decoded()],
            [text.as_bytes(); 2],
            "{dialect:?} {text:?}"
        );
        assert!(hidden.words().is_empty());
        let letters =
            |text: String| String::from_iter(text.chars().filter(|c| c.is_alphanumeric()));
        let seen = letters(markup.visible_text(text.as_bytes(), 0..text.len()));
        // A name that is unknown is shown, and reads as white space.
        if !text.contains(';') {
            assert_eq!(letters(searched.words().concat()), seen, "{dialect:?} {text:?}");
        }
    }
}

#[test]
fn html_has_the_text_that_html5gum_finds() {
    let pieces = "a|b c| |\n|é|<|</|>|/|=|\"|'|<p|<p x=|<p>|</p>|<!|<!--|-->|--!>|-|<?|<!DOCTYPE|<![CDATA[|]]>|&|&amp|;|&not|&#|&#x4|1|\
        &notin;|<script>|</script>|<SCRIPT |</script |<style>|</style>|<title>|</title>|<textarea>|<xmp>|</xmp>|<plaintext>";
    let mut random = fastrand::Rng::with_seed(22);
    for _ in 0..40_000 {
        let page = jumble(&mut random, pieces);
        let mut emitter = DefaultEmitter::default();
        emitter.naively_switch_states(true);
        let (mut expected, mut is_hidden) = (Vec::new(), false);
        for token in Tokenizer::new_with_emitter(&page, emitter).flatten() {
            match token {
                Token::StartTag(tag) => {
                    is_hidden = [&b"script"[..], b"style"].contains(&&tag.name[..])
                }
                Token::EndTag(_) => is_hidden = false,
                Token::String(text) if !is_hidden => expected.extend_from_slice(&text),
                _ => {}
            }
        }
        // XHTML's empty elements are honoured, and control characters are kept.
        let bare = |text: &str| {
            String::from_iter(
                text.chars().filter(|c| !c.is_whitespace() && !c.is_control() && *c != '\u{FFFD}'),
            )
        };
        if !page.contains("/>") {
            assert_eq!(
                bare(&visible(Dialect::Html, &page)),
                bare(&String::from_utf8_lossy(&expected)),
                "{page:?}"
            );
        }
    }
}
