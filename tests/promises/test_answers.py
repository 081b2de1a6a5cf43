"""Today's program and package give the answers that each release gave."""

import json

import pytest

import asking

RELEASES = sorted(path.parent.name for path in asking.HERE.glob("*/answers.jsonl"))
SCENES = [(release, scene) for release in RELEASES for scene in asking.scenes(release)]


def lines(release, name, scene=None):
    found = map(json.loads, (asking.HERE / release / name).read_text().splitlines())
    return [line for line in found if scene in (None, line["scene"])]


@pytest.mark.parametrize(("release", "scene"), SCENES)
def test_the_answers_of_a_release_stand(release, scene, tmp_path):
    layout, questions = asking.scenes(release)[scene]
    recorded = lines(release, "answers.jsonl", scene)
    assert [line["question"] for line in recorded] == questions
    corrected = {it["question"]: it["answer"] for it in lines(release, "corrected.jsonl", scene)}
    changed = []
    answers = list(asking.answers(release, layout, questions, tmp_path))
    for line, answer in zip(recorded, answers, strict=True):
        expected = corrected.get(line["question"], line["answer"])
        if not asking.keeps(expected, answer):
            changed.append(
                f"{line['question']}\nwas {json.dumps(expected)}\nnow {json.dumps(answer)}"
            )
    assert not changed, "\n\n".join(changed)


@pytest.mark.parametrize("release", RELEASES)
def test_each_correction_changes_a_recorded_answer_and_is_in_the_docs(release):
    recorded = {
        (it["scene"], it["question"]): it["answer"] for it in lines(release, "answers.jsonl")
    }
    upgrading = (asking.HERE.parents[1] / "docs/upgrading.md").read_text()
    assert recorded
    for line in lines(release, "corrected.jsonl"):
        assert not asking.keeps(recorded[line["scene"], line["question"]], line["answer"])
        assert f"\n| {line['row']} |" in upgrading


def test_an_answer_may_gain_keys_and_may_change_in_no_other_way():
    recorded = {"hits": [{"id": "a", "score": 1.5}], "total": 1}
    assert asking.keeps(recorded, {"hits": [{"id": "a", "score": 1.5, "new": 0}], "total": 1})
    for changed in [
        {"hits": [{"id": "a", "score": 1.5}]},
        {"hits": [{"id": "a", "score": 1.5001}], "total": 1},
        {"hits": [{"id": "a", "score": 1.5}] * 2, "total": 1},
        {"hits": [{"id": "a", "score": 1.5}], "total": True},
    ]:
        assert not asking.keeps(recorded, changed)
