"""Ordinary slips lose no document and no id."""

import io
import threading

import numpy as np
import pandas as pd
import pytest

import densetext

OTTER = [{"id": "a", "text": "otter"}]


def test_only_an_empty_list_replaces_documents_with_none(tmp_path):
    path = tmp_path / "db"
    densetext.build(path, OTTER)
    for nothing in (iter([]), io.BytesIO(), pd.DataFrame({"id": [], "text": []})):
        with pytest.raises(densetext.InvalidError, match="no documents"):
            densetext.build(path, nothing, force=True)
    assert len(densetext.Database(path)) == 1
    assert len(densetext.build(path, [], force=True)) == 0
    densetext.build(path, OTTER, force=True)
    assert len(densetext.build(path, iter([]), force=True, allow_empty=True)) == 0


def test_a_writer_creates_a_missing_database_and_waits_for_another(tmp_path):
    path = tmp_path / "db"
    first = densetext.Writer(path, create=True)
    first.add(OTTER[0])
    with pytest.raises(densetext.LockedError):
        densetext.Writer(path, create=True, wait=0.05)
    threading.Timer(0.1, first.commit).start()
    with densetext.Writer(path, create=True, wait=600) as second:
        second.add({"id": "b", "text": "mink"})
    assert [document.id for document in densetext.Database(path)] == ["a", "b"]


def test_a_sync_lists_its_changes_and_warns_of_ids_that_return(tmp_path):
    path, file = tmp_path / "db", tmp_path / "a.jsonl"
    file.write_text('{"id": "a", "text": "otter"}')
    densetext.build(path, file)
    with densetext.Writer(path) as writer:
        writer.delete("a")
    file.write_text('{"id": "a", "text": "an otter"}')
    with densetext.Writer(path) as writer, pytest.warns(densetext.InputWarning, match="bring back"):
        summary = writer.sync()
    assert (summary.changed_files, summary.returned_ids) == ([str(file)], ["a"])


def test_a_lost_list_of_input_files_is_a_warning(tmp_path):
    db = densetext.build(tmp_path / "db", OTTER)
    next(db.path.glob("*.sources")).unlink()
    with pytest.warns(densetext.InputWarning, match="lost the list"):
        db.archive(io.BytesIO())
    with densetext.Writer(db.path) as writer, pytest.warns(densetext.InputWarning, match="lost"):
        writer.unfollow("anything")
    assert densetext.verify(db.path)


def test_a_named_index_is_a_column_and_integers_are_ids(tmp_path):
    frame = pd.DataFrame({"id": [4983, 7], "year": [1987, 1988], "text": ["otter", "mink"]})
    for number, index in enumerate(["id", ["year", "id"]]):
        db = densetext.build(tmp_path / str(number), frame.set_index(index))
        assert [document.id for document in db] == ["4983", "7"]
    assert 4983 in db and np.int64(7) in db and 8 not in db and True not in db
    assert db[4983] == db.get(np.int32(4983)) == db["4983"]
    assert (db.text(7), db.raw(7), db.select(frame["id"], "year")[1]) == (
        "mink",
        b"mink",
        {"year": 1988},
    )
    assert list(db.run(pd.DataFrame({"qid": [1], "query": ["otter"]}).set_index("qid"))) == ["1"]
    with densetext.Writer(db.path) as writer:
        assert writer.delete(7)
