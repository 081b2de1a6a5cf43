"""PyTerrier transformers. They need no Java.

db = Indexer("vaswani.db").index(dataset.get_corpus_iter())
pt.Experiment([Retriever(db)], topics, qrels, ["map"])
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Unpack

from densetext import _native, _trec
from densetext._arguments import check_keywords
from densetext._database import Database
from densetext._searcher import Searcher
from densetext._writer import build, items_of
from densetext.errors import InvalidError
from densetext.options import Loading, Matching, Names, StrPath
from densetext.results import Hits

try:
    import pandas as pd
    import pyterrier as pt
except ModuleNotFoundError as error:
    error.add_note("densetext.pyterrier needs PyTerrier: pip install 'densetext[pyterrier]'")
    raise

__all__ = ["Indexer", "Retriever", "TextLoader"]


class Indexer(pt.Indexer):
    """Builds a database from dicts that have a `docno`, with the keywords of `densetext.build`.

    Every field is kept. The usual text fields are searched, unless `fields` names others.
    """

    def __init__(self, path: StrPath, *, force: bool = False, **options: Unpack[Loading]) -> None:
        check_keywords("Indexer", options, ["force", *Loading.__optional_keys__])
        if isinstance(weights := options.get("fields"), Mapping):
            _native.Reading([], fields=weights)
        self.path, self.force, self.options = path, force, options

    def index(self, iter: Iterable[Mapping[str, Any]], **_: Any) -> Database:
        """Streams the documents into the database, and opens it."""
        options: Loading = {"id_field": "docno", **self.options}
        is_empty = isinstance(iter, (list, tuple)) and not iter
        source: Any = iter if is_empty or hasattr(iter, "read") else map(_with_text, items_of(iter))
        return build(self.path, source, force=self.force, **options)

    def index_inputs(self) -> list[list[str]]:
        fields = self.options.get("fields") or "text"
        return [["docno", *([fields] if isinstance(fields, str) else fields)]]

    def __repr__(self) -> str:
        return f"densetext.Indexer({str(self.path)!r})"


def _with_text(document: Any) -> Any:
    """Refuses a document that has counted its words and kept no text, which nothing would find."""
    if isinstance(document, Mapping) and isinstance(document.get("toks"), Mapping):
        others = (value for key, value in document.items() if key not in ("docno", "toks"))
        if not any(isinstance(value, (str, bytes, list)) for value in others):
            raise InvalidError(
                f"document {document.get('docno')!r} has only `toks`, and densetext indexes text: "
                "give it `text`, or other fields of text"
            )
    return document


class Retriever(pt.Transformer):
    """BM25 over a `Database`, its path or a `Cluster`, with the defaults of `densetext run`.

    It turns queries (`qid`, `query`) into results (`docno`, `score`, `rank`), and keeps their
    other columns. Scores are those of a `densetext.Run`, so evaluation keeps the order of ties.
    """

    def __init__(
        self,
        database: Searcher | StrPath,
        num_results: int = 1000,
        *,
        k1: float = 0.9,
        b: float = 0.4,
        threads: int | None = None,
        **matching: Unpack[Matching],
    ) -> None:
        own = ["num_results", "k1", "b", "threads"]
        check_keywords("Retriever", matching, [*own, *Matching.__optional_keys__])
        # These can be read only once, and are needed for every batch.
        keywords: Any = {k: list(v) if isinstance(v, Iterator) else v for k, v in matching.items()}
        _native.Matching(**_trec.with_defaults(keywords))
        self.database = database if isinstance(database, Searcher) else Database(database)
        self.num_results, self.k1, self.b = num_results, k1, b
        self.threads, self.matching = threads, keywords

    def transform(self, inp: pd.DataFrame) -> pd.DataFrame:
        pt.validate.query_frame(inp, ["query"], context=self)
        topics = zip(inp["qid"], inp["query"], strict=True)
        rows: list[int] = []
        docnos: list[str] = []
        scores: list[float] = []
        ranks: list[int] = []
        for row, ranking in enumerate(_trec.rankings(self._search, topics, self.num_results)):
            rows += [row] * len(ranking)
            docnos += ranking
            scores += ranking.values()
            ranks += range(pt.model.FIRST_RANK, pt.model.FIRST_RANK + len(ranking))
        results = inp.iloc[rows].reset_index(drop=True)
        return results.assign(
            docno=pd.Series(docnos, dtype=str),
            score=pd.Series(scores, dtype=float),
            rank=pd.Series(ranks, dtype=int),
        )

    def _search(self, queries: list[str], k: int) -> list[Hits]:
        matching = _trec.with_defaults(self.matching)
        return self.database.search_many(
            queries, k, snippets=0, k1=self.k1, b=self.b, threads=self.threads, **matching
        )

    def fuse_rank_cutoff(self, k: int) -> "Retriever":
        """Lets a compiled `retriever % k` ask for no more than `k` hits."""
        k, keywords = min(k, self.num_results), self.matching
        return Retriever(self.database, k, k1=self.k1, b=self.b, threads=self.threads, **keywords)

    def __repr__(self) -> str:
        return f"densetext.Retriever(k1={self.k1}, b={self.b})"


class TextLoader(pt.Transformer):
    """Adds a column for each of `fields` to results, from the documents that `docno` names.

    "text" is the whole searched text, unless the database has a field of that name. "*" is every
    field.
    """

    def __init__(self, database: Database | StrPath, fields: Names = "text") -> None:
        self.database = database if isinstance(database, Database) else Database(database)
        if fields == "*":
            fields = [name for name in self.database.fields if name != "docno"]
        self.fields = [fields] if isinstance(fields, str) else list(fields)

    def transform(self, inp: pd.DataFrame) -> pd.DataFrame:
        pt.validate.columns(inp, includes=["docno"], context=self)
        docnos = [str(docno) for docno in inp["docno"]]
        distinct = list(dict.fromkeys(docnos))
        rows = dict(zip(distinct, self.database.select(distinct, self.fields), strict=True))
        loaded = inp.copy()
        for name in self.fields:
            loaded[name] = [rows[docno][name] for docno in docnos]
        return loaded

    def __repr__(self) -> str:
        return f"densetext.TextLoader({self.fields})"
