"""A compressed text database: phrases and snippets straight from the compressed text.

    db = densetext.build("news.db", ["news.trec"])
    for hit in db.search('"river otter"'):
        print(hit.id, hit.snippet)

`densetext.pyterrier` and `densetext.cluster` need the extras of the same names.
"""

import os

from densetext import _native
from densetext._native import Hit
from densetext.database import Database
from densetext.errors import (
    DamagedError,
    DatabaseExistsError,
    DeadlineError,
    DuplicateIdError,
    Error,
    InputWarning,
    InvalidError,
    LockedError,
    MalformedError,
    NotADatabaseError,
    QuerySyntaxError,
    TooNewError,
    UnreadableError,
)
from densetext.files import rescue, verify
from densetext.results import Document, Hits
from densetext.trec import Run, read_topics
from densetext.writer import Writer, build, restore

__version__ = _native.VERSION

__all__ = [
    "DamagedError",
    "Database",
    "DatabaseExistsError",
    "DeadlineError",
    "Document",
    "DuplicateIdError",
    "Error",
    "Hit",
    "Hits",
    "InputWarning",
    "InvalidError",
    "LockedError",
    "MalformedError",
    "NotADatabaseError",
    "QuerySyntaxError",
    "Run",
    "TooNewError",
    "UnreadableError",
    "Writer",
    "build",
    "read_topics",
    "rescue",
    "restore",
    "verify",
]

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_native.note_fork)
