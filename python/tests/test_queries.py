"""Each method against the command of the same name."""

import io
import itertools
import pickle
from html.parser import HTMLParser

import pytest

import densetext

MATCHING = [
    ('"river otter"', {}, []),
    ("river +otter -sea", {}, []),
    ("fishing", {"stem": True}, ["--stem"]),
    ("Otter", {"case_sensitive": True}, ["--case-sensitive"]),
    ("otter (Lontra", {"syntax": "phrase", "exact": True}, ["--as=phrase", "--exact"]),
    ("giant AND otter", {"syntax": "words", "all": True}, ["--as=words", "--all"]),
    ("otter", {"fields": "title"}, ["--in=title"]),
    ("otter", {"where": "date=2024-02..2024-03"}, ["--where=date=2024-02..2024-03"]),
    ("otter", {"where": {"date": ("2024-02", None)}}, ["--where=date=2024-02.."]),
    ("otter", {"where": {"id": "RIVER-002"}, "matcher": "shift-or"}, ["--where=id=RIVER-002"]),
]


@pytest.mark.parametrize(("query", "keywords", "flags"), MATCHING)
def test_search_count_and_grep_answer_as_the_commands_do(sample, command, query, keywords, flags):
    def ask(name):
        return command.json(name, sample.path, query, *flags)

    hits = sample.search(query, **keywords)
    expected = ask("search")[0]["hits"]
    assert hits
    assert [(hit.id, hit.score, hit.snippet, hit.start, hit.end) for hit in hits] == [
        tuple(hit[key] for key in ("id", "score", "snippet", "start", "end")) for hit in expected
    ]
    count = ask("count")[0]
    assert sample.count(query, **keywords) == (count["documents"], count["occurrences"])
    assert sample.count_documents(query, **keywords) == count["documents"]
    lines = [{**line, "fields": {}} for line in ask("grep")]
    assert [found._asdict() for found in sample.grep(query, **keywords)] == lines


def test_ranking_keywords_are_the_commands_flags(sample, command, tmp_path):
    keywords = {"offset": 1, "snippets": 2, "width": 30, "k1": 1.2, "b": 0.75}
    flags = [f"--{name}={value}" for name, value in keywords.items()]
    flags += ["-k3", "--stopwords", "--show=date"]
    expected = command.json("search", sample.path, "the otter", *flags)[0]["hits"]
    (tmp_path / "stop").write_text("the\n")
    for stopwords in [True, "lucene", ["The"], tmp_path / "stop"]:
        hits = sample.search("the otter", 3, stopwords=stopwords, show="date", **keywords)
        assert [(hit.score, hit.fields, [s.text for s in hit.snippets]) for hit in hits] == [
            (hit["score"], hit["fields"], [s["snippet"] for s in hit["snippets"]])
            for hit in expected
        ]


def test_words_groups_samples_and_statistics_are_the_commands(sample, command):
    def dicts(results):
        assert results
        return [result._asdict() for result in results]

    path = sample.path
    assert dicts(sample.next("the river", 3)) == command.json("next", path, "the river", "-k3")
    assert dicts(sample.next("otter", before=True)) == command.json(
        "next", path, "otter", "--before"
    )
    assert dicts(sample.terms("*", 5)) == command.json("terms", path, "*", "-k5")
    groups = command.json("count", path, "otter", "--by=date:month")
    for group in groups:
        del group["query"], group["micros"]
    assert groups and list(map(vars, sample.count_by("otter", "date:month"))) == groups
    drawn = command.json("grep", path, "the", "--sample=5", "--seed=7", "--show=title")
    assert dicts(list(sample.grep("the", sample=5, seed=7, show=["title"]))) == drawn
    assert list(sample.grep("the", sample=20)) != list(sample.grep("the", sample=20))
    assert sample.stats() == command.json("stats", path)[0]
    assert sample.explain("ott*") == command.json("count", path, "ott*", "--explain")[0]["explain"]
    assert sample.suggest("river ottre")["ottre"][0] == "otter"


def test_batches_answer_as_single_queries_do(db):
    queries = [f'w{n} "the w{n % 7}"' for n in range(20)]
    for threads in [None, 1, 3]:
        assert db.search_many(iter(queries), 3, threads=threads) == [
            db.search(q, 3) for q in queries
        ]
        assert db.count_many(queries, threads=threads) == list(map(db.count, queries))
        with pytest.raises(densetext.QuerySyntaxError, match="in the query '\\(a OR'"):
            db.count_many(["otter", "(a OR"], threads=threads)
    with pytest.raises(TypeError):
        db.search_many("otter")


