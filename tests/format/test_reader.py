"""Checks what the binary writes against index-format.md, through the second reader."""

import json
import os
import random
import re
import shutil
import subprocess
from collections import defaultdict
from itertools import accumulate, groupby, pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest
from reader import (
    BOUNDARY,
    CHUNK,
    COMMON,
    WORD,
    Database,
    FormatError,
    Segment,
    key_of,
    spacing_of,
    spare,
)

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("DENSETEXT_BINARY", ROOT / "target/debug/densetext"))
LAYOUTS = {
    "default": ["--block-size", "8"],
    "fast": ["--block-size", "8", "--fast"],
    "compact": ["--compact", "--block-size", "200"],
}
ODD_WORDS = ["Otter", "OTTER", "Łódź", "lodz", "Straße", "ﬁsh", "ΆΛΦΑ", "й", "水獺"]
ODD_WORDS += ["x" * 130 + "a", "x" * 130 + "b"]
WORDS = [f"w{i}" for i in range(20)] + ODD_WORDS + [f"rare{i}" for i in range(1500)]
WEIGHTS = list(accumulate(1 / rank for rank in range(1, len(WORDS) + 1)))


def run(*arguments, stdin=None):
    subprocess.run([BINARY, *arguments], input=stdin, check=True)


def prose(rng, most):
    words = rng.choices(WORDS, cum_weights=WEIGHTS, k=rng.randint(1, most))
    gaps = rng.choices([" ", ", ", ".\n"], [20, 1, 1], k=len(words))
    return "".join(word + gap for word, gap in zip(words, gaps)).strip()


def json_document(record):
    """The input, and the id, bytes and fields that must come back."""
    text = "\n".join(record[key] for key in record if key in ("title", "text"))
    back = str(record["id"]), text.encode(), list(record.items())
    return json.dumps(record).encode(), back


def json_documents(rng, numbers):
    for n in numbers:
        record = {"id": n if n % 3 == 0 else f"a-long-shared-prefix-{n}"}
        if n % 2:
            record |= {"title": prose(rng, 4) if n % 5 else "", "year": 1900 + n}
        if n % 50 != 7:
            record["text"] = prose(rng, 200)
        if n % 7 == 0:
            record |= {"url": f"/é/{n}", "tags": [None, {"deep": 1.5}]}
        yield json_document(record)


def sgml_documents(rng, numbers):
    for n in numbers:
        head, body = prose(rng, 4), prose(rng, 100)
        raw = (
            f"<DOC>\n<DOCNO> S-{n} </DOCNO>\nloose words\n<HEAD>{head}</HEAD>\n<TEXT>\n"
            f'{body}<P>caf&eacute; &amp; <a href="to here">ot</a>ter<!-- a note -->s\n'
            "<P>&bogus; na\udcefve бобёр الوَلَد\n</TEXT>\n</DOC>"
        ).encode(errors="surrogateescape")
        text = f"{body} café & otters\n&bogus; naïve бобёр الوَلَد"
        fields = {"docno": f"S-{n}", "text": "loose words", "head": head}
        yield raw, (f"S-{n}", raw, [*fields.items(), ("text", text)])


def load(command, path, documents, *flags):
    """Runs `index` or `add`, and returns what must come back."""
    inputs, backs = zip(*documents)
    source = path.with_name(f"input-{backs[0][0]}")
    source.write_bytes(b"\n".join(inputs))
    run(command, path, source, *flags)
    return list(backs)


def decode(member):
    """A segment's words, and for each key where it occurs, from the text alone."""
    segment = member.segment
    keys = {
        rank: key_of(token)
        for rank, token in enumerate(segment.vocabulary)
        if segment.kinds[rank] >= WORD
    }
    words = [
        [token for token in segment.tokens(document) if token.kind >= WORD]
        for document in range(segment.header.documents)
    ]
    ranks, places = defaultdict(list), defaultdict(lambda: defaultdict(list))
    for rank, key in keys.items():
        ranks[key].append(rank)
    for document, tokens in enumerate(words):
        for i, token in enumerate(tokens):
            places[keys[token.rank]][document].append(i)
    entries = dict(zip(sorted(places), segment.entries(), strict=True))
    return SimpleNamespace(
        **member._asdict(),
        header=segment.header,
        keys=keys,
        words=words,
        ranks=ranks,
        places=places,
        entries=entries,
    )


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    """Each layout of one collection, each in two segments, with deletions."""
    built = {}
    for layout, flags in LAYOUTS.items():
        rng = random.Random(1)
        path = tmp_path_factory.mktemp(layout) / "db"
        documents = load("index", path, json_documents(rng, range(330)), *flags)
        documents += load("add", path, sgml_documents(rng, range(40)))
        documents += load("add", path, json_documents(rng, range(330, 335)))
        gone = [documents[i][0] for i in [*range(100, 140), 333, 350]]
        run("delete", path, *gone)
        database = Database(path)
        assert [bool(member.deleted) for member in database.members] == [True, True]
        built[layout] = SimpleNamespace(
            path=path,
            database=database,
            live=[document for document in documents if document[0] not in gone],
            segments=[decode(member) for member in database.members],
        )
    return built


