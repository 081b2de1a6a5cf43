"""Reads the kinds of source that documents come from."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from densetext import _native
from densetext._arguments import with_named_index
from densetext._calls import WordedError

_BATCH = 4096
"""The rows of a Hugging Face dataset that are taken at a time."""


def items_of(source: Any) -> Iterator[Any]:
    if isinstance(source, (str, os.PathLike, Mapping)):
        return iter([source])
    if hasattr(source, "itertuples"):
        source = with_named_index(source)
        rows = source.itertuples(index=False, name=None)
        return (dict(zip(source.columns, row, strict=True)) for row in rows)
    items: Iterator[Any] = iter(source)
    return items


def _is_of_datasets(source: object) -> bool:
    return any(kind.__module__.startswith("datasets.") for kind in type(source).__mro__)


def arrow_lines(source: Any) -> Iterator[bytes] | None:
    """The rows of an Arrow table or a Hugging Face dataset as pieces of JSON Lines, if it is one."""
    tables = [source]
    if _is_of_datasets(source):
        if isinstance(source, Mapping):
            raise TypeError(
                f"choose one split of this dataset; it has: {', '.join(map(str, source))}"
            )
        form = getattr(source, "format", {})
        # What a transform makes of the rows, and a stream with no schema, exist only as dicts.
        if form.get("type") == "custom" or getattr(source, "features", None) is None:
            return None
        columns = {"columns": form["columns"]} if form and not form["output_all_columns"] else {}
        tables = source.with_format("arrow", **columns).iter(batch_size=_BATCH)
    elif not hasattr(source, "__arrow_c_stream__") or type(source).__module__.startswith("pandas"):
        # pandas converts to Arrow only with pyarrow, and only columns that have one type.
        return None
    readers = (_native.ArrowLines(table.__arrow_c_stream__()) for table in tables)
    return itertools.chain.from_iterable(iter(reader.take, b"") for reader in readers)


def numbered(texts: Iterable[Any]) -> Iterator[dict[str, Any]]:
    """A document for each text, whose id is its index."""
    if isinstance(texts, str | bytes | Mapping | os.PathLike) or hasattr(texts, "columns"):
        raise TypeError("texts=True takes several strings, such as a list or one column of a table")
    for index, text in enumerate(texts):
        if not isinstance(text, str):
            text = text.as_py() if hasattr(text, "as_py") else text
            if not isinstance(text, str | bytes):
                hint = ": pass texts, and not their tokens" if isinstance(text, list) else ""
                raise WordedError(
                    f"densetext.build() with texts=True takes strings, and text {index} is of the "
                    f"type {type(text).__name__}{hint}"
                )
        yield {"id": str(index), "text": text}