def test_highlights_index_the_str_and_places_index_raw(tmp_path):
    text = "żółć выдра 水獺 otter 🦦 and an Otter, née Lutra, of the river bank"
    db = densetext.build(tmp_path / "db", [{"id": "a", "text": text}])
    (hit,) = db.search("otter nee")
    assert [hit.snippet[start:end] for start, end in hit.highlights] == ["otter", "Otter", "née"]
    assert db["a"].raw[hit.start : hit.end].decode() == hit.snippet
    for found in db.grep("otter"):
        assert db.raw("a", found.start, found.end).decode() == found.match

    asked = "Привет! An otter, nee lutra; ещё: of the river"
    overlap = db.overlap(asked, min_words=3)
    assert (overlap.words, overlap.covered) == (9, 7)
    spans = [asked[span.text_start : span.text_end] for span in overlap.spans]
    assert spans == ["An otter, nee lutra", "of the river"]


def test_documents_come_back_by_id_and_in_order(sample, command, datasets):
    document = sample["RIVER-003"]
    assert document.raw == command("get", sample.path, document.id)
    assert document.text == sample.text(document.id)
    assert document.text == command("get", sample.path, document.id, "--text").decode()
    assert document.fields["title"] == "The giant otter" and "raw" not in document.fields
    assert sample.select([document.id], "date") == [{"date": "2024-02-13"}]
    assert sample.fields["title"] and not sample.fields["docno"]
    assert b"".join(d.raw + b"\n" for d in sample) == (datasets / "sample.trec").read_bytes()
    assert len(sample) == len(list(sample))
    assert "RIVER-003" in sample and "none" not in sample and 3 not in sample
    assert sample.get("none") is None
    for fetch in [
        sample.__getitem__,
        sample.text,
        sample.raw,
        lambda id: sample.select([id], "id"),
    ]:
        with pytest.raises(KeyError, match="none"):
            fetch("none")


def test_streams_outlive_their_database_and_cross_batches(db):
    occurrences = densetext.Database(db.path).grep("the")
    assert sum(1 for _ in occurrences) == db.count("the").occurrences > 5000
    assert list(db.grep("the", max_count=3)) == list(itertools.islice(db.grep("the"), 3))


def test_export_writes_what_the_command_does(sample, command, tmp_path):
    forms = {
        "original": [],
        "jsonl": ["--format=jsonl"],
        "text": ["--text"],
        "ids": ["--format=ids"],
    }
    for name, flags in forms.items():
        sample.export(out := io.BytesIO(), name)
        sample.export(tmp_path / name, name)
        expected = command("export", sample.path, *flags)
        assert out.getvalue() == (tmp_path / name).read_bytes() == expected
    out.close()
    with pytest.raises(ValueError, match="closed file"):
        sample.export(out)
    with pytest.raises(densetext.InvalidError):
        sample.export(tmp_path / "ids", "xml")
    assert (tmp_path / "ids").read_bytes() == expected and len(list(tmp_path.iterdir())) == 4
    with pytest.raises(FileNotFoundError, match="none/ids"):
        sample.export(tmp_path / "none" / "ids")


def test_a_run_is_the_commands_byte_for_byte(sample, db, command, datasets, tmp_path):
    def written(run):
        run.write(out := io.BytesIO(), "t")
        return out.getvalue()

    topics, qrels = datasets / "sample.topics", datasets / "sample.qrels"
    for keywords, flags in [
        ({}, []),
        ({"stem": False, "k": 2, "qrels": qrels}, ["--no-stem", "-k2", f"--qrels={qrels}"]),
        (
            {"exact": True, "topic_field": ["title", "desc"]},
            ["--exact", "--topic-field=title,desc"],
        ),
    ]:
        expected = command("run", sample.path, topics, "--tag=t", *flags)
        assert expected and written(sample.run(topics, **keywords)) == expected

    # This one is full of ties, and its topic has the id of its best document.
    topic = db.search("otter", stem=True)[0].id
    (tmp_path / "topics").write_text(f"{topic}\tthe otter\n")
    run = db.run({topic: "the otter"}, exclude_self=True)
    assert written(run) == command("run", db.path, tmp_path / "topics", "--tag=t", "--exclude-self")
    assert len(set(run[topic].values())) == 1000


