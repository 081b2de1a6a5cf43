"""Lists and audits on Reuters-21578, against plain scripts and PyPI's association-measures."""

import math
import re
import shutil
import unicodedata
import warnings
from collections import Counter, defaultdict
from itertools import combinations

import pandas as pd
import pytest
from association_measures import frequencies, measures

import densetext


def words(text):
    text = unicodedata.normalize("NFD", text.lower())
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", text))


def runs(own, n):
    return zip(*(own[start:] for start in range(n)), strict=False)


@pytest.fixture(scope="module")
def db(data, tmp_path_factory):
    with warnings.catch_warnings(action="ignore", category=densetext.InputWarning):
        return densetext.build(
            tmp_path_factory.mktemp("reuters") / "db", data / "reuters21578.tar.gz"
        )


@pytest.fixture(scope="module")
def stories(db):
    return {story.id: words(story.text) for story in db}


def chosen(db, where):
    return [hit.id for hit in db.search(k=len(db), snippets=0, where=where)]


def test_ngrams_and_tallies_are_those_of_a_counter(db, stories):
    counts = Counter(run for own in stories.values() for run in runs(own, 3))
    holders = Counter(run for own in stories.values() for run in set(runs(own, 3)))
    ranked = sorted(counts, key=lambda run: (-counts[run], run))
    found = [
        (tuple(words(it.ngram)), it.occurrences, it.documents)
        for it in db.ngrams(3, 2000, memory="8M")
    ]
    # A run that ends in "don" is shown as "don'", which has the same words.
    assert found == [(run, counts[run], holders[run]) for run in ranked[:2000]]
    filled = [(run, counts[run], holders[run]) for run in ranked if run[::2] == ("the", "of")]
    assert [
        (tuple(words(it.match)), it.occurrences, it.documents)
        for it in db.grep('"the * of"', tally=True)
    ] == filled


def test_a_concordance_is_in_the_order_of_its_keys(db, stories):
    expected = [
        (own[at + 1 : at + 2], own[max(at - 1, 0) : at], id)
        for id, own in stories.items()
        for at, word in enumerate(own)
        if word == "coffee"
    ]
    expected.sort(key=lambda line: line[:2])
    assert [line.id for line in db.grep("coffee", sort="R1,L1")] == [line[2] for line in expected]


def table_of(counts, other_counts, size, other_size):
    frame = pd.DataFrame({"f1": counts, "f2": other_counts, "N1": size, "N2": other_size})
    observed = frequencies.observed_frequencies(frame)
    return observed.join(frequencies.expected_frequencies(observed)).assign(R1=size, R2=other_size)


def test_collocates_have_naive_counts_and_the_measures_of_association_measures(db, stories):
    whole, near = Counter(word for own in stories.values() for word in own), Counter()
    for own in stories.values():
        matches = {at for at, word in enumerate(own) if word == "oil"}
        places = {at + step for at in matches for step in range(-3, 6)} - matches
        near.update(own[at] for at in places if 0 <= at < len(own))
    for measure, theirs, factor in [
        ("mi", measures.mutual_information, math.log2(10)),
        ("t", measures.t_score, 1),
        ("ll", measures.log_likelihood, 1),
    ]:
        found = db.collocates("oil", window=(3, 5), measure=measure).to_pandas()
        terms = [words(word)[0] for word in found["word"]]
        assert dict(zip(terms, found["count"], strict=True)) == {
            word: n for word, n in near.items() if n >= 3
        }
        assert list(found["frequency"]) == [whole[term] for term in terms]
        cells = table_of(
            found["count"],
            found["frequency"] - found["count"],
            near.total(),
            whole.total() - near.total(),
        )
        assert list(found["score"]) == pytest.approx(list(factor * theirs(cells)), abs=1e-6)


def test_keywords_have_naive_counts_and_the_measures_of_association_measures(db, stories):
    ids, sides = set(chosen(db, "topics=coffee")), (Counter(), Counter())
    for id, own in stories.items():
        sides[id not in ids].update(own)
    found = db.keywords(where="topics=coffee").to_pandas()
    terms = [words(word)[0] for word in found["word"]]
    assert terms[0] == "coffee" and sorted(terms) == sorted(sides[0] | sides[1])
    assert list(found["count"]) == [sides[0][term] for term in terms]
    assert list(found["reference_count"]) == [sides[1][term] for term in terms]
    cells = table_of(found["count"], found["reference_count"], sides[0].total(), sides[1].total())
    assert list(found["score"]) == pytest.approx(list(measures.log_likelihood(cells)), abs=1e-6)
    ratios = measures.log_ratio(cells, discounting="Hardie2014")
    assert list(found["log_ratio"]) == pytest.approx(list(ratios), abs=1e-9)


def test_deleting_the_listed_documents_leaves_no_leak(db, stories, tmp_path):
    train, test = chosen(db, "lewissplit=TRAIN"), chosen(db, "lewissplit=TEST")
    asked, texts = {run for id in test for run in runs(stories[id], 13)}, list(map(db.text, test))
    leaks = db.overlap_many(texts, 13, where="lewissplit=TRAIN", list_documents=True)
    assert leaks == [id for id in train if not asked.isdisjoint(runs(stories[id], 13))]
    print(len(leaks), "leaks")
    assert 600 < len(leaks) < 750
    with densetext.Writer(shutil.copytree(db.path, tmp_path / "db")) as writer:
        assert all(map(writer.delete, leaks))
    after = densetext.Database(tmp_path / "db").overlap_many(texts, 13, where="lewissplit=TRAIN")
    assert not any(overlap.covered for overlap in after)


@pytest.mark.parametrize("similarity", [0.8, 0.5])
def test_duplicates_join_no_other_pairs_and_99_percent_of_the_exact_ones(db, stories, similarity):
    sets = {id: set(runs(own, min(5, len(own)))) for id, own in stories.items() if own}
    counts, holders = Counter(run for own in sets.values() for run in own), defaultdict(list)
    # Two sets that reach the similarity share one of the rarest runs of each.
    for id, own in sets.items():
        rarest = sorted(own, key=lambda run: (counts[run], run))
        for run in rarest[: len(own) - math.ceil(similarity * len(own) - 1e-9) + 1]:
            holders[run].append(id)
    candidates = {pair for ids in holders.values() for pair in combinations(ids, 2)}
    pairs = [
        (a, b)
        for a, b in candidates
        if len(sets[a] & sets[b]) / len(sets[a] | sets[b]) >= similarity
    ]
    groups = db.duplicates(similarity)
    group_of = {id: number for number, group in enumerate(groups) for id in group.ids}
    joined = [(a, b) for a, b in pairs if group_of.get(a, a) == group_of.get(b, b)]
    print(similarity, len(joined), "of", len(pairs), "pairs")
    assert len(pairs) > 400 and len(joined) >= 0.99 * len(pairs)
    # Every group hangs together by exact pairs.
    parts = {id: {id} for id in group_of}
    for a, b in joined:
        merged = parts[a] | parts[b]
        parts.update(dict.fromkeys(merged, merged))
    assert all(parts[group.ids[0]] == set(group.ids) for group in groups)


def test_the_export_without_repeats_has_none(db, tmp_path):
    assert db.repeats(50, 1)[0].occurrences > 2
    db.export(tmp_path / "clean.sgm", without_repeats=50)
    clean = densetext.build(None, tmp_path / "clean.sgm")
    windows = [run for story in clean for run in runs(words(story.text), 50)]
    assert len(clean) == len(db) and len(set(map(hash, windows))) == len(windows) > 1_000_000
    assert clean["1"].fields == db["1"].fields
