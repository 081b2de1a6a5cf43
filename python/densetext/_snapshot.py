"""An open database with its defaults, which the methods of `Database` are built on."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from densetext import _native
from densetext._keywords import kept, over, patterned
from densetext.errors import InvalidError


class Folder:
    """A temporary folder, which goes when nothing refers to it any more."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="densetext-"))
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: Path, owner: int) -> None:
    # A forked process has a copy of the folder's object, and must leave the files alone.
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


_USUAL = _native.Matching()


class Snapshot:
    _opened: _native.Database | None = None
    _folder: Folder | None = None
    _defaults: Mapping[str, Any] = {}
    _usual = _USUAL
    """What the defaults alone mean."""

    @property
    def _db(self) -> _native.Database:
        if self._opened is None:
            raise InvalidError("this database is closed")
        return self._opened

    def _set_defaults(self, defaults: Mapping[str, Any]) -> None:
        self._defaults = kept(defaults)
        self._usual = _native.Matching(**self._defaults) if defaults else _USUAL

    def _settings(self, own: Mapping[str, Any], *ignored: str) -> Any:
        """The keywords of a call, and the defaults other than those that mean nothing to it."""
        return over({key: it for key, it in self._defaults.items() if key not in ignored}, own)

    def _asked(self, query: str | None, own: Mapping[str, Any]) -> tuple[Any, _native.Matching]:
        if not own:
            return query, self._usual
        query, own = patterned(query, own)
        return query, _native.Matching(**self._settings(own))
