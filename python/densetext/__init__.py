"""A compressed text database: phrases and snippets straight from the compressed text.

    db = densetext.build("news.db", ["news.trec"])
    for hit in db.search('"river otter"'):
        print(hit.id, hit.snippet)

`densetext.results` has the types of answers, and `densetext.options` those of keywords.
`densetext.pyterrier` and `densetext.cluster` need the extras of the same names.
"""

import os

from densetext import _native, options, results
from densetext._database import Database
from densetext._files import rescue, verify
from densetext._native import Hit
from densetext._trec import Run, read_topics
from densetext._writer import Writer, build, restore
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
    QueryWarning,
    TooNewError,
    UnreadableError,
)
from densetext.options import Exact
from densetext.results import Document, Hits

__version__ = _native.VERSION

__all__ = [
    "DamagedError",
    "Database",
    "DatabaseExistsError",
    "DeadlineError",
    "Document",
    "DuplicateIdError",
    "Error",
    "Exact",
    "Hit",
    "Hits",
    "InputWarning",
    "InvalidError",
    "LockedError",
    "MalformedError",
    "NotADatabaseError",
    "QuerySyntaxError",
    "QueryWarning",
    "Run",
    "TooNewError",
    "UnreadableError",
    "Writer",
    "build",
    "options",
    "read_topics",
    "rescue",
    "restore",
    "results",
    "verify",
]

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_native.note_fork)
