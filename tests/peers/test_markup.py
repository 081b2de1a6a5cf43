"""HTML against html5lib, and XML against expat."""

import random
from xml.etree import ElementTree

import densetext
from pages import compare, indexed_words, words_of

WORDS = ["otter", "Mink", "12", "río", "水", " ", " ", ", ", "\n"]


def html_content(rng, depth, is_inline=False):
    references = ["&amp;", "&eacute", "&notit;", "&#233", "&#x4F;", "&foo;", "&fjlig;", "& ", "< "]
    attributes = ["", " hidden2 b c d", ' title = "1 > 2"', " x='<p>' y=z/", ' a="b"c="d"', " =x"]
    asides = ["<!-- <p> -->", "<!-->", "<!--a--!>", "<?php x ?>", "<![CDATA[x]]>", "</>", "<wbr>"]
    blocks = [
        "<script async defer nomodule>if (a<b) x('</p>')</script>",
        "<script><!-- <script>a</script> b --></SCRIPT >",
        "<style>p > a {}</style>",
        "<textarea>a <b> &lt;</textarea>",
        "<xmp>&amp; <i></xmp>",
        "<svg><title>a<g>b</g></title><text><![CDATA[c<d]]></text></svg>",
        "<br>",
        "<img alt=x>",
    ]
    parts = []
    for _ in range(rng.randrange(6)):
        match rng.randrange(8):
            case 0:
                parts.append(rng.choice(references))
            case 1:
                parts.append(rng.choice(asides + blocks))
            case 2 | 3 if depth:
                names = ["b", "span", "SUB", "sup", "q", "code"] + (
                    [] if is_inline else ["div", "a href=x"]
                )
                name = rng.choice(names)
                inner = html_content(rng, depth - 1, name != "div")
                parts.append(f"<{name}{rng.choice(attributes)}>{inner}</{name.split()[0]}>")
            case _:
                parts.append(rng.choice(WORDS))
    return "".join(parts)


def test_generated_pages_have_the_words_of_html5lib(tmp_path):
    rng = random.Random(21)
    (tmp_path / "pages").mkdir()
    for number in range(1500):
        page = f"<!DOCTYPE html><title>a <b> &amp c</title><body>{html_content(rng, 3)}"
        (tmp_path / f"pages/{number}.html").write_text(page)
    count, kinds, others = compare(tmp_path / "pages", tmp_path / "db")
    assert others == []
    assert count > 5000 and len(kinds) == 5


def xml_content(rng, depth):
    references = ["&lt;", "&#233;", "&co;", "&th;", "&nil;", "&both;", "]]&gt;", ">"]
    asides = [
        "<!-- <r> -->",
        "<!---->",
        "<?pi a > b ?>",
        "<![CDATA[&lt; </r>]]>",
        "<![CDATA[x]]>",
        "<e/>",
    ]
    attributes = ["", ' a = "1 > 2"', " b='\"' c='&co;'", ' xml:lang="en"\n']
    parts = []
    for _ in range(rng.randrange(6)):
        match rng.randrange(6):
            case 0:
                parts.append(rng.choice(references + asides))
            case 1 if depth:
                name = rng.choice(["título", "_x", "script", "title", "r", "n-1.b"])
                parts.append(
                    f"<{name}{rng.choice(attributes)}>{xml_content(rng, depth - 1)}</{name} >"
                )
            case _:
                parts.append(rng.choice(WORDS))
    return "".join(parts)


def xml_text(element):
    inner = "".join(f" {xml_text(child)} {child.tail or ''}" for child in element)
    return (element.text or "") + inner


def test_generated_xml_has_the_words_of_expat(tmp_path):
    rng = random.Random(22)
    declared = '<!ENTITY co "Otter Corp."><!ENTITY th "&#254;"><!ENTITY nil ""><!ENTITY both "&th; &co;&#38;#60;">'
    records = "\n".join(f'<r id="{number}">{xml_content(rng, 3)}</r>' for number in range(3000))
    xml = (
        f'<?xml version="1.0"?><!DOCTYPE all [{declared}]><all><!-- <r id="x"/> -->{records}</all>'
    )
    (tmp_path / "all.xml").write_text(xml)
    db = densetext.build(tmp_path / "db", tmp_path / "all.xml", record_tag="r")
    found, root = indexed_words(db), ElementTree.fromstring(xml)
    assert len(db) == len(root) == 3000
    for record in root:
        assert found[record.get("id")] == words_of(xml_text(record)), db.get(record.get("id")).raw
    assert "\n".join(db.get(str(number)).raw.decode() for number in range(3000)) == records
