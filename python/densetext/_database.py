"""Searching and reading a database."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, Self, TypeVar, Unpack

from densetext import _native
from densetext._arguments import check_keywords, counting, id_of, joined, listed, size_of
from densetext._batch import checked, texts_of
from densetext._calls import explaining
from densetext._files import output
from densetext._keywords import over, patterned
from densetext._scoring import parted, written
from densetext._searcher import Searcher
from densetext._studies import Studies
from densetext._tables import Table, stream, table
from densetext._warnings import warn
from densetext.errors import InvalidError
from densetext.options import ExportFormat, Id, Matching, Names, Query, Searching, Size, StrPath
from densetext.results import Count, Document, Group, Hits, Term, Word

if TYPE_CHECKING:
    from densetext.pyterrier import TextLoader

T = TypeVar("T")


@explaining
class Database(Studies, Searcher):
    """A database as of one commit. Later commits do not change it until `reload`.

    Opening reads almost nothing. Any number of threads can share one, and every call releases
    the GIL. It is pickled by its path, and so opens the latest commit where it is unpickled.
    `len(db)`, `id in db`, `db[id]`, `for document in db` and `with db` work as they suggest.

    The keywords under `**matching` are those of `densetext.options.Matching`. Those that it is opened
    with are the defaults of its queries, and a call's own keyword replaces one. Its `where` adds to theirs.
    """

    def __init__(self, path: StrPath, **defaults: Unpack[Matching]) -> None:
        self._set_defaults(defaults)
        self._open(_native.Database(Path(path).absolute()))

    def _open(self, db: _native.Database) -> None:
        self._opened, self._path = db, db.path

    @classmethod
    def _of(cls, db: _native.Database) -> Self:
        wrapper = cls.__new__(cls)
        wrapper._open(db)
        return wrapper

    def with_defaults(self, **defaults: Unpack[Matching]) -> Self:
        """The same commit with more defaults for its queries. It is closed apart from this one."""
        other = self._of(self._db)
        other._folder = self._folder
        other._set_defaults(over(self._defaults, defaults))
        return other

    @property
    def path(self) -> Path:
        """The database's directory."""
        return self._path

    def reload(self) -> None:
        """Moves on to the latest commit. Calls that are under way finish on the old one."""
        self._open(self._db.reload())

    def close(self) -> None:
        """Lets go of the files, and removes them if they are temporary. Calls that are under way
        finish, and later ones raise `InvalidError`."""
        self._opened = self._folder = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self.path),), dict(self._defaults) or None

    def __setstate__(self, defaults: Mapping[str, Any]) -> None:
        self._set_defaults(defaults)

    def __repr__(self) -> str:
        defaults = "".join(f", {key}={value!r}" for key, value in self._defaults.items())
        return f"{type(self).__name__}({str(self.path)!r}{defaults})"

    def _read(
        self, queries: Iterable[Query | None], own: Mapping[str, Any]
    ) -> tuple[list[str | None], _native.Matching, "_native.Scoring | None"]:
        texts, settings = written(queries, self._settings(own))
        matching, scoring = parted(settings)
        return texts, _native.Matching(**matching), scoring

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
        how, scoring = self._usual, None
        if matching or not isinstance(query, str):
            query, matching = patterned(query, matching)
            (query,), how, scoring = self._read([query], matching)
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
    ) -> Table[Hits]:
        """`search` for each query, on `threads` threads or on every core."""
        texts, how, scoring = self._read(queries, matching)
        ranking = (k, offset, snippets, width, k1, b, joined(sort), scoring)
        counted = counting(total, facets, facet_values)
        found = self._db.search_many(texts, how, threads, ranking, counted, show, None)
        return Table._listing(_native.Hit, map(Hits._of, checked(texts, found)))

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
        check_keywords("Database.similar()", matching, Searching.__optional_keys__ - {"syntax"})
        _, how, scoring = self._read([], matching)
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
        (text,), how, scoring = self._read([query], matching)
        ranking = (1, 0, 0, 0, k1, b, None, scoring)
        return self._db.score(
            text or "", how, ranking, list(map(self._known, texts_of(ids, "ids")))
        )

    def vector(
        self,
        id: Id,
        *,
        stem: bool | str | None = None,
        case_sensitive: bool = False,
        keep_accents: bool = False,
    ) -> dict[str, int]:
        """The count of each term in a document's searched text."""
        return dict(
            self._db.vector(self._known(id), self._mode(stem, case_sensitive, keep_accents))
        )

    def analyze(
        self,
        text: str,
        *,
        stem: bool | str | None = None,
        case_sensitive: bool = False,
        keep_accents: bool = False,
    ) -> list[str]:
        """The term of each word of `text`."""
        return self._db.analyze(text, self._mode(stem, case_sensitive, keep_accents))

    def _mode(
        self, stem: bool | str | None, case_sensitive: bool, keep_accents: bool
    ) -> _native.Matching:
        own = {
            "stem": stem,
            "case_sensitive": case_sensitive or None,
            "keep_accents": keep_accents or None,
        }
        return self._asked(None, {key: value for key, value in own.items() if value is not None})[1]

    def _known(self, id: Id) -> str:
        _found(id, self._db.get_range(id_of(id), 0, 0))
        return id_of(id)

    def count(self, query: str | None = None, **matching: Unpack[Matching]) -> Count:
        """The exact numbers of documents and occurrences. With no query, there are no occurrences."""
        return Count(*self._db.count(*self._asked(query, matching)))

    def count_documents(self, query: str | None = None, **matching: Unpack[Matching]) -> int:
        """The exact number of documents, which is quicker than `count`."""
        return self._db.count_documents(*self._asked(query, matching))

    def count_many(
        self,
        queries: Iterable[str | None],
        *,
        threads: int | None = None,
        **matching: Unpack[Matching],
    ) -> Table[Count]:
        """`count` for each query, on `threads` threads or on every core."""
        texts = texts_of(queries)
        counts = self._db.count_many(texts, _native.Matching(**self._settings(matching)), threads)
        return table(Count, checked(texts, counts))

    def count_by(
        self, query: str | None = None, by: Names = (), **matching: Unpack[Matching]
    ) -> Table[Group]:
        """The counts for each value of a field, or each pair of values of two.

        "date:decade", ":year", ":month" and ":day" group dates, and "price:10" puts numbers in bins.
        """
        cells = self._db.count_by(*self._asked(query, matching), joined(by) or "")
        return Table._listing(Group, map(Group._of, cells))

    def next(
        self,
        phrase: str,
        k: int | None = None,
        *,
        before: bool = False,
        **matching: Unpack[Matching],
    ) -> Table[Word]:
        """The `k` commonest words after a phrase, or `before` it.

        The phrase may hold word patterns, and needs no quotation marks.
        """
        is_bare = (
            "syntax" not in matching and not matching.get("regex") and not {'"', "“"} & set(phrase)
        )
        if is_bare and len(phrase.split()) > 1:
            phrase = f'"{phrase} "'
        how = _native.Matching(**self._settings(matching, "syntax", "regex"))
        return table(Word, self._db.neighbours(phrase, how, before, k))

    def terms(
        self, pattern: str, k: int | None = None, **matching: Unpack[Matching]
    ) -> Table[Term]:
        """The `k` commonest words that match a word, wildcard, /regex/, typo~1 or range."""
        # In a query, a star by itself is punctuation.
        pattern = "[* TO *]" if pattern == "*" else pattern
        how = _native.Matching(**self._settings(matching, "syntax", "regex", "segmented"))
        return table(Term, self._db.terms(pattern, how, k))

    def suggest(self, query: str, **matching: Unpack[Matching]) -> dict[str, list[str]]:
        """The words of the query that no document has, each with the nearest that some do."""
        found = self._db.suggest(*self._asked(query, matching))
        return {missing["word"]: missing["nearest"] for missing in found}

    def explain(self, query: str, **matching: Unpack[Matching]) -> dict[str, Any]:
        """The plan of a count, with the blocks and bytes that it scans."""
        return self._db.explain(*self._asked(query, matching))

    def __len__(self) -> int:
        return len(self._db)

    def __contains__(self, id: object) -> bool:
        if not isinstance(id, (str, numbers.Integral)) or isinstance(id, bool):
            return False
        return self._db.get_range(id_of(id), 0, 0) is not None

    def __getitem__(self, id: Id) -> Document:
        return Document(_found(id, self._db.get(id_of(id))))

    def __iter__(self) -> Iterator[Document]:
        return map(Document, stream(self._db.documents().take))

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
        without_repeats: int | None = None,
        memory: Size | None = None,
        threads: int | None = None,
        **matching: Unpack[Matching],
    ) -> None:
        """Writes every document, or those of `query` and `where`, to a path or a binary file.

        "original" gives marked-up records as they came, or else JSONL with every field. "jsonl"
        gives `id` and `contents`, "text" the same without markup, and "ids" one id a line.
        `show` gives JSONL with `id` and the fields that it names. "ciff" gives the postings of the
        whole collection, of stems under `stem`. `without_repeats` cuts out every later copy of a
        passage of that many words, within `memory`.
        """
        (text, how), shown = self._asked(query, matching), listed(show)
        if without_repeats is not None and (shown or format == "ciff"):
            raise InvalidError("without_repeats cannot go with show or ciff")
        if without_repeats is None and memory is not None:
            raise InvalidError("memory is for without_repeats")
        form = (format, shown, without_repeats, size_of("memory", memory))
        if shown and format != "original":
            raise InvalidError("show chooses the format, so leave that out")
        with output(file) as out:
            self._db.export(out.write, form, text, how, threads)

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


def _found(id: Id, value: T | None) -> T:
    if value is None:
        raise KeyError(id)
    return value
