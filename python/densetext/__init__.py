"""A compressed text database: phrases and snippets straight from the compressed text.

    db = densetext.build(None, ["A river otter.", "A sea otter."], texts=True)
    for hit in db.search('"river otter"'):
        print(hit.id, hit.snippet)

`densetext.results` has the types of answers, and `densetext.options` those of keywords.
`densetext.pyterrier`, `.cluster`, `.langchain` and `.mcp` need the extras of the same names.
"""

import os

from densetext import _native, options, results
from densetext._database import Database
from densetext._files import rescue, verify
from densetext._fuse import fuse
from densetext._native import Hit
from densetext._tables import Lines, Table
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
    "Lines",
    "LockedError",
    "MalformedError",
    "NotADatabaseError",
    "QuerySyntaxError",
    "QueryWarning",
    "Run",
    "Table",
    "TooNewError",
    "UnreadableError",
    "Writer",
    "build",
    "fuse",
    "options",
    "read_topics",
    "rescue",
    "restore",
    "results",
    "verify",
]

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_native.note_fork)
