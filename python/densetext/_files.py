"""Work on a database's files that needs no sound, open database."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from densetext import _native
from densetext._calls import explained
from densetext.options import ExportFormat, StrPath
from densetext.results import Verification


@contextlib.contextmanager
def output(file: StrPath | BinaryIO) -> Iterator[BinaryIO]:
    """A binary file to write. A path gets its content only once that is whole and on the disk."""
    if not isinstance(file, (str, os.PathLike)):
        yield file
    elif os.path.exists(file) and not os.path.isfile(file):
        # Devices and pipes are written to, never replaced.
        with open(file, "wb") as opened:
            yield opened
    else:
        path = Path(file).resolve()
        draft = path.with_name(f".densetext-{os.urandom(6).hex()}")
        try:
            with open(draft, "xb") as opened:
                yield opened
                opened.flush()
                os.fsync(opened.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
        except OSError as error:
            if error.filename == str(draft):
                error.filename = os.fspath(file)
            raise
        finally:
            draft.unlink(missing_ok=True)


@explained
def verify(path: StrPath, *, threads: int | None = None) -> Verification:
    """Checks every byte of a database, and its index against its text."""
    intact, damaged, faults = _native.verify(path, threads)
    return Verification(intact_documents=intact, damaged_documents=damaged, faults=faults)


@explained
def rescue(
    path: StrPath,
    file: StrPath | BinaryIO,
    format: ExportFormat = "original",
    *,
    threads: int | None = None,
) -> list[str]:
    """Exports the intact documents of a damaged database, and returns what is wrong with it."""
    with output(file) as out:
        return _native.rescue(path, out.write, format, threads)
