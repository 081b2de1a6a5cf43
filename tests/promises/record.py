"""Usage: PYTHON record.py RELEASE. Writes the answers of the densetext that PYTHON has."""

import json
import sys
import tempfile
from pathlib import Path

import asking

if __name__ == "__main__":
    release = sys.argv[1]
    with open(asking.HERE / release / "answers.jsonl", "x") as out:
        for scene, (layout, questions) in asking.scenes(release).items():
            with tempfile.TemporaryDirectory() as folder:
                answers = list(asking.answers(release, layout, questions, Path(folder)))
            for question, answer in zip(questions, answers, strict=True):
                line = {"scene": scene, "question": question, "answer": answer}
                print(json.dumps(line, separators=(",", ":")), file=out)
