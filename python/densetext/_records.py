"""Turns the values of Python documents into JSON, for those that the compiled part leaves."""

import datetime
import decimal
import json
import math
import os
import uuid
from collections.abc import Mapping
from typing import Any


def as_dict(document: object) -> dict[Any, Any]:
    if not isinstance(document, Mapping):
        raise TypeError(f"a document must be a dict, not {type(document).__name__}")
    return dict(document)


def to_json(value: object) -> str:
    plain = _plain(value)
    text = json.dumps(plain, ensure_ascii=False)
    try:
        text.encode()
    except UnicodeEncodeError:
        # Lone surrogates can be written only as escapes.
        return json.dumps(plain)
    return text


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    if type(value).__name__ in ("NAType", "NaTType"):  # The missing values of pandas.
        return None
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, (decimal.Decimal, uuid.UUID, os.PathLike)):
        return str(value)
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars.
        return _plain(value.tolist())
    raise TypeError(f"a {type(value).__name__} cannot be stored: use what JSON can hold")
