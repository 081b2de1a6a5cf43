"""Reads the queries and the keywords of a ranked search."""

from collections.abc import Iterable, Mapping
from typing import Any

from densetext import _native
from densetext._batch import texts_of
from densetext.errors import InvalidError
from densetext.options import Query, Scoring


def parted(keywords: Mapping[str, Any]) -> tuple[Any, "_native.Scoring | None"]:
    """The keywords of matching, and what those of scoring mean if there are any."""
    own = {key: value for key, value in keywords.items() if key in Scoring.__optional_keys__}
    others = {key: value for key, value in keywords.items() if key not in own}
    return others, _native.Scoring(**own) if own else None


def written(
    queries: Iterable[Query | None], keywords: Mapping[str, Any]
) -> tuple[list[str | None], Any]:
    """The queries as texts, and the keywords under which those mean the same."""
    given = texts_of(queries)
    texts = [_weighted(query) if isinstance(query, Mapping) else query for query in given]
    count = sum(isinstance(query, Mapping) for query in given)
    if 0 < count < len(given) and keywords.get("syntax") != "weighted":
        raise InvalidError('weighted words and texts can be mixed only under syntax="weighted"')
    return texts, {**keywords, "syntax": "weighted"} if count else keywords


def _weighted(words: Mapping[str, float]) -> str:
    return _native.weighted_text(list(words.items()))
