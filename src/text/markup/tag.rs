//! A tag: its name, its attributes, and how it bears on the words around it.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tag<'a> {
    pub(crate) name: &'a [u8],
    pub(crate) closing: bool,
    /// What stands between the name and the `>`.
    pub(crate) attributes: &'a [u8],
}

/// The kinds of element that run on in a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Inline {
    /// It gives letters another look, and two in a row are often parts of one word.
    Style,
    Other,
}

/// Calls `test` with `name` in lower case, or with nothing if it is longer than any known one.
#[inline]
fn lowered<T>(name: &[u8], test: impl FnOnce(&[u8]) -> T) -> T {
    let mut lower = [0; 12];
    lower.iter_mut().zip(name).for_each(|(lower, byte)| *lower = byte.to_ascii_lowercase());
    test(lower.get(..name.len()).unwrap_or_default())
}

impl<'a> Tag<'a> {
    #[inline]
    pub(crate) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name.as_bytes())
    }

    pub(crate) fn is_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.is(name))
    }

    /// Whether it ends in `/>`.
    pub(crate) fn is_empty(&self) -> bool {
        self.attributes.ends_with(b"/")
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&'a [u8]> {
        let all = self.attributes;
        attributes(all).find(|pair| pair.0.eq_ignore_ascii_case(name.as_bytes())).map(|pair| pair.1)
    }

    /// Whether it is one of HTML's old tags that run on in a line. These are inline in every dialect.
    #[rustfmt::skip]
    pub(crate) fn is_inline(&self) -> bool {
        lowered(self.name, |name| matches!(name,
            b"a" | b"abbr" | b"acronym" | b"b" | b"bdi" | b"bdo" | b"big" | b"cite" | b"code" | b"del"
            | b"dfn" | b"em" | b"font" | b"i" | b"ins" | b"kbd" | b"mark" | b"nobr" | b"q" | b"s"
            | b"samp" | b"small" | b"span" | b"strike" | b"strong" | b"sub" | b"sup" | b"tt" | b"u"))
    }

    /// The same under the second word rules, which add HTML's later tags, and in XML those of TEI,
    /// JATS, DocBook and EndNote.
    #[rustfmt::skip]
    pub(super) fn inline(&self, is_xml: bool) -> Option<Inline> {
        lowered(self.name, |name| match name {
            b"b" | b"i" | b"u" | b"em" | b"strong" | b"font" | b"span" | b"sub" | b"sup" | b"small"
            | b"big" | b"wbr" | b"ruby" | b"rb" | b"rt" | b"rp" | b"rtc" => Some(Inline::Style),
            b"style" | b"hi" | b"italic" | b"bold" | b"sc" | b"underline" | b"emphasis" | b"ex"
            | b"supplied" | b"unclear" if is_xml => Some(Inline::Style),
            b"var" | b"time" | b"data" | b"blink" if !is_xml => Some(Inline::Other),
            _ => self.is_inline().then_some(Inline::Other),
        })
    }

    /// Whether it opens a script or a style sheet. EndNote's `<style face="bold">` holds text.
    pub(crate) fn is_code(&self) -> bool {
        self.is("script") || self.is("style") && self.attribute("face").is_none()
    }

    /// Whether it is one of TEI's breaks that lie within a word.
    pub(super) fn is_within_word(&self) -> bool {
        self.attributes.len() > 8
            && self.is_any(&["lb", "pb", "cb"])
            && self.attribute("break") == Some(b"no")
    }
}

/// Whether HTML has an element of this name that often has attributes or stands alone.
#[rustfmt::skip]
pub(crate) fn is_html_element(name: &[u8]) -> bool {
    lowered(name, |name| matches!(name,
        b"html" | b"head" | b"body" | b"meta" | b"link" | b"script" | b"style" | b"div" | b"span" | b"br"
        | b"hr" | b"img" | b"video" | b"audio" | b"source" | b"track" | b"iframe" | b"frame" | b"embed"
        | b"object" | b"form" | b"input" | b"button" | b"select" | b"option" | b"textarea" | b"label"
        | b"table" | b"tr" | b"td" | b"th" | b"ul" | b"ol" | b"li" | b"h1" | b"h2" | b"h3" | b"h4" | b"h5"
        | b"h6" | b"nav" | b"section" | b"article" | b"header" | b"footer" | b"details" | b"dialog"
        | b"svg" | b"font" | b"em" | b"strong" | b"pre" | b"code" | b"blockquote"))
}

/// The length of the XML name that `bytes` start with. Any character past ASCII counts as a letter.
pub(super) fn name_len(bytes: &[u8]) -> usize {
    let starts = |byte: &u8| byte.is_ascii_alphabetic() || matches!(byte, b'_' | b':' | 0x80..);
    let goes_on = |byte: &&u8| starts(byte) || matches!(byte, b'0'..=b'9' | b'-' | b'.');
    if bytes.first().is_some_and(starts) { bytes.iter().take_while(goes_on).count() } else { 0 }
}

#[cfg(feature = "input")]
pub(crate) fn is_name(name: &str) -> bool {
    !name.is_empty() && name_len(name.as_bytes()) == name.len()
}

/// The name and value of each attribute of a tag, quoted or not.
pub(crate) fn attributes(tag: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    /// The rest of a tag with more is kept only as its bytes.
    const MAX_ATTRIBUTES: usize = 256;
    let mut rest = tag.strip_suffix(b">").unwrap_or(tag);
    let pairs = std::iter::from_fn(move || {
        let (key, after) = rest.split_at(memchr::memchr(b'=', rest)?);
        let value;
        (value, rest) = match after[1..].trim_ascii_start() {
            [quote @ (b'"' | b'\''), rest @ ..] => {
                let end = memchr::memchr(*quote, rest)?;
                (&rest[..end], &rest[end + 1..])
            }
            rest => {
                rest.split_at(rest.iter().take_while(|byte| !byte.is_ascii_whitespace()).count())
            }
        };
        Some((key.trim_ascii().rsplit(u8::is_ascii_whitespace).next()?, value))
    });
    pairs.take(MAX_ATTRIBUTES)
}
