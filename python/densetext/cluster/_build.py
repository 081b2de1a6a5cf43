"""Builds segments on the workers, and commits them here."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Unpack

from distributed import Client

from densetext import _native
from densetext._calls import explained
from densetext._database import Database
from densetext._warnings import warn
from densetext._writer import Writer, check_first_input, split, summary_of
from densetext.cluster import _tasks
from densetext.options import Loading, StrPath
from densetext.results import Summary


@explained
def build(
    client: Client,
    path: StrPath,
    paths: StrPath | Iterable[StrPath],
    *,
    force: bool = False,
    **options: Unpack[Loading],
) -> Database:
    """Builds an ordinary database from files and directories, on the workers of `client`.

    This process and every worker must see the input and `path` under the same names. The keywords
    are those of `densetext.build`. `memory` and `threads` (1) are for each task, and a worker
    runs as many tasks as it has threads. A file is never divided among tasks.
    """
    building, reading = _split(options)
    with Writer.create(path, force=force, **building) as writer:
        check_first_input(_spread(client, writer, paths, building["threads"], reading), building)
        return writer.commit()


@explained
def add(
    client: Client, path: StrPath, paths: StrPath | Iterable[StrPath], **options: Unpack[Loading]
) -> Database:
    """Adds files and directories to an existing database in one commit, as `build` would."""
    building, reading = _split(options)
    with Writer(path, **building) as writer:
        _spread(client, writer, paths, building["threads"], reading)
        return writer.commit()


def _split(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    if options.get("progress") is not None:
        raise TypeError("a cluster takes no `progress`: Dask's diagnostics show its tasks")
    return split({**options, "threads": options.get("threads") or 1})


def _spread(
    client: Client,
    writer: Writer,
    paths: StrPath | Iterable[StrPath],
    threads: int,
    reading: dict[str, Any],
) -> Summary:
    def run_round(tasks: list[bytes]) -> list[bytes]:
        calls = [partial(_run_task, task, threads) for task in tasks]
        done = _tasks.run(client, "build", calls)
        for _, messages in done:
            for message in messages:
                warn(message)
        return [result for result, _ in done]

    paths = [paths] if isinstance(paths, (str, os.PathLike)) else list(paths)
    how = _native.Reading(paths, **reading)
    return summary_of(writer._writer.spread_input(how, _tasks.slots(client), run_round), reading)


def _run_task(task: bytes, threads: int) -> tuple[bytes, list[str]]:
    """On a worker: the task's result, and its warnings."""
    messages = []

    def observe(event: object) -> None:
        if isinstance(event, str):
            messages.append(event)

    return _native.run_task(task, threads, observe), messages
