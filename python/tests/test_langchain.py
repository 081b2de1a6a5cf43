import asyncio

import pytest
from langchain_tests.integration_tests import RetrieversIntegrationTests

from densetext.langchain import DensetextRetriever


class TestStandard(RetrieversIntegrationTests):
    """LangChain's own tests of a retriever."""

    @pytest.fixture(autouse=True)
    def _open(self, sample):
        self.db = sample

    @property
    def retriever_constructor(self):
        return DensetextRetriever

    @property
    def retriever_constructor_params(self):
        return {"db": self.db}

    @property
    def retriever_query_example(self):
        return "What do (river) otters eat?"


def test_filters_passages_and_keywords_reach_the_search(sample):
    question, where = "otters hunting?", {"date": ("2024-03", None)}
    retriever = DensetextRetriever(db=sample.path, k=3, search_kwargs={"stem": True})
    hits = sample.search(question, 3, stem=True, syntax="words", where=where)
    for documents in (
        retriever.invoke(question, where=where),
        asyncio.run(retriever.ainvoke(question, filter=where)),
    ):
        assert [(it.id, it.page_content) for it in documents] == [
            (hit.id, sample.text(hit.id)) for hit in hits
        ]
    (passage,) = retriever.invoke(question, k=1, passages=10, show=["date"])
    (hit,) = sample.search(question, 1, stem=True, syntax="words", passages=10, show="date")
    assert passage.page_content == hit.text
    assert passage.metadata == {
        **hit.fields,
        "id": hit.id,
        "score": hit.score,
        "start": hit.start,
        "end": hit.end,
    }
    with pytest.raises(TypeError, match="no keyword 'top_k'"):
        retriever.invoke(question, top_k=1)
