"""The lists and audits give what the command gives, and every result converts."""

import json
import pickle
import signal

import pytest

import densetext


@pytest.mark.parametrize(
    "call, arguments",
    [
        (
            lambda db: db.ngrams((2, 3), 9, stopwords="english"),
            "ngrams -n 2..3 -k 9 --stopwords=english",
        ),
        (
            lambda db: db.ngrams(range(1, 3), min_documents=9, within="sentence", stem=True),
            "ngrams -n 1..2 --min-documents 9 --within sentence --stem",
        ),
        (
            lambda db: db.collocates("otter", window=(2, 0), measure="t", min_count=2),
            "collocates otter --window 2,0 --measure t --min-count 2",
        ),
        (
            lambda db: db.keywords(5, where="date=2024", keep_accents=True),
            "keywords -k 5 --where date=2024 --keep-accents",
        ),
        (
            lambda db: db.keywords(5, query="otter", against="date=2025"),
            "keywords -k 5 --query otter --against date=2025",
        ),
        (lambda db: db.grep("ott*", tally=True), "grep ott* --tally"),
        (
            lambda db: db.grep("otter", sort=["R1", "date:desc"], k=7),
            "grep otter --sort R1,date:desc -k 7",
        ),
        (lambda db: db.grep(regex=r"\d+-\d+"), r"grep --regex \d+-\d+"),
        (
            lambda db: db.grep(r"[A-Z]\w+er", regex=True, tally=True),
            r"grep --regex [A-Z]\w+er --tally",
        ),
        (lambda db: db.repeats(4, memory="1M"), "repeats --min-words 4"),
    ],
)
def test_a_method_gives_the_rows_of_its_command(sample, command, call, arguments):
    name, *flags = arguments.split()
    rows = command.json(name, sample.path, *flags)
    assert rows and call(sample).to_dicts() == rows


def test_keywords_can_be_held_against_another_database(sample):
    with densetext.build(None, ["the river", "the sea"], texts=True) as other:
        rows = other.keywords(against_db=sample)
        assert rows == other.keywords(against_db=sample.path)
        expected = {word: sample.count(word).occurrences for word in ("the", "river", "sea")}
        assert {row.word: row.reference_count for row in rows if row.count} == expected


def test_audits_list_ids_and_show_fields(tmp_path):
    texts = ["a b c d e f", "x b c d", "A b c d e f!"]
    db = densetext.build(
        None, [{"id": f"d{n}", "text": text, "n": n} for n, text in enumerate(texts)]
    )
    assert db.duplicates().to_dicts() == [{"ids": ["d0", "d2"]}]
    assert db.duplicates(list_documents=True) == ["d2"]
    assert db.overlap("b c d e", 3, list_documents=True) == ["d0", "d1", "d2"]
    assert db.overlap("x b c", 3, show="n").spans[0].fields == {"n": 1}
    db.export(tmp_path / "clean.jsonl", without_repeats=3)
    assert [json.loads(line)["text"] for line in (tmp_path / "clean.jsonl").open()] == [
        texts[0],
        "x",
        "",
    ]


def results(db):
    yield db.search("otter", show="date", snippets=2, explain_scores=True)
    yield db.search_many(["otter", "river"])
    yield db.count("otter")
    yield db.count_many(["otter"])
    yield db.count_by("otter", ["date:year", "id"])
    yield db.grep("otter", show="title")
    yield db.next("the")
    yield db.terms("ott*")
    yield db.ngrams(2, 3)
    yield db.overlap(db.text("RIVER-001"))
    yield db.overlap(db.text("RIVER-001")).spans
    yield db.overlap_many([db.text("RIVER-001")])
    yield db["RIVER-001"]
    yield db.run({"1": "otter"})
    yield densetext.verify(db.path)
    yield densetext.fuse([db.search("otter"), ["x"]])


def test_every_result_converts_to_json_pandas_and_arrow(sample):
    for one, two, three in zip(results(sample), results(sample), results(sample), strict=True):
        rows, frame, table = one.to_dicts(), two.to_pandas(), three.to_arrow()
        assert rows and json.loads(json.dumps(rows)) == rows
        assert len(frame) == len(table) == len(rows) and set(rows[0]) <= set(frame.columns)
        assert list(frame.columns) == table.column_names
    hits = sample.search("otter", show=["date", "id"])
    assert list(hits[0].to_dict()) == [
        "id",
        "score",
        "snippet",
        "highlights",
        "start",
        "end",
        "date",
    ]
    assert hits.to_arrow().to_pylist() == hits.to_dicts()
    assert (
        pickle.loads(pickle.dumps(sample.ngrams(2, 3))).to_dicts() == sample.ngrams(2, 3).to_dicts()
    )


def test_no_rows_still_have_columns_and_odd_fields_still_convert(sample):
    assert list(sample.search("zebra").to_pandas().columns)[:2] == ["id", "score"]
    assert sample.collocates("zebra").to_arrow().column_names == [
        "word",
        "count",
        "frequency",
        "score",
    ]
    db = densetext.build(
        None, [{"id": 1, "text": "a", "score": 7}, {"id": 2, "text": "a", "score": ["x"]}]
    )
    assert db.search("a", show="score").to_arrow()["field:score"].to_pylist() == ["7", '["x"]']


@pytest.mark.parametrize(
    "work",
    [
        lambda db: db.ngrams((1, 9), memory="64K"),
        lambda db: db.repeats(1, memory="64K"),
        lambda db: db.duplicates(0.05),
    ],
)
def test_a_signal_stops_long_work_and_leaves_no_file(db, work, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setenv("TMPDIR", str(tmp_path))
    before = signal.signal(signal.SIGALRM, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.01)
            while True:
                work(db)
    finally:
        signal.signal(signal.SIGALRM, before)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("against", [None, "side=b"])
def test_keywords_read_nothing_that_the_defaults_keep_out(against):
    texts = [("a", 1, "otter fish"), ("b", 1, "mink fish"), ("b", 0, "secret"), ("a", 0, "secret")]
    rows = [
        {"id": id, "side": side, "open": is_open, "text": text}
        for id, (side, is_open, text) in enumerate(texts)
    ]
    view = densetext.build(None, rows).with_defaults(where="open=1")
    expected = densetext.build(None, rows[:2]).keywords(where="side=a")
    assert view.keywords(where="side=a", against=against) == expected
    assert [it.word for it in expected] == ["otter", "fish", "mink"]
