"""Joins the rankings of several systems."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

from densetext._arguments import id_of
from densetext._calls import explained
from densetext._tables import Table, table
from densetext.errors import InvalidError
from densetext.results import Fused


def _ids(ranking: Any) -> Iterable[str]:
    if isinstance(ranking, str) or not isinstance(ranking, Iterable):
        raise TypeError(
            "fuse takes a list of rankings, each of which is a list, such as [hits, ids]"
        )
    if isinstance(ranking, Mapping):
        ranking = sorted(ranking, key=lambda id: -ranking[id])
    ids = (it.id if hasattr(it, "id") else it[0] if isinstance(it, tuple) else it for it in ranking)
    return dict.fromkeys(map(id_of, ids))


@explained
def fuse(
    rankings: Iterable[Iterable[Any]],
    k: int | None = None,
    *,
    weights: Iterable[float] | None = None,
    constant: float = 60,
) -> Table[Fused]:
    """The `k` best documents of some rankings, by reciprocal rank fusion.

    A ranking has hits, ids or (id, score) pairs, the best first, or it maps ids to scores. A document
    gets `weight / (constant + rank)` from each, with ranks from 1. Ties go to the one that came first.
    """
    lists = list(map(_ids, rankings))
    factors = [1.0] * len(lists) if weights is None else list(weights)
    if len(factors) != len(lists):
        raise InvalidError(f"there are {len(lists)} rankings and {len(factors)} weights")
    if not constant >= 0 or k is not None and operator.index(k) < 0:
        raise InvalidError("constant and k must be 0 or more")
    scores: dict[str, float] = {}
    for ids, weight in zip(lists, factors, strict=True):
        for rank, id in enumerate(ids, 1):
            scores[id] = scores.get(id, 0.0) + weight / (constant + rank)
    return table(Fused, sorted(scores.items(), key=lambda item: -item[1])[:k])
