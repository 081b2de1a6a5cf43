"""Building and changing a database."""

import contextlib
import dataclasses
import errno
import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Self, Unpack, cast, overload

from densetext import _native
from densetext._arguments import id_of, listed, size_of
from densetext._calls import explained, explaining
from densetext._database import Database
from densetext._keywords import patterned
from densetext._snapshot import Folder
from densetext._sources import arrow_lines, items_of, numbered
from densetext._warnings import warn
from densetext.errors import DatabaseExistsError, InvalidError, NotADatabaseError
from densetext.options import Building, Id, Loading, Matching, Reading, Source, StrPath
from densetext.results import Progress, Summary


@explained
def build(
    path: StrPath | None,
    source: Source,
    *,
    texts: bool = False,
    force: bool = False,
    **options: Unpack[Loading],
) -> Database:
    """Builds a database, and opens it. With no `path` it is temporary, and goes when it is closed.
    `force` replaces one that is there. It does so with no documents only if `source` is an empty list,
    or under `allow_empty`.

    `source` is what `Writer.add_all` takes: paths, any iterable of dicts, a table or a binary file.
    With `texts` it is strings, which get the ids "0", "1" and so on. It is streamed, so it can be far
    larger than memory. The keywords are those of `densetext.options.Reading` and `Building`.
    """
    building, reading = split(options)
    _native.Reading([], **reading)
    if texts and not (isinstance(source, (list, tuple)) and not source):
        source = numbered(cast(Any, source))
    folder = None
    if path is None:
        folder = Folder()
        path = folder.path / "db"
    with Writer.create(path, force=force, **building) as writer:
        check_first_input(writer.add_all(source, **reading), building)
        db = writer.commit()
    db._folder = folder
    return db


@explained
def restore(
    file: StrPath | BinaryIO, path: StrPath, *, force: bool = False, **building: Unpack[Building]
) -> Database:
    """Builds a database again from what `Database.archive` wrote, and opens it."""
    if building.get("progress") is not None:
        raise TypeError("restoring takes no `progress`")
    with contextlib.ExitStack() as files:
        if isinstance(file, (str, os.PathLike)):
            file = files.enter_context(open(file, "rb"))
        db = _native.restore(file.read, Path(path).absolute(), _settings(force, building))
    return Database._of(db)


@explaining
class Writer:
    """A change to a database, which nobody sees until its commit.

        with densetext.Writer("news.db", duplicates="replace") as writer:
            writer.add({"id": "d7", "text": "An otter was seen."})
            writer.delete("d3")

    The end of the block commits, and an exception discards the change. So does any error of the
    input or the disk, and Ctrl-C. A database has one writer at a time, and readers never wait.
    The keywords are those of `densetext.options.Building`.
    """

    def __init__(
        self, path: StrPath, *, create: bool = False, **building: Unpack[Building]
    ) -> None:
        """Starts a change to an existing database, or with `create` a new one if there is none."""
        try:
            self._open(path, False, False, building)
        except NotADatabaseError:
            if not create:
                raise
            try:
                self._open(path, True, False, building)
            except DatabaseExistsError:  # Another writer has just made it.
                self._open(path, False, False, building)

    @classmethod
    def create(cls, path: StrPath, *, force: bool = False, **building: Unpack[Building]) -> Self:
        """Starts a new database. With `force`, an old one stays whole until the commit."""
        writer = cls.__new__(cls)
        writer._open(path, True, force, building)
        return writer

    def _open(self, path: StrPath, create: bool, force: bool, building: Building) -> None:
        observe = partial(_observe, building.get("progress"))
        self._path = Path(path).absolute()
        self._writer = _native.Writer(self._path, create, _settings(force, building), observe)
        self._is_finished = False

    def add(self, document: Mapping[str, Any]) -> None:
        """Adds a dict, which is read as the same object in a JSONL file would be.

        Documents are indexed in the background, so a repeated or missing id is raised by a later
        call, at the latest by the commit.
        """
        if not self._writer.is_feeding:
            self._writer.start_feed(None, _reading_of_dicts({}))
        self._writer.push(document)

    def add_all(self, source: Source, **reading: Unpack[Reading]) -> Summary:
        """Adds the documents of a path, several paths, any iterable of dicts, a table of pandas,
        Arrow, Polars or DuckDB, a Hugging Face dataset, or a binary file object. What is left out is told in an `InputWarning`."""
        if (lines := arrow_lines(source)) is not None:
            found = self._feed(None, _reading_of_dicts(reading), self._writer.push_bytes, lines)
        elif hasattr(source, "read"):
            name = Path(str(getattr(source, "name", "stream"))).name
            pieces = iter(partial(source.read, 1 << 20), b"")
            found = self._feed(
                name, _native.Reading([], **reading), self._writer.push_bytes, pieces
            )
        else:
            items = items_of(source)
            first = list(itertools.islice(items, 1))
            if not first and isinstance(source, (list, tuple)):
                # This lets it replace a database. An empty generator may only have been used up.
                self._writer.add_input(_native.Reading([], **reading))
            if first and isinstance(first[0], (str, os.PathLike)):
                found = self._add_files([*first, *items], reading)
            else:
                dicts = itertools.chain(first, items)
                found = self._feed(None, _reading_of_dicts(reading), self._writer.push, dicts)
        return summary_of(found, reading)

    def _add_files(self, paths: list[Any], reading: Reading) -> dict[str, Any]:
        try:
            return self._writer.add_input(_native.Reading(paths, **reading))
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ENAMETOOLONG) and isinstance(paths[0], str):
                error.add_note("Strings are read as paths. To build from texts, pass texts=True.")
            raise

    def _feed(
        self,
        name: str | None,
        reading: _native.Reading,
        push: Callable[[Any], None],
        items: Iterable[Any],
    ) -> dict[str, Any]:
        self._writer.start_feed(name, reading)
        try:
            for item in items:
                push(item)
        except BaseException:
            # Nobody could tell how much of the source a later commit would hold.
            self._writer.discard()
            raise
        return self._writer.end_feed()

    @overload
    def delete(self, id: Id) -> bool: ...
    @overload
    def delete(
        self, *, query: str | None = None, dry_run: bool = False, **matching: Unpack[Matching]
    ) -> list[str]: ...
    def delete(
        self,
        id: Id | None = None,
        *,
        query: str | None = None,
        dry_run: bool = False,
        **matching: Unpack[Matching],
    ) -> bool | list[str]:
        """Deletes a document, and tells whether there was one. Its text stays until `compact`.

        Or deletes those that match `query` and pass `where`, and gives their ids. `dry_run` only
        gives the ids.
        """
        if id is not None and query is None and not dry_run and not matching:
            return self._writer.delete(id_of(id))
        query, matching = patterned(query, matching)
        # An iterator is true even when it has no condition, and that would delete everything.
        if not isinstance(where := matching.get("where"), Mapping):
            where = matching["where"] = listed(where)
        if id is not None or query is None and not where:
            raise TypeError("delete takes an id alone, or else a `query` or a `where`")
        return self._writer.delete_matching(query, _native.Matching(**matching), dry_run)

    def sync(self, paths: StrPath | Iterable[StrPath] = (), **reading: Unpack[Reading]) -> Summary:
        """Follows the input files that were added, changed or removed, and `paths` from now on.

        To see what a sync would do, read its summary and then `discard` the writer.
        """
        found = self._writer.sync(_native.Reading(list(items_of(paths)), **reading))
        if ids := found["returned_ids"]:
            warn(f"deleted ids that new or changed files bring back: {len(ids)}, such as {ids[:3]}")
        return summary_of(found, reading)

    def forget(self, path: StrPath) -> int:
        """Stops following an input path, deletes its documents, and returns their number."""
        return self._writer.forget(path)

    def unfollow(self, path: StrPath) -> None:
        """Stops following an input path, and keeps its documents."""
        self._writer.unfollow(path)
        with contextlib.suppress(NotADatabaseError):  # It has no commit yet.
            Database(self._path)._warn_of_lost_inputs()

    def compact(self, *, upgrade: bool = False) -> None:
        """Rewrites the database as a fresh build would be, without its deleted text.

        With `upgrade`, it also moves to the latest word rules.
        """
        self._writer.compact(upgrade)

    def commit(self) -> Database:
        """Makes the change atomic and durable, and opens the result."""
        self._is_finished = True
        return Database._of(self._writer.commit())

    def discard(self) -> None:
        """Gives the change up, and releases the database."""
        self._is_finished = True
        self._writer.discard()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None and not self._is_finished:
            self.commit()
        else:
            self.discard()