def test_a_database_and_its_answers_can_be_pickled(sample, monkeypatch, tmp_path):
    monkeypatch.chdir(sample.path.parent)
    pickled = pickle.dumps(densetext.Database("db"))
    monkeypatch.chdir(tmp_path)
    assert len(pickled) < 500
    assert pickle.loads(pickled).search("otter") == sample.search("otter")
    hits = sample.search("otter", snippets=2, show="date")
    for answer in [hits, sample["RIVER-001"], sample.count("otter"), list(sample.grep("otter"))]:
        copy = pickle.loads(pickle.dumps(answer))
        assert copy == answer and type(copy) is type(answer)


def test_a_notebook_marks_matches_and_shows_markup_as_text(tmp_path):
    class Page(HTMLParser):
        def __init__(self, html):
            super().__init__()
            self.texts = []
            self.feed(html)

        def handle_data(self, data):
            self.texts.append((self.lasttag, data))

    text = "é <script>alert(1)</script> & otter"
    with pytest.warns(densetext.InputWarning, match="--markup"):
        db = densetext.build(tmp_path / "db", [{"id": "<i>", "text": text, "<u>": "<img src=x>"}])
    hits = db.search("otter", show="<u>")
    for shown in [hits, hits[0], next(db.grep("otter"))]:
        texts = Page(shown._repr_html_()).texts
        assert ("mark", "otter") in texts
        assert {tag for tag, _ in texts} <= {"th", "td", "div", "b", "mark"}
        assert all(part in "".join(data for _, data in texts) for part in [text, "<i>"])


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"k": -1}, densetext.InvalidError, "k must be 0 or more"),
        ({"b": 2}, densetext.InvalidError, "b must be from 0 to 1"),
        ({"stem": "klingon"}, densetext.InvalidError, "no stemmer"),
        ({"stem": True, "exact": True}, densetext.InvalidError, "cannot go with"),
        ({"syntax": "sql"}, densetext.InvalidError, '"words"'),
        ({"fields": ["nope"]}, densetext.InvalidError, "nope"),
        ({"show": "nope"}, densetext.InvalidError, "nope"),
        ({"where": {"date": [["a"], "b"]}}, densetext.InvalidError, "one value"),
        ({"timeout": float("nan")}, densetext.InvalidError, "timeout"),
        ({"timeout": 0}, densetext.DeadlineError, "deadline"),
        ({"colour": True}, TypeError, "colour"),
    ],
)
def test_bad_arguments_are_refused_by_name(sample, keywords, error, message):
    with pytest.raises(error, match=message):
        sample.search("otter", **keywords)


def test_a_syntax_error_points_into_the_query_and_survives_pickling(sample):
    query = 'żółć "open'
    with pytest.raises(densetext.QuerySyntaxError) as raised:
        sample.count(query)
    assert query[pickle.loads(pickle.dumps(raised.value)).position] == '"'


def test_a_query_that_cannot_mean_what_it_seems_to_warns_at_the_callers_line(db):
    for ask in (db.search, db.count, db.count_documents, db.grep, db.next):
        with pytest.warns(densetext.QueryWarning, match="otter OR mink") as caught:
            ask("otter|mink")
        assert caught[0].filename == __file__
    for threads in (1, 2):
        with pytest.warns(densetext.QueryWarning, match="no word can match"):
            assert db.count_many(["otter", "/a@b/"], threads=threads)[1] == (0, 0)
    with pytest.warns(densetext.QueryWarning, match="text has a value that is no date"):
        assert not list(db.grep("otter", where="text=1987-03"))


def test_weights_of_fields_are_refused(db):
    with pytest.raises(TypeError, match="list of names"):
        db.search("otter", fields={"title": 3})
    assert db.count("otter", fields={"title": True}) == db.count("otter", fields="title")


def test_a_run_drops_possessives(tmp_path):
    texts = [{"id": "A", "text": "It's Ann's."}, {"id": "B", "text": "An otter swam by."}]
    assert list(densetext.build(tmp_path / "db", texts).run({"1": "otter's"})["1"]) == ["B"]
