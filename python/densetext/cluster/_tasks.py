"""Hands work to Dask, which places it, moves it, and repeats it when a worker dies."""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from distributed import Client

T = TypeVar("T")


def slots(client: Client) -> int:
    """The number of tasks that the cluster runs at one time, and at least 1."""
    return max(1, sum(client.nthreads().values()))


def run(
    client: Client, name: str, calls: Sequence[Callable[..., T]], *arguments: Sequence[Any]
) -> list[T]:
    """The results of `calls`, each with its own of `arguments`.

    Users' texts go inside the calls, where Dask cannot take one for the key of a task.
    """
    if not calls:
        return []
    futures = client.map(operator.call, calls, *arguments, key=f"densetext-{name}", pure=False)
    try:
        results: list[T] = client.gather(futures)
    except BaseException:
        client.cancel(futures)
        raise
    return results
