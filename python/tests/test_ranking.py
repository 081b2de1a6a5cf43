"""The ranking models from Python, against the command line."""

import pickle

import pandas as pd
import pytest

import densetext
from densetext.pyterrier import RM3, Retriever, Scorer
from densetext.results import ScorePart

QUERIES = pd.DataFrame({"qid": ["2", "1"], "query": ["river otters", "salmon dams"]})


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({"model": "ql", "mu": 50}, "--model ql --mu 50"),
        ({"model": "best"}, "--model best"),
        ({"model": "sdm", "weights": {"title": 3}}, "--model sdm --weights title=3"),
        ({"feedback": "rm3", "feedback_terms": 3}, "--feedback rm3 --feedback-terms 3"),
        ({"passages": 12}, "--passages 12"),
    ],
)
def test_keywords_mean_what_the_flags_do(sample, command, keywords, flags):
    asked = [("search", "river otter"), ("similar", "RIVER-001")]
    for method, first in asked[: 2 if "ql" in flags or "rm3" in flags else 1]:
        hits = getattr(sample, method)(first, explain_scores=True, **keywords)
        (answer,) = command.json(method, sample.path, first, "--explain-scores", *flags.split())
        assert hits and pickle.loads(pickle.dumps(hits)) == hits
        assert [(hit.id, hit.score, hit.text, hit.parts) for hit in hits] == [
            (it["id"], it["score"], it["snippet"], [ScorePart(**part) for part in it["parts"]])
            for it in answer["hits"]
        ]
    run = sample.run({"1": "river otter"}, **keywords)["1"]
    scores = sample.score("river otter", run, stem=True, **keywords)
    assert scores == pytest.approx(list(run.values()), rel=1e-5)


def test_words_can_have_weights(sample):
    words = {"otter": 1.7, "salmon": 0.4}
    assert sample.search(words) == sample.search("otter^1.7 salmon^0.4", syntax="weighted")
    assert sample.search_many([words, {"(": 1, "dam": 2}])[0] == sample.search(words)
    with pytest.raises(densetext.InvalidError, match="otter"):
        sample.search({"otter": float("nan")})
    with pytest.raises(densetext.InvalidError, match="mixed"):
        sample.search_many([words, "otter"])


def test_a_vector_counts_the_terms_of_the_text(sample):
    terms = sample.analyze(sample.text("RIVER-001"), stem=True)
    assert sample.vector("RIVER-001", stem=True) == {term: terms.count(term) for term in terms}
    for call in (sample.vector, sample.similar, lambda id: sample.score("otter", [id])):
        with pytest.raises(KeyError):
            call("nobody")


def assert_same_results(one, other):
    assert len(one) > 5
    assert list(one["docno"]) == list(other["docno"]) and list(one["rank"]) == list(other["rank"])
    assert list(one["score"]) == pytest.approx(list(other["score"]), rel=1e-5)
    assert list(one["query"]) == list(other["query"])


def test_pipelines_rescore_and_expand_as_a_retriever_does(sample):
    bm25 = Retriever(sample)
    pairs = [
        (bm25 >> Scorer(sample, model="sdm"), Retriever(sample, model="sdm")),
        (bm25 >> RM3(sample) >> bm25, Retriever(sample, feedback="rm3")),
    ]
    for pipeline, retriever in pairs:
        assert_same_results(pipeline(QUERIES), retriever(QUERIES))
        assert pipeline(QUERIES.assign(query="okapi")).empty
    assert len({repr(system) for pair in pairs for system in (*pair, bm25)}) == 5


@pytest.mark.parametrize("query", ["river NEAR/3 otter", "title:otter", "ott*", "otter -sea"])
def test_feedback_as_weighted_words_refuses_what_they_cannot_say(sample, query):
    results = Retriever(sample, syntax="query").search(query)
    with pytest.raises(densetext.InvalidError, match="weighted words cannot hold"):
        RM3(sample, syntax="query")(results)


def test_a_slice_of_hits_keeps_their_total_and_facets(sample):
    hits = sample.search("otter", facets=["date:year"])
    assert (hits[:2].total, hits[:2].facets) == (6, hits.facets)
