"""Turns results into dicts, data frames and Arrow tables. Neither library is imported until then."""

import dataclasses
import importlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Generic, Self, SupportsIndex, TypeVar, overload

from densetext import _native

T = TypeVar("T")
Row = dict[str, Any]

HIT_COLUMNS = ["id", "score", "snippet", "highlights", "start", "end"]


def _plain(value: Any) -> Any:
    if isinstance(value, (str, int, float)) or value is None:
        return value
    if isinstance(value, Mapping):
        return dict(value)
    if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
        return row_of(value)
    return list(map(_plain, value))


def columns_of(kind: type) -> list[str]:
    """The names of the members of a dataclass or a named tuple."""
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return HIT_COLUMNS if kind is _native.Hit else list(getattr(kind, "_fields", ()))


def row_of(result: Any) -> Row:
    """Its members. Shown fields stand beside them, as `field:NAME` if a member has their name."""
    row = {name: getattr(result, name) for name in columns_of(type(result))}
    shown = row.pop("fields", {})
    if isinstance(result, _native.Hit):
        shown = result.fields
        if len(result.snippets) > 1:
            row["snippets"] = result.snippets
        if result.parts:
            row["parts"] = [row_of(part) for part in result.parts]
    row = {name: _plain(value) for name, value in row.items()}
    for name, value in shown.items():
        if name != "id":
            row[f"field:{name}" if name in row else name] = value
    return row


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        error.add_note(f"densetext does not install {name}: pip install {name}")
        raise


def _by_column(rows: list[Row], names: Iterable[str]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for row in rows for name in row) or names
    return {name: [row.get(name) for row in rows] for name in names if rows or name != "fields"}


def frame_of(rows: list[Row], names: Iterable[str] = ()) -> Any:
    return _library("pandas").DataFrame(_by_column(rows, names))


def arrow_of(rows: list[Row], names: Iterable[str] = ()) -> Any:
    arrow = _library("pyarrow")

    def column(values: list[Any]) -> Any:
        try:
            return arrow.array(values)
        except (arrow.ArrowInvalid, arrow.ArrowTypeError, OverflowError):
            # A field can be a number in one document and a text or a list in the next.
            return arrow.array(
                [it if isinstance(it, str | None) else json.dumps(it) for it in values]
            )

    return arrow.table({name: column(values) for name, values in _by_column(rows, names).items()})


class Tabular:
    """A result that is one row of a table, or several."""

    __slots__ = ()

    def _columns(self) -> list[str]:
        """The columns to give it if it has no row."""
        return []

    def to_dicts(self) -> list[Row]:
        """A dict for each row, of what JSON can hold."""
        return [row_of(self)]

    def to_pandas(self) -> Any:
        """Its rows as a `pandas.DataFrame`."""
        return frame_of(self.to_dicts(), self._columns())

    def to_arrow(self) -> Any:
        """Its rows as a `pyarrow.Table`. A column of mixed types becomes text."""
        return arrow_of(self.to_dicts(), self._columns())


class Table(list[T], Tabular):
    """A list of results. In the answers to many queries, each row has the index of its `query`."""

    _kind: type = object

    @classmethod
    def _listing(cls, kind: type, rows: Iterable[T]) -> Self:
        table = cls(rows)
        table._kind = kind
        return table

    @overload
    def __getitem__(self, index: SupportsIndex) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: SupportsIndex | slice) -> T | Self:
        if isinstance(index, slice):
            part = self._listing(self._kind, super().__getitem__(index))
            vars(part).update(vars(self))
            return part
        return super().__getitem__(index)

    def _columns(self) -> list[str]:
        return columns_of(self._kind)

    def to_dicts(self) -> list[Row]:
        rows: list[Row] = []
        for index, item in enumerate(self):
            if isinstance(item, Table):
                rows += ({"query": index, **row} for row in item.to_dicts())
            else:
                rows.append(row_of(item))
        return rows


class Lines(Tabular, Generic[T]):
    """An iterator of results, which are found as they are asked for. Converting it uses it up."""

    def __init__(self, kind: type, rows: Iterator[T]) -> None:
        self._kind, self._rows = kind, rows

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> T:
        return next(self._rows)

    def _columns(self) -> list[str]:
        return columns_of(self._kind)

    def to_dicts(self) -> list[Row]:
        return list(map(row_of, self))


def table(kind: Callable[..., T], rows: Iterable[Iterable[Any]]) -> Table[T]:
    """Results of one `kind`, from the values of their members."""
    assert isinstance(kind, type)
    return Table._listing(kind, (kind(*row) for row in rows))


def stream(take: Callable[[int], list[T]]) -> Iterator[T]:
    """Items in growing batches: the first comes at once, and the GIL is seldom retaken."""
    size = 1
    while items := take(size):
        yield from items
        size = min(2 * size, 1024)
