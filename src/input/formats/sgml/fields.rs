//! Finds the fields of one record with tags, and its id.

use std::ops::Range;

use crate::document::{Content, Document, Field};
use crate::input::is_among;
use crate::text::lossy;
use crate::text::markup::{Dialect, Markup, Piece, Pieces, Tag, attributes};
use crate::value::nested::strings_at;

/// The fields that hold ids and HTTP headers.
const UNSEARCHED: [&str; 4] = ["docno", "docoldno", "docid", "dochdr"];

/// The name of the text that is in no child element.
const LOOSE_TEXT: &str = "text";

/// After this many names whose elements do not close, the rest of a record is taken for HTML.
const MAX_UNCLOSED: usize = 32;

/// How deep in a record an element can be chosen as a field. Deeper ones belong to those above.
const MAX_FIELD_DEPTH: usize = 32;

pub(super) struct Fields<'a> {
    record: &'a [u8],
    markup: Markup<'a>,
    /// The names or paths of the searched fields. If there are none, all but ids are searched.
    chosen: &'a [String],
    id_name: &'a str,
    pub(super) id: Option<String>,
    /// The elements around the place at hand, the record's own first.
    above: Vec<&'a [u8]>,
    /// The names of elements that were not closed.
    unclosed: Vec<&'a [u8]>,
    pub(super) fields: Vec<Field>,
}

