"""A second reader of the database format, written from index-format.md alone.

It keeps the page honest, so it shares nothing with the library and cares nothing for
speed. It leaves out what the page says a reader can do without: the FSTs' nodes and
the sources file's content.
"""

import html
import json
import re
import unicodedata
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

SEPARATOR, MARKUP, BREAK, HIDDEN, BOUNDARY, WORD, UNSPACED = range(7)
PAGE = 4096
CHUNK = 128
COMMON = 64
GOLDEN = 0x9E3779B97F4A7C15
INLINE = (
    b"a|abbr|acronym|b|bdi|bdo|big|cite|code|del|dfn|em|font|i|ins|kbd|mark|nobr|"
    b"q|s|samp|small|span|strike|strong|sub|sup|tt|u"
)
INVISIBLE = rb"(?is)<!--.*?-->|</?(%b)(\s[^<>]*)?>" % INLINE


class FormatError(Exception):
    """The bytes are not what the page describes."""


def require(holds: bool, what: str) -> None:
    if not holds:
        raise FormatError(f"bad {what}")


class Cursor:
    """Reads the page's building blocks from the front of some bytes."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def left(self) -> int:
        return len(self.data) - self.at

    def take(self, size: int) -> bytes:
        require(0 <= size <= self.left(), "length")
        self.at += size
        return self.data[self.at - size : self.at]

    def uint(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def varint(self) -> int:
        byte = self.uint(1)
        return byte if byte < 128 else byte - 128 | self.varint() << 7

    def string(self) -> bytes:
        return self.take(self.varint())

    def set_bits(self, length: int) -> list[int]:
        """The places of the ones in a bit stream of `length` bits."""
        stream = self.uint((length + 7) // 8)
        return [i for i in range(stream.bit_length()) if stream >> i & 1]

    def elias_fano(self, n: int, last: int) -> list[int]:
        if n == 1 or last == n - 1:
            return list(range(last - (n - 1), last + 1))
        if last < 3 * n - 1:
            numbers = self.set_bits(last + 1)
        else:
            low = next(width for width in range(64) if last >> width < 2 * n)
            highs = self.set_bits(n + (last >> low))
            lows = self.take((n * low + 7) // 8)
            numbers = [
                (bit - i) << low | bits(lows, i * low, low)
                for i, bit in enumerate(highs)
            ]
        require(len(numbers) == n and numbers[-1] == last, "Elias-Fano sequence")
        return numbers


def bits(stream: bytes, start: int, width: int) -> int:
    window = int.from_bytes(stream[start // 8 : start // 8 + 8], "little")
    return (window >> start % 8) % (1 << width)


def read_roaring(data: bytes) -> set[int]:
    cursor = Cursor(data)
    cookie, rest = cursor.uint(2), cursor.uint(2)
    require(cookie in (12346, 12347), "Roaring cookie")
    count = cursor.uint(4) if cookie == 12346 else rest + 1
    with_runs = [] if cookie == 12346 else cursor.set_bits(count)
    containers = [(cursor.uint(2), cursor.uint(2) + 1) for _ in range(count)]
    if cookie == 12346 or count >= 4:
        cursor.take(4 * count)
    members: set[int] = set()
    for i, (high, size) in enumerate(containers):
        if i in with_runs:
            runs = [(cursor.uint(2), cursor.uint(2)) for _ in range(cursor.uint(2))]
            lows = [start + j for start, more in runs for j in range(more + 1)]
        elif size > 4096:
            lows = cursor.set_bits(1 << 16)
        else:
            lows = [cursor.uint(2) for _ in range(size)]
        members.update(high << 16 | low for low in lows)
    return members


def characters(data: bytes, sgml: bool) -> str:
    """Reads bytes as the word rules do, but for the rarer entities and surrogates."""
    text = re.sub(
        "[\udc80-\udcff]",
        lambda stray: bytes([ord(stray[0]) % 256]).decode("cp1252", "replace"),
        data.decode(errors="surrogateescape"),
    )
    return re.sub(r"&#?\w+;", lambda e: html.unescape(e[0]), text) if sgml else text


def stand_in(token: bytes) -> tuple[bytes, bytes]:
    """What a token reads as, and how it is written."""
    if not token.startswith(b"\0s"):
        return token, token
    read, _, written = token[2:].partition(b"\0")
    return read, written


def is_optional(base: str, mark: str, rules: int) -> bool:
    """Whether folding drops a mark after this letter."""
    script = unicodedata.name(base, "").partition(" ")[0]
    if script in ("LATIN", "GREEK") or "VARIATION SELECTOR" in unicodedata.name(
        mark, ""
    ):
        return True
    is_stress = base in "аеиоуыэюяіє" and mark in "\u0300\u0301"
    is_vowel = script in ("ARABIC", "HEBREW", "SYRIAC")
    return rules > 1 and (is_vowel or is_stress or base + mark == "е\u0308")


def key_of(word: bytes, rules: int = 2) -> bytes:
    """Folds a token. Only in markup can a word hold an ampersand."""
    text = re.sub(r"[\xad\u2060]\s*", "", characters(stand_in(word)[0], sgml=True))
    text = unicodedata.normalize("NFKC", text).casefold()
    text = unicodedata.normalize("NFD", unicodedata.normalize("NFKC", text))
    if rules > 1:
        text = re.sub("[\u0640\u200c\u200d]", "", text) or text
        digits = {0x6F0 + digit: 0x660 + digit for digit in range(10)}
        text = text.translate(
            {0x6A9: 0x643, 0x6CC: 0x64A, 0x649: 0x64A, 0x671: 0x627} | digits
        )
    kept, base = "", " "
    for char in text:
        if not unicodedata.category(char).startswith("M"):
            base = char
        elif is_optional(base, char, rules):
            continue
        kept += char
    kept = kept.translate(str.maketrans("łøđħŧ", "lodht"))
    key = unicodedata.normalize("NFC", kept).encode()
    return key if len(key) <= 128 else key[:128] + b"\xff"


def hash_of(key: bytes) -> int:
    fnv = 0xCBF29CE484222325
    for byte in key:
        fnv = (fnv ^ byte) * 0x100000001B3 % 2**64
    return fnv * GOLDEN % 2**64 >> 32


def mix(x: int) -> int:
    product = x * GOLDEN % 2**64
    return product ^ product >> 32


class Header(NamedTuple):
    documents: int
    sgml_documents: int
    words: int
    raw_bytes: int
    terms: int
    block_shift: int
    shared_blocks: int
    common_slots: int
    zones: int
    zone_shift: int
    stoppers: int


class Token(NamedTuple):
    """An occurrence, with where it starts in its document, coded and decoded."""

    rank: int
    kind: int
    text: bytes
    offset: int
    place: int


class Posting(NamedTuple):
    """A document, and each occurrence's part out of `2 ** width`."""

    number: int
    parts: list[int]
    width: int


