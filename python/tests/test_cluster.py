"""A real cluster of two worker processes, on loopback, against one process."""

import os
import shutil
import signal

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

import densetext
from densetext import cluster
from densetext.cluster import Cluster

QUERIES = [
    "river otter",
    '"river otter" -sea',
    "+koln +w17",
    "title:otter",
    "ott* w4?",
    '"the * of"~2',
    "w499 OR NOT the",
    "zebra",
]


@pytest.fixture(scope="module")
def client():
    local = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
    )
    # By default, a killed worker that takes 15 s to start again is given up.
    patient = dask.config.set({"distributed.deploy.lost-worker-timeout": "10m"})
    with patient, local, Client(local) as client:
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [socket for process in processes for socket in process.net_connections()]
        assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
        yield client


@pytest.fixture(scope="module")
def spread(client, corpus, tmp_path_factory):
    built = cluster.build(client, tmp_path_factory.mktemp("spread") / "db", corpus)
    return Cluster(client, built.path)


def assert_same_hits(spread, db, queries, **keywords):
    def ranked(found):
        return [[(hit.id, hit.score, hit.fields) for hit in hits] for hits in found]

    found = spread.search_many(queries, **keywords)
    assert ranked(found) == ranked(db.search_many(queries, **{**keywords, "snippets": 0}))
    # A snippet's ends depend on its segment's blocks, which differ from build to build.
    assert found == spread.database.search_many(queries, **keywords)


def assert_same_answers(spread, db, **matching):
    for ranking in [{}, {"k": 30, "offset": 7, "k1": 0, "show": "*"}]:
        assert_same_hits(spread, db, QUERIES, **ranking, **matching)
    assert spread.count_many(QUERIES, **matching) == db.count_many(QUERIES, **matching)


@pytest.fixture
def kill_a_worker(client, tmp_path):
    """Has the first worker that is past some point of a task die there by SIGKILL."""
    marker, before = tmp_path / "killed", set(client.run(os.getpid).values())

    def die_once():
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return
        os.kill(os.getpid(), signal.SIGKILL)

    def during_a_build():
        from densetext import _native

        run_task = _native.run_task

        def dying(task, threads, observe):
            def watch(event):
                observe(event)
                if isinstance(event, tuple) and event[2] > 1000:
                    die_once()

            return run_task(task, threads, watch)

        _native.run_task = dying

    def during_a_ranking():
        from densetext.cluster import _search

        rank = _search._rank
        _search._rank = lambda *arguments: (rank(*arguments), die_once())[0]

    yield lambda when: client.run({"build": during_a_build, "ranking": during_a_ranking}[when])
    assert marker.exists()
    client.wait_for_workers(2, timeout=600)
    assert len(before - set(client.run(os.getpid).values())) == 1


def test_workers_share_the_build_and_the_queries(client, spread, db, command):
    assert spread.database.stats()["segments"] == 2
    assert list(spread.database) == list(db)
    assert command("count", spread.database.path, "otter") == command("count", db.path, "otter")
    assert densetext.verify(spread.database.path)
    places = spread.map(lambda shard: (os.getpid(), len(shard)))
    assert {pid for pid, _ in places} == set(client.run(os.getpid).values())
    assert [size for _, size in places] == [6000, 6000]


@pytest.mark.parametrize(
    "matching", [{}, {"stem": True, "where": "year=1985..1990"}, {"fields": "title"}]
)
def test_hits_scores_and_counts_are_those_of_one_process(spread, db, matching):
    assert_same_answers(spread, db, **matching)


def test_the_other_questions_have_the_same_answers(spread, db):
    assert spread.search("otter", 3, snippets=2) == spread.database.search("otter", 3, snippets=2)
    assert spread.count("otter") == db.count("otter")
    assert spread.count_documents("otter") == db.count_documents("otter")
    assert spread.next("river otter", 50) == db.next("river otter", 50)
    assert spread.terms("w4*") == db.terms("w4*")
    for most in [None, 5]:
        assert list(spread.grep("w400", max_count=most)) == list(db.grep("w400", max_count=most))
    topics = {"1": "the fishing otters", "2": "zebra"}
    assert spread.run(topics) == db.run(topics)
    assert spread.search_many([]) == []
    with pytest.raises(densetext.QuerySyntaxError, match="in the query '\"open'"):
        spread.search_many(["otter", '"open'])


