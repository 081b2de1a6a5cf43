import pickle
import sys

import ir_measures
import pandas as pd
import pyterrier as pt
import pytest

import densetext
from densetext.pyterrier import Indexer, Retriever, TextLoader

forbidden = []


def refuse_the_network_and_programs(event, arguments):
    if forbidden and event.startswith(("socket.", "subprocess.", "urllib.")):
        raise AssertionError(f"{event}{arguments}")


sys.addaudithook(refuse_the_network_and_programs)


@pytest.fixture
def offline():
    forbidden.append(True)
    yield
    forbidden.clear()
    assert not pt.java.started() and "jnius" not in sys.modules


@pytest.fixture(scope="module")
def command_map(vaswani, command, tmp_path_factory):
    """MAP on Vaswani, of the file that `densetext run` writes."""
    path = tmp_path_factory.mktemp("vaswani") / "db"
    command("index", path, vaswani / "docs.trec")
    run = ir_measures.read_trec_run(command("run", path, vaswani / "topics.trec").decode())
    qrels = ir_measures.read_trec_qrels(str(vaswani / "qrels.txt"))
    return path, ir_measures.calc_aggregate([ir_measures.AP], qrels, run)[ir_measures.AP]


def test_an_experiment_on_vaswani_gives_the_map_of_the_command(
    command_map, offline, vaswani, tmp_path
):
    path, expected = command_map
    corpus = ({"docno": d.id, "text": d.text} for d in densetext.Database(path))
    indexed = Indexer(tmp_path / "db").index(corpus)
    topics = pt.io.read_topics(str(vaswani / "topics.trec"))
    qrels = pt.io.read_qrels(str(vaswani / "qrels.txt"))
    systems = [Retriever(path), Retriever(indexed), Retriever(path, stem=False)]
    table = pt.Experiment(systems, topics, qrels, ["map"], names=["files", "dicts", "no stems"])
    assert expected > 0.28
    assert list(table["map"][:2]) == pytest.approx([expected] * 2, abs=1e-12)
    assert table["map"][2] < expected - 0.01


def test_a_pipeline_retrieves_cuts_and_loads_text(offline, sample):
    queries = pd.DataFrame(
        {"qid": ["1", "2", "3"], "query": ["otters?", "okapi", "(fish"], "n": [7, 8, 9]}
    )
    pipeline = Retriever(sample) % 3 >> pt.text.get_text(sample, ["title", "date"])
    results = pipeline(queries)
    run = sample.run(queries, 3)
    assert list(results.columns) == ["qid", "query", "n", "docno", "score", "rank", "title", "date"]
    assert list(results["docno"]) == [*run["1"], *run["3"]]
    assert list(results["score"]) == [*run["1"].values(), *run["3"].values()]
    assert list(zip(results["n"], results["rank"], strict=True)) == [
        (n, r) for n in (7, 9) for r in range(3)
    ]
    assert list(results["title"]) == [sample[docno].fields["title"] for docno in results["docno"]]

    compiled = pickle.loads(pickle.dumps(pipeline.compile()))
    assert compiled[0].num_results == 3
    assert compiled(queries).equals(results)
    assert list(pipeline(queries[:0]).columns) == list(results.columns)
    assert {"title", "date", "text"} <= set(TextLoader(sample.path, "*")(results[["docno"]]))
    with pytest.raises(pt.validate.InputValidationError):
        Retriever(sample)(queries[["qid"]])


def test_a_grid_search_tunes_bm25(offline, sample, datasets):
    topics = pt.io.read_topics(str(datasets / "sample.topics"))
    qrels, bm25 = pt.io.read_qrels(str(datasets / "sample.qrels")), Retriever(sample)
    scan = pt.GridScan(bm25, {bm25: {"k1": [0.0, 2.0]}}, topics, qrels, ["ndcg"])
    assert scan["ndcg"].nunique() == 2


def test_an_indexer_ends_a_pipeline_and_keeps_every_field(offline, tmp_path):
    corpus = [{"id": "other", "docno": "a", "text": "one two otter four", "year": 1987}]
    passages = pt.text.sliding(text_attr="text", length=2, stride=2, prepend_attr=None)
    db = (passages >> Indexer(tmp_path / "db")).index(corpus)
    results = (Retriever(db) >> TextLoader(db, ["text", "year"])).search("otter")
    assert results[["docno", "text", "year"]].values.tolist() == [["a%p1", "otter four", 1987]]


def test_what_would_be_ignored_is_refused_at_once(db, tmp_path):
    with pytest.raises(TypeError, match="'wmodel'; it takes all, b, case_sensitive"):
        Retriever(db, wmodel="BM25")
    with pytest.raises(densetext.InvalidError, match="klingon"):
        Retriever(db, stem="klingon")
    with pytest.raises(TypeError, match="'meta'; it takes allow_empty"):
        Indexer(tmp_path / "db", meta={"docno": 20})
    with pytest.raises(densetext.InvalidError, match="only `toks`"):
        Indexer(tmp_path / "db").index(iter([{"docno": "a", "toks": {"otter": 2}}]))
    assert not (tmp_path / "db").exists()