@pytest.fixture(params=LAYOUTS)
def built(request, build):
    return build[request.param]


def test_live_documents_equal_the_input(built):
    assert list(built.database.documents()) == built.live


@pytest.mark.parametrize("kind", ["manifest", "segment", "deletions", "sources"])
def test_every_kind_of_file_is_under_a_checksum(build, tmp_path, kind):
    path = shutil.copytree(build["default"].path, tmp_path / "db")
    file = min(path.glob(f"*.{kind}"))
    sound = file.read_bytes()
    for at in 9, len(sound) // 2, len(sound) - 9, len(sound) - 1:
        file.write_bytes(sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :])
        with pytest.raises(FormatError):
            Database(path)


def test_counts_agree_with_the_text(built):
    for s, sgml in zip(built.segments, [0, 40], strict=True):
        count, lengths = s.header.documents, [len(words) for words in s.words]
        assert s.segment.column("documents.lengths", count) == lengths
        assert s.header.words == sum(lengths)
        assert s.header.terms == len(s.entries)
        assert s.header.sgml_documents == sgml
        assert s.header.raw_bytes == sum(len(s.segment.text(d)) for d in range(count))
        assert s.deleted_words == sum(lengths[d] for d in s.deleted)
        by_id = sorted(range(count), key=lambda d: s.segment.ids[d].encode())
        assert s.segment.column("ids.order", count) == by_id
        for key, entry in s.entries.items():
            assert entry.ranks == s.ranks[key]
            assert entry.documents == len(s.places[key])
            assert entry.occurrences == sum(map(len, s.places[key].values()))
            assert entry.key == (key if entry.occurrences >= COMMON else None)


def test_block_tables_point_at_first_words(built):
    assert built.segments[0].header.block_shift < 8
    for s in built.segments:
        step = 1 << s.header.block_shift
        firsts = [words[step::step] for words in s.words]
        starts = s.segment.column("documents.blocks", len(firsts) + 1)
        assert starts == [0, *accumulate(map(len, firsts))]
        offsets = s.segment.column("blocks.offsets", starts[-1])
        places = s.segment.column("blocks.places", starts[-1])
        expected = [(word.offset, word.place) for each in firsts for word in each]
        assert list(zip(offsets, places)) == expected


