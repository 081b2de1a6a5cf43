"""Answers to many queries, of which some may be exceptions."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")


def texts_of(texts: Iterable[T], what: str = "texts") -> list[T]:
    if isinstance(texts, str):
        raise TypeError(f"expected several {what}, not one string: put it in a list")
    return list(texts)


def checked(queries: Sequence[str | None], answers: Iterable[T | Exception]) -> list[T]:
    """The answers, unless one is an exception, which is raised with its query."""
    sound = []
    for query, answer in zip(queries, answers, strict=True):
        if isinstance(answer, Exception):
            answer.add_note(f"in the query {query and query[:200]!r}")
            raise answer
        sound.append(answer)
    return sound
