"""What a database answers. Everything here can be pickled.

The named tuples have all their members for good. The dataclasses can gain some. A `Table` is a list
of them, with `to_dicts`, `to_pandas` and `to_arrow`, and so is a single result a table of one row.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any, NamedTuple, Self

from densetext import _native
from densetext._tables import Row, Table, Tabular, arrow_of, frame_of, row_of


class Snippet(NamedTuple):
    """A passage of a document, without markup."""

    text: str
    highlights: list[tuple[int, int]]
    """The matches, as (start, end) in the characters of `text`."""
    start: int
    """Where the passage starts in the document's `raw` bytes."""
    end: int

    def _repr_html_(self) -> str:
        parts, done = [], 0
        for start, end in self.highlights:
            parts.append(
                f"{escape(self.text[done:start])}<mark>{escape(self.text[start:end])}</mark>"
            )
            done = end
        return _as_text("".join(parts) + escape(self.text[done:]))


def _as_text(html: str) -> str:
    # Without these classes, Jupyter would typeset whatever stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f'<{tag} style="text-align:left">{c}</{tag}>' for c in cells) + "</tr>"


class Hits(Table[_native.Hit]):
    """The hits of a search, the best first. A notebook shows them with their matches marked."""

    _kind = _native.Hit
    total: int | None = None
    """The number of all the matches, if `total` or `facets` asked for them to be counted."""
    facets: dict[str, list[dict[str, Any]]] | None = None
    """Then, for each of `facets`: its commonest values, as dicts of `value` and `documents`."""

    @classmethod
    def _of(cls, found: "_native._Found") -> Self:
        hits, totals = cls(found[0]), found[1]
        if totals is not None:
            hits.total = totals[0]
            hits.facets = {
                name: [{"value": value, "documents": count} for value, count in values]
                for name, values in totals[1]
            }
        return hits

    def _repr_html_(self) -> str:
        if not self:
            return _as_text("No hits")
        rows = [_row("th", ["id", "score", *map(escape, self[0].fields), "snippet"])]
        for hit in self:
            fields = ("" if value is None else escape(str(value)) for value in hit.fields.values())
            snippets = "".join(snippet._repr_html_() for snippet in hit.snippets)
            rows.append(_row("td", [escape(hit.id), f"{hit.score:.4f}", *fields, snippets]))
        return _as_text(f"<table>{''.join(rows)}</table>")


class Document(Tabular):
    """A document. Its text and fields are worked out when they are first used."""

    id: str

    def __init__(self, stored: _native.Document) -> None:
        self._stored = stored
        self.id = stored.id

    @cached_property
    def raw(self) -> bytes:
        """What `densetext get` prints. Every `start` and `end` points into it."""
        return self._stored.raw()

    @cached_property
    def text(self) -> str:
        """The searched text, without markup and with entities decoded."""
        return self._stored.text()

    @cached_property
    def fields(self) -> dict[str, Any]:
        """Every field, searched or not, and the id under "id"."""
        text, has_own_raw = self._stored.json()
        fields: dict[str, Any] = json.loads(text)
        # The JSON of a marked-up record holds the record itself, and sets its own "raw" aside.
        if not has_own_raw:
            fields.pop("raw", None)
        elif "field:raw" in fields:
            fields["raw"] = fields.pop("field:raw")
        return fields

    def to_dicts(self) -> list[Row]:
        return [dict(self.fields)]

    def __getstate__(self) -> dict[str, Any]:
        return {"id": self.id, "raw": self.raw, "text": self.text, "fields": self.fields}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Document):
            return NotImplemented
        return self.__getstate__() == other.__getstate__()

    def __repr__(self) -> str:
        text = self.text if len(self.text) <= 60 else self.text[:57] + "..."
        return f"Document(id={self.id!r}, text={text!r})"


class Count(NamedTuple):
    """The exact size of a query's result."""

    documents: int
    occurrences: int

    def to_dicts(self) -> list[Row]:
        return [row_of(self)]

    def to_pandas(self) -> Any:
        return frame_of(self.to_dicts())

    def to_arrow(self) -> Any:
        return arrow_of(self.to_dicts())


@dataclass(frozen=True, kw_only=True)
class Group(Tabular):
    """A query's counts in the documents that share a value."""

    group: Any
    """The value, or None for the documents that have none. For two fields, a tuple of two such."""
    documents: int
    occurrences: int
    words: int
    """The words of all the group's documents, matching or not."""
    per_million: float
    """Occurrences for each million of those words."""
    total_documents: int

    @classmethod
    def _of(cls, cell: dict[str, Any]) -> Self:
        group = cell["group"]
        return cls(**{**cell, "group": tuple(group) if isinstance(group, list) else group})


