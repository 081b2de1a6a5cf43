"""An MCP server over standard input and output, with tools that only read one database.

python -m densetext.mcp news.db
"""

import argparse
import contextlib
import itertools
import json
import re
import threading
import warnings
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import densetext
from densetext import Database

try:
    from mcp.server.mcpserver import MCPServer
    from mcp.server.mcpserver.exceptions import ToolError
    from mcp.types import ToolAnnotations
    from pydantic import Field
except ModuleNotFoundError as error:
    error.add_note("densetext.mcp needs the MCP package: pip install 'densetext[mcp]'")
    raise

__all__: list[str] = []

_MAX_ANSWER = 40_000
"""The characters of one answer, as JSON."""
_MAX_VALUE = 500
"""The characters of one value in a list."""
_MAX_READ = 16_000
"""The bytes of a document in one answer."""

_LANGUAGE = """\
river otter (either word), "river otter" (the phrase), +river -sea, river AND (otter OR mink), \
river NEAR/5 otter, "the * otter" (any one word), ott* (a prefix), otetr~1 (a typo), title:otter"""

Syntax = Annotated[
    Literal["words", "phrase", "query", "regex"],
    Field(
        description="words: any of the words, for a question in plain language. phrase: the words in "
        f"their order. query: {_LANGUAGE}. regex: a regular expression over the text, with case."
    ),
]
Text = Annotated[str, Field(max_length=4096)]
Filters = Annotated[
    list[Text] | None,
    Field(
        max_length=16,
        description="Conditions on fields, which must all hold: year=1987, 'date>=1987-03', "
        "year=1980..1989, author=*Smith*, place!=uk, 'place={uk,usa}'. `describe` lists the fields.",
    ),
]
Shown = Annotated[
    list[Text] | None, Field(max_length=16, description="Fields to add to each result.")
]


def _short(value: Any) -> Any:
    """`value`, or the start of it if it is long."""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return value if len(text) <= _MAX_VALUE else text[:_MAX_VALUE] + "..."


def _fill(answer: dict[str, Any], name: str, rows: list[dict[str, Any]]) -> None:
    """Gives `answer` as many of `rows` as it has room for."""
    answer[name], room = [], _MAX_ANSWER - 4000
    for row in rows:
        # An id that was cut could not be read.
        row = {key: value if key == "id" else _short(value) for key, value in row.items()}
        room -= len(json.dumps(row, ensure_ascii=False, indent=6))
        if room < 0:
            answer["cut"] = (
                f"only {len(answer[name])} fit in one answer: ask for less text, or narrow the query"
            )
            break
        answer[name].append(row)


def _next_character(utf8: bytes, at: int) -> int:
    """The first place from `at` on that is not within a character."""
    return at + len(list(itertools.takewhile(lambda byte: byte & 0xC0 == 0x80, utf8[at : at + 3])))


def _reworded(message: object) -> str:
    """A message of the library, with the arguments of the tools in place of flags."""
    text = re.sub(r"--as (\w+)", r'syntax="\1"', str(message)).replace("--regex", 'syntax="regex"')
    return text.replace("--where", "`where`:")[:2000]


