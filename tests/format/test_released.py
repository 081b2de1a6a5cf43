"""Reads the databases that releases wrote, with the second reader."""

import json
import re
import shutil
from pathlib import Path

import pytest
from reader import Database
from test_reader import run

RELEASED = Path(__file__).resolve().parents[1] / "released"
FIRST = RELEASED / "1"
# For each segment: its format, its word rules and their Unicode.
OLD, NEW = [1, 1, 18], [2, 2, 18]


@pytest.mark.parametrize(
    ("release", "layout", "versions"),
    [
        ("1", "default", [OLD, OLD]),
        ("1", "compact", [OLD, OLD]),
        ("2", "default", [NEW, NEW]),
        ("2", "compact", [NEW, NEW]),
        ("2", "fast", [NEW, NEW]),
        ("2", "mixed", [OLD, [2, 1, 18]]),
    ],
)
def test_a_release_has_its_input_and_every_section(release, layout, versions):
    folder = RELEASED / release
    records = (folder / "input/1.trec").read_bytes()
    expected = [
        (found[1].decode(), found[0])
        for found in re.finditer(rb"(?s)<DOC>\n<DOCNO> (\S+) .*?</DOC>", records)
    ]
    for row in map(json.loads, (folder / "input/2.jsonl").read_bytes().splitlines()):
        expected.append((row["id"], f"{row['title']}\n{row['text']}".encode()))
    deleted = (folder / "deleted.txt").read_text().split()

    database = Database(folder / layout)
    found = [(id, raw) for id, raw, _ in database.documents()]
    assert found == [document for document in expected if document[0] not in deleted]
    assert [bool(member.deleted) for member in database.members] == [True, True]
    assert [member.segment.versions for member in database.members] == versions
    first, second = (member.segment for member in database.members)
    assert first.header.common_slots
    assert first.header.shared_blocks if layout == "compact" else first.header.zones
    assert bool(first.pair_lists()) == (layout != "compact")
    assert bool(first.frequent) == database.fast == (layout == "fast")
    if release == "2":
        stems = {"compact": [], "fast": ["english", "german"]}.get(layout, ["english"])
        assert list(second.stems()) == stems
        assert "year" in dict(second.field_columns)


def test_the_dialects_of_the_second_release_give_their_files_back():
    files = {it.name: it.read_bytes() for it in (RELEASED / "2/marked").iterdir()}
    items = re.findall(rb"<item .*</item>", files.pop("records.xml"))
    database = Database(RELEASED / "2/dialects")
    assert "checksums.spare" in database.members[0].segment.sections
    found = [raw for _, raw, _ in database.documents()]
    assert sorted(found) == sorted([*files.values(), *items])


def test_only_new_segments_get_the_new_versions(tmp_path):
    def versions():
        return [member.segment.versions for member in Database(path).members]

    path = shutil.copytree(FIRST / "default", tmp_path / "db")
    old = min(path.glob("*.segment"))
    run("add", path, "-", stdin=b'{"id": "new", "text": "an otter"}')
    assert (versions()[0], versions()[-1]) == ([1, 1, 18], [2, 1, 18])
    assert old.read_bytes() == (FIRST / "default" / old.name).read_bytes()
    run("compact", path)
    assert versions() == [[2, 1, 18]]
