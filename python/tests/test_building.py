import datetime
import gzip
import io
import json
import random
import shutil
import sqlite3
import types

import numpy as np
import pandas as pd
import pytest

import densetext
from densetext import Writer


def ids(db):
    return [document.id for document in db]


def test_dicts_give_the_documents_that_their_jsonl_gives(tmp_path):
    rng = random.Random(1)

    def text():
        pieces = ["otter", " ", "\n", '"', "\\", "\0", "\x1f", "\u2028", "🦦", "é", "x" * 20]
        return "".join(rng.choices(pieces, k=rng.randrange(40)))

    records = [
        {
            "title": text(),
            "docno": n,
            "body": text(),
            "tags": [text(), {"a": None}],
            text() + "k": 10**30,
        }
        for n in range(300)
    ]
    file = tmp_path / "in.jsonl"
    file.write_text("".join(json.dumps(record) + "\n" for record in records))
    for options in [{}, {"fields": ["body"], "id_field": "docno", "compact": True}]:
        from_file = densetext.build(tmp_path / "a", file, force=True, **options)
        from_dicts = densetext.build(tmp_path / "b", iter(records), force=True, **options)
        assert list(from_dicts) == list(from_file)
        assert [d.fields for d in from_dicts] == [{"id": str(r["docno"]), **r} for r in records]
        assert from_dicts.search("otter") == from_file.search("otter") != []


def test_values_that_json_lacks_are_stored_as_the_nearest(tmp_path):
    record = {
        "id": np.int64(7),
        "text": b"caf\xe9 open",
        "day": datetime.date(1987, 2, 26),
        "vector": np.array([0.5, np.nan]),
        "missing": pd.NA,
        "flag": True,
        3: ("a",),
    }
    db = densetext.build(tmp_path / "db", [types.MappingProxyType(record)])
    assert db.raw("7") == b"caf\xe9 open" and db.count("café").documents == 1
    expected = {
        "day": "1987-02-26",
        "vector": [0.5, None],
        "missing": None,
        "flag": True,
        "3": ["a"],
    }
    assert expected.items() <= db["7"].fields.items()
    assert db.count("open", where={"flag": True, "day": record["day"]}).documents == 1


def test_a_lone_surrogate_is_kept_as_in_a_file(tmp_path):
    record = {"id": "a", "text": "otter \udc80 mink"}
    (tmp_path / "in.jsonl").write_text(json.dumps(record))
    from_file = densetext.build(tmp_path / "a", tmp_path / "in.jsonl")
    assert list(densetext.build(tmp_path / "b", [record])) == list(from_file)


def test_every_kind_of_source_is_read(tmp_path, datasets, sample):
    def built(source):
        return ids(densetext.build(tmp_path / "db", source, force=True))

    trec = datasets / "sample.trec"
    for source in [
        str(trec),
        datasets.glob("*.trec"),
        io.BytesIO(gzip.compress(trec.read_bytes())),
    ]:
        assert built(source) == ids(sample)
    assert built(pd.DataFrame({"id": [1, 2], "text": ["a", None]})) == ["1", "2"]
    assert built([{"text": "a"}, {"text": "b"}]) == ["documents:1", "documents:2"]
    assert built([]) == []
    # A cursor works only on the thread that made it.
    rows = sqlite3.connect(":memory:").execute("select 'a', 'otter' union select 'b', 'mink'")
    assert built({"id": id, "text": text} for id, text in rows) == ["a", "b"]


def test_an_iterable_is_streamed(tmp_path):
    made, lags = 0, []

    def documents():
        nonlocal made
        for made in range(1, 6001):
            yield {"id": made, "text": "otter " * 1000}

    def note(progress):
        lags.append(made - progress.documents)

    db = densetext.build(tmp_path / "db", documents(), memory="16M", progress=note)
    assert len(db) == 6000
    assert len(lags) > 10 and max(lags) < 3000


