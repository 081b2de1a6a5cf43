"""Issues warnings at the line that called the package."""

import sys
import warnings

from densetext.errors import InputWarning, QueryWarning


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("densetext."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def warn_of_query(message: str) -> None:
    """The compiled part calls this."""
    warn(message, QueryWarning)
