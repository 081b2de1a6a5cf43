"""The types of the keywords that several functions share. Each keyword is the command line's
flag of the same name, unless it says otherwise."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import (
    Any,
    BinaryIO,
    Literal,
    Protocol,
    SupportsIndex,
    TypeAlias,
    TypedDict,
    runtime_checkable,
)

from densetext.results import Progress


@runtime_checkable
class ArrowStream(Protocol):
    """A table of pyarrow, Polars, DuckDB or another library that has Arrow's C stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


StrPath: TypeAlias = str | os.PathLike[str]
Id: TypeAlias = str | SupportsIndex
Names: TypeAlias = str | Iterable[str]
Source: TypeAlias = (
    StrPath | Iterable[StrPath] | Iterable[Mapping[str, Any]] | ArrowStream | BinaryIO
)
ExportFormat: TypeAlias = Literal["original", "jsonl", "text", "ids"]
Query: TypeAlias = str | Mapping[str, float]
"""A text, or words with their weights."""
Size: TypeAlias = int | str
"""Bytes, or a size such as "256M"."""
Where: TypeAlias = str | Mapping[str, object] | Iterable[str | Mapping[str, object]]
DateReading: TypeAlias = Literal["day-first", "month-first", "instants"]


@dataclass(frozen=True)
class Exact:
    """A value in `where` that only this text equals: `Exact("007")` is not 7."""

    text: str


class Comparing(TypedDict, total=False):
    """Which words are the same, and which documents count."""

    case_sensitive: bool
    keep_accents: bool
    stem: bool | str | None
    """True for English, or a language."""
    where: Where | None
    """Conditions such as "year>=1990", or a mapping from fields to literal values, to lists of
    them, to `Exact` texts and to (low, high) tuples, in which None leaves an end open."""
    dates: DateReading | Iterable[DateReading] | None
    timeout: float | None
    """The seconds that a query may take before it raises `DeadlineError`."""


class Matching(Comparing, total=False):
    """How a query is read and how its words match."""

    syntax: Literal["query", "words", "phrase", "topic", "weighted"]
    """`--as`: the query language, or plain text with no operators. "topic" is "words" without the
    's of possessives, as a run reads them. "weighted" is the query language with `otter^2`."""
    regex: bool | str
    """Whether the query is a regular expression over the text itself. Or, with no query, the pattern."""
    exact: bool
    all: bool
    fields: Names | None
    """`--in`: the fields to search."""
    within: Literal["sentence"] | None
    segmented: bool
    stopwords: bool | Names | os.PathLike[str] | None
    """True or "lucene" for 33 English words, a language, a list of words, or the `Path` of a file."""
    matcher: Literal["auto", "horspool", "shift-or", "simd"]
    parallel: bool
    """Whether one query's wide scan may use every core, as it does by default."""


class Scoring(TypedDict, total=False):
    """How documents are scored, besides BM25's `k1` and `b`."""

    model: Literal["bm25", "ql", "sdm", "best"]
    mu: float | None
    weights: Mapping[str, float] | None
    """BM25F: how often a word of each of these fields counts."""
    feedback: Literal["rm3"] | None
    feedback_documents: int | None
    feedback_terms: int | None
    feedback_weight: float | None
    passages: int | None
    """Hits are passages of this many words, with `text`, `start` and `end`."""
    per_document: bool
    """Whether only a document's best passage is a hit, as in a run."""
    explain_scores: bool
    """Whether each hit has the `parts` of its score."""


class Searching(Matching, Scoring, total=False):
    """How a query matches, and how its matches are scored."""


class Reading(TypedDict, total=False):
    """How input is read."""

    format: str | None
    fields: Names | None
    drop: Names | None
    id_field: str | None
    id_from_name: bool
    markup: bool
    record_tag: str | None
    header: bool | None
    separator: str | None
    metadata: StrPath | None
    include: Names | None
    exclude: Names | None
    encoding: str | None
    skip_bad: bool


class Building(TypedDict, total=False):
    """How a database is written."""

    duplicates: Literal["error", "skip", "rename", "replace"]
    compact: bool | None
    fast: bool | None
    """Whether to spend about a fifth more room on quicker phrases."""
    block_size: int | str | None
    memory: int | str | None
    """Bytes, or a size such as "256M". The database remembers it for later changes."""
    stems: Names | None
    """The languages whose stems are stored, which makes stemmed searches in them quicker."""
    allow_empty: bool
    """Whether input with no documents may replace a database that has some."""
    wait: float
    """The seconds to wait for another writer before raising `LockedError`."""
    threads: int | None
    progress: Callable[[Progress], object] | None
    """Called on the caller's thread for every few megabytes that are read."""


class Loading(Reading, Building, total=False):
    """How input is read, and how it is written."""