def test_a_writer_commits_at_the_end_of_its_block_and_readers_reload(tmp_path):
    db = densetext.build(tmp_path / "db", [{"id": id, "text": "old"} for id in "abc"])
    with Writer(db.path, duplicates="replace") as writer:
        writer.add({"id": "a", "text": "new"})
        writer.add({"id": "d", "text": "new"})
        with pytest.raises(TypeError, match="object cannot be stored"):
            writer.add({"id": "e", "text": "new", "odd": object()})
        assert writer.delete("b") and writer.delete("d") and not writer.delete("b")
        with pytest.raises(densetext.LockedError):
            Writer(db.path)
    assert ids(db) == ["a", "b", "c"]
    db.reload()
    assert [(document.id, document.text) for document in db] == [("c", "old"), ("a", "new")]
    with Writer(db.path, compact=True) as writer:
        writer.compact()
        assert writer.commit().stats()["compact"]
    with pytest.raises(densetext.InvalidError, match="closed"):
        writer.delete("a")


def test_a_failure_leaves_the_database_as_it_was_and_unlocked(tmp_path):
    def failing():
        yield from ({"id": n, "text": "otter " * 200} for n in range(3000))
        raise RuntimeError("the source broke")

    with pytest.raises(RuntimeError, match="the source broke"):
        densetext.build(tmp_path / "db", failing())
    assert not (tmp_path / "db").exists()

    db = densetext.build(tmp_path / "db", [{"id": "a", "text": "old"}])
    with pytest.raises(densetext.InvalidError, match="closed"), Writer(db.path) as writer:
        writer.delete("a")
        with pytest.raises(RuntimeError):
            writer.add_all(failing())
    with pytest.raises(ZeroDivisionError), Writer(db.path) as writer:
        writer.add({"id": "b", "text": "new"})
        1 / 0  # noqa: B018
    with pytest.raises(ZeroDivisionError), Writer(db.path, progress=lambda _: 1 / 0) as writer:
        writer.add_all([{"id": "b", "text": "new"}])
    Writer(db.path).discard()
    assert ids(densetext.Database(db.path)) == ["a"]


def test_bad_input_is_named_by_its_place(tmp_path):
    def failure(source, error):
        with pytest.raises(error) as raised:
            densetext.build(tmp_path / "db", source)
        return raised.value

    endless = ({"id": n % 5000, "text": "otter " * 100} for n in range(10**9))
    error = failure(endless, densetext.DuplicateIdError)
    assert (error.id, error.path, error.line) == ("0", None, 5001)
    assert str(error).startswith('document 5001: the id "0" is already used at document 1')

    file = tmp_path / "in.jsonl"
    file.write_text('{"id": 1, "text": "a"}\n{"id": 2, "text": \n{"id": 3, "text": "c"}\n')
    error = failure(file, densetext.MalformedError)
    assert (error.path, error.line) == (file, 2)
    assert failure(tmp_path / "none", FileNotFoundError).filename == str(tmp_path / "none")
    assert "not list of int" in str(failure([3], TypeError))
    assert "must be a dict, not int" in str(failure(iter([3]), TypeError))
    failure(io.BytesIO(gzip.compress(file.read_bytes())[:-9]), densetext.UnreadableError)

    with pytest.warns(densetext.InputWarning, match="skipped .*in.jsonl, line 2") as warned:
        assert ids(densetext.build(tmp_path / "db", file, skip_bad=True)) == ["1", "3"]
    assert warned[0].filename == __file__
    failure([], densetext.DatabaseExistsError)
    with pytest.raises(densetext.NotADatabaseError):
        densetext.Database(tmp_path)
    with pytest.warns(densetext.InputWarning, match="'txet'"):
        densetext.build(tmp_path / "db", [{"text": "a"}], fields="txet", force=True)


