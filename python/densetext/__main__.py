"""`python -m densetext` runs the `densetext` program of this package, which need not be on the path."""

import os
import subprocess
import sys
from importlib import metadata


def main() -> int:
    installed = metadata.files("densetext") or []
    programs = [file.locate() for file in installed if file.name in ("densetext", "densetext.exe")]
    if not programs:
        sys.exit("error: this package was built without its program: install it with pip")
    command = [str(programs[0]), *sys.argv[1:]]
    if os.name == "posix":
        os.execv(command[0], command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main())
