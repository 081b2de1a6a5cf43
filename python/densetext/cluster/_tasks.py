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
    return _gathered(
        client, client.map(operator.call, calls, *arguments, key=f"densetext-{name}", pure=False)
    )


def shuffle(
    client: Client,
    name: str,
    first: Sequence[Callable[[Any], list[bytes]]],
    second: Callable[..., T],
    shared: Any,
) -> list[T]:
    """Each of `first` gives as many pieces as there are of them. `second` is called once for each place,
    with the piece there from each. All take `shared` first, and the pieces go from worker to worker."""
    count, key = len(first), f"densetext-{name}"
    dealt = client.map(operator.call, first, [shared] * count, key=f"{key}-deal", pure=False)
    pieces = [
        client.map(operator.getitem, [own] * count, range(count), pure=False) for own in dealt
    ]
    return _gathered(
        client,
        client.map(operator.call, [second] * count, [shared] * count, *pieces, key=key, pure=False),
    )


def _gathered(client: Client, futures: list[Any]) -> list[Any]:
    try:
        results: list[Any] = client.gather(futures)
    except BaseException:
        client.cancel(futures)
        raise
    return results
