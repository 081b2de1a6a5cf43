"""Runs the programs of examples/, which `cargo test` builds."""

import subprocess
from pathlib import Path

import pytest

BUILT = Path(__file__).resolve().parents[2] / "target/debug/examples"
TEXT = "A river otter swims.\nThe river\notter swims, and a sea otter dives.\n"


@pytest.fixture
def example(tmp_path):
    (tmp_path / "notes.txt").write_text(TEXT)
    return lambda name, *arguments: subprocess.check_output(
        [BUILT / name, *arguments], cwd=tmp_path, text=True
    )


def test_search_marks_the_match_of_the_one_hit(example):
    hits = example("search", '"river otter" -sea')
    assert hits == "monday: A [river otter] hunts below the weir at dusk.\n"


def test_concordance_shows_each_occurrence_and_the_next_word(example):
    lines = example("concordance", "river otter", "notes.txt")
    assert lines.count("[river otter]") == 2
    assert lines.endswith("followed by swims: 2\n")


def test_scan_counts_a_phrase_across_lines(example):
    assert example("scan", "river otter", "notes.txt").startswith(
        f"2 matches in {len(TEXT)} bytes"
    )
