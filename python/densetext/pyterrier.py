"""PyTerrier transformers. They need no Java.

db = Indexer("vaswani.db").index(dataset.get_corpus_iter())
pt.Experiment([Retriever(db)], topics, qrels, ["map"])
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

from densetext import _native, _trec
from densetext._arguments import check_keywords
from densetext._database import Database
from densetext._keywords import kept, over
from densetext._scoring import parted, written
from densetext._searcher import Searcher
from densetext._sources import items_of
from densetext._writer import build
from densetext.errors import InvalidError
from densetext.options import Loading, Matching, Names, Query, Searching, StrPath
from densetext.results import Hits

try:
    import pandas as pd
    import pyterrier as pt
except ModuleNotFoundError as error:
    error.add_note("densetext.pyterrier needs PyTerrier: pip install 'densetext[pyterrier]'")
    raise

__all__ = ["RM3", "Indexer", "Retriever", "Scorer", "TextLoader"]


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


def _kept(taker: str, given: Mapping[str, Any], valid: Iterable[str]) -> Any:
    """Keywords that have been checked, in a form that can be used for every batch."""
    check_keywords(taker, given, valid)
    keywords = kept(given)
    _native.Matching(**parted(_trec.with_defaults(keywords))[0])
    return keywords


def _settings(database: Searcher, own: Mapping[str, Any]) -> Any:
    return _trec.with_defaults(over(database._defaults, own))


def _query_column(frame: pd.DataFrame) -> str:
    return "query_toks" if "query_toks" in frame.columns else "query"


def _shown(name: str, keywords: Mapping[str, Any]) -> str:
    """A name that tells settings apart in `pt.Experiment`."""
    return f"densetext.{name}({', '.join(f'{key}={value!r}' for key, value in keywords.items())})"


class Retriever(pt.Transformer):
    """Ranks over a `Database`, its path or a `Cluster`, with the defaults of `densetext run`.

    It turns queries (`qid`, and `query_toks` or else `query`) into results (`docno`, `score`,
    `rank`), and keeps their other columns. Scores are those of a `densetext.Run`, so evaluation keeps the order of ties.
    """

    def __init__(
        self,
        database: Searcher | StrPath,
        num_results: int = 1000,
        *,
        k1: float = 0.9,
        b: float = 0.4,
        threads: int | None = None,
        **matching: Unpack[Searching],
    ) -> None:
        own = ["num_results", "k1", "b", "threads"]
        keywords = _kept("Retriever", matching, [*own, *Searching.__optional_keys__])
        self.database = database if isinstance(database, Searcher) else Database(database)
        self.num_results, self.k1, self.b = num_results, k1, b
        self.threads, self.matching = threads, keywords

    def transform(self, inp: pd.DataFrame) -> pd.DataFrame:
        pt.validate.query_frame(inp, [_query_column(inp)], context=self)
        topics = zip(inp["qid"], inp[_query_column(inp)], strict=True)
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

    def _search(self, queries: list[Query], k: int) -> Sequence[Hits]:
        matching = _settings(self.database, self.matching)
        return self.database.search_many(
            queries, k, snippets=0, k1=self.k1, b=self.b, threads=self.threads, **matching
        )

    def fuse_rank_cutoff(self, k: int) -> "Retriever":
        """Lets a compiled `retriever % k` ask for no more than `k` hits."""
        k, keywords = min(k, self.num_results), self.matching
        return Retriever(self.database, k, k1=self.k1, b=self.b, threads=self.threads, **keywords)

    def __repr__(self) -> str:
        has_bm25 = self.matching.get("model") not in ("ql", "best")
        own: dict[str, Any] = {"k1": self.k1, "b": self.b} if has_bm25 else {}
        if self.num_results != 1000:
            own["num_results"] = self.num_results
        return _shown("Retriever", {**own, **self.matching})


class Scorer(pt.Transformer):
    """Scores the results of another system anew, and ranks them by that. It takes the keywords of
    a `Retriever`."""

    def __init__(
        self,
        database: Database | StrPath,
        *,
        k1: float = 0.9,
        b: float = 0.4,
        **matching: Unpack[Searching],
    ) -> None:
        self.matching = _kept("Scorer", matching, ["k1", "b", *Searching.__optional_keys__])
        self.database = database if isinstance(database, Database) else Database(database)
        self.k1, self.b = k1, b

    def transform(self, inp: pd.DataFrame) -> pd.DataFrame:
        column, matching = _query_column(inp), _settings(self.database, self.matching)
        pt.validate.result_frame(inp, [column], context=self)
        results = inp.reset_index(drop=True).assign(score=0.0)
        for _, own in results.groupby("qid", sort=False):
            results.loc[own.index, "score"] = self.database.score(
                own[column].iloc[0], map(str, own["docno"]), k1=self.k1, b=self.b, **matching
            )
        order = results.assign(topic=pd.factorize(results["qid"])[0])
        order = order.sort_values(["topic", "score"], ascending=[True, False], kind="stable")
        results = results.loc[order.index].reset_index(drop=True)
        return results.assign(rank=results.groupby("qid").cumcount() + pt.model.FIRST_RANK)

    def __repr__(self) -> str:
        return _shown("Scorer", {"k1": self.k1, "b": self.b, **self.matching})


class RM3(pt.Transformer):
    """Turns results into queries with feedback, whose words and weights are in `query_toks`:
    `retriever >> RM3(db) >> retriever`. `weight` is the share that stays with the query."""

    def __init__(
        self,
        database: Database | StrPath,
        *,
        documents: int = 10,
        terms: int = 10,
        weight: float = 0.5,
        **matching: Unpack[Matching],
    ) -> None:
        own = {"documents": documents, "terms": terms, "weight": weight}
        self.matching = _kept("RM3", matching, [*own, *Matching.__optional_keys__])
        self.database = database if isinstance(database, Database) else Database(database)
        self.settings = own

    def transform(self, inp: pd.DataFrame) -> pd.DataFrame:
        column = _query_column(inp)
        pt.validate.result_frame(inp, [column, "score"], context=self)
        settings = {f"feedback_{key}": value for key, value in self.settings.items()}
        feedback, expanded = _native.Scoring(feedback="rm3", **settings), []
        for _, own in inp.groupby("qid", sort=False):
            (text,), matching = written(
                [own[column].iloc[0]], _settings(self.database, self.matching)
            )
            best = own.nlargest(int(self.settings["documents"]), "score")
            ranking = list(zip(map(str, best["docno"]), best["score"], strict=True))
            how = _native.Matching(**matching)
            expanded.append(dict(self.database._db.expand(text or "", how, feedback, ranking)))
        queries = inp.drop_duplicates("qid")[pt.model.query_columns(inp)].reset_index(drop=True)
        return queries.assign(query_toks=pd.Series(expanded, dtype=object))

    def __repr__(self) -> str:
        return _shown("RM3", {**self.settings, **self.matching})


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
