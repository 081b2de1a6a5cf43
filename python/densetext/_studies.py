"""The methods of `Database` that find out what is in a corpus, and those that audit it."""

import itertools
import operator
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Unpack, overload

from densetext import _native
from densetext._arguments import joined, listed, size_of
from densetext._batch import texts_of
from densetext._calls import explaining
from densetext._snapshot import Snapshot
from densetext._tables import Lines, Table, stream, table
from densetext.errors import InvalidError
from densetext.options import Comparing, Matching, Names, Size, StrPath, Where
from densetext.results import (
    Collocate,
    DuplicateGroup,
    Keyword,
    MatchCount,
    Ngram,
    Occurrence,
    Overlap,
    Repeat,
    Span,
)


@explaining
class Studies(Snapshot):
    """Where these take `memory`, it is 1 GiB by default, and what does not fit goes to temporary files.
    A `query` chooses the documents that are read, together with `where`."""

    def _lists(
        self, query: str | None, memory: Size | None, own: Mapping[str, Any]
    ) -> _native.Lists:
        return _native.Lists(self._db, *self._asked(query, own), size_of("memory", memory))

    @overload
    def grep(
        self,
        query: str | None = None,
        *,
        width: int = 40,
        max_count: int | None = None,
        k: int | None = None,
        sample: int | None = None,
        seed: int | None = None,
        show: Names | None = None,
        sort: Names | None = None,
        tally: Literal[False] = False,
        memory: Size | None = None,
        **matching: Unpack[Matching],
    ) -> Lines[Occurrence]: ...
    @overload
    def grep(
        self,
        query: str | None = None,
        *,
        tally: Literal[True],
        k: int | None = None,
        memory: Size | None = None,
        **matching: Unpack[Matching],
    ) -> Table[MatchCount]: ...
    def grep(
        self,
        query: str | None = None,
        *,
        width: int = 40,
        max_count: int | None = None,
        k: int | None = None,
        sample: int | None = None,
        seed: int | None = None,
        show: Names | None = None,
        sort: Names | None = None,
        tally: bool = False,
        memory: Size | None = None,
        **matching: Unpack[Matching],
    ) -> Lines[Occurrence] | Table[MatchCount]:
        """Every occurrence in the order of the collection, found as they are asked for, with
        `width` characters on each side. `max_count`, or `k`, stops early.

        `sample` draws that many at random: the same ones for the same `seed`, or else new ones.
        `sort` orders them by keys such as "R1,R2,L1", "match" and fields. `tally` gives each distinct
        match with its counts instead, the commonest first.
        """
        counts = [operator.index(count) for count in (max_count, k) if count is not None]
        most, keys, (text, how) = (
            min(counts, default=None),
            joined(sort),
            self._asked(query, matching),
        )
        if text is None:
            raise TypeError("grep needs a query, or a pattern as `regex`")
        if tally:
            if sample is not None or seed is not None or show or keys:
                raise InvalidError("tally cannot go with sample, seed, show or sort")
            return table(
                MatchCount,
                _native.Lists(self._db, text, how, size_of("memory", memory)).tally(most),
            )
        if memory is not None and not keys:
            raise InvalidError("memory is for sort and tally")
        seed = int.from_bytes(os.urandom(8)) if seed is None else seed
        order = (keys, most, size_of("memory", memory)) if keys else None
        found = self._db.occurrences(
            text, how, width, None if sample is None else (sample, seed), order, show
        )
        return Lines(Occurrence, itertools.islice(map(Occurrence._make, stream(found.take)), most))

    def ngrams(
        self,
        n: int | tuple[int, int] | range | str = 2,
        k: int | None = None,
        *,
        min_count: int = 1,
        min_documents: int = 1,
        query: str | None = None,
        memory: Size | None = None,
        **matching: Unpack[Matching],
    ) -> Table[Ngram]:
        """The `k` commonest runs of `n` words, or of (fewest, most) words. Those that start or end with
        one of `stopwords` are left out. Without `k`, there are nearly as many as the corpus has words."""
        if isinstance(n, range) and (n.step != 1 or not n):
            raise InvalidError(f"n must be a range with no gaps that is not empty, not {n}")
        lengths = (n[0], n[-1]) if isinstance(n, range) else _both("n", n, "..")
        return table(
            Ngram,
            self._lists(query, memory, matching).ngrams(lengths, (min_count, min_documents), k),
        )

    def collocates(
        self,
        query: str,
        k: int | None = None,
        *,
        window: int | tuple[int, int] | str = 5,
        measure: Literal["logdice", "mi", "t", "ll"] = "logdice",
        min_count: int = 3,
        memory: Size | None = None,
        **matching: Unpack[Matching],
    ) -> Table[Collocate]:
        """The `k` words that go most closely with the matches, within `window` words or (left, right)."""
        lists = self._lists(query, memory, matching)
        return table(
            Collocate, lists.collocates(_both("window", window, ","), measure, min_count, k)
        )

    def keywords(
        self,
        k: int | None = None,
        *,
        query: str | None = None,
        against: Where | None = None,
        against_db: "Snapshot | StrPath | None" = None,
        min_count: int = 0,
        memory: Size | None = None,
        **matching: Unpack[Matching],
    ) -> Table[Keyword]:
        """The `k` words that are most typical of the documents that pass `where`. They are compared with
        the rest, with those that pass `against`, or with the database `against_db`. A database's
        default `where` holds for both sides."""
        other = self if against_db is None else against_db
        if isinstance(other, Snapshot):
            db, where = other._db, other._settings({"where": against})["where"]
        else:
            db, where = _native.Database(other), against
        reference = _native.Lists(db, None, _native.Matching(where=where), None)
        is_rest = against is None and against_db is None
        lists = self._lists(query, memory, matching)
        return table(Keyword, lists.keywords(reference, is_rest, min_count, k))

    @overload
    def duplicates(
        self,
        similarity: float = 0.8,
        k: int | None = None,
        *,
        list_documents: Literal[False] = False,
        query: str | None = None,
        memory: Size | None = None,
        **matching: Unpack[Matching],
    ) -> Table[DuplicateGroup]: ...
    @overload
    def duplicates(
        self,
        similarity: float = 0.8,
        k: int | None = None,
        *,
        list_documents: Literal[True],
        query: str | None = None,
        memory: Size | None = None,
        **matching: Unpack[Matching],
    ) -> list[str]: ...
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
        """The first `k` groups of documents that are joined by this Jaccard similarity of their sets of
        five-word runs. `list_documents` gives the ids of all but the first of each group instead."""
        return grouped(
            self._lists(query, memory, matching).duplicates(similarity), k, list_documents
        )

    def repeats(
        self,
        min_words: int = 50,
        k: int | None = None,
        *,
        query: str | None = None,
        memory: Size | None = None,
        **matching: Unpack[Matching],
    ) -> Table[Repeat]:
        """The `k` commonest passages, of `min_words` or more, that occur more than once."""
        rows = self._lists(query, memory, matching).repeats(min_words, k)
        return Table._listing(Repeat, (Repeat(**row) for row in rows))

    @overload
    def overlap(
        self,
        text: str,
        min_words: int = 8,
        *,
        list_documents: Literal[False] = False,
        show: Names | None = None,
        **comparing: Unpack[Comparing],
    ) -> Overlap: ...
    @overload
    def overlap(
        self,
        text: str,
        min_words: int = 8,
        *,
        list_documents: Literal[True],
        **comparing: Unpack[Comparing],
    ) -> list[str]: ...
    def overlap(
        self,
        text: str,
        min_words: int = 8,
        *,
        list_documents: bool = False,
        show: Names | None = None,
        **comparing: Unpack[Comparing],
    ) -> Overlap | list[str]:
        """The passages of `text`, of `min_words` or more, that the collection has too. `list_documents`
        gives the id of every document that has one instead."""
        found = self._overlaps([text], min_words, (list_documents, show, None), comparing)
        return found if list_documents else found[0]

    @overload
    def overlap_many(
        self,
        texts: Iterable[str],
        min_words: int = 8,
        *,
        list_documents: Literal[False] = False,
        show: Names | None = None,
        threads: int | None = None,
        **comparing: Unpack[Comparing],
    ) -> Table[Overlap]: ...
    @overload
    def overlap_many(
        self,
        texts: Iterable[str],
        min_words: int = 8,
        *,
        list_documents: Literal[True],
        threads: int | None = None,
        **comparing: Unpack[Comparing],
    ) -> list[str]: ...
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
        """`overlap` for each text, on `threads` threads or on every core. `list_documents` gives the id
        of every document that shares a passage with any of them, once each."""
        return self._overlaps(
            texts_of(texts), min_words, (list_documents, show, threads), comparing
        )

    def _overlaps(
        self,
        texts: list[str],
        min_words: int,
        asked: tuple[bool, Names | None, int | None],
        own: Comparing,
    ) -> list[Any]:
        list_documents, show, threads = asked[0], listed(asked[1]), asked[2]
        if own.keys() - Comparing.__optional_keys__:
            raise TypeError("an overlap ignores punctuation, and has no query")
        if list_documents and show:
            raise InvalidError("list_documents gives ids alone, so leave out show")
        how = _native.Matching(
            **self._settings(own, *(Matching.__optional_keys__ - Comparing.__optional_keys__))
        )
        found = self._db.overlaps(texts, how, threads, min_words, list_documents)
        if list_documents:
            return found
        if show:
            names = [name for name, _ in self._db.field_names()] if show == ["*"] else show
            spans = [span for overlap in found for span in overlap["spans"]]
            for span, values in zip(
                spans, self._db.select([it["id"] for it in spans], names), strict=True
            ):
                span["fields"] = dict(zip(names, values or (), strict=False))
        return Table._listing(Overlap, map(_overlap, texts, found))


