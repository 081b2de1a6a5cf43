"""What can go wrong. A failure of the operating system is a plain `OSError`, such as
`FileNotFoundError`, and a missing id is a `KeyError`."""

from pathlib import Path


class Error(Exception):
    """The base of densetext's own exceptions."""


class NotADatabaseError(Error):
    """The path holds no database."""


class DatabaseExistsError(Error, FileExistsError):
    """A database is there already, and `force` was not given."""


class LockedError(Error):
    """Another writer has the database."""


class TooNewError(Error):
    """The database was written by a later release."""


class DamagedError(Error):
    """A file of the database is not as it was written. See `verify` and `rescue`."""


class UnreadableError(Error, OSError):
    """An input file or an archive is in no known format, or its compression is damaged."""


class InvalidError(Error, ValueError):
    """An argument is out of range or makes no sense."""


class MalformedError(Error, ValueError):
    """A record of the input cannot be read. `skip_bad=True` leaves such records out."""

    path: Path | None
    """The file, or None for a dict."""
    line: int
    """The line on which the record starts, or the dict's ordinal, from 1."""


class DuplicateIdError(Error, ValueError):
    """Two documents have the same id."""

    id: str
    path: Path | None
    """The file of the second, or None for a dict."""
    line: int
    """Its line, or the dict's ordinal, from 1."""


class QuerySyntaxError(Error, ValueError):
    """A query cannot be parsed. For plain text, pass `syntax="words"` or `syntax="phrase"`."""

    position: int
    """The index of the fault in the query."""


class DeadlineError(Error, TimeoutError):
    """A query was stopped at its `timeout`."""


class InputWarning(UserWarning):
    """Something in the input was left out."""


class QueryWarning(UserWarning):
    """A query was probably not read as it was meant, or met values that it could not read."""
