"""Joins the keywords of a call with the defaults of its database."""

from collections.abc import Iterator, Mapping
from typing import Any

from densetext.errors import InvalidError

_MODES = {"stem", "exact", "case_sensitive", "keep_accents"}


def kept(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords in a form that can be used again and again."""
    return {key: list(it) if isinstance(it, Iterator) else it for key, it in keywords.items()}


def _conditions(where: Any) -> list[Any]:
    return [where] if isinstance(where, str | Mapping) else list(() if where is None else where)


def over(defaults: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """`own` and the other `defaults`, without those that it cannot go with. Filters add up, so no call
    reaches a document that the defaults keep out."""
    if defaults.get("where") is not None and "where" in own:
        own = {**own, "where": [*_conditions(defaults["where"]), *_conditions(own["where"])]}
    dropped = _MODES if any(own.get(mode) for mode in _MODES) else set()
    if own.get("regex"):
        dropped = _MODES | {"syntax", "all", "within", "segmented"}
    elif "syntax" in own:
        dropped = dropped | {"regex"}
    return {**{key: it for key, it in defaults.items() if key not in dropped}, **own}


def patterned(query: Any, keywords: Mapping[str, Any]) -> tuple[Any, Any]:
    """The query and its keywords, where `regex` may be the pattern itself."""
    if not isinstance(keywords.get("regex"), str):
        return query, keywords
    if query is not None:
        raise InvalidError(
            "regex is a pattern, so give no query; or give the pattern as the query, with regex=True"
        )
    return keywords["regex"], {**keywords, "regex": True}
