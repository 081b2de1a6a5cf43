"""Signals, threads, forks, and the installed command."""

import contextlib
import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import pytest

import densetext


@contextlib.contextmanager
def ctrl_c():
    """Presses Ctrl-C from another thread, which can do so only if the block releases the GIL."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(
    "ask",
    [
        lambda db, query: db.count(query),
        lambda db, query: db.search(query, parallel=False),
        lambda db, query: next(db.grep(query, sample=1, parallel=False)),
        lambda db, query: db.count_many([query] * 4, threads=1),
        lambda db, query: db.search_many([query] * 4, threads=2),
    ],
)
def test_signal_handlers_run_within_a_query_and_can_stop_it(db, slow_query, ask):
    calls = []

    def handler(*_):
        # Signals that wait for the end of a call are handled as one, and never reach a third.
        calls.append(db.count("otter"))
        if len(calls) == 3:
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGALRM, handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
        with pytest.raises(KeyboardInterrupt):
            ask(db, slow_query)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert db.count("otter") == calls[0]


def test_ctrl_c_stops_every_thread_of_one_scan(tmp_path):
    # No document has 63 of "a" within reach, and each would take minutes to rule out.
    text = "a b " * 60 + "x " * 1100 + "a b " * 60
    db = densetext.build(tmp_path / "db", ({"id": n, "text": text} for n in range(5000)))
    with ctrl_c():
        db.count('"' + "a " * 63 + 'b"~1000')
    assert db.count_documents("b") == 5000


def test_other_threads_run_during_a_query(db, slow_query):
    # Python then takes the GIL from no thread: the other runs only if the query gives it up.
    interval, ran, go = sys.getswitchinterval(), [], threading.Event()
    other = threading.Thread(target=lambda: ran.append(go.wait()))
    other.start()
    sys.setswitchinterval(1000)
    try:
        go.set()
        with pytest.raises(densetext.DeadlineError):
            db.count(slow_query, timeout=0.5)
        assert ran
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_ctrl_c_stops_a_build_which_leaves_nothing(tmp_path):
    with ctrl_c():
        densetext.build(tmp_path / "db", ({"id": n, "text": "otter"} for n in itertools.count()))
    assert not (tmp_path / "db").exists()

    os.mkfifo(tmp_path / "pipe")
    script = 'exec yes \'{"text": "an otter without end"}\' > "$0"'
    with subprocess.Popen(["sh", "-c", script, tmp_path / "pipe"]) as endless:
        try:
            with ctrl_c():
                densetext.build(tmp_path / "db", tmp_path / "pipe", memory="16M")
        finally:
            endless.kill()
    assert not (tmp_path / "db").exists()


def count_and_build(db, path):
    copy = densetext.build(path, (d.fields for d in itertools.islice(db, 500)), force=True)
    return db.count('"the * of"~9'), copy.count_many(["fish"], stem="porter2")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_does_not_wait_for_its_parents_threads(db, tmp_path):
    expected = count_and_build(db, tmp_path / "db")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_and_build, (db, tmp_path / "db")).get(300) == expected


def test_the_command_has_the_programs_name_version_and_exit_statuses(command, sample):
    def run(*arguments):
        return subprocess.run(arguments, capture_output=True, text=True, check=False)

    assert command("--version").decode() == f"densetext {densetext.__version__}\n"
    assert "Usage: densetext" in run(sys.executable, "-m", "densetext", "--help").stdout
    assert run(sys.executable, "-m", "densetext", "search", sample.path, "okapi").returncode == 1
    failed = run(command.path, "search", sample.path, '"open')
    assert failed.returncode == 2 and failed.stderr.startswith("error:")


def test_a_path_need_not_be_utf8(command, datasets, tmp_path):
    path = tmp_path / os.fsdecode(b"caf\xe9.db")
    command("index", path, datasets / "sample.trec")
    assert densetext.Database(path).path == path
