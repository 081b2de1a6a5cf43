"""Searching and reading a database."""

import itertools
import numbers
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, Self, TypeVar, Unpack

from densetext import _native
from densetext._arguments import check_keywords, counting, id_of, joined, listed
from densetext._batch import checked, texts_of
from densetext._files import output
from densetext._scoring import parted, written
from densetext._searcher import Searcher
from densetext._warnings import warn
from densetext.errors import InvalidError
from densetext.options import (
    Comparing,
    ExportFormat,
    Id,
    Matching,
    Names,
    Query,
    Searching,
    StrPath,
)
from densetext.results import (
    Count,
    Document,
    Group,
    Hits,
    Occurrence,
    Overlap,
    Span,
    Term,
    Word,
)

if TYPE_CHECKING:
    from densetext.pyterrier import TextLoader

T = TypeVar("T")

_USUAL = _native.Matching()


class Database(Searcher):
    """A database as of one commit. Later commits do not change it until `reload`.

    Opening reads almost nothing. Any number of threads can share one, and every call releases
    the GIL. It is pickled by its path, and so opens the latest commit where it is unpickled.
    `len(db)`, `id in db`, `db[id]` and `for document in db` work as they suggest.

    The keywords under `**matching` are those of `densetext.options.Matching`.
    """

    def __init__(self, path: StrPath) -> None:
        self._db = _native.Database(Path(path).absolute())

    @classmethod
    def _of(cls, db: _native.Database) -> Self:
        wrapper = cls.__new__(cls)
        wrapper._db = db
        return wrapper

    @property
    def path(self) -> Path:
        """The database's directory."""
        return self._db.path

    def reload(self) -> None:
        """Moves on to the latest commit. Calls that are under way finish on the old one."""
        self._db = self._db.reload()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self.path),)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.path)!r})"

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
        """The `k` best documents after the first `offset`, by BM25 unless `model` says otherwise.

        The query is a text, or a mapping from words to their weights. The other keywords are those
        of `densetext.options.Searching`.

        Each has up to `snippets` snippets of `width` characters, and the fields that `show` names.
        With no query, they are the documents that pass `where`, in the order of the collection.

        `sort` orders them by fields, such as "date:desc". `total` and `facets` fill the members of
        those names in the result, each facet with up to `facet_values` values.
        """
        how, scoring = _USUAL, None
        if matching or not isinstance(query, str):
            (query,), how, scoring = _read([query], matching)
        ranking = (k, offset, snippets, width, k1, b, joined(sort), scoring)
        counted = counting(total, facets, facet_values)
        return Hits._of(self._db.search(query, how, ranking, counted, show))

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
    ) -> list[Hits]:
        """`search` for each query, on `threads` threads or on every core."""
        texts, how, scoring = _read(queries, matching)
        ranking = (k, offset, snippets, width, k1, b, joined(sort), scoring)
        counted = counting(total, facets, facet_values)
        found = self._db.search_many(texts, how, threads, ranking, counted, show, None)
        return [Hits._of(hits) for hits in checked(texts, found)]

    def similar(
        self,
        id: Id,
        k: int = 10,
        *,
        offset: int = 0,
        snippets: int = 1,
        width: int = 160,
        k1: float = 0.9,
        b: float = 0.4,
        show: Names | None = None,
        **matching: Unpack[Searching],
    ) -> Hits:
        """The `k` documents most like this one, without it: the hits for its typical words."""
        check_keywords("similar", matching, Searching.__optional_keys__ - {"syntax"})
        _, how, scoring = _read([], matching)
        ranking = (k, offset, snippets, width, k1, b, None, scoring)
        return Hits._of(self._db.similar(self._known(id), how, ranking, show))

    def score(
        self,
        query: Query,
        ids: Iterable[Id],
        *,
        k1: float = 0.9,
        b: float = 0.4,
        **matching: Unpack[Searching],
    ) -> list[float]:
        """The score of each of these documents, which is 0 for one that is no match."""
        (text,), how, scoring = _read([query], matching)
        ranking = (1, 0, 0, 0, k1, b, None, scoring)
        return self._db.score(text or "", how, ranking, list(map(self._known, texts_of(ids))))

    def vector(
        self, id: Id, *, stem: bool | str | None = None, case_sensitive: bool = False
    ) -> dict[str, int]:
        """The count of each term in a document's searched text."""
        how = _native.Matching(stem=stem, case_sensitive=case_sensitive)
        return dict(self._db.vector(self._known(id), how))

    def analyze(
        self, text: str, *, stem: bool | str | None = None, case_sensitive: bool = False
    ) -> list[str]:
        """The term of each word of `text`."""
        return self._db.analyze(text, _native.Matching(stem=stem, case_sensitive=case_sensitive))

    def _known(self, id: Id) -> str:
        _found(id, self._db.get_range(id_of(id), 0, 0))
        return id_of(id)

    def count(self, query: str | None = None, **matching: Unpack[Matching]) -> Count:
        """The exact numbers of documents and occurrences. With no query, there are no occurrences."""
        return Count(*self._db.count(query, _native.Matching(**matching) if matching else _USUAL))

    def count_documents(self, query: str | None = None, **matching: Unpack[Matching]) -> int:
        """The exact number of documents, which is quicker than `count`."""
        return self._db.count_documents(query, _native.Matching(**matching) if matching else _USUAL)

    def count_many(
        self,
        queries: Iterable[str | None],
        *,
        threads: int | None = None,
        **matching: Unpack[Matching],
    ) -> list[Count]:
        """`count` for each query, on `threads` threads or on every core."""
        texts = texts_of(queries)
        counts = self._db.count_many(texts, _native.Matching(**matching), threads)
        return [Count(*count) for count in checked(texts, counts)]

    def count_by(
        self, query: str | None = None, by: Names = (), **matching: Unpack[Matching]
    ) -> list[Group]:
        """The counts for each value of a field, or each pair of values of two.

        "date:decade", ":year", ":month" and ":day" group dates, and "price:10" puts numbers in bins.
        """
        cells = self._db.count_by(query, _native.Matching(**matching), joined(by) or "")
        return list(map(Group._of, cells))

    def grep(
        self,
        query: str,
        *,
        width: int = 40,
        max_count: int | None = None,
        sample: int | None = None,
        seed: int | None = None,
        show: Names | None = None,
        **matching: Unpack[Matching],
    ) -> Iterator[Occurrence]:
        """Every occurrence in the order of the collection, found as they are asked for, with
        `width` characters on each side. `max_count` stops early.

        `sample` draws that many at random: the same ones for the same `seed`, or else new ones.
        """
        drawn = None if sample is None else (sample, _new_seed() if seed is None else seed)
        found = self._db.occurrences(query, _native.Matching(**matching), width, drawn, show)
        return itertools.islice(map(Occurrence._make, _stream(found.take)), max_count)

    def next(
        self,
        phrase: str,
        k: int | None = None,
        *,
        before: bool = False,
        **matching: Unpack[Matching],
    ) -> list[Word]:
        """The `k` commonest words after a phrase, or `before` it.

        The phrase may hold word patterns, and needs no quotation marks.
        """
        if "syntax" not in matching and len(phrase.split()) > 1 and not {'"', "“"} & set(phrase):
            phrase = f'"{phrase} "'
        words = self._db.neighbours(phrase, _native.Matching(**matching), before, k)
        return list(map(Word._make, words))

    def terms(self, pattern: str, k: int | None = None, **matching: Unpack[Matching]) -> list[Term]:
        """The `k` commonest words that match a word, wildcard, /regex/, typo~1 or range."""
        # In a query, a star by itself is punctuation.
        pattern = "[* TO *]" if pattern == "*" else pattern
        return list(map(Term._make, self._db.terms(pattern, _native.Matching(**matching), k)))

    def suggest(self, query: str, **matching: Unpack[Matching]) -> dict[str, list[str]]:
        """The words of the query that no document has, each with the nearest that some do."""
        found = self._db.suggest(query, _native.Matching(**matching))
        return {missing["word"]: missing["nearest"] for missing in found}

    def explain(self, query: str, **matching: Unpack[Matching]) -> dict[str, Any]:
        """The plan of a count, with the blocks and bytes that it scans."""
        return self._db.explain(query, _native.Matching(**matching))

    def overlap(self, text: str, min_words: int = 8, **comparing: Unpack[Comparing]) -> Overlap:
        """The passages of `text`, of `min_words` or more, that the collection has too."""
        return self.overlap_many([text], min_words, **comparing)[0]

    def overlap_many(
        self,
        texts: Iterable[str],
        min_words: int = 8,
        *,
        threads: int | None = None,
        **comparing: Unpack[Comparing],
    ) -> list[Overlap]:
        """`overlap` for each text, on `threads` threads or on every core."""
        check_keywords("an overlap", comparing, Comparing.__optional_keys__)
        texts = texts_of(texts)
        found = self._db.overlaps(texts, _native.Matching(**comparing), threads, min_words)
        return list(map(_overlap, texts, found))

    def __len__(self) -> int:
        return len(self._db)

    def __contains__(self, id: object) -> bool:
        if not isinstance(id, (str, numbers.Integral)) or isinstance(id, bool):
            return False
        return self._db.get_range(id_of(id), 0, 0) is not None

    def __getitem__(self, id: Id) -> Document:
        return Document(_found(id, self._db.get(id_of(id))))

    def __iter__(self) -> Iterator[Document]:
        return map(Document, _stream(self._db.documents().take))

    def get(self, id: Id) -> Document | None:
        """The document with this id, or None."""
        document = self._db.get(id_of(id))
        return None if document is None else Document(document)

    def text(self, id: Id) -> str:
        """A document's searched text, without markup."""
        return _found(id, self._db.get(id_of(id))).text()

    def raw(self, id: Id, start: int = 0, end: int | None = None) -> bytes:
        """A document's bytes from `start` to `end`. Only the blocks that hold them are decoded."""
        return _found(id, self._db.get_range(id_of(id), start, end))

    def select(self, ids: Iterable[Id], fields: Names) -> list[dict[str, Any]]:
        """These fields of each document, decoding nothing else. A field that it lacks is None."""
        ids, names = texts_of(ids), listed(fields)
        rows = zip(ids, self._db.select(list(map(id_of, ids)), names), strict=True)
        return [dict(zip(names, _found(id, row), strict=True)) for id, row in rows]

    @property
    def fields(self) -> dict[str, bool]:
        """The name of each field, and whether it is searched."""
        return dict(self._db.field_names())

    def stats(self) -> dict[str, Any]:
        """The size of the database and where its bytes go, as `densetext stats --json` has it."""
        return self._db.stats()

    def export(
        self,
        file: StrPath | BinaryIO,
        format: ExportFormat | Literal["ciff"] = "original",
        *,
        query: str | None = None,
        show: Names | None = None,
        threads: int | None = None,
        **matching: Unpack[Matching],
    ) -> None:
        """Writes every document, or those of `query` and `where`, to a path or a binary file.

        "original" gives marked-up records as they came, or else JSONL with every field. "jsonl"
        gives `id` and `contents`, "text" the same without markup, and "ids" one id a line.
        `show` gives JSONL with `id` and the fields that it names. "ciff" gives the postings of the
        whole collection, of stems under `stem`.
        """
        how, shown = _native.Matching(**matching), listed(show)
        if shown and format != "original":
            raise InvalidError("show chooses the format, so leave that out")
        with output(file) as out:
            self._db.export(out.write, (format, shown), query, how, threads)

    def archive(
        self,
        file: StrPath | BinaryIO,
        code: Literal["eg1", "eg2"] = "eg2",
        *,
        threads: int | None = None,
    ) -> None:
        """Writes the whole database as one very small file, for `densetext.restore`."""
        with output(file) as out:
            self._db.archive(out.write, code, threads)
        self._warn_of_lost_inputs()

    def _warn_of_lost_inputs(self) -> None:
        if message := self._db.lost_inputs():
            warn(message)

    def text_loader(self, fields: Names = "*", *, verbose: bool = False) -> "TextLoader":
        """Lets `pt.text.get_text(db)` load fields in a PyTerrier pipeline."""
        from densetext.pyterrier import TextLoader

        return TextLoader(self, fields)


def _new_seed() -> int:
    return int.from_bytes(os.urandom(8))


def _found(id: Id, value: T | None) -> T:
    if value is None:
        raise KeyError(id)
    return value


def _stream(take: Callable[[int], list[T]]) -> Iterator[T]:
    """Items in growing batches: the first comes at once, and the GIL is seldom retaken."""
    size = 1
    while items := take(size):
        yield from items
        size = min(2 * size, 1024)


def _overlap(text: str, found: dict[str, Any]) -> Overlap:
    """The library gives places in `text` in bytes, and Python wants them in characters."""
    spans, utf8 = [], text.encode()
    byte = character = 0
    for span in found.pop("spans"):
        character += len(utf8[byte : span["text_start"]].decode())
        byte = span["text_start"]
        span.update(text_start=character, text_end=character + len(span["text"]))
        spans.append(Span(**span))
    return Overlap(spans=spans, **found)


def _read(
    queries: Iterable[Query | None], keywords: Searching
) -> tuple[list[str | None], _native.Matching, "_native.Scoring | None"]:
    texts, settings = written(queries, keywords)
    matching, scoring = parted(settings)
    return texts, _native.Matching(**matching), scoring