@pytest.mark.parametrize("query", [None, "river otter"])
def test_sorts_facets_and_groups_are_those_of_one_process(spread, db, query):
    for sort in [None, "year:desc", ["title", "year:decade", "id:desc"]]:
        asked = {"sort": sort, "offset": 3, "facets": "year,title", "facet_values": 4}
        pages = [
            it.search(query, 40, snippets=0, where="year>1981", **asked) for it in (spread, db)
        ]
        assert pages[0] == pages[1] and len(pages[0]) == 40
        assert (pages[0].total, pages[0].facets) == (pages[1].total, pages[1].facets)
    assert spread.count(query, where="year<1990") == db.count(query, where="year<1990")
    for by in ["year:5", "title,year:decade"]:
        assert spread.count_by(query, by) == db.count_by(query, by)


def test_a_worker_is_killed_during_the_build(client, corpus, db, tmp_path, kill_a_worker):
    kill_a_worker("build")
    built = cluster.build(client, tmp_path / "db", corpus, memory="1M")
    assert list(built) == list(db)
    assert densetext.verify(built.path)
    assert all(path.is_file() for path in built.path.iterdir())
    assert_same_answers(Cluster(client, built.path, shards=5), db)


def test_a_worker_is_killed_during_a_batch_of_queries(spread, db, kill_a_worker):
    kill_a_worker("ranking")
    queries = [f'w{n % 400 + 100} "w{n % 13} w{n % 7 + 90}"' for n in range(1100)]
    assert_same_hits(spread, db, queries, snippets=0)
    assert spread.count_many(queries) == db.count_many(queries)


def test_ids_are_checked_across_workers(client, corpus, tmp_path):
    folder = shutil.copytree(corpus, tmp_path / "in")
    (folder / "8.jsonl").write_text('{"id": "new", "text": "a"}\n{"id": "d4-0", "text": "otter"}\n')
    with pytest.raises(densetext.DuplicateIdError, match="8.jsonl, line 2.*0.jsonl, line 5"):
        cluster.build(client, tmp_path / "db", folder)
    assert not (tmp_path / "db").exists()
    for action in ["skip", "replace"]:
        options = {"duplicates": action, "compact": True}
        local = densetext.build(tmp_path / "local", folder, force=True, **options)
        built = cluster.build(client, tmp_path / action, folder, **options)
        assert built["d4-0"] == local["d4-0"]
        assert_same_answers(Cluster(client, built.path), local)


def test_a_workers_errors_and_warnings_reach_the_caller(client, corpus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.jsonl").write_text('{"id": "a", "text": "otter"}\n{"id": \n')
    with pytest.raises(densetext.MalformedError) as raised:
        cluster.build(client, "failed", "bad.jsonl")
    assert (raised.value.path, raised.value.line) == (tmp_path / "bad.jsonl", 2)
    with pytest.warns(densetext.InputWarning, match="bad.jsonl, line 2"):
        cluster.build(client, "db", "bad.jsonl", skip_bad=True)

    spread = Cluster(client, "db")
    cluster.add(client, "db", [corpus / "0.jsonl", corpus / "1.jsonl"])
    assert spread.count("otter").documents == 1
    spread.reload()
    assert spread.count("otter") == densetext.Database("db").count("otter") > (1, 1)


@pytest.mark.parametrize(
    "scoring",
    [{"model": "best"}, {"model": "ql", "feedback": "rm3"}, {"passages": 9, "total": True}],
)
def test_every_model_ranks_as_in_one_process(spread, scoring):
    for queries in (QUERIES, [{"otter": 2, "river": 0.5}]):
        found = spread.search_many(queries, **scoring)
        assert any(found) and found == spread.database.search_many(queries, **scoring)
    assert spread.search({"otter": 2, "sea": 0.5}) == spread.database.search(
        {"otter": 2, "sea": 0.5}
    )


def test_leaks_regular_expressions_and_duplicates_are_those_of_one_process(spread, db):
    texts = [db.text(f"d{row}-{row % 8}") for row in range(40)]
    for keywords in [{"show": "year"}, {"list_documents": True, "where": "year<1990"}]:
        found = spread.overlap_many(texts, 6, **keywords)
        assert len(found) > 10 and found == db.overlap_many(texts, 6, **keywords)
    assert spread.count(regex=r"w1\d w2") == db.count(regex=r"w1\d w2") > (10, 10)
    assert list(spread.grep(regex="Köln w49.")) == list(db.grep(regex="Köln w49."))
    for keywords in [{}, {"similarity": 0.3, "where": "year<1990", "list_documents": True}]:
        found = spread.duplicates(**keywords)
        assert len(found) > 10 and found == db.duplicates(**keywords)
