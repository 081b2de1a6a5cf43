"""Topics in, and a run out."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, BinaryIO, TypeAlias

from densetext import _native
from densetext._arguments import with_named_index
from densetext._calls import explained, explaining
from densetext._files import output
from densetext._keywords import over
from densetext._tables import Row, Tabular
from densetext.errors import InvalidError
from densetext.options import Names, Query, StrPath
from densetext.results import Hits

Topics: TypeAlias = StrPath | Mapping[str, Query] | Iterable[tuple[str, Query]]
Search: TypeAlias = Callable[[list[Query], int], Sequence[Hits]]

_WAVE = 1024
"""The topics whose hits are held as objects at one time."""


@explaining
class Run(dict[str, dict[str, float]], Tabular):
    """For each topic, the scores of its documents, the best first.

    `ir_measures` and `pytrec_eval` take it as it is. They sort by score, so the scores are those
    of a run file: in single precision, with each tie a step below the score before it.
    """

    def _columns(self) -> list[str]:
        return ["qid", "docno", "score", "rank"]

    def to_dicts(self) -> list[Row]:
        """A dict of `qid`, `docno`, `score` and `rank`, from 1, for each line of the run."""
        return [
            {"qid": topic, "docno": id, "score": score, "rank": rank}
            for topic, scores in self.items()
            for rank, (id, score) in enumerate(scores.items(), 1)
        ]

    def write(self, file: StrPath | BinaryIO, tag: str = "densetext") -> None:
        """Writes the run in TREC's format, byte for byte as `densetext run` does."""
        with output(file) as out:
            for topic, scores in self.items():
                out.write(_native.format_run(topic, list(scores.items()), tag))


@explained
def read_topics(path: StrPath, fields: Names = "title") -> dict[str, str]:
    """The text of each topic in a TREC, XML, JSONL or TSV file, from these of its fields:
    "title", "description" and "narrative"."""
    return dict(_native.read_topics(path, fields))


def with_defaults(matching: Mapping[str, Any]) -> Any:
    """`matching` over the defaults of `densetext run`."""
    settings = over({"stem": True, "stopwords": True, "syntax": "words"}, matching)
    if settings.get("passages") is not None:
        settings["per_document"] = True
    if settings.get("syntax") == "words":
        settings["syntax"] = "topic"
    return settings


def rankings(
    search: Search, topics: Iterable[tuple[str, Query]], k: int, exclude_self: bool = False
) -> Iterator[dict[str, float]]:
    """The scores of each topic's `k` best documents, as a `Run` holds them."""
    if k < 0:
        raise InvalidError(f"k must be 0 or more, not {k}")
    topics = iter(topics)
    while wave := list(itertools.islice(topics, _WAVE)):
        found = search([text for _, text in wave], k + exclude_self)
        for (topic, _), hits in zip(wave, found, strict=True):
            kept = [hit for hit in hits if hit.id != topic][:k] if exclude_self else hits
            scores = _native.untie([hit.score for hit in kept])
            yield dict(zip([hit.id for hit in kept], scores, strict=True))


def select(topics: Topics, fields: Names, qrels: StrPath | None) -> dict[str, Query]:
    """The topics to run, from any form that `Database.run` takes."""
    if isinstance(topics, (str, os.PathLike)):
        topics = read_topics(topics, fields)
    elif hasattr(topics, "columns"):
        frame: Any = with_named_index(topics) if hasattr(topics, "itertuples") else topics
        topics = zip(frame["qid"], frame["query"], strict=True)
    texts: dict[str, Query] = {}
    for topic, text in topics.items() if isinstance(topics, Mapping) else topics:
        if str(topic) in texts:
            raise InvalidError(f"topic {topic} comes twice")
        texts[str(topic)] = text
    if qrels is None:
        return texts
    judged = _native.judged_spellings(list(texts), qrels)
    if not any(judged):
        raise InvalidError(f"{qrels} judges none of the topics")
    return {topic: text for topic, text in zip(judged, texts.values(), strict=True) if topic}
