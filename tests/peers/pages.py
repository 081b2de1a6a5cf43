"""Holds the words of web pages to those that html5lib finds.

As a program, it compares all the pages in a folder, such as Debian's python3-doc, and counts each
kind of difference that docs/markup.md lists:

    python tests/peers/pages.py /usr/share/doc/python3/html
"""

import collections
import itertools
import re
import sys
import tempfile
import unicodedata
from pathlib import Path

import html5lib

import densetext

INLINE = """a abbr acronym b bdi bdo big blink cite code data del dfn em font i ins kbd mark nobr q
    rb rp rt rtc ruby s samp small span strike strong sub sup time tt u var wbr"""
HIDDEN = {"script", "style", "iframe", "noembed"}
UNSPACED = "\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff"


def words_of(text):
    kept = "".join(
        c if unicodedata.category(c)[0] in "LNM" else " " for c in text.replace("\xad", "")
    )
    return re.findall(f"[{UNSPACED}]|[^ {UNSPACED}]+", kept)


def events(element):
    """The texts within an element, and each tag as its name, whether it opens, and its element."""
    name = element.tag.rpartition("}")[2] if isinstance(element.tag, str) else None
    if name is not None:
        yield name, True, element
        if name not in HIDDEN and name not in ("rt", "rp"):
            yield element.text or ""
            for child in element:
                yield from events(child)
        yield name, False, element
    yield element.tail or ""


def why_apart(word, tags, rest):
    """The kind of difference, if densetext ends a word at these inline tags."""
    before, after = word[-1], rest[0]
    is_capitalized = after.isupper() and rest[1:2].islower()
    names = [(name, opens) for name, opens, _ in tags]
    is_ordinal = before.isdigit() and not after.isdigit()
    if ("sup", False) in names or (("sup", True) in names and not is_ordinal):
        return "superscript"
    if any(name == "a" and opens and "href" in element.attrib for name, opens, element in tags):
        return "link"
    if any(a == ("a", False) and b[1] for a, b in itertools.pairwise(names)):
        return "link"
    if any(name == "q" for name, _ in names):
        return "quotation"
    has_siblings = any(not a[1] and b[1] for a, b in itertools.pairwise(names))
    if ("sup", True) in names:
        return None
    if has_siblings:
        is_apart = is_capitalized or (before.islower() and (after.isupper() or after.isdigit()))
        return "neighbouring elements" if is_apart else None
    return "number" if tags and is_capitalized and re.fullmatch("[0-9]+", word) else None


def last_word(parts):
    """The word that the text ends in, or its last character if markup lies within it."""
    word = words_of(parts[-1][-200:])[-1]
    is_joined = word == parts[-1] and parts[-2][-1].isalnum()
    return "x" + word[-1] if is_joined else word


def expected_words(page, kinds):
    text, tags = [" "], []
    for event in events(html5lib.parse(page)):
        if isinstance(event, tuple):
            tags.append(event)
        elif event:
            if any(name not in INLINE.split() for name, _, _ in tags):
                text.append(" ")
            elif (
                text[-1][-1].isalnum()
                and event[0].isalnum()
                and (kind := why_apart(last_word(text), tags, event))
            ):
                kinds[kind] += 1
                text.append(" ")
            text.append(event)
            tags = []
    return words_of("".join(text))


def indexed_words(db):
    """The words of each document, as a search sees them."""
    words = collections.defaultdict(list)
    for line in db.grep("?*", width=0):
        words[line.id].append(line.match.replace("\xad", ""))
    return words


def compare(folder, database):
    """The number of words, that of each kind of difference, and the pages that differ otherwise."""
    db = densetext.build(database, folder, include="*.html", format="html")
    found, kinds, others = indexed_words(db), collections.Counter(), []
    for path in sorted(Path(folder).rglob("*.html")):
        own = found[f"{Path(folder).name}/{path.relative_to(folder)}"]
        expected = expected_words(path.read_text(), kinds)
        if own != expected:
            at = next(
                (i for i, (a, b) in enumerate(zip(own, expected, strict=False)) if a != b), -1
            )
            others.append((str(path), own[max(at - 2, 0) :][:6], expected[max(at - 2, 0) :][:6]))
    return sum(map(len, found.values())), dict(kinds), others


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        count, kinds, others = compare(Path(sys.argv[1]).resolve(), Path(scratch) / "db")
    print(f"{count} words; listed differences: {kinds}; pages that differ otherwise: {len(others)}")
    for other in others:
        print(*other)
    sys.exit(bool(others))