fn last_name(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

impl<'a> Fields<'a> {
    pub(super) fn new(
        record: &'a [u8],
        markup: Markup<'a>,
        chosen: &'a [String],
        id_name: &'a str,
    ) -> Self {
        let (id, above, unclosed, fields) = Default::default();
        Fields { record, markup, chosen, id_name, id, above, unclosed, fields }
    }

    /// Finds those of the element whose tag lies at `opening`.
    pub(super) fn find(&mut self, opening: Range<usize>) -> Result<(), String> {
        // A tag that the tokenizer would take for text must lie before the first field.
        let start = match self.markup.dialect.pieces(self.record, opening.clone()).next() {
            Some((Piece::Tag(tag), _)) => {
                self.above.push(tag.name);
                opening.start
            }
            _ => opening.end,
        };
        self.add_children(LOOSE_TEXT.as_bytes(), start, opening.end..self.record.len(), 0)
    }

    /// The choice that names an element of this name here.
    fn choice(&self, name: &[u8]) -> Option<&'a str> {
        let is = |own: &[u8], other: &str| own.eq_ignore_ascii_case(other.as_bytes());
        let names = |path: &&String| {
            let mut above = self.above.iter();
            let mut outer = path.rsplit_once('.').map_or("", |parts| parts.0).split('.');
            is(name, path)
                || is(name, last_name(path)) && outer.all(|part| above.any(|own| is(own, part)))
        };
        self.chosen.iter().find(names).map(String::as_str)
    }

    fn add(&mut self, name: &[u8], start: usize) {
        let choice = self.choice(name);
        let searched = match self.chosen {
            [] => !is_among(name, &[self.id_name]) && !is_among(name, &UNSEARCHED),
            _ => choice.is_some(),
        };
        let name = choice.map_or_else(|| lossy(name), Into::into).to_ascii_lowercase().into();
        self.fields.push(Field { name, content: Content::Extent { start, searched } });
    }

    fn add_id(&mut self, name: &[u8], range: Range<usize>, depth: usize) -> Result<(), String> {
        self.add(name, range.start);
        if self.id.is_some() && depth == 0 {
            return Err(format!("this record has more than one <{}>", self.id_name.to_uppercase()));
        }
        self.id.get_or_insert_with(|| self.markup.visible_text(self.record, range));
        Ok(())
    }

    /// Adds the elements in `content`, and the text between them under the name `loose`. The
    /// first such text would start its field at `from`.
    fn add_children(
        &mut self,
        loose: &[u8],
        from: usize,
        content: Range<usize>,
        depth: usize,
    ) -> Result<(), String> {
        let (record, dialect, mut loose_from) = (self.record, self.markup.dialect, Some(from));
        // XML gives no name a meaning. Only text beside them shows that elements run on in a line.
        let has_inline = dialect != Dialect::Xml || self.is_mixed(content.clone());
        let mut pieces = dialect.pieces(record, content.clone());
        while let Some((piece, range)) = pieces.next() {
            match piece {
                _ if piece.has_ink(&record[range.clone()]) => {
                    loose_from.take().into_iter().for_each(|start| self.add(loose, start));
                }
                Piece::Tag(tag) if self.can_be_field(&tag, has_inline) => {
                    let mut inside = dialect.pieces(record, range.start..content.end);
                    let Some(closing) = closing_tag(&tag, &mut inside) else {
                        self.unclosed.push(tag.name);
                        // SGML lets a DTD leave out closing tags. An id then ends with its line.
                        if tag.is(self.id_name) {
                            let rest = &record[range.end..content.end];
                            let start = content.end - rest.trim_ascii_start().len();
                            let len = memchr::memchr2(b'<', b'\n', &record[start..content.end]);
                            let end = len.map_or(content.end, |len| start + len);
                            self.add_id(tag.name, range.start..end, depth)?;
                            (pieces, loose_from) =
                                (dialect.pieces(record, end..content.end), Some(end));
                        }
                        continue;
                    };
                    if tag.is(self.id_name) {
                        self.add_id(tag.name, range.start..closing.start, depth)?;
                    } else if depth < MAX_FIELD_DEPTH
                        && self.hides_chosen(&tag, range.end..closing.start)
                    {
                        // Until the first child, the tag would belong to the field before it.
                        self.above.push(tag.name);
                        self.add_children(
                            tag.name,
                            range.start,
                            range.end..closing.start,
                            depth + 1,
                        )?;
                        self.above.pop();
                    } else {
                        self.add(tag.name, range.start);
                    }
                    (pieces, loose_from) = (inside, Some(closing.start));
                    // What follows the header of a web page is the page, whatever its elements.
                    if tag.is("dochdr") {
                        self.add(loose, closing.start);
                        break;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Whether `content` has text outside its elements.
    fn is_mixed(&self, content: Range<usize>) -> bool {
        let mut depth = 0usize;
        self.markup.dialect.pieces(self.record, content).any(|(piece, range)| {
            match piece {
                Piece::Tag(tag) if tag.closing => depth = depth.saturating_sub(1),
                Piece::Tag(tag) => depth += usize::from(!tag.is_empty()),
                _ => {}
            }
            depth == 0 && piece.has_ink(&self.record[range])
        })
    }

    /// Whether an element that was not chosen may hold one that was.
    fn hides_chosen(&self, tag: &Tag<'_>, content: Range<usize>) -> bool {
        let may_be_chosen =
            |tag: Tag<'_>| self.chosen.iter().any(|path| tag.is(path) || tag.is(last_name(path)));
        !self.chosen.is_empty()
            && self.choice(tag.name).is_none()
            && self
                .markup
                .dialect
                .pieces(self.record, content)
                .any(|(piece, _)| matches!(piece, Piece::Tag(tag) if may_be_chosen(tag)))
    }

    fn can_be_field(&self, tag: &Tag<'_>, has_inline: bool) -> bool {
        let has_failed = self.unclosed.iter().any(|name| name.eq_ignore_ascii_case(tag.name));
        let is_element = !tag.closing && !tag.is_empty() && !has_failed;
        let is_wanted = tag.is(self.id_name) || self.choice(tag.name).is_some();
        let is_inline = has_inline && (tag.is_inline() || self.markup.dialect.is_inline(tag));
        let is_code = self.markup.dialect == Dialect::Sgml && tag.is_code();
        is_element && (is_wanted || !is_inline && !is_code && self.unclosed.len() < MAX_UNCLOSED)
    }
}

/// The tag that closes `opening`, which is the first of `pieces`.
fn closing_tag(opening: &Tag<'_>, pieces: &mut Pieces<'_>) -> Option<Range<usize>> {
    let mut depth = 0usize;
    let closes = |(piece, _): &(Piece<'_>, Range<usize>)| match piece {
        Piece::Tag(tag) if tag.name.eq_ignore_ascii_case(opening.name) && !tag.is_empty() => {
            depth = if tag.closing { depth.saturating_sub(1) } else { depth + 1 };
            depth == 0
        }
        _ => false,
    };
    pieces.find(closes).map(|piece| piece.1)
}

/// The texts at a path into `record`, which may start with the name of its own element.
fn values_at(markup: Markup<'_>, record: &[u8], opening: &Range<usize>, path: &str) -> Vec<String> {
    let mut paths = [path].into_iter().chain(path.split_once('.').map(|parts| parts.1).filter(|rest| {
        let own = &path[..path.len() - rest.len() - 1];
        matches!(markup.dialect.pieces(record, opening.clone()).next(), Some((Piece::Tag(tag), _)) if tag.is(own))
    }));
    let found = |path| {
        Some(strings_at(markup, record, opening.start..record.len(), &format!(".{path}")))
            .filter(|all| !all.is_empty())
    };
    paths.find_map(found).unwrap_or_default()
}

/// The id at a path; or in the first attribute of this name, or the only one of an empty element.
pub(super) fn find_id(
    markup: Markup<'_>,
    record: &[u8],
    opening: &Range<usize>,
    name: &str,
) -> Option<String> {
    let in_attribute = |(piece, _): (Piece<'_>, _)| {
        let Piece::Tag(tag) = piece else { return None };
        let only = || {
            attributes(tag.attributes).next().filter(|_| attributes(tag.attributes).count() == 1)
        };
        let value = tag.attribute(name).or_else(|| Some(only().filter(|_| tag.is(name))?.1))?;
        Some(markup.value(value).trim().to_owned())
    };
    let id = values_at(markup, record, opening, name).into_iter().next();
    id.or_else(|| markup.dialect.pieces(record, 0..record.len()).find_map(in_attribute))
        .filter(|id| !id.is_empty())
}

/// Has the chosen attributes searched, after all the text.
pub(super) fn add_attributes(
    markup: Markup<'_>,
    opening: &Range<usize>,
    chosen: &[String],
    document: &mut Document,
) {
    for path in chosen.iter().filter(|_| markup.dialect != Dialect::First) {
        let is_searched =
            |field: &Field| field.content.uses().0 && field.name.eq_ignore_ascii_case(path);
        if (path.contains('.') || opening.len() > path.len() + 4)
            && !document.fields.iter().any(is_searched)
        {
            let values = values_at(markup, &document.raw, opening, path);
            if !values.is_empty() {
                document.push_copies(path.to_ascii_lowercase(), values);
            }
        }
    }
}
