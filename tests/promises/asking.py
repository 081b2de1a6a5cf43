"""Puts questions to the installed program and package, and compares their answers."""

import contextlib
import dataclasses
import hashlib
import inspect
import json
import math
import os
import re
import shutil
import subprocess
import sysconfig
import urllib.error
import urllib.parse
import urllib.request
import warnings
from collections.abc import Iterator
from pathlib import Path

import densetext

HERE = Path(__file__).resolve().parent
SCRIPTS = sysconfig.get_path("scripts")
LONGEST_TEXT = 2000
# Timings, messages and the figures of a plan may change. Their keys and types may not.
UNPROMISED = {"micros", "error", "explain", "scanned", "version"}


def scenes(release):
    """For each scene's name: the layout of its database, and its questions."""
    found = {}
    for block in (HERE / release / "questions.txt").read_text().split("\n\n"):
        title, *questions = block.strip().splitlines()
        name = title.removeprefix("# ").removesuffix(", in each layout")
        layouts = ["default", "compact"] if title.endswith("each layout") else ["default"]
        found |= {f"{name} ({layout})": (layout, questions) for layout in layouts}
    return found


def answers(release, layout, questions, folder):
    """The answers to a scene, in a folder with the release's files and one database as `db`."""
    shutil.copytree(HERE.parent / "released" / release, folder, dirs_exist_ok=True)
    shutil.copytree(folder / layout, folder / "db")
    names = {"densetext": densetext, "flags": flags, "interface": interface, "shape": shape}
    with contextlib.chdir(folder), contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        if any(question.startswith("GET ") for question in questions):
            address = stack.enter_context(server())
        for question in questions:
            match question.split(" ", 1):
                case "$", command:
                    yield run(command)
                case "GET", target:
                    yield get(address, target)
                case ">>>", code:
                    yield evaluate(code, names)
                case _:
                    raise ValueError(f"not a question: {question}")


def run(command):
    path = {"PATH": SCRIPTS + os.pathsep + os.environ["PATH"]}
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        input=b"",
        check=False,
        capture_output=True,
        env=os.environ | path,
    )
    if command.endswith("--json"):
        lines = [masked(json.loads(line)) for line in done.stdout.splitlines()]
        return {"status": done.returncode, "objects": lines}
    return {"status": done.returncode, "text": plain(done.stdout)}


@contextlib.contextmanager
def server():
    command = [Path(SCRIPTS, "densetext"), "serve", "db", "--port", "0", "--timeout", "200"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip().removesuffix("/")
        finally:
            process.terminate()


def get(address, target):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        reply = opener.open(address + urllib.parse.quote(target, safe="/?&="))
    except urllib.error.HTTPError as error:
        reply = error
    with reply:
        kind = reply.headers.get_content_type()
        body = masked(json.load(reply)) if kind == "application/json" else None
        return {"status": reply.status, "type": kind, "body": body}


def evaluate(code, names):
    try:
        compiled = compile(code, "<question>", "eval")
    except SyntaxError:
        compiled = compile(code, "<question>", "exec")
    try:
        return {"value": plain(eval(compiled, names))}
    except Exception as error:  # noqa: BLE001 (any exception is an answer)
        told = {key: plain(getattr(error, key, None)) for key in ("position", "line", "id")}
        classes = dict.fromkeys((kind.__name__ for kind in type(error).__mro__[:-3]), True)
        return {"raises": classes} | {key: told[key] for key in told if told[key] is not None}


def plain(value):
    """A value as JSON. A long text is its hash."""
    if isinstance(value, bytes):
        return plain(value.decode(errors="surrogateescape"))
    if isinstance(value, str) and len(value) > LONGEST_TEXT:
        return "sha256:" + hashlib.sha256(value.encode(errors="surrogateescape")).hexdigest()
    if isinstance(value, densetext.Hit):
        keys = "id score snippet highlights start end snippets fields"
        return {key: plain(getattr(value, key)) for key in keys.split()}
    if isinstance(value, densetext.Document):
        return {key: plain(getattr(value, key)) for key in ("id", "text", "raw", "fields")}
    if dataclasses.is_dataclass(value):
        return plain({it.name: getattr(value, it.name) for it in dataclasses.fields(value)})
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, Iterator)):
        return [plain(item) for item in value]
    if value is None or isinstance(value, (str, int, float)):
        return value
    return type(value).__name__


def masked(value):
    if isinstance(value, dict):
        return {key: (shape if key in UNPROMISED else masked)(value[key]) for key in value}
    return [masked(item) for item in value] if isinstance(value, list) else plain(value)


def shape(value):
    """The keys and the types of a value, without its figures."""
    if isinstance(value, dict):
        return {key: shape(item) for key, item in value.items()}
    if isinstance(value, list):
        return [shape(item) for item in value[:1]]
    return "number" if type(value) in (int, float) else type(value).__name__


def flags(command):
    """The flags and subcommands that a command's help lists."""
    program = [Path(SCRIPTS, "densetext"), *command.split(), "--help"]
    listed = r"(?m)^(?: {2,6}(?:(-\w)(?:, )?)?(--[\w-]+)?|  ([a-z]+)  )(?= |$)"
    found = re.findall(listed, subprocess.check_output(program, text=True))
    return {name: True for names in found for name in names if name}


def interface(thing):
    """The public names of a module or a class, with their parameters, keys and bases."""
    if inspect.ismodule(thing):
        own = [name for name, it in vars(thing).items() if inspect.getmodule(it) is thing]
        names = [name for name in getattr(thing, "__all__", own) if name[0] != "_"]
        return {name: interface(getattr(thing, name)) for name in names}
    if hasattr(thing, "__optional_keys__"):
        return dict.fromkeys(thing.__annotations__, True)
    if hasattr(thing, "_fields"):
        return list(thing._fields)
    if dataclasses.is_dataclass(thing):
        return {field.name: True for field in dataclasses.fields(thing)}
    if inspect.isclass(thing):
        ours = [kind for kind in thing.__mro__ if kind.__module__.startswith("densetext")]
        names = {name for kind in ours for name in vars(kind) if name[0] != "_"}
        members = {name: interface(getattr(thing, name)) for name in sorted(names)}
        if any("__init__" in vars(kind) for kind in ours):
            members["__init__"] = interface(thing.__init__)
        bases = [
            kind for kind in thing.__mro__ if kind not in ours or kind.__module__[10:11] != "_"
        ]
        return members | {f"is a {kind.__name__}": True for kind in bases if kind is not object}
    if not inspect.isfunction(thing) and not inspect.ismethod(thing):
        return True
    described = {}
    for place, it in enumerate(inspect.signature(thing).parameters.values()):
        if it.kind not in (it.VAR_KEYWORD, it.VAR_POSITIONAL):
            default = {} if it.default is it.empty else {"default": repr(it.default)}
            described[it.name] = default | ({} if it.kind is it.KEYWORD_ONLY else {"place": place})
    return described


def keeps(recorded, found):
    """Whether `found` says all that `recorded` did. An object may have gained keys."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        return all(key in found and keeps(value, found[key]) for key, value in recorded.items())
    if isinstance(recorded, list) and isinstance(found, list):
        return len(recorded) == len(found) and all(map(keeps, recorded, found))
    if isinstance(recorded, float) and isinstance(found, float):
        # The last digits of a logarithm differ between systems.
        return math.isclose(recorded, found, rel_tol=1e-11)
    return type(recorded) is type(found) and recorded == found
