"""Reads which Rust modules use which, from their `use` lines and the paths in their code."""

import re
from pathlib import Path

PATH = r"\w+(?:::\w+)*"
USE = re.compile(r"^ *(?:pub )?use ([^;]+);", re.MULTILINE)


def leaves(tree):
    """The paths that one `use` names."""
    paths, open_groups, path = [], [()], ()
    for token in [*re.findall(r"\w+|[{},*]", re.sub(r" as \w+", "", tree)), ","]:
        if token == "{":
            open_groups.append(open_groups[-1] + path)
        elif token not in ",}":
            path += (token,)
            continue
        elif path:
            paths.append(open_groups[-1] + (() if path == ("self",) else path))
        if token == "}":
            open_groups.pop()
        path = ()
    return paths


class Crate:
    """A module is a tuple of names. Tests are left out, since they may use anything."""

    def __init__(self, root: Path):
        self.code = {}
        for file in root.rglob("*.rs"):
            module = file.relative_to(root).with_suffix("").parts
            if module[0] != "bin" and not module[-1].endswith(("tests", "testing")):
                code = file.read_text().split("#[cfg(test)]\nmod tests {")[0]
                module = module[:-1] if module[-1] in ("mod", "lib", "main") else module
                self.code[module] = re.sub(r"//.*|(?<=pub)\([^)]*\)", "", code)

    def paths(self, module, text):
        """The paths in `text` that lead into the crate, from its root."""
        for path in text:
            if path[0] == "crate":
                yield path[1:]
            elif path[0] == "super":
                up = path.count("super")
                yield module[:-up] + path[up:]
            elif (*module, path[0]) in self.code and len(path) > 1:
                yield module + path

    def imports(self, module):
        return self.paths(
            module, (path for tree in USE.findall(self.code[module]) for path in leaves(tree))
        )

    def needs(self, module):
        """What a module names in its code. What it only hands on with `pub use` is left out."""
        code = re.sub(r"mod \w+;", "", USE.sub("", self.code[module]))
        private = re.findall(r"^ *use ([^;]+);", self.code[module], re.MULTILINE)
        yield from self.paths(module, (path for tree in private for path in leaves(tree)))
        yield from (
            path for path in self.imports(module) if re.search(rf"\b{re.escape(path[-1])}\b", code)
        )
        yield from self.paths(module, (tuple(it.split("::")) for it in re.findall(PATH, code)))

    def home(self, path):
        """The module that defines what `path` names."""
        seen = set()
        while path is not None and path not in seen:
            seen.add(path)
            depth = max(n for n in range(len(path) + 1) if path[:n] in self.code)
            module, name = path[:depth], path[depth : depth + 1]
            path = next((other for other in self.imports(module) if other[-1:] == name), None)
        return module

    def uses(self):
        """For each folder: the pairs of its files or folders of which the first uses the second.
        Its own `mod.rs` is one of them."""
        pairs = {}
        for module in self.code:
            for other in set(map(self.home, self.needs(module))) - {module}:
                depth = 0
                while module[: depth + 1] == other[: depth + 1]:
                    depth += 1
                names = tuple(it[depth] if len(it) > depth else "mod" for it in (module, other))
                pairs.setdefault(module[:depth], set()).add(names)
        return pairs
