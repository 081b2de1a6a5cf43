"""Defaults, filters, wrong calls, fusion and writers that wait."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import densetext


def test_defaults_hold_for_every_query_until_a_call_replaces_them(sample):
    own = {"stem": True, "syntax": "words", "where": "date=2024-01..2024-03"}
    db, text = (
        densetext.Database(sample.path, **{**own, "where": iter(["date=2024-01..2024-03"])}),
        "Otters (hunting",
    )
    for copy in (db, pickle.loads(pickle.dumps(db)), sample.with_defaults(**own)):
        assert copy.search(text) == sample.search(text, **own) == copy.search_many([text])[0]
    assert db.count(text) == sample.count(text, **own) == db.count(text, where=None)
    assert [hit.id for hit in db.search(text, where={"id": ["RIVER-001", "RIVER-007"]})] == [
        "RIVER-001"
    ]
    assert list(db.grep(text)) == list(sample.grep(text, **own))
    assert db.ngrams(1, 9) == sample.ngrams(1, 9, **own)
    assert db.run({"1": text}) == sample.run({"1": text}, where="date=2024-01..2024-03")
    assert db.count("Otters", exact=True) == sample.count(
        "Otters", exact=True, where="date=2024-01..2024-03"
    )
    assert db.count(regex="Ott?er") == sample.count(
        "Ott?er", regex=True, where="date=2024-01..2024-03"
    )
    assert db.search({"otters": 2.0}) and db.similar("RIVER-001") and len(db.terms("ott*")) > 1
    assert (db.analyze("Otters"), db.analyze("Otters", stem=False)) == (["otter"], ["otters"])


def test_a_list_in_where_is_any_of_its_values():
    rows = [
        {
            "id": f"d{n}",
            "text": "a",
            "n": n % 50,
            "code": f"{n % 9:03}",
            "day": f"2020-{1 + n % 12:02}-05",
            "tags": ["x,y", f"t{n % 7}"],
        }
        for n in range(3000)
    ]
    db = densetext.build(None, rows)
    for field, values in [
        ("id", ["d7", "d2999", "d*"]),
        ("n", [3, 7.0, "49", 50, "x"]),
        ("n", range(0, 9000, 3)),
        ("code", [1, densetext.Exact("2"), densetext.Exact("003")]),
        ("day", {"2020-03", "2020-07-05"}),
        ("day:month", ["2020-01", "2020-02"]),
        ("tags", ["t1", "t2", "x"]),
        ("tags", []),
    ]:

        def ids(value):
            return {hit.id for hit in db.search(k=3000, snippets=0, where={field: value})}  # noqa: B023

        assert ids(values) == set().union(*map(ids, list(values)[:60])), (field, values)


@pytest.mark.parametrize(
    "call, message",
    [
        (
            lambda db: db.search("a", stemm=True),
            r"Database.search\(\) takes no keyword 'stemm'. Did you mean 'stem'\? It takes: query, k, .*where",
        ),
        (
            lambda db: db.search(["a"]),
            r"Database.search\(\) takes query as str \| Mapping\[str, float\] \| None, not list of str",
        ),
        (lambda db: db.search("a", k="3"), r"search\(\) takes k as int, not str"),
        (lambda db: db.count("a", model="ql"), r"count\(\) takes no keyword 'model'"),
        (lambda db: db.count("a", exact="yes"), r"takes exact as bool, not str"),
        (lambda db: db.grep("a", max_count="3"), r"grep\(\) takes max_count as int \| None"),
        (lambda db: db.next(3), r"next\(\) takes phrase as str, not int"),
        (lambda db: db.ngrams(2.5), r"ngrams\(\) takes n as int"),
        (lambda db: db.overlap("a", all=True), r"overlap\(\) takes no keyword 'all'"),
        (lambda db: db.run({"1": "a"}, hits=5), r"Database.run\(\) takes no keyword 'hits'"),
        (
            lambda db: db.terms(),
            r"terms\(\) was called wrongly: missing a required argument: 'pattern'",
        ),
        (
            lambda db: densetext.Database(db.path, k=3),
            r"densetext.Database\(\) takes no keyword 'k'",
        ),
        (
            lambda db: densetext.Database(None),
            r"densetext.Database\(\) takes path as str \| PathLike",
        ),
        (
            lambda db: densetext.build(None, [], text=True),
            r"densetext.build\(\) takes no keyword 'text'. Did you mean 'texts'",
        ),
        (lambda db: densetext.build(None, 5), r"densetext.build\(\) takes source as .*ArrowStream"),
        (
            lambda db: densetext.Writer(db.path, wait="long"),
            r"densetext.Writer\(\) takes wait as float, not str",
        ),
        (
            lambda db: densetext.Writer.create(db.path, wiat=1),
            r"densetext.Writer.create\(\) takes no keyword 'wiat'",
        ),
        (lambda db: densetext.fuse(db.search("otter")), r"list of rankings"),
    ],
)
def test_a_wrong_call_names_the_function_and_what_is_valid(sample, call, message):
    with pytest.raises(TypeError, match=message):
        call(sample)


def test_fusion_adds_reciprocal_ranks(sample):
    hits = sample.search("otter", 2)
    first, second = (hit.id for hit in hits)
    fused = densetext.fuse([hits, [7, second, second], {"x": 0.1, "7": 0.9}], weights=[1, 1, 2])
    expected = {"7": 3 / 61, second: 2 / 62, "x": 2 / 62, first: 1 / 61}
    assert [(it.id, pytest.approx(it.score)) for it in fused] == list(expected.items())
    assert [it.id for it in densetext.fuse([[("a", 9.0), ("b", 1.0)], ["b"]], 1)] == ["b"]


UPSERT = """
import densetext
def upsert(path, name):
    for turn in range(6):
        with densetext.Writer(path, create=True, wait=300, duplicates="replace", threads=1) as writer:
            writer.add({"id": f"{name}-{turn % 3}", "text": f"turn{turn}"})
            writer.add({"id": "shared", "text": name})
"""


def test_eight_threads_and_four_processes_upsert_at_once_and_lose_nothing(tmp_path):
    path, scope = str(tmp_path / "db"), {}
    exec(UPSERT, scope)  # noqa: S102
    processes = [
        subprocess.Popen([sys.executable, "-c", f"{UPSERT}upsert({path!r}, 'p{n}')"])
        for n in range(4)
    ]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(scope["upsert"], [path] * 8, [f"t{n}" for n in range(8)]))
    assert [process.wait() for process in processes] == [0] * 4
    names = [f"p{n}" for n in range(4)] + [f"t{n}" for n in range(8)]
    texts = {document.id: document.text for document in densetext.Database(path)}
    assert texts.pop("shared") in names and densetext.verify(path)
    assert texts == {f"{name}-{n}": f"turn{n + 3}" for name in names for n in range(3)}


def test_the_package_imports_no_optional_library():
    code = "import densetext, sys; densetext.build(None, ['a'], texts=True).search('a').to_dicts(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "densetext" in loaded and not {"pandas", "pyarrow", "numpy", "pydantic"} & set(loaded)