def grouped(
    groups: list[list[str]], k: int | None, list_documents: bool
) -> Table[DuplicateGroup] | list[str]:
    if k is not None and k < 0:
        raise InvalidError(f"k must be 0 or more, not {k}")
    if list_documents:
        return [id for ids in groups[:k] for id in ids[1:]]
    return table(DuplicateGroup, zip(groups[:k]))


def _both(name: str, given: int | tuple[int, int] | str, between: str) -> tuple[int, int]:
    """Two numbers, from one, from a pair, or from a text as the command line takes it."""
    parts: Any = given if isinstance(given, tuple | list) else [given]
    if isinstance(given, str):
        parts = [int(part) if part.strip().isdecimal() else None for part in given.split(between)]
    if len(parts) not in (1, 2) or None in parts and given is not None:
        raise InvalidError(f"{name} must be one number or a pair, not {given!r}")
    return parts[0], parts[-1]


def _overlap(text: str, found: dict[str, Any]) -> Overlap:
    """The library gives places in `text` in bytes, and Python wants them in characters."""
    spans, utf8 = Table[Span]._listing(Span, ()), text.encode()
    byte = character = 0
    for span in found.pop("spans"):
        character += len(utf8[byte : span["text_start"]].decode())
        byte = span["text_start"]
        span.update(text_start=character, text_end=character + len(span["text"]))
        spans.append(Span(**span))
    return Overlap(spans=spans, **found)
