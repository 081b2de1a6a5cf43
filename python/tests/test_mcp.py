"""The official client against a real server process."""

import asyncio
import json
import sys

from mcp import Client, StdioServerParameters

import densetext


def ask(path, calls, *flags):
    """The tools, and for each call its answer or the text of its error."""

    async def talk():
        server = StdioServerParameters(
            command=sys.executable, args=["-m", "densetext.mcp", str(path), *flags]
        )
        async with Client(server) as client:
            results = [await client.call_tool(*call) for call in calls]
            return (await client.list_tools()).tools, results

    tools, results = asyncio.run(talk())
    assert all(len(it.content[0].text) <= 40_000 for it in results)
    return tools, [
        it.content[0].text if it.is_error else json.loads(it.content[0].text) for it in results
    ]


def test_every_tool_only_reads_and_answers_as_the_database_does(sample):
    calls = [
        ("describe", {}),
        ("search", {"query": "hunting otters?", "k": 2, "where": ["date=2024"], "show": ["title"]}),
        ("count", {"query": '"river otter"', "by": "date:year"}),
        ("concordance", {"query": r"\d{4}", "syntax": "regex", "k": 3, "sort": "R1"}),
        ("read", {"id": "RIVER-001", "start": 5, "length": 30}),
    ]
    tools, (about, found, counted, lines, part) = ask(sample.path, calls, "--stem")
    assert {tool.name for tool in tools} == {name for name, _ in calls}
    assert all(tool.annotations.read_only_hint and tool.description for tool in tools)
    assert about["documents"] == 40 and [it["name"] for it in about["fields"]] == list(
        sample.fields
    )
    hits = sample.search(
        "hunting otters", 2, stem=True, where="date=2024", total=True, show="title"
    )
    assert (found["total"], [(it["id"], it["title"]) for it in found["hits"]]) == (
        hits.total,
        [(it.id, it.fields["title"]) for it in hits],
    )
    assert counted["groups"] == sample.count_by('"river otter"', "date:year", stem=True).to_dicts()
    assert lines["lines"] == sample.grep(regex=r"\d{4}", k=3, sort="R1", width=80).to_dicts()
    assert part == {"start": 5, "text": sample.raw("RIVER-001", 5, 35).decode(), "next": 35}


def test_answers_are_bounded_and_errors_say_what_to_do():
    db = densetext.build(
        None, [{"id": n, "text": "otter 水獺 " * 3000, "note": "x" * 9000} for n in range(60)]
    )
    calls = [
        ("search", {"query": "otter", "k": 50, "show": ["text", "note"]}),
        ("read", {"id": "1", "start": 7, "length": 16_000}),
        ("search", {"query": "(otter", "syntax": "query"}),
        ("search", {"query": "otter", "k": 5000}),
        ("count", {"query": "otter", "where": ["yeer=1987"]}),
        ("read", {"id": "nobody"}),
        ("count", {"query": "otter|mink"}),
        ("search", {"query": "ottter"}),
    ]
    _, (many, part, syntax, large, field, absent, slip, typo) = ask(db.path, calls)
    assert 0 < len(many["hits"]) < 50 and "narrow" in many["cut"]
    assert (
        part["start"] == 9 and part["text"].startswith("獺 otter") and "\ufffd" not in part["text"]
    )
    assert "character 1" in syntax and 'syntax="words"' in syntax and "50" in large
    assert "there are: id, text, note" in field and "from `search`" in absent
    assert "otter OR mink" in slip["warnings"][0] and typo["nearest_words"] == {"ottter": ["otter"]}
    calls = [
        ("count", {"query": "otter", "filter": "id=1"}),
        ("count", {"query": "otter", "where": "id=1"}),
    ]
    _, (unknown, single) = ask(db.path, calls)
    assert "no argument 'filter'" in unknown and "where" in unknown and single["documents"] == 1
    _, (late,) = ask(db.path, [("count", {"query": "otter"})], "--timeout", "1e-9")
    assert "was stopped after" in late