def _reading_of_dicts(reading: Mapping[str, Any]) -> _native.Reading:
    if unfit := reading.keys() & {"format", "encoding"}:
        raise TypeError(f"{min(unfit)!r} is for files, and these are dicts")
    return _native.Reading([], format="jsonl", encoding="utf-8", **reading)


def _observe(
    progress: Callable[[Progress], object] | None, event: str | tuple[int, int | None, int]
) -> None:
    if isinstance(event, str):
        warn(event)
    elif progress is not None:
        done, total, documents = event
        progress(Progress(bytes=done, total_bytes=total, documents=documents))


def summary_of(found: dict[str, Any], reading: Mapping[str, Any]) -> Summary:
    summary = Summary(**{field.name: found[field.name] for field in dataclasses.fields(Summary)})
    searched = {name.lower() for name in summary.searched_fields} | {"anserini"}
    for name in listed(reading.get("drop")):
        if summary.documents and name not in found["dropped_fields"]:
            warn(f"no document has a field named {name!r} to drop")
    for name in listed(reading.get("fields")):
        if summary.documents and searched.isdisjoint([name.lower(), name.lower().split(".")[0]]):
            warn(f"no document has text in a field named {name!r}")
    if join := summary.metadata:
        if count := join["unmatched_documents"]:
            warn(f"documents with no metadata: {count}, such as {join['unmatched_examples'][:3]}")
        if unused := join["unused_ids"]:
            warn(f"ids in the metadata that no document has: {len(unused)}, such as {unused[:3]}")
    return summary


def check_first_input(summary: Summary, building: Mapping[str, Any]) -> None:
    """Empty input makes an empty database, but input that cannot be read is a mistake."""
    files = summary.skipped_files + summary.excluded_files
    left_out = files + summary.skipped_records + summary.other_records
    if not summary.documents and left_out and not building.get("allow_empty"):
        raise InvalidError("no document could be read from the input, so no database was made")


def split(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords of `Building`, and the others."""
    building = {key: options[key] for key in options.keys() & Building.__optional_keys__}
    return building, {key: options[key] for key in options.keys() - building.keys()}


def _settings(force: bool, building: Mapping[str, Any]) -> _native.Settings:
    """The keywords of `Building`, other than `progress`, as the compiled part takes them."""
    sizes = {name: size_of(name, building.get(name)) for name in ("block_size", "memory")}
    others = {name: value for name, value in building.items() if name != "progress"}
    if (stems := others.get("stems")) is not None:
        others["stems"] = listed(stems)
    return _native.Settings(force=force, **{**others, **sizes})