class Occurrence(NamedTuple):
    """A match in its context."""

    id: str
    start: int
    """Where the match starts in the document's `raw` bytes."""
    end: int
    left: str
    match: str
    right: str
    fields: dict[str, Any]
    """The fields that `show` asked for."""

    def _repr_html_(self) -> str:
        left, match, right = map(escape, (self.left, self.match, self.right))
        return _as_text(f"<b>{escape(self.id)}</b> {left}<mark>{match}</mark>{right}")


class Word(NamedTuple):
    """A word beside a phrase, and how often it stands there."""

    word: str
    count: int  # type: ignore[assignment]


class Term(NamedTuple):
    """A word of the vocabulary."""

    term: str
    documents: int
    occurrences: int


@dataclass(frozen=True, slots=True)
class ScorePart:
    """What one clause adds to the score of a hit."""

    clause: str
    score: float


@dataclass(frozen=True, slots=True)
class Ngram:
    """A run of words, in its commonest spelling."""

    ngram: str
    occurrences: int
    documents: int


@dataclass(frozen=True, slots=True)
class MatchCount:
    """A text that a query matches, in its commonest spelling."""

    match: str
    occurrences: int
    documents: int


@dataclass(frozen=True, slots=True)
class Collocate:
    """A word near the matches of a query."""

    word: str
    count: int
    """Its occurrences in the windows."""
    frequency: int
    """Its occurrences in all the documents that pass `where`."""
    score: float


@dataclass(frozen=True, slots=True)
class Keyword:
    """A word with its counts in two sets of documents."""

    word: str
    count: int
    reference_count: int
    score: float
    """G², which is negative if the word is rarer in the chosen documents."""
    log_ratio: float


@dataclass(frozen=True, slots=True)
class DuplicateGroup:
    """Documents that are nearly the same, in the order of the collection."""

    ids: list[str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Repeat:
    """A passage that occurs more than once. `id`, `start` and `end` give its first place."""

    text: str
    words: int
    occurrences: int
    documents: int
    id: str
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class Fused:
    """A document in a ranking that `densetext.fuse` has made of several."""

    id: str
    score: float


@dataclass(frozen=True, kw_only=True)
class Span:
    """A passage of a text that the collection has too."""

    text: str
    words: int
    documents: int
    """How many documents have it. `id`, `start` and `end` give its first place among them."""
    id: str
    start: int
    end: int
    text_start: int
    """Where it starts in the text that was given, in characters."""
    text_end: int
    fields: dict[str, Any] = field(default_factory=dict, repr=False, hash=False)
    """The fields of that first document which `show` asked for."""


@dataclass(frozen=True, kw_only=True)
class Overlap(Tabular):
    """What a text shares with the collection."""

    words: int
    covered: int
    """The words that lie in some span."""
    share: float
    spans: Table[Span]


@dataclass(frozen=True, kw_only=True)
class Verification(Tabular):
    """What a check of a database found. It is true if the database is sound."""

    intact_documents: int
    damaged_documents: list[str]
    faults: list[str]

    def __bool__(self) -> bool:
        return not self.faults


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How much of the input has been read."""

    bytes: int
    """As they are on disk."""
    total_bytes: int | None
    """None for dicts and streams."""
    documents: int


@dataclass(frozen=True, kw_only=True)
class Summary(Tabular):
    """What reading some input did."""

    documents: int
    input_bytes: int
    files: dict[str, int]
    """The number of files in each format."""
    searched_fields: list[str]
    stored_fields: list[str]
    skipped_records: int
    other_records: int
    """The records of crawls that are no pages or texts."""
    skipped_files: int
    excluded_files: int
    duplicates: int
    deleted: int
    """For a sync: the documents whose files changed or went."""
    metadata: dict[str, Any] | None
    """How a table of metadata was joined: `matched_documents`, `unmatched_documents`,
    `unmatched_examples` and `unused_ids`."""
    added_files: list[str] = field(default_factory=list)
    """For a sync, with the next two: the paths of the files that are new, changed or gone."""
    changed_files: list[str] = field(default_factory=list)
    removed_files: list[str] = field(default_factory=list)
    returned_ids: list[str] = field(default_factory=list)
    """The ids that had been deleted, and that this input has brought back."""
