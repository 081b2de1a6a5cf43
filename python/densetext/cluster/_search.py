"""Fans queries out to the shards of a database, and joins the answers."""

import itertools
import json
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from operator import attrgetter, methodcaller
from typing import Any, TypeVar, Unpack

from distributed import Client

from densetext import _native
from densetext._arguments import counting, joined, listed
from densetext._batch import checked, texts_of
from densetext._calls import explaining
from densetext._database import Database
from densetext._keywords import kept, patterned
from densetext._scoring import parted, written
from densetext._searcher import Searcher
from densetext._studies import grouped
from densetext._tables import Lines, Table, table
from densetext.cluster import _tasks
from densetext.errors import InvalidError
from densetext.options import Comparing, Matching, Names, Query, Searching, Size, StrPath
from densetext.results import Count, DuplicateGroup, Group, Hits, Occurrence, Overlap, Term, Word

T = TypeVar("T")

_CHUNK = 128
"""The queries in one task: enough to hide the cost of a task, and little to lose with a worker."""
_WAVE = 8 * _CHUNK
"""The queries for which every shard's hits are held at one time."""


class _Shard(Database):
    """A run of one commit's segments. When Dask moves it, it is opened again where it arrives."""

    def __init__(self, description: bytes) -> None:
        self._description = description
        self._open(_native.Database.open_shard(description))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Shard, (self._description,)


