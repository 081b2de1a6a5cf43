import itertools
import json
import os
import random
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import densetext

ROOT = Path(__file__).parents[2]
COMMAND = Path(sysconfig.get_path("scripts")) / "densetext"


def stay_on_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect") and isinstance(arguments[1], tuple):
        assert arguments[1][0] == "127.0.0.1", f"{event} {arguments[1]}"


sys.addaudithook(stay_on_loopback)


class Command:
    """The installed `densetext` command, which is what the package's answers are held to."""

    path = COMMAND

    def __call__(self, *arguments):
        return subprocess.run(
            [COMMAND, *map(str, arguments)], capture_output=True, check=True
        ).stdout

    def json(self, *arguments):
        return [json.loads(line) for line in self(*arguments, "--json").splitlines()]


@pytest.fixture(scope="session")
def command():
    return Command()


@pytest.fixture(scope="session")
def datasets():
    return ROOT / "datasets"


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("DENSETEXT_DATA"):
        pytest.skip("DENSETEXT_DATA is not set")
    return Path(os.environ["DENSETEXT_DATA"]).absolute()


@pytest.fixture(scope="session")
def vaswani(data):
    return data / "vaswani"


@pytest.fixture(scope="session")
def sample(tmp_path_factory, datasets):
    return densetext.build(tmp_path_factory.mktemp("sample") / "db", datasets / "sample.trec")


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """A folder of eight JSONL files, with many ties and a title in the last file alone."""
    folder, rng = tmp_path_factory.mktemp("corpus"), random.Random(1)
    words = ["the", "of", "river", "otter", "otters", "sea", "Köln", "title", "fishing", "fished"]
    words += [f"w{number}" for number in range(500)]
    weights = list(itertools.accumulate(1 / rank for rank in range(1, len(words) + 1)))
    for file in range(8):
        with open(folder / f"{file}.jsonl", "w") as out:
            for row in range(1500):
                text = " ".join(rng.choices(words, cum_weights=weights, k=rng.randint(1, 60)))
                record = {"id": f"d{row}-{file}", "text": text, "year": 1980 + row % 20}
                if file == 7 and row % 50 == 0:
                    record["title"] = "otter"
                print(json.dumps(record), file=out)
    return folder


@pytest.fixture(scope="session")
def db(tmp_path_factory, corpus):
    return densetext.build(tmp_path_factory.mktemp("local") / "db", corpus)


@pytest.fixture(scope="session")
def slow_query():
    """It takes seconds on `db`: each of its phrases scans most of the text."""
    phrases = itertools.product(["the", "of", "river", "otter"], repeat=4)
    return " ".join(f'"{" ".join(words)}"~{slop}' for words in phrases for slop in (10, 20, 30))


def pytest_sessionfinish(session):
    """Where the real collections are at hand, no test may skip."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("DENSETEXT_DATA") and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
