"""Choosing documents: with no query, sorted, with facets, and to export or delete."""

import io
import pickle

import pytest

import densetext

NEWS = [
    {"id": "a", "text": "an otter", "date": "1987-02-26", "places": ["uk", "japan"], "key": "007"},
    {"id": "b", "text": "otter and otter", "date": "26-MAR-1987", "places": ["uk"], "key": "7"},
    {"id": "c", "text": "a mink", "date": "1987-03-26T20:00:00-08:00", "places": ["japan"]},
]


@pytest.fixture
def news(tmp_path):
    return densetext.build(tmp_path / "news.db", NEWS)


def ids(hits):
    return "".join(hit.id for hit in hits)


def test_a_page_has_its_order_total_and_facets(news):
    hits = news.search("otter", 1, sort="date:desc", total=True, facets=["places"])
    places = [{"value": "uk", "documents": 2}, {"value": "japan", "documents": 1}]
    for page in [hits, pickle.loads(pickle.dumps(hits))]:
        assert (ids(page), page.total, page.facets) == ("b", 2, {"places": places})
    assert news.search("otter").total is None
    assert ids(news.search(sort=["places", "date:desc"])) == "cab"


def test_filters_need_no_query(news):
    assert ids(news.search(where={"key": "007"})) == "ab"
    assert ids(news.search(where={"key": densetext.Exact("007")})) == "a"
    assert news.count(where="date>1987-03-26") == (0, 0)
    assert news.count_documents(where="date>1987-03-26", dates=["instants", "day-first"]) == 1
    groups = news.count_by(by=["date:month", "places"], where="places=uk")
    assert [it.group for it in groups] == [
        ("1987-02", "uk"),
        ("1987-02", "japan"),
        ("1987-03", "uk"),
    ]


def test_a_part_is_exported_and_deleted(news):
    out = io.BytesIO()
    news.export(out, query="otter", where="places=japan", show="key")
    assert out.getvalue() == b'{"id":"a","key":"007"}\n'
    with densetext.Writer(news.path) as writer:
        writer.add({"id": "d", "text": "an otter"})
        for nothing in [{}, {"where": []}, {"where": {}}, {"where": iter([])}, {"stem": True}]:
            with pytest.raises(TypeError):
                writer.delete(**nothing)
        with pytest.raises(densetext.InvalidError):
            writer.delete(where="plaes=uk")
        assert writer.delete(query="otter", dry_run=True) == ["a", "b", "d"]
        assert writer.delete(query="otter", where="places!=japan") == ["b", "d"]
    news.reload()
    assert ids(news) == "ac"


def test_dropped_fields_are_not_stored(tmp_path):
    with pytest.warns(densetext.InputWarning, match="'typo' to drop"):
        db = densetext.build(tmp_path / "db", NEWS, drop=["key", "typo"])
    assert list(db.fields) == ["id", "text", "date", "places"]
