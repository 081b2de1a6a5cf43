"""The Python peers of the benchmark's `studies` and `libraries` sections, which read its JSON.

Each measurement is a process of its own, so that none inherits the memory of another.
"""

import json
import re
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

THREADS = 2

Search = Callable[[str], list[Any]]


def timed(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def records(jsonl: str) -> list[dict[str, str]]:
    with open(jsonl, "rb") as lines:
        return list(map(json.loads, lines))


def count_vectorizer(jsonl: str) -> float:
    """The hundred commonest 3-grams."""
    from sklearn.feature_extraction.text import CountVectorizer

    texts = [record["contents"] for record in records(jsonl)]
    vectorizer = CountVectorizer(
        ngram_range=(3, 3), token_pattern=r"[^\W_]+", max_features=100
    )
    return timed(lambda: vectorizer.fit_transform(texts))


def datasketch(jsonl: str) -> float:
    """The candidates for duplicates, which it does not confirm."""
    from datasketch import MinHash, MinHashLSH

    def runs(text: str) -> list[bytes]:
        words = re.findall(r"[^\W_]+", text.lower())
        return [
            " ".join(words[at : at + 5]).encode()
            for at in range(max(1, len(words) - 4))
        ]

    def candidates() -> None:
        index = MinHashLSH(threshold=0.8, num_perm=128)
        for number, signature in enumerate(
            MinHash.generator(map(runs, texts), num_perm=128)
        ):
            index.query(signature)
            index.insert(number, signature)

    texts = [record["contents"] for record in records(jsonl)]
    return timed(candidates)


def build(engine: str, jsonl: str, folder: str) -> float:
    """From a list of dicts to a stemmed index on disk, which has the texts too."""
    rows = records(jsonl)
    if engine == "bm25s":
        import bm25s
        import Stemmer

        def work() -> None:
            texts, stemmer = (
                [row["contents"] for row in rows],
                Stemmer.Stemmer("porter"),
            )
            tokens = bm25s.tokenize(
                texts, stopwords="en", stemmer=stemmer, show_progress=False
            )
            index = bm25s.BM25(k1=0.9, b=0.4, backend="numba")
            index.index(tokens, show_progress=False)
            index.save(folder, corpus=rows, show_progress=False)

    elif engine == "tantivy":
        import tantivy

        def work() -> None:
            schema = tantivy.SchemaBuilder()
            schema.add_text_field("id", stored=True, tokenizer_name="raw")
            schema.add_text_field("contents", stored=True, tokenizer_name="en_stem")
            Path(folder).mkdir()
            writer = tantivy.Index(schema.build(), path=folder).writer(1 << 30, THREADS)
            for row in rows:
                writer.add_document(tantivy.Document(**row))
            writer.commit()
            writer.wait_merging_threads()

    else:
        import pyarrow

        import densetext

        source: Any = {"densetext": rows, "jsonl": jsonl}.get(
            engine
        ) or pyarrow.Table.from_pylist(rows)

        def work() -> None:
            densetext.build(folder, source, threads=THREADS)

    return timed(work)


def opener(engine: str) -> Callable[[str], Search]:
    """Imports an engine. What it gives opens an index, and gives the ids of a text's top ten."""
    if engine.startswith("bm25s"):
        import bm25s
        import Stemmer

        def open_bm25s(folder: str) -> Search:
            index = bm25s.BM25.load(
                folder, mmap=engine == "bm25s-mmap", show_progress=False
            )
            stemmer = Stemmer.Stemmer("porter")

            def search(text: str) -> list[Any]:
                tokens = bm25s.tokenize(
                    [text],
                    stopwords="en",
                    stemmer=stemmer,
                    return_ids=False,
                    show_progress=False,
                )
                return list(
                    index.retrieve(
                        tokens, k=10, show_progress=False, n_threads=1
                    ).documents[0]
                )

            return search

        return open_bm25s
    if engine == "tantivy":
        import tantivy

        def open_tantivy(folder: str) -> Search:
            index = tantivy.Index.open(folder)
            searcher = index.searcher()

            def search(text: str) -> list[Any]:
                hits = searcher.search(
                    index.parse_query(text, ["contents"]), 10, count=False
                ).hits
                return [address.doc for _, address in hits]

            return search

        return open_tantivy
    import densetext

    def open_densetext(folder: str) -> Search:
        db = densetext.Database(folder, stem=True, syntax="words", parallel=False)
        return lambda text: [hit.id for hit in db.search(text, snippets=0)]

    return open_densetext


def resident() -> int:
    """With mapped files. It needs Linux."""
    found = re.search(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())
    return 1024 * int(found[1]) if found else 0


def query(engine: str, folder: str, queries_file: str, runs: str) -> dict[str, Any]:
    """The memory that opening adds, and each query's best time after a pass to warm up."""
    open_index, queries = opener(engine), json.loads(Path(queries_file).read_text())
    before = resident()
    search = open_index(folder)
    opening, best = resident() - before, [float("inf")] * len(queries)
    hits = sum(len(search(text)) for text in queries)
    for _ in range(int(runs)):
        for index, text in enumerate(queries):
            start = perf_counter()
            search(text)
            best[index] = min(perf_counter() - start, best[index])
    return {"opening": opening, "seconds": best, "hits": hits}


if __name__ == "__main__":
    jobs: list[Callable[..., object]] = [count_vectorizer, datasketch, build, query]
    print(json.dumps({job.__name__: job for job in jobs}[sys.argv[1]](*sys.argv[2:])))