class Bound(NamedTuple):
    """The highest count, and the least spacing under each of some paddings."""

    highest: int
    spacings: dict[int, float]


def spacing_of(code: int) -> float:
    exponent, mantissa = divmod(code, 16)
    return ((16 + mantissa) << exponent - 1 if exponent else mantissa) / 4


@dataclass
class Entry:
    offset: int
    ranks: list[int]
    documents: int
    occurrences: int
    key: bytes | None
    postings: list[Posting]
    """In the compact layout these are shared blocks, and have no parts."""
    bounds: list[Bound]


class StemClass(NamedTuple):
    documents: int
    terms: dict[int, bool]
    """Whether the term at each offset is foreign."""
    odd: list[int]
    lists: list[list[Posting]]


class Segment:
    def __init__(self, data: bytes) -> None:
        require(data.startswith(b"DTXTSEG\n"), "segment magic")
        tail = Cursor(data[-8:])
        start = len(data) - 8 - tail.uint(4)
        require(zlib.crc32(data[start:-4]) == tail.uint(4), "footer checksum")
        footer = Cursor(data[start:-8])
        size = footer.varint()
        require(zlib.crc32(data[size:start]) == footer.varint(), "page checksums")
        checksums = Cursor(data[size:start])
        for at in range(0, size, PAGE):
            page = data[at : min(at + PAGE, size)]
            require(zlib.crc32(page) == checksums.uint(4), f"page at {at}")

        header = Cursor(footer.string())
        self.header = Header(*(header.varint() for _ in Header._fields))
        self.kinds = [run % 7 for run in range(49) for _ in range(header.varint())]
        self.versions = (
            [header.varint() for _ in range(3)] if header.left() else [1, 1, 18]
        )
        require(
            self.versions[0] in (1, 2) and self.versions[1] in (1, 2),
            "segment versions",
        )
        self.frequent = header.varint() if header.left() else 0
        self.sections: dict[str, bytes] = {}
        while footer.left():
            name, at = footer.string().decode(), footer.varint()
            self.sections[name] = data[at : at + footer.varint()]

        count = self.header.documents
        self.vocabulary = self.strings("vocabulary", len(self.kinds))
        self.ids = [each.decode() for each in self.strings("ids", count)]
        self.offsets = self.column("documents.offsets", count + 1)
        self.records = self.column("documents.fields", count)

    def section(self, name: str) -> bytes:
        return self.sections.get(name, b"")

    def column(self, name: str, length: int) -> list[int]:
        cursor = Cursor(self.section(name))
        width, base = cursor.uint(1), cursor.uint(1)
        stream = cursor.take(((length + 15) // 16 * base + length * width + 7) // 8)
        require(cursor.take(cursor.left()) == bytes(8), f"end of {name}")
        group = base + 16 * width
        return [
            bits(stream, i // 16 * group, base)
            + bits(stream, i // 16 * group + base + i % 16 * width, width)
            for i in range(length)
        ]

    def strings(self, name: str, count: int) -> list[bytes]:
        table, strings = self.section(name), []
        for start, end in pairwise(self.column(f"{name}.offsets", (count + 15) // 8)):
            bucket, entry = Cursor(table[start:end]), b""
            while bucket.left():
                nibbles = divmod(bucket.uint(1), 16)
                shared, rest = (n + bucket.varint() if n == 15 else n for n in nibbles)
                entry = entry[:shared] + bucket.take(rest)
                strings.append(entry)
        require(len(strings) == count, name)
        return strings

    def tokens(self, document: int) -> Iterator[Token]:
        stoppers = self.header.stoppers
        continuers = 256 - stoppers
        coded = self.section("text")[
            self.offsets[document] : self.offsets[document + 1]
        ]
        prefix = offset = place = 0
        spaced = False
        for end, byte in enumerate(coded, 1):
            if byte < continuers:
                prefix = prefix * continuers + byte + 1
                continue
            rank = prefix * stoppers + byte - continuers
            kind, text = self.kinds[rank], stand_in(self.vocabulary[rank])[1]
            place += spaced and kind in (HIDDEN, WORD)
            yield Token(rank, kind, text, offset, place)
            prefix, offset, place = 0, end, place + len(text)
            spaced = kind in (HIDDEN, WORD)

    def text(self, document: int) -> bytes:
        return spell(list(self.tokens(document)))

    @cached_property
    def field_names(self) -> list[tuple[bool, str]]:
        """Whether each field is searched anywhere, and its name."""
        cursor, names = Cursor(self.section("fields.names")), []
        while cursor.left():
            names.append((cursor.uint(1) == 1, cursor.string().decode()))
        return names

    @cached_property
    def field_columns(self) -> list[tuple[str, list[list[bytes]]]]:
        """The name of each column, and the values of each document there."""
        names, found = Cursor(self.section("fields.columns.names")), []
        section, count = Cursor(self.section("fields.columns")), self.header.documents
        while names.left():
            name = names.string().decode()
            distinct = sum([names.varint() for _ in range(7)][1:5])
            for part in [
                "values",
                "values.offsets",
                "lists",
                "codes",
                "starts",
                "holders",
            ]:
                self.sections[part] = section.take(names.varint())
            values = self.strings("values", distinct)
            lists = (
                self.column("lists", count + 1)
                if self.section("lists")
                else range(count + 1)
            )
            codes = self.column("codes", lists[-1])
            own = [[code for code in codes[a:b] if code] for a, b in pairwise(lists)]
            starts = self.column("starts", distinct + 1)
            holders = self.column("holders", starts[-1])
            listed = [
                (code, it)
                for code, (a, b) in enumerate(pairwise(starts), 1)
                for it in holders[a:b]
            ]
            held = sorted(
                (code, document) for document, it in enumerate(own) for code in it
            )
            require(listed == held, f"holders of {name}")
            found.append((name, [[values[code - 1] for code in it] for it in own]))
        return found

    def filled(self, value: bytes, document: int) -> bytes:
        """A stored value without its holes."""
        cursor, whole = Cursor(value), b""
        while cursor.left():
            byte = cursor.take(1)
            if byte == b"\0":
                byte = self.field_columns[cursor.uint(1)][1][document][cursor.uint(1)]
            whole += byte
        return whole

    def fields(self, document: int) -> list[tuple[str, object]]:
        """The record's fields in order; an array's extents are listed after it."""
        section = Cursor(self.section("fields"))
        section.take(self.records[document])
        record = Cursor(section.string())
        sgml = 1 <= record.uint(1) <= 7
        names: list[str] = []
        values: dict[int, object] = {}
        extents: dict[int, int] = {}
        while record.left():
            number, role = divmod(record.varint(), 8)
            require(role <= 5, "role")
            if role <= 1:
                extents[len(names)] = record.varint()
            elif role in (2, 5):
                values[len(names)] = json.loads(self.filled(record.string(), document))
            else:
                own = self.ids[document]
                values[len(names)] = own if role == 3 else json.loads(own)
            names.append(self.field_names[number][1])

        tokens = list(self.tokens(document))
        edges = pairwise([*accumulate(extents.values()), len(self.section("text"))])
        for i, (field, (start, end)) in enumerate(zip(extents, edges)):
            extent = [token for token in tokens if start <= token.offset < end]
            if sgml:
                values[field] = visible(spell(extent))
            else:
                values[field] = characters(spell(extent[1:] if i else extent), sgml)
        return [(name, values[i]) for i, name in enumerate(names)]

    def parts(self) -> Iterator[tuple[bytes, int, int]]:
        """Each part's first key, and the lengths of its FST and of its entries."""
        cursor = Cursor(self.section("terms.parts"))
        while cursor.left():
            yield cursor.string(), cursor.varint(), cursor.varint()

    def entries(self) -> Iterator[Entry]:
        section = Cursor(self.section("postings"))
        while section.left():
            offset, size, few = section.at, section.varint(), 0
            if self.versions[0] > 1:
                size, few = (
                    (size >> 3, size % 8 // 2 + 1) if size % 2 else (size >> 1, 0)
                )
            cursor = Cursor(section.take(size))
            gaps, more = [], 1
            while more:
                gap, more = divmod(cursor.varint(), 2)
                gaps.append(gap)
            documents, has_repeats = (few, 0) if few else divmod(cursor.varint(), 2)
            repeats = cursor.varint() if has_repeats else 0
            total = documents + repeats
            key = cursor.string() if total >= COMMON else None
            n = cursor.varint() if self.header.shared_blocks else documents
            postings, bounds = self.read_list(
                cursor, n, None if self.header.shared_blocks else repeats
            )
            ranks = list(accumulate(gaps))
            yield Entry(offset, ranks, documents, total, key, postings, bounds)

    def read_list(
        self, cursor: Cursor, n: int, repeats: int | None
    ) -> tuple[list[Posting], list[Bound]]:
        """The postings and the bounds. Without `repeats`, it is a list of bare numbers."""
        k = (n + CHUNK - 1) // CHUNK
        bounds = []
        if k == 1:
            lasts, ends = [cursor.varint()], [cursor.left()]
        elif cursor.data[cursor.at + 3] >= 128:
            mean = cursor.uint(4) - 2**31
            words = [divmod(cursor.uint(4), 256) for _ in range(2 * k)]
            lasts, ends = [it[0] for it in words[:k]], [it[0] for it in words[k:]]
            highest = cursor.uint(2)
            codes = [(low[1], high[1]) for low, high in zip(words, words[k:])]
            for low, high in [*codes, (cursor.uint(1), cursor.uint(1))]:
                spacings = {mean // 3: spacing_of(low), 3 * mean // 2: spacing_of(high)}
                bounds.append(Bound(highest, spacings))
        else:
            lasts = [cursor.uint(4) for _ in range(k)]
            ends = [cursor.uint(4) for _ in range(k)]
            if repeats is not None:
                bounds = [
                    Bound(cursor.uint(2), {0: cursor.uint(2)}) for _ in range(k + 1)
                ]
        require(ends[-1] == cursor.left(), "end of a list")

        postings: list[Posting] = []
        for last, (start, end) in zip(lasts, pairwise([0, *ends])):
            chunk = Cursor(cursor.take(end - start))
            m = min(CHUNK, n - len(postings))
            first = postings[-1].number + 1 if postings else 0
            numbers = [first + x for x in chunk.elias_fano(m, last - first)]
            if repeats is None:
                require(not chunk.left(), "end of a chunk")
                postings += [Posting(number, [], 0) for number in numbers]
                continue
            total = m + (chunk.varint() if k > 1 else repeats)
            sums = [0, *(x + 1 for x in chunk.elias_fano(m, total - 1))]
            level = chunk.take(chunk.left())
            width = min(8 * len(level) // total, 24)
            for number, span in zip(numbers, pairwise(sums)):
                parts = [bits(level, i * width, width) for i in range(*span)]
                postings.append(Posting(number, parts, width))
        return postings, bounds

    @cached_property
    def slots(self) -> list[int]:
        count = self.header.common_slots
        return self.column("terms.common", count + 15) if count else []

    def common_candidates(self, key: bytes) -> Iterator[int]:
        """The offsets of the entries that `terms.common` offers for a key."""
        h = hash_of(key)
        home = h * self.header.common_slots >> 32
        for slot in self.slots[home : home + 16]:
            if slot == 0:
                return
            if slot % 256 == h % 256:
                yield (slot >> 8) - 1

    def embedded_list(self, cursor: Cursor) -> list[Posting]:
        n, has_repeats = divmod(cursor.varint(), 2)
        repeats = cursor.varint() if has_repeats else 0
        return self.read_list(Cursor(cursor.string()), n, repeats)[0] if n else []

    def field_lists(self) -> dict[tuple[str, int], list[Posting]]:
        """The list for each short field's name and each term's offset."""
        cursor, names, found = Cursor(self.section("postings.fields.names")), [], {}
        while cursor.left():
            names += [self.field_names[cursor.varint()][1]] * cursor.varint()
        if not names:
            return {}
        terms = self.column("postings.fields.terms", len(names))
        offsets = self.column("postings.fields.offsets", len(names) + 1)
        for name, term, (start, end) in zip(names, terms, pairwise(offsets)):
            bucket = Cursor(self.section("postings.fields")[start:end])
            while bucket.left():
                term += bucket.varint()
                found[name, term] = self.embedded_list(bucket)
        return found

    def stems(self) -> dict[str, dict[bytes, StemClass]]:
        """The classes of each language."""
        cursor, languages = Cursor(self.section("stems.languages")), []
        while cursor.left():
            name = cursor.string().decode()
            version, _, buckets = (cursor.varint() for _ in range(3))
            require(version == 1, "version of the stemmers")
            languages += [(name, number, buckets) for number in range(buckets)]
        offsets = self.column("stems.offsets", len(languages) + 1) if languages else []
        found: dict[str, dict[bytes, StemClass]] = {}
        for (name, number, buckets), (start, end) in zip(languages, pairwise(offsets)):
            bucket = Cursor(self.section("stems")[start:end])
            while bucket.left():
                stem, record = bucket.string(), Cursor(bucket.string())
                require(hash_of(stem) * buckets >> 32 == number, "bucket of a stem")
                found.setdefault(name, {})[stem] = self.read_class(record)
        return found

    def read_class(self, record: Cursor) -> StemClass:
        own, offset, flags = StemClass(record.varint(), {}, [], []), 0, 1
        while flags & 1:
            gap, flags = divmod(record.varint(), 4)
            offset += gap
            own.terms[offset] = flags >= 2
        if record.left():
            own.odd.extend(record.varint() for _ in range(record.varint()))
            own.lists.extend(self.embedded_list(record) for _ in range(2))
        require(not record.left(), "end of a class")
        return own

    def filter_rows(self, a: int, b: int, c: int | None = None) -> list[int]:
        """The rows of `pairs` for two common terms or three frequent ones, by term ids."""
        rows = len(self.section("pairs")) // (self.header.zones // 8)
        h = mix(mix(a << 32 | b))
        pair = [h, mix(h)] if self.frequent else [h]
        hashes = pair if c is None else [mix(mix(h ^ c + 1))]
        return [half * rows >> 32 for each in hashes for half in divmod(each, 2**32)]

    def pair_lists(self) -> dict[tuple[int, int], dict[int, int | None]]:
        """The documents of each listed pair of term ids, with any counts."""
        table, lists = (Cursor(self.section(f"pairs.{s}")) for s in ("table", "lists"))
        found = {}
        while table.left():
            a, b, n, end = (table.uint(4) for _ in range(4))
            own = Cursor(lists.take(end - lists.at))
            repeats = own.varint() if n >> 31 else None
            postings, _ = self.read_list(own, n % 2**31, repeats)
            found[a, b] = {each.number: len(each.parts) or None for each in postings}
        require(list(found) == sorted(found) and not lists.left(), "lists of pairs")
        return found


def spare(data: bytes) -> Segment:
    """The documents of a segment whose end is lost."""
    return Segment(data[: data.rindex(b"DTXTEND\n")])


def spell(tokens: list[Token]) -> bytes:
    text = bytearray()
    for token in tokens:
        text += b" " * (token.place - tokens[0].place - len(text)) + token.text
    return bytes(text)


def visible(extent: bytes) -> str:
    """The value of an SGML field whose markup is plain tags and comments."""
    text = b""
    for piece in filter(None, re.split(rb"<[^<>]*>", re.sub(INVISIBLE, b"", extent))):
        spaced = text[-1:].isspace() or piece[:1].isspace()
        text += piece if spaced else b" " + piece
    return characters(text, sgml=True).strip()


class Member(NamedTuple):
    """A segment entry of the manifest."""

    segment: Segment
    input_bytes: int
    deleted: set[int]
    deleted_words: int


class Database:
    """Reads every file of the current commit, and checks every checksum."""

    def __init__(self, directory: Path) -> None:
        data = (directory / "densetext.manifest").read_bytes()
        require(zlib.crc32(data[:-4]) == Cursor(data[-4:]).uint(4), "manifest checksum")
        cursor = Cursor(data[:-4])
        require(cursor.take(8) == b"DTXTMAN\n", "manifest magic")
        version = cursor.uint(4)
        require(version in (1, 2) and cursor.uint(4) in (1, 2), "version")
        self.generation, self.next_file = cursor.uint(8), cursor.uint(8)
        self.block_size, self.compact = cursor.uint(4), cursor.uint(1) == 1

        def file(kind: str) -> bytes:
            number, size, checksum = cursor.uint(8), cursor.uint(8), cursor.uint(4)
            data = (directory / f"{number:08}.{kind}").read_bytes()
            found = Cursor(data[-4:]).uint(4) if kind == "segment" else zlib.crc32(data)
            require((len(data), found) == (size, checksum), f"{kind} file {number}")
            return data

        self.members = []
        for _ in range(cursor.uint(8)):
            segment, input_bytes = Segment(file("segment")), cursor.uint(8)
            deleted = read_roaring(file("deletions")) if cursor.uint(1) else set()
            self.members.append(Member(segment, input_bytes, deleted, cursor.uint(8)))
        if cursor.uint(1):
            file("sources")
        self.memory = cursor.uint(8) if version > 1 and cursor.uint(1) else None
        self.stems = ["english"]
        if version > 1:
            names = range(cursor.uint(8))
            self.stems = [cursor.take(cursor.uint(8)).decode() for _ in names]
        self.fast = version > 1 and cursor.uint(1) == 1
        require(not cursor.left(), "end of the manifest")

    def documents(self) -> Iterator[tuple[str, bytes, list[tuple[str, object]]]]:
        """The id, bytes and fields of each live document, in order."""
        for segment, _, deleted, _ in self.members:
            for number, name in enumerate(segment.ids):
                if number not in deleted:
                    yield name, segment.text(number), segment.fields(number)
