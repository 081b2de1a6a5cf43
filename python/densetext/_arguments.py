"""Reads the kinds of argument that several functions take."""

import operator
import re
from collections.abc import Iterable, Mapping
from typing import Any

from densetext.errors import InvalidError
from densetext.options import Id, Names


def id_of(id: Id) -> str:
    """An id as the database has it. An integer, such as NumPy's, stands for its digits."""
    if isinstance(id, str):
        return id
    if isinstance(id, bool):
        raise TypeError("an id must be a string or an integer, not a bool")
    return str(operator.index(id))


def listed(names: Names | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def joined(names: Names | None) -> str | None:
    """Fields with commas between them, as a sort and a grouping take them."""
    return None if names is None else ",".join(listed(names)) or None


def counting(total: bool, facets: Names | None, values: int) -> tuple[list[str], int] | None:
    """What a search is to count among all its matches, if anything."""
    if values < 0:
        raise InvalidError(f"facet_values must be 0 or more, not {values}")
    return (listed(facets), values) if total or facets is not None else None


def with_named_index(frame: Any) -> Any:
    """A data frame in which each level of the index that has a name is a column."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(level=named) if named else frame


def check_keywords(taker: str, given: Mapping[str, object], valid: Iterable[str]) -> None:
    valid = sorted(valid)
    if unknown := given.keys() - set(valid):
        raise TypeError(f"{taker} takes no keyword {min(unknown)!r}; it takes {', '.join(valid)}")


def size_of(name: str, size: object) -> int | None:
    """Bytes, from a number or a size as the command line takes it."""
    if size is None:
        return None
    parts = re.fullmatch(r"(\d{1,19}(?:\.\d+)?) *([KMGT]?)I?B?", str(size).upper())
    if not parts:
        raise InvalidError(f"{name} must be a size such as 512, '16K' or '2G', not {size!r}")
    return min(int(float(parts[1]) * 1024 ** " KMGT".index(parts[2] or " ")), 2**63)
