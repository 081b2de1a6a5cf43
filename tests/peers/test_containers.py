"""WARC against warcio, zip against zipfile, mail against email, and Parquet against pyarrow."""

import datetime
import email
import email.policy
import gzip
import io
import json
import stat
import subprocess
import uuid
import zipfile
import zlib
from pathlib import Path

import brotlicffi
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from warcio.archiveiterator import ArchiveIterator

BINARY = Path(__file__).resolve().parents[2] / "target/debug/densetext"


@pytest.fixture
def read(tmp_path):
    """The documents that the binary makes of a path, or of bytes on standard input."""

    def run(source):
        piped = source if isinstance(source, bytes) else None
        command = [BINARY, "index", "--force", tmp_path / "db", "-" if piped else source]
        subprocess.run(command, input=piped, check=True)
        lines = subprocess.check_output([BINARY, "export", tmp_path / "db"])
        return [json.loads(line) for line in lines.splitlines()]

    return run


def test_a_crawl_has_the_bodies_that_warcio_decodes(read):
    text = ("An otter swims. " * 50).encode()
    codings = [
        ("identity", text),
        ("gzip", gzip.compress(text)),
        ("deflate", zlib.compress(text)),
        ("deflate", zlib.compress(text, wbits=-15)),
        ("br", brotlicffi.compress(text)),
    ]
    crawl = b""
    for number, (coding, body) in enumerate(codings * 2):
        head = f"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Encoding: {coding}\r\n"
        if number >= len(codings):
            head, body = (
                head + "Transfer-Encoding: chunked\r\n",
                b"%x\r\n%b\r\n0\r\n\r\n" % (len(body), body),
            )
        block = f"{head}\r\n".encode() + body
        record = f"WARC/1.0\r\nWARC-Type: response\r\nWARC-Record-ID: <urn:n:{number}>\r\nWARC-Target-URI: <http://example.org/{number}>\r\nContent-Length: {len(block)}\r\n\r\n"
        crawl += gzip.compress(record.encode() + block + b"\r\n\r\n")
    records = ArchiveIterator(io.BytesIO(crawl))
    expected = [
        (it.rec_headers["WARC-Target-URI"], it.content_stream().read().decode()) for it in records
    ]
    assert {body for _, body in expected} == {text.decode()}
    log = b"WARC/1.0\r\nWARC-Type: resource\r\nWARC-Target-URI: <metadata://gnu.org/software/wget/warc/wget.log>\r\nContent-Type: text/plain\r\nContent-Length: 3\r\n\r\nlog\r\n\r\n"
    assert [(it["url"], it["text"]) for it in read(crawl + gzip.compress(log))] == expected


@pytest.mark.parametrize("program", [b"", b"MZ" + bytes(500), b"#!/bin/sh\nexit\n"])
def test_a_zip_has_the_files_that_zipfile_lists(read, tmp_path, program):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("cafX.txt", "otter", zipfile.ZIP_DEFLATED)
        archive.writestr("gone.txt", "heron")
        archive.writestr("río/水.txt", "mink", zipfile.ZIP_BZIP2)
        archive.mkdir("empty")
        link = zipfile.ZipInfo("link.txt")
        link.create_system, link.external_attr = 3, (stat.S_IFLNK | 0o777) << 16
        archive.writestr(link, "cafX.txt")
        del archive.filelist[1]
    (tmp_path / "a.zip").write_bytes(program + packed.getvalue().replace(b"cafX", b"caf\x82"))
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        files = [
            it
            for it in archive.infolist()
            if not it.is_dir() and not stat.S_ISLNK(it.external_attr >> 16)
        ]
        expected = [(it.filename, archive.read(it).decode()) for it in files]
    assert [name for name, _ in expected] == ["café.txt", "río/水.txt"]
    for source in [tmp_path / "a.zip"] + ([] if program else [(tmp_path / "a.zip").read_bytes()]):
        assert [(it["id"].partition("/")[2], it["text"]) for it in read(source)] == expected


def test_mail_has_the_text_that_email_decodes(read, tmp_path):
    (tmp_path / "mail").mkdir()
    texts = {
        "utf-8": "café 水",
        "iso-8859-1": "café",
        "koi8-r": "выдра",
        "shift_jis": "水",
        "gb2312": "水獭",
    }
    for charset, text in texts.items():
        for encoding in ["8bit", "base64", "quoted-printable"]:
            message = email.message.EmailMessage()
            message["From"], message["To"] = f"{text} <a@example.org>", "b@example.org"
            message["Subject"] = message["Organization"] = message["X-Note"] = (
                f"{text} " * 20 + "end"
            )
            message.set_content(f"{text}\n" * 3, charset=charset, cte=encoding)
            if encoding == "8bit":
                message.add_attachment(text, charset="utf-8", filename=f"{text}.txt")
            (tmp_path / f"mail/{charset}-{encoding}.eml").write_bytes(
                message.as_bytes().replace(b"charset=", b"charset = ")
            )
    found = read(tmp_path / "mail")
    assert len(found) == 15
    for own in found:
        message = email.message_from_bytes(
            (tmp_path / own["id"]).read_bytes(), policy=email.policy.default
        )
        assert own["body"] == message.get_body().get_content()
        for name in ["from", "subject", "organization", "x-note"]:
            assert own[name] == message[name]
        for part in message.iter_attachments():
            assert (own["attachment-name"], own["attachment"]) == (
                part.get_filename(),
                part.get_content(),
            )


def as_json(value):
    if isinstance(value, datetime.datetime):
        return value.strftime("%Y-%m-%dT%H:%M:%SZ")
    return str(value)


def test_parquet_has_the_rows_that_pyarrow_reads(read, tmp_path):
    times = [datetime.datetime(1987, 2, day, 15, 1, 2) for day in (1, 2, 3)]
    nanos = pa.timestamp("ns")
    table = pa.table(
        {
            "id": pa.array(
                [uuid.UUID(int=number << 100 | 7).bytes for number in range(3)], pa.uuid()
            ),
            "text": ["otter", "nutria", "mink"],
            "meta": pa.array(
                [{"n": 1, "at": [time, None]} for time in times],
                pa.struct({"n": pa.int64(), "at": pa.list_(nanos)}),
            ),
            "seen": pa.array(
                [[{"at": time, "n": 2}] for time in times],
                pa.list_(pa.struct({"at": nanos, "n": pa.int64()})),
            ),
            "lang": ["en", "es/mx", "en"],
            "year": [1987, 1987, 1988],
        }
    )
    parts = []
    pq.write_to_dataset(table, tmp_path / "set", ["lang", "year"], metadata_collector=parts)
    schema = table.drop_columns(["lang", "year"]).schema
    pq.write_metadata(schema, tmp_path / "set/_common_metadata")
    pq.write_metadata(schema, tmp_path / "set/_metadata", metadata_collector=parts)
    expected = json.loads(json.dumps(pq.read_table(tmp_path / "set").to_pylist(), default=as_json))
    assert len(expected) == 3 and read(tmp_path / "set") == expected


def test_an_interval_is_the_duration_whose_bytes_pyarrow_gives(read):
    path = Path(__file__).parents[1] / "fixtures/interval.parquet"
    packed = pq.read_table(path)["wait"][0].as_py()
    assert [int.from_bytes(packed[at : at + 4], "little") for at in (0, 4, 8)] == [14, 3, 4500]
    assert [it["wait"] for it in read(path)] == ["P14M3DT4.500S", None]
