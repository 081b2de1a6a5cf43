"""The CIFF export, as ciff-toolkit reads it."""

import collections
import math
import random

import pytest
from ciff_toolkit.read import CiffReader

import densetext


@pytest.mark.parametrize("stem", [False, True])
def test_bm25_from_the_file_gives_the_scores_of_a_search(tmp_path, stem):
    rng = random.Random(1)
    words = [f"w{n}b{end}" for n in range(200) for end in ("", "s", "S")]
    texts = [" ".join(rng.choices(words, k=rng.randrange(40))) for _ in range(300)]
    rows = [{"id": f"d{n}", "text": text} for n, text in enumerate(texts)]
    densetext.build(tmp_path / "db", [{"id": "gone", "text": "zebra w1b"}, *rows[:280]])
    with densetext.Writer(tmp_path / "db") as writer:
        writer.add_all(rows[280:])
        writer.delete("gone")
        writer.delete("d7")
    db = densetext.Database(tmp_path / "db")
    db.export(tmp_path / "a.ciff", "ciff", stem=stem)

    with CiffReader(tmp_path / "a.ciff") as reader:
        header = reader.read_header()
        lists = {own.term: own for own in reader.read_postings_lists()}
        records = list(reader.read_documents())
    assert [record.docid for record in records] == list(range(299))
    assert list(lists) == sorted(lists) and "zebra" not in lists
    assert header.total_terms_in_collection == sum(own.cf for own in lists.values())
    for _ in range(20):
        query, scores = " ".join(rng.choices(words, k=3)), collections.Counter()
        for own in filter(None, map(lists.get, db.analyze(query, stem=stem))):
            idf, doc = math.log(1 + (header.num_docs - own.df + 0.5) / (own.df + 0.5)), 0
            for posting in own.postings:
                doc += posting.docid
                norm = 0.9 * (0.6 + 0.4 * records[doc].doclength / header.average_doclength)
                scores[records[doc].collection_docid] += idf * posting.tf / (posting.tf + norm)
        hits = db.search(query, 300, stem=stem)
        assert hits and {hit.id: hit.score for hit in hits} == pytest.approx(scores)
