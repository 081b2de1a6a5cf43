"""What a database and a cluster do alike, given a way to search."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

from densetext import _trec
from densetext._calls import explaining
from densetext._keywords import over
from densetext.options import Names, Query, Searching, StrPath
from densetext.results import Hits


@explaining
class Searcher(ABC):
    _defaults: Mapping[str, Any]

    @abstractmethod
    def search_many(
        self,
        queries: Iterable[Query],
        k: int = 10,
        *,
        offset: int = 0,
        snippets: int = 1,
        width: int = 160,
        k1: float = 0.9,
        b: float = 0.4,
        show: Names | None = None,
        threads: int | None = None,
        **matching: Unpack[Searching],
    ) -> Sequence[Hits]: ...

    def run(
        self,
        topics: _trec.Topics,
        k: int = 1000,
        *,
        topic_field: Names = "title",
        qrels: StrPath | None = None,
        exclude_self: bool = False,
        k1: float = 0.9,
        b: float = 0.4,
        threads: int | None = None,
        **matching: Unpack[Searching],
    ) -> _trec.Run:
        """Ranks documents for each topic, with the defaults of `densetext run`: plain words,
        Porter stems, and Lucene's stop words dropped.

        `topics` is a file, a mapping or pairs of id and text, or a data frame with `qid` and
        `query`. With `qrels`, a file of judgements, only judged topics are run. `exclude_self`
        leaves out the document whose id is the topic's.
        """
        texts = _trec.select(topics, topic_field, qrels)
        settings = _trec.with_defaults(over(self._defaults, matching))

        def search(queries: list[Query], k: int) -> Sequence[Hits]:
            return self.search_many(queries, k, snippets=0, k1=k1, b=b, threads=threads, **settings)

        rankings = _trec.rankings(search, texts.items(), k, exclude_self)
        return _trec.Run(zip(texts, rankings, strict=True))
