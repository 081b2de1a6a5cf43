"""The build backend: maturin's, with the `densetext` program added to the wheel.

maturin packs an extension module or a program, but not both. Shipping the real program keeps its
start as quick as ever, and keeps the bindings apart from its source and its dependencies.
"""

import argparse
import base64
import hashlib
import json
import os
import subprocess
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import maturin
from maturin import build_sdist, prepare_metadata_for_build_wheel

__all__ = ["build_editable", "build_sdist", "build_wheel", "prepare_metadata_for_build_wheel"]

Settings = Mapping[str, Any] | None

os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"
os.environ["MATURIN_NO_INSTALL_RUST"] = "1"


def _compile_program(maturin_arguments: list[str]) -> Path:
    """Builds the program with the profile and the target that the module has."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--profile", default="release")
    parser.add_argument("--target")
    parser.add_argument("--target-dir")
    parser.add_argument("--config", action="append", default=[])
    chosen = vars(parser.parse_known_args(maturin_arguments)[0])
    flags = [f"--config={setting}" for setting in chosen.pop("config")]
    flags += [f"--{name.replace('_', '-')}={value}" for name, value in chosen.items() if value]
    # With --workspace, all crates have the features that they had for the module, and are reused.
    command = ["cargo", "build", "--locked", "--workspace", "--bin=densetext", *flags]
    output = subprocess.check_output([*command, "--message-format=json-render-diagnostics"])
    messages = map(json.loads, output.splitlines())
    return next(Path(message["executable"]) for message in messages if message.get("executable"))


def _add_script(wheel: Path, program: Path) -> None:
    """Rewrites `wheel` with `program` among the files that pip puts on the path."""
    with zipfile.ZipFile(wheel) as old:
        files = [(entry, old.read(entry)) for entry in old.infolist()]
    record, listing = next(file for file in files if file[0].filename.endswith("-info/RECORD"))
    name = record.filename.replace(".dist-info/RECORD", f".data/scripts/{program.name}")
    script, content = zipfile.ZipInfo(name, record.date_time), program.read_bytes()
    script.external_attr = 0o100755 << 16
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
    line = f"{name},sha256={digest},{len(content)}\n".encode()
    with zipfile.ZipFile(wheel, "w") as new:
        for entry, data in [(script, content), *files]:
            new.writestr(entry, line + listing if entry is record else data, zipfile.ZIP_DEFLATED)


def _build(
    build_module: Callable[[str, Settings, str | None], str],
    wheel_directory: str,
    config_settings: Settings = None,
    metadata_directory: str | None = None,
) -> str:
    name = build_module(wheel_directory, config_settings, metadata_directory)
    program = _compile_program(maturin.get_maturin_pep517_args(config_settings))
    _add_script(Path(wheel_directory, name), program)
    return name


build_wheel = partial(_build, maturin.build_wheel)
build_editable = partial(_build, maturin.build_editable)