def test_reading_keywords_are_the_commands_flags(tmp_path, command):
    notes = tmp_path / "notes"
    notes.mkdir()
    for name in ["a.txt", "b.txt", "c.md"]:
        (notes / name).write_bytes("выдра".encode("koi8-r"))
    (tmp_path / "meta.csv").write_text("id,year\na,1987\n")
    options = {"include": "*.txt", "exclude": "b*", "encoding": "koi8-r", "format": "text"}
    options["metadata"] = tmp_path / "meta.csv"
    flags = [f"--{name}={value}" for name, value in options.items()]
    command("index", tmp_path / "cli", notes, "--id-from-name", *flags)
    db = densetext.build(tmp_path / "db", notes, id_from_name=True, **options)
    assert list(db) == list(densetext.Database(tmp_path / "cli"))
    assert [hit.id for hit in db.search("выдра", where={"year": 1987})] == ids(db) == ["a"]


def test_many_skipped_files_are_counted_and_few_are_named(tmp_path):
    (tmp_path / "in").mkdir()
    for number in range(30):
        (tmp_path / "in" / f".{number}").write_text("hidden")
    with pytest.warns(densetext.InputWarning) as warned, Writer.create(tmp_path / "db") as writer:
        assert writer.add_all(tmp_path / "in").skipped_files == 30
    assert len(warned) == 11 and "more files" in str(warned[-1].message)
    with pytest.warns(densetext.InputWarning), pytest.raises(ValueError, match="no document"):
        densetext.build(tmp_path / "db", tmp_path / "in", force=True)


def test_sizes_are_read_as_by_the_command(tmp_path, command, datasets):
    command("index", tmp_path / "cli", datasets / "sample.trec", "--block-size=4.5KiB")
    expected = densetext.Database(tmp_path / "cli").stats()["block_size"]
    for size in ["4.5KiB", "4.5k", 4608]:
        db = densetext.build(tmp_path / "db", datasets / "sample.trec", block_size=size, force=True)
        assert db.stats()["block_size"] == expected == 4608
    for size in ["much", -1, "1e9", "1K"]:
        with pytest.raises(densetext.InvalidError, match="memory"):
            densetext.build(tmp_path / "other", [], memory=size)


def test_sync_follows_files(tmp_path, corpus):
    folder = tmp_path / "in"
    folder.mkdir()
    for name in ["0.jsonl", "1.jsonl"]:
        shutil.copy(corpus / name, folder)
    db = densetext.build(tmp_path / "db", folder)
    (folder / "0.jsonl").unlink()
    with Writer(db.path) as writer:
        summary = writer.sync([corpus / "2.jsonl", corpus / "3.jsonl"])
        assert (summary.documents, summary.deleted) == (3000, 1500)
        assert writer.forget(corpus / "2.jsonl") == 1500
        writer.unfollow(corpus / "3.jsonl")
    db.reload()
    assert {id.split("-")[1] for id in ids(db)} == {"1", "3"}


def test_damage_is_found_and_the_rest_is_rescued(tmp_path, db):
    assert densetext.verify(db.path)
    copy = shutil.copytree(db.path, tmp_path / "db")
    with open(next(copy.glob("*.segment")), "r+b") as segment:
        segment.seek(10_000)
        segment.write(b"damage")
    found = densetext.verify(copy)
    assert not found and 0 < found.intact_documents < len(db)
    with pytest.raises(densetext.DamagedError):
        densetext.Database(copy).text(found.damaged_documents[0])
    assert densetext.rescue(copy, out := io.BytesIO(), "text")
    assert len(out.getvalue().splitlines()) == found.intact_documents


def test_archives_pass_between_python_and_the_command(tmp_path, sample, command):
    sample.archive(tmp_path / "ours")
    command("restore", tmp_path / "ours", tmp_path / "a")
    assert list(densetext.Database(tmp_path / "a")) == list(sample)
    theirs = command("archive", sample.path, "-", "--code=eg1")
    restored = densetext.restore(io.BytesIO(theirs), tmp_path / "b", compact=True)
    assert list(restored) == list(sample) and restored.stats()["compact"]
    with pytest.raises(densetext.DatabaseExistsError):
        densetext.restore(tmp_path / "ours", tmp_path / "b")
    with pytest.raises(densetext.UnreadableError):
        densetext.restore(io.BytesIO(theirs[:-20]), tmp_path / "c")
    assert not (tmp_path / "c").exists()
