"""Words the error of a wrong call: which public function, which argument, and what is valid.

The annotations say what is valid. They are read only once a call has failed, so a good call costs
nothing, and nothing that works is refused.
"""

import collections.abc
import difflib
import functools
import inspect
import numbers
import re
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO, Literal, TypeVar, Union, Unpack, cast, get_args, get_origin

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)


class WordedError(TypeError):
    """A wrong type, of which more is known than the annotations tell."""


def _fits(value: object, hint: Any) -> bool:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return any(_fits(value, choice) for choice in arguments)
    if origin is Literal:
        # A wrong word is no matter of types, and has its own error.
        return any(type(value) is type(choice) for choice in arguments)
    if hint is BinaryIO:
        return hasattr(value, "read") or hasattr(value, "write")
    if hint in (int, float):
        return hasattr(value, "__index__") or hint is float and isinstance(value, numbers.Real)
    if hint is Any or not isinstance(origin or hint, type):
        return True
    if not isinstance(value, origin or hint):
        return False
    is_listed = isinstance(value, list | tuple) and origin in (collections.abc.Iterable, list)
    return not is_listed or all(_fits(item, arguments[0]) for item in cast(list[object], value))


def _shown(hint: Any) -> str:
    name = hint.__name__ if isinstance(hint, type) else str(hint)
    return re.sub(r"\b[a-z_.]+\.(?=[A-Z])", "", name).replace("NoneType", "None")


def _type_of(value: object) -> str:
    if isinstance(value, list | tuple) and value:
        return (
            f"{type(value).__name__} of {' and '.join(sorted({type(it).__name__ for it in value}))}"
        )
    return type(value).__name__


def _fault(
    function: Callable[..., Any], given: tuple[Any, ...], named: Mapping[str, Any]
) -> str | None:
    """What is wrong with the arguments, if anything is."""
    signature, hints = inspect.signature(function), typing.get_type_hints(function)
    valid: dict[str, Any] = {}
    for name, parameter in signature.parameters.items():
        hint = hints.get(name, Any)
        if get_origin(hint) is Unpack:
            valid |= typing.get_type_hints(get_args(hint)[0])
        elif name not in ("self", "cls") and parameter.kind != parameter.VAR_KEYWORD:
            valid[name] = hint
    if unknown := [name for name in named if name not in valid]:
        near = "".join(
            f" Did you mean {it!r}?" for it in difflib.get_close_matches(unknown[0], valid, 1)
        )
        return f"takes no keyword {unknown[0]!r}.{near} It takes: {', '.join(valid)}"
    try:
        bound = signature.bind(*given, **named).arguments
    except TypeError as error:
        return f"was called wrongly: {error}. It takes: {', '.join(valid)}"
    for name, value in {**bound, **named}.items():
        if name in valid and not _fits(value, valid[name]):
            return f"takes {name} as {_shown(valid[name])}, not {_type_of(value)}"
    return None


def explained(function: F) -> F:
    """`function`, whose wrong calls raise a `TypeError` that tells how to mend them."""
    name = function.__qualname__.removesuffix(".__init__").rpartition(".")[2]

    @functools.wraps(function)
    def call(*given: Any, **named: Any) -> Any:
        try:
            return function(*given, **named)
        except (TypeError, AttributeError) as error:
            owner = given[0] if given and "." in function.__qualname__ else None
            kind = owner if isinstance(owner, type) else type(owner)
            public = name if owner is None or name == kind.__name__ else f"{kind.__name__}.{name}"
            if not isinstance(error, WordedError) and (fault := _fault(function, given, named)):
                worded = TypeError(f"densetext.{public}() {fault}")
                # The function's own complaint can know more, such as which item it was.
                if isinstance(error, TypeError) and "keyword" not in fault:
                    worded.add_note(str(error))
                raise worded from None
            error.add_note(f"in a call of densetext.{public}()")
            raise

    return cast(F, call)


def explaining(kind: C) -> C:
    """A class whose own public methods are all `explained`."""
    for name, member in list(vars(kind).items()):
        if name == "__init__" or not name.startswith("_"):
            if isinstance(member, classmethod):
                setattr(kind, name, classmethod(explained(member.__func__)))
            elif inspect.isfunction(member) and not getattr(member, "__isabstractmethod__", False):
                setattr(kind, name, explained(member))
    return kind
