"""The Python half of the benchmark's `python` section, which runs it and reads its JSON."""

import contextlib
import json
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

import densetext
from densetext import Database

if TYPE_CHECKING:
    from distributed import Client

FILES = 6


def count(db: Database, query: str) -> int:
    return db.count(query).documents


def search(db: Database, query: str) -> int:
    marks = 0
    for hit in db.search(query):
        _ = hit.id, hit.score, hit.snippet
        marks += len(hit.highlights)
    return marks


def each_query(
    answer: Callable[[Database, str], int], db: Database, queries: list[str], runs: int
) -> tuple[list[float], list[int]]:
    """Each query's best time after a pass to warm up, as in race.rs, and its answer."""
    answers = [answer(db, query) for query in queries]
    best = [float("inf")] * len(queries)
    for _ in range(runs):
        for index, query in enumerate(queries):
            start = perf_counter()
            answer(db, query)
            best[index] = min(perf_counter() - start, best[index])
    return best, answers


def race(
    works: Mapping[str, Callable[[], object]],
    runs: int,
    tidy: Callable[[], object] = int,
) -> dict[str, float]:
    """The best time of each, taking turns."""
    best = dict.fromkeys(works, float("inf"))
    for _ in range(runs):
        for name, work in works.items():
            tidy()
            start = perf_counter()
            work()
            best[name] = min(perf_counter() - start, best[name])
    return best


def threads(db: Database, queries: list[str], runs: int) -> list[float]:
    def answer_all(pool: ThreadPoolExecutor) -> None:
        list(pool.map(partial(db.count, parallel=False), 4 * queries))

    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        works = {"one": lambda: answer_all(one), "two": lambda: answer_all(two)}
        return list(race(works, runs).values())


@contextlib.contextmanager
def workers(count: int) -> Iterator["Client"]:
    from distributed import Client, LocalCluster

    local = LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
    )
    with local, Client(local) as client:
        client.run(lambda: __import__("densetext.cluster").__name__)
        yield client


def cluster(
    db: Database, jsonl: Path, queries: list[str], runs: int
) -> dict[str, float]:
    from distributed import get_task_stream

    from densetext.cluster import Cluster, build

    lines = jsonl.read_bytes().splitlines(keepends=True)
    with tempfile.TemporaryDirectory(dir=jsonl.parent) as folder:
        out = Path(folder, "db")
        tidy = partial(shutil.rmtree, out, ignore_errors=True)
        files = [Path(folder, f"{number}.jsonl") for number in range(FILES)]
        for number, file in enumerate(files):
            file.write_bytes(b"".join(lines[number::FILES]))
        dicts = list(map(json.loads, lines))
        local: dict[str, Callable[[], object]] = {
            "files": lambda: densetext.build(out, files, threads=2),
            "dicts": lambda: densetext.build(out, dicts, threads=2),
        }
        seconds = race(local, runs, tidy)
        dicts.clear()
        lines.clear()

        with workers(1) as one, workers(2) as two:
            builds: dict[str, Callable[[], object]] = {
                "build 1": lambda: build(one, out, files),
                "build 2": lambda: build(two, out, files),
            }
            with get_task_stream(two) as stream:
                seconds |= race(builds, runs, tidy)
            # The last round of the last build is its check of ids. Keys end in a task's number.
            last = max(stream.data, key=lambda task: task["startstops"][-1]["stop"])[
                "key"
            ]
            checks = (
                task
                for task in stream.data
                if task["key"].startswith(last.rsplit("-", 1)[0])
            )
            spans = (span for task in checks for span in task["startstops"])
            seconds["ids"] = sum(span["stop"] - span["start"] for span in spans)

            spread, some = Cluster(two, out), queries[:: len(queries) // 20 + 1]
            searches: dict[str, Callable[[], object]] = {
                "local": lambda: db.search_many(queries, threads=1),
                "batch": lambda: spread.search_many(queries),
                "single": lambda: list(map(spread.search, some)),
            }
            for name, total in race(searches, runs + 1).items():
                seconds[name] = total / len(some if name == "single" else queries)
    return seconds


def measure(what: str, request_file: str) -> object:
    request = json.loads(Path(request_file).read_text())
    db, queries, runs = (
        Database(request["database"]),
        request["queries"],
        request["runs"],
    )
    if what == "threads":
        return threads(db, queries, runs)
    if what == "cluster":
        return cluster(db, Path(request["jsonl"]), queries, runs)
    return each_query({"count": count, "search": search}[what], db, queries, runs)


if __name__ == "__main__":
    print(json.dumps(measure(*sys.argv[1:])))
