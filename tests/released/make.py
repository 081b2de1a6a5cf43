#!/usr/bin/env python3
"""Usage: make.py BINARY EARLIER FOLDER. Has BINARY write one of each kind of file into a new folder.

EARLIER is the binary of the release before, which starts the mixed database.
"""

import json
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# Small blocks give so little text every section: block tables, parts and the filter of pairs.
LAYOUTS = {
    "default": "--block-size 8",
    "compact": "--compact --block-size 200",
    "fast": "--fast --block-size 8 --stem porter,german --memory 64M",
    "mixed": "--block-size 8",
}
CODES = "scdc etdc plain-huffman tagged-huffman detdc dscdc dph dletdc dlscdc dlscdc-tv"
FIXED = "tunstall stt dync"
SETTINGS = {
    "2.jsonl": [
        *CODES.split(),
        *(f"{code} --bits 10" for code in FIXED.split()),
        "stt --bits 17",
        "scdc --frame-size 8K",
        "dscdc --tuning counting-bytes",
        "etdc --backend gzip",
        "eg1 --backend ppmd --policy lru",
        "eg1 --backend bzip2 --alpha 4",
        "eg2 --backend xz --policy hybrid --alpha 8",
    ],
    # Long enough for a word to get lanes of its own.
    "1.trec": ["eg1", "eg2", "eg2 --backend ppmd"],
}

COMMON = """of river otter a The Otter red fox otters ha OTTER rivers running 水 獺 run runs sea oak
    café cafe Café outer nation 52 C x9 Straße STRASSE łódź выдра ΟΔΌΣ ﬁsh fish हिन्दी"""
WORDS = [*COMMON.split(), "long" * 40, *(f"w{number}" for number in range(600))]
WEIGHTS = [1 / rank for rank in range(2, len(WORDS) + 2)]
GAPS = [" "] * 60 + [", ", ". ", "\n", "-", "++ ", "’", " 🦦 "]
TAGS = [
    " <b>",
    "</b> ",
    "<P>",
    ' <a href="otter">',
    " <!-- red fox -->",
    "&amp; caf&eacute; ",
]
# Words with markup within them, declared entities, and the dialects that are not tags.
MARKED = {
    "page.html": "<title>Stoats</title><p><b>O</b>tters breathe CO<sub>2</sub> at the caf&eacute",
    "records.xml": """<?xml version="1.0"?><!DOCTYPE all [<!ENTITY lutra "river otter">]><all>
<item id="x1"><date>1987-02-26</date><body>A &lutra; <![CDATA[<swims>]]></body></item>
<item id="x2"><date>1990-03-01</date><body>ёж, a water<wbr/>fall</body></item>
</all>""",
    "speech.srt": "1\n00:00:01,000 --> 00:00:02,000\nThe mink\ndives.",
    "words.conllu": "# sent_id = s1\n1\tHerons\theron\tNOUN\t_\t_\t2\tnsubj\t_\t_\n"
    "2\twait\twait\tVERB\t_\t_\t0\troot\t_\t_\n",
}
NOTICE = " ".join(WORDS[40:120])


def prose(rng, most, gaps=GAPS):
    """Words that often depend on the one before."""
    words = []
    for drawn in rng.choices(WORDS, WEIGHTS, k=1 + int(most * rng.random() ** 3)):
        if words and rng.random() < 0.4:
            drawn = WORDS[sum(words[-1].encode()) % 30]
        words += ["the", drawn] if rng.random() < 0.22 else [drawn]
    return "".join(word + rng.choice(gaps) for word in words).strip()


def record(rng, number):
    text = prose(rng, 1500 if number % 50 == 0 else 130, GAPS * 4 + TAGS)
    # A byte that is not UTF-8, and a long repeat.
    text += {3: " K\udcf6ln", 5: " " + NOTICE}.get(number % 60, "")
    fields = {"TITLE": prose(rng, 6), "TEXT": text, "NOTE": prose(rng, 4)}
    elements = "".join(f"<{tag}>{value}</{tag}>\n" for tag, value in fields.items())
    return f"<DOC>\n<DOCNO> T-{number:03} </DOCNO>\n{elements}</DOC>"


def row(rng, number):
    text = prose(rng, 100) if number % 20 else ""
    fields = {"id": f"j{number}", "title": prose(rng, 6), "text": text}
    fields |= {"year": 1980 + number % 7, "tags": ["a", {"deep": None}][: number % 3]}
    return json.dumps(fields, ensure_ascii=False)


def write_lines(path, lines):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(
        "".join(f"{line}\n" for line in lines).encode(errors="surrogateescape")
    )


def make(binary, earlier, folder):
    def run(arguments, program=binary):
        subprocess.run([program, *arguments.split()], cwd=folder, check=True)

    rng = random.Random(1)
    write_lines(folder / "input/1.trec", [record(rng, number) for number in range(300)])
    write_lines(folder / "input/2.jsonl", [row(rng, number) for number in range(90)])
    deleted = ["T-000", *(f"T-{number}" for number in range(120, 135)), "j7", "j89"]
    write_lines(folder / "deleted.txt", deleted)
    for name, flags in LAYOUTS.items():
        run(
            f"index {name} input/1.trec {flags}", earlier if name == "mixed" else binary
        )
        run(f"add {name} input/2.jsonl")
        run(f"delete {name} --ids deleted.txt")
    for name, text in MARKED.items():
        write_lines(folder / "marked" / name, [text])
    # Enough for a spare footer, and for groups of rare terms.
    write_lines(
        folder / "marked/keys.txt", [rng.randbytes(16).hex() for _ in range(2400)]
    )
    run("index dialects marked --exclude *.xml")
    run("add dialects marked/records.xml --record-tag item --fields body")
    run("archive default archive.dta")
    for name, all_settings in SETTINGS.items():
        (folder / "compressed" / name).mkdir(parents=True)
        for settings in all_settings:
            label = "_".join(word for word in settings.split() if word[0] != "-")
            run(
                f"compress input/{name} --code {settings} -o compressed/{name}/{label}.dtz"
            )


if __name__ == "__main__":
    # A database records the paths of its input, which should tell nothing of the checkout.
    with tempfile.TemporaryDirectory() as work:
        make(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), Path(work))
        shutil.copytree(work, sys.argv[3], ignore=shutil.ignore_patterns("*.lock"))
