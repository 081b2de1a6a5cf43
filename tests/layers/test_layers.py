"""Holds the code to the layers that ARCHITECTURE.md states."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

from imports import Crate

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "ARCHITECTURE.md").read_text(encoding="utf-8")
USES = Crate(ROOT / "src").uses()


def rows_of(folder):
    """The row of each name in the page's table of a folder."""
    table = re.search(rf"^\| In `{folder}` .*\n.*\n((?:\|.*\n)+)", PAGE, re.MULTILINE)[1]
    firsts = (line.split("|")[1] for line in table.splitlines())
    return {name: row for row, cell in enumerate(firsts) for name in re.findall(r"`(\w+)", cell)}


def circles(pairs):
    graph = TopologicalSorter()
    for user, used in pairs:
        graph.add(user, used)
    try:
        graph.prepare()
    except CycleError as error:
        return [error.args[1]]
    return []


@pytest.mark.parametrize("folder", ["src/", "src/segment/", "src/search/", "src/database/"])
def test_each_row_uses_only_those_above_it(folder):
    rows, pairs = rows_of(folder), USES[tuple(folder.split("/")[1:-1])]
    present = {path.stem for path in (ROOT / folder).iterdir()}
    assert set(rows) == present - {"lib", "mod", "testing", "tests"}
    assert [(a, b) for a, b in pairs if "mod" not in (a, b) and rows[a] < rows[b]] == []
    assert circles((a, b) for a, b in pairs if "mod" not in (a, b)) == []


@pytest.mark.parametrize("top", ["segment", "search", "compress"])
def test_no_imports_run_in_circles_at_any_depth(top):
    folders = {folder: pairs for folder, pairs in USES.items() if folder[:1] == (top,)}
    assert len(folders) > 3
    assert {folder: circles(pairs) for folder, pairs in folders.items() if circles(pairs)} == {}


def test_one_file_of_search_knows_the_layouts_and_the_pairs():
    marks = re.compile(r"is_compact|shared_blocks|pair_lists\(\)|\.pairs\(\)")
    files = [path for path in (ROOT / "src/search").rglob("*.rs") if marks.search(path.read_text())]
    assert files == [ROOT / "src/search/clause/index.rs"]


def test_every_file_that_the_page_names_is_there():
    paths = [
        path.as_posix()
        for top in ("src", "tests", "python/src")
        for path in (ROOT / top).rglob("*.rs")
    ]
    names = re.findall(r"`([\w/]+\.rs)`", PAGE)
    assert len(names) > 40
    assert [name for name in names if not any(path.endswith(f"/{name}") for path in paths)] == []


def test_a_circle_is_found_through_re_exports_and_paths_in_code(tmp_path):
    files = {
        "lib.rs": "mod a; mod b; pub(crate) use b::B;",
        "a.rs": "use crate::{B};\npub(super) struct A(B);",
        "b.rs": "pub(crate) struct B(Box<super::a::A>);",
    }
    for name, code in files.items():
        (tmp_path / name).write_text(code.replace("; ", ";\n"))
    assert Crate(tmp_path).uses() == {(): {("a", "b"), ("b", "a")}}
    assert circles(Crate(tmp_path).uses()[()])
