"""Reads the databases that releases wrote, with the second reader."""

import json
import re
import shutil
from pathlib import Path

import pytest
from reader import Database
from test_reader import run

FIRST = Path(__file__).resolve().parents[1] / "released/1"


@pytest.mark.parametrize("layout", ["default", "compact"])
def test_the_first_release_has_its_input_and_every_section(layout):
    records = (FIRST / "input/1.trec").read_bytes()
    expected = [
        (found[1].decode(), found[0])
        for found in re.finditer(rb"(?s)<DOC>\n<DOCNO> (\S+) .*?</DOC>", records)
    ]
    for row in map(json.loads, (FIRST / "input/2.jsonl").read_bytes().splitlines()):
        expected.append((row["id"], f"{row['title']}\n{row['text']}".encode()))
    deleted = (FIRST / "deleted.txt").read_text().split()

    database = Database(FIRST / layout)
    found = [(id, raw) for id, raw, _ in database.documents()]
    assert found == [document for document in expected if document[0] not in deleted]
    assert [bool(member.deleted) for member in database.members] == [True, True]
    header = database.members[0].segment.header
    assert header.common_slots
    assert header.zones if layout == "default" else header.shared_blocks
    assert bool(database.members[0].segment.pair_lists()) == (layout == "default")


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