@explaining
class Cluster(Searcher):
    """Searches one commit of a database on the workers of `client`, which share its storage.

    Hits, scores and counts are those of a `Database`, whose methods of the same names tell the
    arguments; `threads` is for each task, and 1 by default. The database is cut into `shards`
    runs of segments, by default one for each thread of the cluster.
    """

    database: Database
    """The same commit, open in this process: for documents by id, and for all else."""

    def __init__(self, client: Client, path: StrPath, *, shards: int | None = None) -> None:
        if shards is not None and shards < 1:
            raise InvalidError(f"shards must be 1 or more, not {shards}")
        self._client, self._wanted_shards = client, shards
        self.database, self._defaults = Database(path), {}
        self.reload()

    def reload(self) -> None:
        """Moves on to the latest commit, and cuts it for the workers that there are now."""
        self.database.reload()
        descriptions = self.database._db.shards(self._wanted_shards or _tasks.slots(self._client))
        # Dask sends a task to the worker that holds its shard, whose caches thus stay warm.
        self._shards = self._client.map(_Shard, descriptions, key="densetext-shard", pure=False)
        self._whole = self._client.submit(_Shard, self.database._db.shards(1)[0], pure=False)
        self._client.submit(len, self._whole).result()
        # Once they are open, a writer can remove their files.
        self.map(len)

    def __repr__(self) -> str:
        return f"<Cluster of {len(self._shards)} shards of {self.database.path}>"

    def map(self, function: Callable[[Database], T]) -> list[T]:
        """Calls `function` on the workers with each shard, as a `Database` of its own documents.
        The results are in the order of the collection. It may be called again if a worker dies."""
        return _tasks.run(self._client, "map", [function] * len(self._shards), self._shards)

    def search(
        self,
        query: Query | None = None,
        k: int = 10,
        *,
        offset: int = 0,
        snippets: int = 1,
        width: int = 160,
        k1: float = 0.9,
        b: float = 0.4,
        show: Names | None = None,
        sort: Names | None = None,
        total: bool = False,
        facets: Names | None = None,
        facet_values: int = 1000,
        **matching: Unpack[Searching],
    ) -> Hits:
        """The best documents. For BM25, two rounds of tasks gather statistics, and then rank."""
        query, matching = patterned(query, matching)
        return self.search_many(
            [query],
            k,
            offset=offset,
            snippets=snippets,
            width=width,
            k1=k1,
            b=b,
            show=show,
            sort=sort,
            total=total,
            facets=facets,
            facet_values=facet_values,
            **matching,
        )[0]

    def search_many(
        self,
        queries: Iterable[Query | None],
        k: int = 10,
        *,
        offset: int = 0,
        snippets: int = 1,
        width: int = 160,
        k1: float = 0.9,
        b: float = 0.4,
        show: Names | None = None,
        sort: Names | None = None,
        total: bool = False,
        facets: Names | None = None,
        facet_values: int = 1000,
        threads: int | None = None,
        **matching: Unpack[Searching],
    ) -> Table[Hits]:
        """`search` for each query. They share their tasks, which cost more than most queries."""
        if min(k, offset) < 0:
            raise InvalidError("k and offset must be 0 or more")
        texts, settings = written(queries, matching)
        if parted(settings)[1] is not None:
            own = {"offset": offset, "snippets": snippets, "width": width, "k1": k1, "b": b}
            more = {"show": self._named(show), "sort": joined(sort), "threads": threads or 1}
            counts = {"total": total, "facet_values": facet_values}
            named = {"facets": None if facets is None else listed(facets)}
            return self._by_queries(texts, k, {**own, **more, **counts, **named, **settings})
        how, order = _native.Matching(**settings), joined(sort)
        order = order and self.database._db.settle_sort(how, order)
        show, ranking = self._named(show), (k + offset, 0, snippets, width, k1, b, order, None)
        # A value can be among the commonest of the whole and of no shard, so each gives all.
        counted = counting(total, facets, facet_values)
        counted = counted and (counted[0], sys.maxsize)
        results = Table[Hits]._listing(_native.Hit, ())
        for wave in _pieces(self._checked(texts, settings), _WAVE):
            gather = partial(_ask, "statistics_many", settings, threads or 1)
            statistics = map(_native.sum_statistics, self._fan_out("statistics", gather, wave))
            rank = partial(_rank, settings, threads or 1, (ranking, counted), show)
            for shards in self._fan_out("search", rank, wave, list(statistics)):
                # Of equal hits the earlier shard's comes first, as on one machine.
                hits = [hit for found, _ in shards for hit in found]
                hits.sort(key=attrgetter("score"), reverse=True)
                if order:
                    ids = [hit.id for hit in hits]
                    keys = dict(zip(ids, self.database._db.sort_keys(how, order, ids), strict=True))
                    hits.sort(key=lambda hit: keys[hit.id])
                totals = (
                    _joined_totals([own for _, own in shards], facet_values) if counted else None
                )
                results.append(Hits._of((hits[offset : offset + k], totals)))
        return results

    def _by_queries(self, texts: list[str | None], k: int, keywords: dict[str, Any]) -> Table[Hits]:
        """The other models read the best documents of the whole collection between their steps.
        So each task takes some of the queries, and all the segments."""
        self.database.search_many(texts, 0, **keywords)
        size = min(_CHUNK, 1 + len(texts) // _tasks.slots(self._client))
        calls = [methodcaller("search_many", it, k, **keywords) for it in _pieces(texts, size)]
        done = _tasks.run(self._client, "search", calls, [self._whole] * len(calls))
        return Table._listing(_native.Hit, itertools.chain.from_iterable(done))

    def count(self, query: str | None = None, **matching: Unpack[Matching]) -> Count:
        """The exact numbers of documents and occurrences."""
        query, matching = patterned(query, matching)
        return self.count_many([query], **matching)[0]

    def count_documents(self, query: str | None = None, **matching: Unpack[Matching]) -> int:
        """The exact number of documents, which is quicker than `count`."""
        query, matching = patterned(query, matching)
        self._checked([query], matching)
        return sum(self.map(methodcaller("count_documents", query, **matching)))

    def count_many(
        self,
        queries: Iterable[str | None],
        *,
        threads: int | None = None,
        **matching: Unpack[Matching],
    ) -> Table[Count]:
        """`count` for each query."""
        count = partial(_ask, "count_many", matching, threads or 1)
        texts = self._checked(queries, matching)
        waves = (self._fan_out("count", count, wave) for wave in _pieces(texts, _WAVE))
        return table(
            Count, (map(sum, zip(*shards, strict=True)) for wave in waves for shards in wave)
        )

    def count_by(
        self, query: str | None = None, by: Names = (), **matching: Unpack[Matching]
    ) -> Table[Group]:
        """The counts for each value of a field, or each pair of values of two."""
        query, matching = patterned(query, matching)
        shards = self.map(methodcaller("count_by", query, listed(by), **matching))
        cells = [vars(group) for groups in shards for group in groups]
        how = _native.Matching(**matching)
        joined_cells = self.database._db.join_cells(query, how, json.dumps(cells))
        return Table._listing(Group, map(Group._of, joined_cells))

    def grep(
        self,
        query: str | None = None,
        *,
        width: int = 40,
        max_count: int | None = None,
        show: Names | None = None,
        **matching: Unpack[Matching],
    ) -> Lines[Occurrence]:
        """The first `max_count` occurrences, or all. They are gathered in this process's memory."""
        if local := matching.keys() & {"sort", "tally", "sample"}:
            raise TypeError(f"a cluster's grep has no {min(local)}: use cluster.database.grep")
        query, matching = patterned(query, matching)
        self._checked([query], matching)
        show = self._named(show)
        grep = methodcaller("grep", query, width=width, max_count=max_count, show=show, **matching)
        found = self.map(partial(_listed, grep))
        return Lines(Occurrence, itertools.islice(itertools.chain.from_iterable(found), max_count))

    def next(
        self,
        phrase: str,
        k: int | None = None,
        *,
        before: bool = False,
        **matching: Unpack[Matching],
    ) -> Table[Word]:
        """The `k` commonest words after a phrase, or `before` it."""
        counts: Counter[str] = Counter()
        for words in self.map(methodcaller("next", phrase, before=before, **matching)):
            counts.update(dict(words))
        return table(Word, ((word, counts[word]) for word in _commonest(counts, k)))

    def terms(
        self, pattern: str, k: int | None = None, **matching: Unpack[Matching]
    ) -> Table[Term]:
        """The `k` commonest words that match a pattern."""
        self._checked([] if pattern == "*" else [pattern], matching)
        documents: Counter[str] = Counter()
        occurrences: Counter[str] = Counter()
        for terms in self.map(methodcaller("terms", pattern, **matching)):
            documents.update({term.term: term.documents for term in terms})
            occurrences.update({term.term: term.occurrences for term in terms})
        return table(Term, ((t, documents[t], occurrences[t]) for t in _commonest(occurrences, k)))

    def overlap_many(
        self,
        texts: Iterable[str],
        min_words: int = 8,
        *,
        list_documents: bool = False,
        show: Names | None = None,
        threads: int | None = None,
        **comparing: Unpack[Comparing],
    ) -> Table[Overlap] | list[str]:
        """What each text shares with the collection, or with `list_documents` the ids that leak. For the
        ids, each task takes all the texts and a shard. Otherwise it takes some texts and all the shards."""
        texts, own = (
            texts_of(texts),
            {**kept(comparing), "show": listed(show), "threads": threads or 1},
        )
        self.database.overlap_many([], min_words, **own)
        if list_documents:
            ids = self.map(
                methodcaller("overlap_many", texts, min_words, list_documents=True, **own)
            )
            return list(itertools.chain.from_iterable(ids))
        pieces = _pieces(texts, 1 + len(texts) // _tasks.slots(self._client))
        calls = [methodcaller("overlap_many", piece, min_words, **own) for piece in pieces]
        done = _tasks.run(self._client, "overlap", calls, [self._whole] * len(calls))
        return Table._listing(Overlap, itertools.chain.from_iterable(done))

    def duplicates(
        self,
        similarity: float = 0.8,
        k: int | None = None,
        *,
        list_documents: bool = False,
        query: str | None = None,
        memory: Size | None = None,
        **matching: Unpack[Matching],
    ) -> Table[DuplicateGroup] | list[str]:
        """The groups of documents that are nearly the same. Tasks hash their shares of the documents, Dask
        brings equal hashes together, and more tasks compare those documents. `memory` is for each task."""
        asked = (query, memory, {"parallel": False, **kept(matching)})
        lists, tasks = self.database._lists(*asked), _tasks.slots(self._client)
        first = [
            partial(_duplicate_keys, asked, similarity, (task, tasks)) for task in range(tasks)
        ]
        second = partial(_duplicate_pairs, asked, similarity)
        pairs = _tasks.shuffle(self._client, "duplicates", first, second, self._whole)
        return grouped(lists.duplicate_groups(pairs), k, list_documents)

    def _checked(self, queries: Iterable[str | None], matching: Matching) -> list[str | None]:
        """The queries, once they have been read in this process, which is where a warning is seen."""
        texts = texts_of(queries)
        self.database.search_many(texts, 0, threads=1, **matching)
        return texts

    def _named(self, show: Names | None) -> list[str]:
        """The fields to show. Each shard would put those of "*" in an order of its own."""
        names = listed(show)
        return [
            field for name in names for field in (self.database.fields if name == "*" else [name])
        ]

    def _fan_out(
        self, name: str, ask: Callable[..., list[Any]], queries: list[str | None], *more: list[Any]
    ) -> list[list[Any]]:
        """For each query, each shard's answer. `ask` takes a chunk of `queries`, the same chunk of
        each of `more`, and a shard."""
        chunks = list(zip(*(_pieces(column, _CHUNK) for column in (queries, *more)), strict=True))
        calls = [partial(ask, *chunk) for chunk in chunks for _ in self._shards]
        done = _tasks.run(self._client, name, calls, self._shards * len(chunks))
        count = len(self._shards)
        by_shard = (itertools.chain.from_iterable(done[shard::count]) for shard in range(count))
        return [list(row) for row in zip(*(checked(queries, a) for a in by_shard), strict=True)]


def _pieces(items: list[T], size: int) -> list[list[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _joined_totals(
    shards: list[Any], most: int
) -> tuple[int, list[tuple[str, list[tuple[str, int]]]]]:
    """The number of matches and the commonest values of each facet, from those of the shards."""
    facets: dict[str, Counter[str]] = {}
    for _, own in shards:
        for name, values in own:
            facets.setdefault(name, Counter()).update(dict(values))
    commonest = [
        (name, [(value, counts[value]) for value in _commonest(counts, most)])
        for name, counts in facets.items()
    ]
    return sum(total for total, _ in shards), commonest


def _commonest(counts: Counter[str], k: int | None) -> Iterator[str]:
    return itertools.islice(sorted(counts, key=lambda word: (-counts[word], word)), k)


# These run on the workers.


def _ask(
    method: str, matching: Matching, threads: int, queries: list[str | None], shard: _Shard
) -> Any:
    return getattr(shard._db, method)(queries, _native.Matching(**matching), threads)


def _rank(
    matching: Matching,
    threads: int,
    asked: "tuple[_native._Ranking, _native._Counting]",
    show: Names | None,
    queries: list[str | None],
    statistics: list[str],
    shard: _Shard,
) -> "list[_native._Found | Exception]":
    how = _native.Matching(**matching)
    return shard._db.search_many(queries, how, threads, *asked, show, statistics)


def _duplicate_keys(
    asked: Any, similarity: float, task: tuple[int, int], whole: _Shard
) -> list[bytes]:
    return whole._lists(*asked).duplicate_keys(similarity, task)


def _duplicate_pairs(asked: Any, similarity: float, whole: _Shard, *pieces: bytes) -> bytes:
    return whole._lists(*asked).duplicate_pairs(similarity, pieces)


def _listed(find: Callable[[Database], Iterable[T]], shard: Database) -> list[T]:
    return list(find(shard))
