"""Texts, Arrow tables and datasets as sources."""

import datetime
import decimal
import gc

import datasets as hugging_face
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import densetext

ROWS = [
    {
        "id": f"d{n}",
        "text": f'Otter {n} "swims"\n\\ é水',
        "year": 1980 + n % 9 if n % 5 else None,
        "share": n / 4,
        "day": datetime.date(2020, 1, 1 + n % 28),
        "seen": datetime.datetime(2020, 1, 2, 3, 4, n % 60),
        "tags": ["a", "b"][: n % 3],
        "meta": {"is_wild": n % 2 == 0},
    }
    for n in range(9000)
]


def fields(source, **options):
    with densetext.build(None, source, **options) as db:
        return [document.fields for document in db]


@pytest.mark.parametrize(
    "make",
    [
        lambda table: table,
        lambda table: pa.concat_tables([table[:1], table[1:1], table[1:]]),
        lambda table: table.to_reader(max_chunksize=100),
        lambda table: table.set_column(1, "text", table["text"].dictionary_encode()),
        lambda table: table.set_column(1, "text", table["text"].cast(pa.binary())),
        pl.from_arrow,
        duckdb.from_arrow,
        hugging_face.Dataset,
        lambda table: (
            hugging_face.Dataset(table).select(range(8999, -1, -1)).select(range(8999, -1, -1))
        ),
        lambda table: hugging_face.Dataset(table).to_iterable_dataset(),
    ],
)
def test_a_table_gives_the_documents_of_its_dicts_and_makes_none(make, monkeypatch):
    expected, source = fields(ROWS), make(pa.Table.from_pylist(ROWS))
    monkeypatch.setattr("densetext._writer.items_of", None)
    assert fields(source) == expected


def test_zones_decimals_and_missing_numbers_are_stored_as_json_can():
    noon = pa.array([datetime.datetime(2020, 6, 1, 10)], pa.timestamp("s", "Europe/Paris"))
    table = pa.table(
        {
            "id": [7],
            "text": ["a"],
            "at": noon,
            "price": [decimal.Decimal("1.50")],
            "x": [float("nan")],
        }
    )
    (row,) = fields(table)
    assert (row["id"], row["at"], row["price"], row["x"]) == (
        7,
        "2020-06-01T12:00:00+02:00",
        1.5,
        None,
    )


def test_a_dataset_keeps_its_transform_and_needs_one_split():
    dataset = hugging_face.Dataset.from_list(ROWS[:2])
    changed = dataset.with_transform(
        lambda rows: {"id": rows["id"], "text": ["mink"] * len(rows["id"])}
    )
    assert [row["text"] for row in fields(changed)] == ["mink", "mink"]
    with pytest.raises(TypeError, match="one split.*train"):
        fields(hugging_face.DatasetDict(train=dataset))


def test_a_stream_that_fails_builds_nothing(tmp_path):
    table = pa.Table.from_pylist(ROWS)

    def batches():
        yield from table.to_batches()
        raise RuntimeError("the disk has gone")

    with pytest.raises(densetext.InvalidError, match="the disk has gone"):
        densetext.build(tmp_path / "db", pa.RecordBatchReader.from_batches(table.schema, batches()))
    assert not (tmp_path / "db").exists()
    with pytest.raises(TypeError, match="texts=True"):
        fields(table["text"])


@pytest.mark.parametrize("make", [list, iter, pd.Series, pl.Series, pa.array])
def test_texts_get_their_indexes_as_ids(make):
    assert fields(make(["a", "", "b.txt"]), texts=True) == [
        {"id": "0", "text": "a"},
        {"id": "1", "text": ""},
        {"id": "2", "text": "b.txt"},
    ]


def test_strings_stay_paths_and_the_error_names_the_keyword():
    with pytest.raises(FileNotFoundError, match="texts=True"):
        fields(["a river otter", "a sea otter"])
    with pytest.raises(TypeError, match="text 1 .* NoneType"):
        fields(["a", None], texts=True)
    with pytest.raises(TypeError, match="not their tokens"):
        fields([["a", "b"]], texts=True)
    with pytest.raises(TypeError, match="several strings"):
        fields("a river otter", texts=True)


def test_a_temporary_database_goes_with_its_last_user():
    with densetext.build(None, ["otters"], texts=True) as db:
        stemmed = db.with_defaults(stem=True)
    assert stemmed.count("otter").documents == 1
    del stemmed
    gc.collect()
    assert not db.path.parent.exists()
    with pytest.raises(densetext.InvalidError, match="closed"):
        db.search("otter")
