"""Counts "interest rates" in Reuters-21578 by month and by place, with no help from densetext.

Usage: python3 reuters_counts.py reuters21578.tar.gz

Prints a JSON object. For each group it has the matching documents, the occurrences, the words
and all documents. The group "" is the documents that have no value.
"""

import html
import json
import re
import sys
import tarfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise


def stories(path: str) -> Iterator[str]:
    with tarfile.open(path) as archive:
        for member in archive:
            file = archive.extractfile(member) if member.name.endswith(".sgm") else None
            if file:
                yield from file.read().decode("cp1252").split("<REUTERS ")[1:]


def element(story: str, name: str) -> str:
    return story.split(f"<{name}", 1)[1].split(">", 1)[1].split(f"</{name}>", 1)[0]


def main() -> None:
    sums: dict[str, dict[str, list[int]]] = {
        by: defaultdict(lambda: [0, 0, 0, 0]) for by in ("date:month", "places")
    }
    for story in stories(sys.argv[1]):
        # html.unescape drops control characters, which would join the words beside them.
        text = html.unescape(re.sub(r"<[^>]*>|&#\d+;", " ", element(story, "TEXT")))
        words = re.findall(r"[^\W_]+", text.lower())
        found = sum(pair == ("interest", "rates") for pair in pairwise(words))
        day = datetime.strptime(element(story, "DATE").split()[0], "%d-%b-%Y")
        places = set(re.findall(r"<D>(.*?)</D>", element(story, "PLACES"))) or {""}
        for by, groups in (("date:month", {day.strftime("%Y-%m")}), ("places", places)):
            for group in groups:
                for column, count in enumerate((found > 0, found, len(words), 1)):
                    sums[by][group][column] += count
    json.dump(sums, sys.stdout)


if __name__ == "__main__":
    main()