def test_postings_parts_and_bounds_agree_with_the_text(build):
    seen, steps = set(), [spacing_of(code) for code in range(256)]
    for s in build["default"].segments:
        shift, mean = s.header.block_shift, int(s.header.words / len(s.words) + 0.5)
        for key, entry in s.entries.items():
            places = s.places[key]
            assert [posting.number for posting in entry.postings] == list(places)
            for document, parts, width in entry.postings:
                blocks = (len(s.words[document]) - 1 >> shift) + 1
                assert parts == [
                    (i >> shift << width) // blocks for i in places[document]
                ]
                seen.add((len(places) > CHUNK, width > 0))
            each = [(len(at), len(s.words[d])) for d, at in places.items()]
            chunks = [each[i : i + CHUNK] for i in range(0, len(each), CHUNK)]
            assert len(entry.bounds) == (len(chunks) + 1 if len(chunks) > 1 else 0)
            for (highest, spacings), chunk in zip(entry.bounds, [*chunks, each]):
                assert highest == max(count for count, _ in each)
                assert list(spacings) == [mean // 3, 3 * mean // 2]
                for padding, spacing in spacings.items():
                    least = min((words + padding) / count for count, words in chunk)
                    assert spacing == max(it for it in steps if it <= least)
    assert len(seen) == 4, "short and long lists, with and without a second level"


def test_compact_postings_name_the_shared_blocks(build):
    segments = build["compact"].segments
    assert any(len(entry.postings) > CHUNK for entry in segments[0].entries.values())
    for s in segments:
        edges = s.segment.column("blocks.shared", s.header.shared_blocks + 1)
        block_of = [b for b, span in enumerate(pairwise(edges)) for _ in range(*span)]
        assert len(block_of) == s.header.documents
        for key, entry in s.entries.items():
            blocks = sorted({block_of[document] for document in s.places[key]})
            assert [posting.number for posting in entry.postings] == blocks


def test_lists_of_short_fields_agree_with_their_words(build):
    s = build["default"].segments[0]
    expected = defaultdict(lambda: defaultdict(int))
    for document in range(s.header.documents):
        title = dict(s.segment.fields(document)).get("title", "")
        for word in re.findall("[水獺]|[^ ,.\n水獺]+", title):
            expected["title", s.entries[key_of(word.encode())].offset][document] += 1
    assert len(expected) > 50
    assert expected == {
        key: {posting.number: len(posting.parts) for posting in postings}
        for key, postings in s.segment.field_lists().items()
    }
    assert not build["compact"].segments[0].segment.field_lists()


def test_stem_classes_agree_with_the_text(tmp_path):
    # An accent keeps Porter from taking the ending off.
    groups = {
        b"resum": ["resume", "Resumed", "resuming"],
        b"resume": ["resumé", "RESUMÉS"],
        b"otter": ["otter", "Otters"],
    }
    rng, words = random.Random(2), [word for each in groups.values() for word in each]
    texts = [rng.choices(words, k=rng.randint(1, 3)) for _ in range(600)] + [["minks"]]
    records = ({"id": n, "text": " ".join(text)} for n, text in enumerate(texts))
    load("index", tmp_path / "db", map(json_document, records), "--stem", "en,porter2")
    database = Database(tmp_path / "db")
    segment = database.members[0].segment
    stems, entries = segment.stems(), {it.offset: it for it in segment.entries()}
    assert database.stems == list(stems) == ["english", "porter2"]
    assert stems["porter2"][b"mink"].documents == 0
    assert stems["english"].keys() == groups.keys()
    assert stems["english"][b"resum"].odd
    for stem, (documents, terms, odd, lists) in stems["english"].items():
        tokens, signed = set(), list(zip(lists, [1, -1]))
        for offset, foreign in terms.items():
            ranks = [it for it in entries[offset].ranks if (it in odd) == foreign]
            tokens |= {segment.vocabulary[rank].decode() for rank in ranks}
            signed += [] if foreign else [(entries[offset].postings, 1)]
        counts = [0] * len(texts)
        for postings, sign in signed:
            for posting in postings:
                counts[posting.number] += sign * len(posting.parts)
        assert tokens == set(groups[stem])
        assert counts == [sum(word in tokens for word in text) for text in texts]
        assert documents == sum(map(bool, counts))


def test_the_table_of_common_terms_leads_to_their_entries(built):
    assert built.segments[0].header.common_slots
    for s in built.segments:
        found = [
            entry
            for key, entry in s.entries.items()
            if entry.key and entry.offset in s.segment.common_candidates(key)
        ]
        assert len(found) == sum(slot != 0 for slot in s.segment.slots)
        assert len(found) >= 0.9 * sum(bool(entry.key) for entry in s.entries.values())


def test_the_filter_holds_the_pairs_of_the_text_and_no_others(build):
    assert build["default"].segments[0].header.zones
    assert build["fast"].database.fast and build["fast"].segments[0].segment.frequent
    for s in (s for built in build.values() for s in built.segments):
        expected = bytearray(len(s.segment.section("pairs")))
        if not s.header.zones:
            assert not expected
            continue
        runs = (s.header.documents - 1 >> s.header.zone_shift) + 1
        zones = s.segment.column("pairs.zones", runs)
        names = {r: e.ranks[0] for e in s.entries.values() if e.key for r in e.ranks}
        least = s.segment.frequent or float("inf")
        frequent = {e.ranks[0] for e in s.entries.values() if e.occurrences >= least}
        for document, words in enumerate(s.words):
            zone = zones[document >> s.header.zone_shift]
            ids = [names.get(word.rank) for word in words]
            runs = [pair for pair in pairwise(ids) if None not in pair]
            runs += [it for it in zip(ids, ids[1:], ids[2:]) if frequent.issuperset(it)]
            for row in (row for run in runs for row in s.segment.filter_rows(*run)):
                expected[(row * s.header.zones + zone) // 8] |= 1 << zone % 8
        assert s.segment.section("pairs") == expected


def test_a_list_of_a_pair_has_its_documents_and_no_others(build):
    s = build["default"].segments[0]
    names = {rank: e.ranks[0] for e in s.entries.values() for rank in e.ranks}
    expected = defaultdict(set)
    for document in range(s.header.documents):
        tokens = (t for t in s.segment.tokens(document) if t.kind >= BOUNDARY)
        for pair in pairwise(names.get(token.rank) for token in tokens):
            expected[pair].add(document)
    lists = s.segment.pair_lists()
    assert {len(each) > CHUNK for each in lists.values()} == {False, True}
    assert all(list(lists[pair]) == sorted(expected[pair]) for pair in lists)


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    """The file of a large segment, where document n has a name n % 3 times."""
    path = tmp_path_factory.mktemp("names") / "db"
    texts = ["of the " * 400 + "sea otter, " * (n % 3) for n in range(600)]
    records = ({"id": n, "text": text} for n, text in enumerate(texts))
    load("index", path, map(json_document, records), "--block-size", "64")
    [file] = path.glob("*.segment")
    return file.read_bytes()


def test_the_list_of_a_name_has_counts(names):
    segment = Segment(names)
    pair = tuple(segment.vocabulary.index(word) for word in (b"sea", b"otter"))
    assert segment.pair_lists()[pair] == {n: n % 3 for n in range(600) if n % 3}


def test_the_spare_footer_gives_the_documents_without_the_last_page(names):
    whole, rest = Segment(names), spare(names[:-4096])
    assert rest.ids == whole.ids and rest.text(599) == whole.text(599)
    assert rest.header.terms == 0 and "postings" not in rest.sections


def fst_keys(keys, shared):
    """The keys of an FST whose terms are in ASCII and have short entries."""
    if len(keys) < 32:
        yield keys[0][:shared]
        return
    for _, alike in groupby(keys, lambda key: key[shared : shared + 1]):
        yield from fst_keys(list(alike), shared + 1)


def test_a_large_dictionary_is_split_into_parts(tmp_path):
    record = {"id": 1, "text": " ".join(f"w{i}" for i in range(17_000))}
    documents = load("index", tmp_path / "db", [json_document(record)])
    database = Database(tmp_path / "db")
    assert list(database.documents()) == documents
    s = decode(database.members[0])
    firsts, fsts, sizes = zip(*s.segment.parts())
    assert list(firsts) == sorted(s.entries)[::16_384]
    starts = [s.entries[key].offset for key in firsts]
    assert [0, *accumulate(sizes)] == [*starts, len(s.segment.section("postings"))]
    terms = s.segment.section("terms")
    counts = [terms[end - 16 : end - 8] for end in accumulate(fsts)]
    assert [int.from_bytes(n, "little") for n in counts] == [
        len(list(fst_keys(sorted(s.entries)[at : at + 16_384], 0)))
        for at in (0, 16_384)
    ]


def test_the_worked_example_is_the_real_file(tmp_path):
    page = (ROOT / "index-format.md").read_text(encoding="utf-8")
    example = page.split("## A worked example")[1]
    flags, lines = re.search(r"(?s)tiny.db (.*?) <<'END'\n(.*?)END", example).groups()
    run("index", tmp_path / "db", *flags.split(), stdin=lines.encode())
    name, size = re.search(r"`(\d+\.segment)`, (\d+) bytes", example).groups()
    real = (tmp_path / "db" / name).read_bytes()
    assert len(real) == int(size)

    end, gaps = 0, []
    for line in re.search(r"(?s)```text\n(.*?)```", example)[1].splitlines():
        at, dump = re.match(
            r" *(\d+)((?: +[0-9a-f]{2}(?:\*\d+)?(?!\S))+)", line
        ).groups()
        runs = re.findall(r"(\w\w)\*?(\d*)", dump)
        shown = bytes.fromhex("".join(byte * int(times or 1) for byte, times in runs))
        if int(at) != end:
            gaps.append(int(at))
        end = int(at) + len(shown)
        assert real[int(at) : end] == shown, line
    assert (gaps, end) == ([len(real) - 8], len(real)), "only the footer is abridged"