class _Tools:
    def __init__(self, db: Database, seconds: float) -> None:
        self._db, self._seconds, self._turn = db, seconds, threading.Lock()

    @contextlib.contextmanager
    def _answer(self) -> Iterator[dict[str, Any]]:
        """An answer to fill from the latest commit. It gets the warnings, and errors say what to do."""
        answer: dict[str, Any] = {}
        # Warnings are caught for the whole process, so calls take turns.
        if not self._turn.acquire(timeout=self._seconds):
            raise ToolError("The server is busy with other calls. Try again when they have ended.")
        try:
            with warnings.catch_warnings(
                record=True, action="always", category=densetext.QueryWarning
            ) as caught:
                self._db.reload()
                yield answer
            if told := [
                _short(_reworded(it.message))
                for it in caught
                if it.category is densetext.QueryWarning
            ]:
                answer["warnings"] = told[:3]
        except densetext.QuerySyntaxError as error:
            raise ToolError(
                f'{_reworded(error)}. Mend the query there, or pass syntax="words" for plain text.'
            ) from None
        except densetext.DeadlineError:
            raise ToolError(
                f"The query was stopped after {self._seconds:g} seconds. Use rarer words, fewer wildcards "
                "or a filter, and give a regular expression a whole word to look for."
            ) from None
        except (densetext.Error, OSError) as error:
            raise ToolError(_reworded(error)) from None
        finally:
            self._turn.release()

    def _keywords(self, syntax: str, where: list[str] | None) -> Any:
        return {"where": where, **({"regex": True} if syntax == "regex" else {"syntax": syntax})}

    def search(
        self,
        query: Text | None = None,
        k: Annotated[int, Field(ge=1, le=50)] = 10,
        offset: Annotated[int, Field(ge=0, le=10_000)] = 0,
        syntax: Syntax = "words",
        where: Filters = None,
        sort: Annotated[
            Text | None, Field(description="A field such as date:desc, in place of relevance.")
        ] = None,
        show: Shown = None,
    ) -> dict[str, Any]:
        """Finds the documents that best match a query, each with its id and a snippet, and gives the
        number of all matches. With no query, it lists those that pass the filters."""
        with self._answer() as answer:
            how = self._keywords(syntax, where)
            hits = self._db.search(
                query, k, offset=offset, width=300, sort=sort, show=show, total=True, **how
            )
            answer["total"] = hits.total
            _fill(
                answer,
                "hits",
                [
                    {key: it for key, it in row.items() if key != "highlights"}
                    for row in hits.to_dicts()
                ],
            )
            if query and not hits.total and (nearest := self._db.suggest(query, **how)):
                answer["nearest_words"] = _short(nearest)
        return answer

    def count(
        self,
        query: Text | None = None,
        syntax: Syntax = "query",
        where: Filters = None,
        by: Annotated[
            Text | None, Field(description="A field to group by, such as author or date:year.")
        ] = None,
    ) -> dict[str, Any]:
        """Counts exactly the documents that match and the occurrences in them, in all or for each value of
        a field. With no query, it counts the documents that pass the filters."""
        with self._answer() as answer:
            answer |= self._db.count(query, **self._keywords(syntax, where))._asdict()
            if by:
                groups = self._db.count_by(query, by, **self._keywords(syntax, where))
                _fill(
                    answer, "groups", [row for group in groups[:1000] for row in group.to_dicts()]
                )
        return answer

    def concordance(
        self,
        query: Text,
        k: Annotated[int, Field(ge=1, le=100)] = 20,
        width: Annotated[int, Field(ge=0, le=400, description="The characters on each side.")] = 80,
        syntax: Syntax = "query",
        where: Filters = None,
        sort: Annotated[
            Text | None, Field(description="Keys such as R1,L1: the words after and before.")
        ] = None,
        sample: Annotated[
            bool, Field(description="Whether to draw the lines at random from all.")
        ] = False,
        show: Shown = None,
    ) -> dict[str, Any]:
        """Shows occurrences of a query with the text to their left and right, and counts them all."""
        with self._answer() as answer:
            how = self._keywords(syntax, where)
            answer["occurrences"] = self._db.count(query, **how).occurrences
            drawn: Any = {"sample": k, "seed": 0} if sample else {}
            lines = self._db.grep(query, k=k, width=width, sort=sort, show=show, **drawn, **how)
            _fill(answer, "lines", lines.to_dicts())
        return answer

    def read(
        self,
        id: Annotated[str, Field(max_length=16_384)],
        start: Annotated[
            int, Field(ge=0, le=1 << 40, description="A byte offset, such as a hit's start.")
        ] = 0,
        length: Annotated[int, Field(ge=4, le=_MAX_READ, description="In bytes.")] = 4000,
    ) -> dict[str, Any]:
        """Reads a part of a document as it is stored. `next` is where the rest starts, if there is more."""
        with self._answer() as answer:
            if id not in self._db:
                raise ToolError(
                    f"No document has the id {_short(id)!r}. Take an id from `search`, as it is."
                )
            raw = self._db.raw(id, start, start + length + 4)
            first, end = _next_character(raw, 0), _next_character(raw, length)
            # JSON spells a control character in six.
            text = re.sub(r"[\x00-\x08\x0b\x0e-\x1f]", " ", raw[first:end].decode(errors="replace"))
            answer |= {
                "start": start + first,
                "text": text,
                "next": start + end if raw[end:] else None,
            }
        return answer

    def describe(self) -> dict[str, Any]:
        """Tells the size of the collection, its fields with an example of each, and the query language."""
        with self._answer() as answer:
            stats, fields = self._db.stats(), dict(list(self._db.fields.items())[:200])
            answer |= {
                "documents": stats["documents"],
                "words": stats["words"],
                "query_syntax": _LANGUAGE,
            }
            some = [hit.fields for hit in self._db.search(k=20, snippets=0, show=list(fields))]
            examples = {
                name: next((it[name] for it in some if it[name] is not None), None)
                for name in fields
            }
            _fill(
                answer,
                "fields",
                [
                    {"name": name, "searched": fields[name], "example": examples[name]}
                    for name in fields
                ],
            )
        return answer


class _Server(MCPServer[Any]):
    async def call_tool(self, name: str, arguments: dict[str, Any], context: Any = None) -> Any:
        """Refuses an unknown argument, which would be dropped, and takes one value for a list of one."""
        for tool in await self.list_tools():
            known = tool.input_schema["properties"]
            if tool.name == name and (unknown := arguments.keys() - known.keys()):
                raise ToolError(
                    f"{name} has no argument {min(unknown)!r}. It has: {', '.join(known) or 'none'}"
                )
        mended = dict(arguments)
        for key in ("where", "show"):
            if isinstance(mended.get(key), str) and not mended[key].startswith("["):
                mended[key] = [mended[key]]
        if isinstance(mended.get("id"), int):
            mended["id"] = str(mended["id"])
        return await super().call_tool(name, mended, context)


def _main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m densetext.mcp", description=__doc__.partition("\n")[0]
    )
    parser.add_argument("db", help="the database")
    parser.add_argument(
        "--stem", nargs="?", const="english", metavar="LANGUAGE", help="match words by their stems"
    )
    parser.add_argument(
        "--timeout", type=float, default=10, metavar="SECONDS", help="for one query [default: 10]"
    )
    arguments = parser.parse_args()
    if not 0 < arguments.timeout <= 86_400:
        parser.error("--timeout must be more than 0 seconds, and at most a day")
    try:
        db = Database(arguments.db, stem=arguments.stem, timeout=arguments.timeout)
    except (densetext.Error, OSError) as error:
        parser.error(str(error))
    instructions = (
        f"Searches the text collection {db.path.name!r}. Call `describe` first to learn its fields."
    )
    server = _Server(
        "densetext", instructions=instructions, version=densetext.__version__, log_level="WARNING"
    )
    tools, hints = (
        _Tools(db, arguments.timeout),
        ToolAnnotations(read_only_hint=True, open_world_hint=False),
    )
    for tool in (tools.search, tools.count, tools.concordance, tools.read, tools.describe):
        server.tool(annotations=hints)(tool)
    server.run()


if __name__ == "__main__":
    _main()
