"""Reads the kinds of argument that several functions take."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

from densetext.options import Id


def id_of(id: Id) -> str:
    """An id as the database has it. An integer, such as NumPy's, stands for its digits."""
    if isinstance(id, str):
        return id
    if isinstance(id, bool):
        raise TypeError("an id must be a string or an integer, not a bool")
    return str(operator.index(id))


def with_named_index(frame: Any) -> Any:
    """A data frame in which each level of the index that has a name is a column."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(level=named) if named else frame


def check_keywords(taker: str, given: Mapping[str, object], valid: Iterable[str]) -> None:
    valid = sorted(valid)
    if unknown := given.keys() - set(valid):
        raise TypeError(f"{taker} takes no keyword {min(unknown)!r}; it takes {', '.join(valid)}")
