"""The page, used as a person would use it."""

import itertools
import re

import pytest
from playwright.sync_api import expect
from using import PHONE, VIEWS, settle, state_of, visit


def ranked_ids(page, address, **params):
    hits = page.request.get(f"{address}api/search", params=params).json()["hits"]
    return [hit["id"] for hit in hits]


def test_search_page_on_open_a_document_and_go_back(page, sample):
    visit(page, sample)
    page.keyboard.type("river")
    expect(page.locator(".counts")).to_have_text("20 documents, 28 occurrences")
    expect(page.locator(".hits .id")).to_have_text(ranked_ids(page, sample, q="river"))
    assert {text.lower() for text in page.locator(".hits mark").all_inner_texts()} == {
        "river"
    }

    page.get_by_role("link", name="Next").click()
    second_page = ranked_ids(page, sample, q="river", offset=10)
    expect(page.locator(".hits .id")).to_have_text(second_page)
    expect(page.locator(".place")).to_have_text("11–20 of 20 documents")
    expect(page.get_by_role("link", name="Next")).to_have_count(0)

    hit = page.locator(".hit").last
    hit.scroll_into_view_if_needed()
    title, scrolled = hit.locator("h2").inner_text(), page.evaluate("scrollY")
    hit.locator(".snippet").click()
    expect(page.locator("h1")).to_have_text(title)
    expect(page.locator(".current")).to_have_text(re.compile("river", re.IGNORECASE))
    assert state_of(page)["doc"] == second_page[-1]

    page.go_back()
    expect(page.locator(".hits .id")).to_have_text(second_page)
    expect(hit).to_be_focused()
    assert page.evaluate("scrollY") == scrolled > 0
    page.go_back()
    expect(page.locator(".place")).to_have_text("1–10 of 20 documents")
    # All the typing made one entry in the history.
    page.go_back()
    expect(page.locator(".home")).to_be_visible()
    expect(page.locator("#q")).to_have_value("")


def test_a_syntax_error_is_shown_at_its_place(page, sample):
    visit(page, sample)
    page.locator("#q").fill("🦦 otter (mink")
    expect(page.get_by_role("alert")).to_contain_text(
        "This parenthesis is never closed"
    )
    expect(page.locator("#fault mark")).to_have_text("(")
    expect(page.locator("#q")).to_have_attribute("aria-invalid", "true")
    expect(page.locator("main .syntax")).to_be_visible()
    page.get_by_role("link", name="Search it as plain text").click()
    expect(page.locator(".hits li")).to_have_count(7)
    expect(page.get_by_role("alert")).to_be_empty()


def test_documents_ids_and_queries_stay_text(page, serve):
    name = '<script>alert(1)</script>"><img src=x onerror=alert(2)>&doc=#'
    text = "żółć 🦦 a <script> & otter </script><b>&amp;</b> \x1b[31m"
    records = [{"id": name, "title": f"{name}!", "text": text, name: f"{name}."}]
    records.append({"id": "other", "text": "mink", "date": "1987-03-02"})
    with serve(records) as address:

        def assert_only_text():
            assert (
                page.locator("body :is(script, img:not(.brand img), .text b)").count()
                == 0
            )

        visit(page, address, q="otter")
        expect(page.locator(".hits .id")).to_have_text(name)
        expect(page.locator(".snippet")).to_contain_text(
            "a <script> & otter </script><b>&amp;</b>"
        )
        expect(page.locator(".snippet mark")).to_have_text("otter")
        assert_only_text()
        page.locator(".hit").click()
        expect(page.locator("h1")).to_have_text(f"{name}!")
        expect(page.locator(".stepper .id")).to_have_text(name)
        expect(page.locator(".text")).to_contain_text(text.replace("\x1b", "␛"))
        expect(page.locator(".facts")).to_have_text(f"{name}{name}.")
        assert_only_text()
        for view, own in VIEWS.items():
            by = {"groups": name, "timeline": "date:year"}.get(view, "")
            state = {
                "view": view,
                "by": by,
                "text": text,
                "min-count": 1,
                "min-words": 2,
            }
            visit(page, address, q='"<script>" otter', **state)
            expect(page.locator(own)).to_be_visible()
            assert_only_text()
        for state in [
            {"q": f"({name}"},
            {"doc": f"{name}?"},
            {"q": "otter", "where": name},
        ]:
            visit(page, address, **state)
            expect(page.locator("body")).to_contain_text("<script>alert(1)")
            assert_only_text()
        # Even a mistake in the page's own code could not make markup of a string.
        probe = "try { document.body.innerHTML = '<b>'; } catch (error) { error.name }"
        other = page.context.new_page()
        other.goto(address)
        assert other.evaluate(probe) == "TypeError"


def test_words_are_completed_and_in_a_phrase_by_what_follows(page, sample):
    visit(page, sample)
    options = page.locator("#completions bdi")
    page.keyboard.type("+migra")
    expect(options).to_have_text(["migrate", "migrates", "migrated"])
    for key in ["ArrowDown", "ArrowDown", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#q")).to_have_value("+migrates")
    expect(page.locator(".counts")).to_have_text("3 documents, 3 occurrences")

    page.locator("#q").fill('"sea ')
    expect(options.first).to_have_text("otter")
    options.first.click()
    page.keyboard.type('"')
    expect(page.locator(".hits mark").first).to_have_text(
        re.compile("sea otter", re.IGNORECASE)
    )


def test_switches_and_filters_live_in_the_address(page, sample):
    visit(page, sample, q="Otters")
    expect(page.locator(".counts")).to_have_text("2 documents, 2 occurrences")
    page.get_by_label("Stem", exact=True).check()
    expect(page.locator(".counts")).to_have_text("6 documents, 18 occurrences")
    page.get_by_role("button", name="Options").click()
    page.get_by_label("Field", exact=True).select_option("date")
    page.get_by_label("Value", exact=True).fill("2024-01")
    page.get_by_role("button", name="Add filter").click()
    expect(page.locator(".hits li")).to_have_count(2)
    assert state_of(page) == {"q": "Otters", "stem": "english", "where": "date=2024-01"}

    page.reload()
    expect(page.locator(".hits li")).to_have_count(2)
    expect(page.get_by_label("Stem", exact=True)).to_be_checked()
    page.get_by_role("link", name="Remove date=2024-01").click()
    page.get_by_label("Exact").check()
    expect(page.get_by_label("Stem", exact=True)).not_to_be_checked()
    assert state_of(page) == {"q": "Otters", "exact": "1"}


def test_a_missing_word_gets_the_nearest(page, sample):
    visit(page, sample, q="+river +otetr")
    page.get_by_role("link", name="otter", exact=True).click()
    expect(page.locator("#q")).to_have_value("+river +otter")
    expect(page.locator(".hits")).to_be_visible()


def test_everything_works_by_keyboard(page, sample):
    visit(page, sample, q="heron")
    page.keyboard.press("/")
    page.keyboard.type('"river otter"\n')
    expect(page.locator(".hits li")).to_have_count(5)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator(".counter")).to_have_text("1 of 3")
    for key, place in [
        ("j", "2 of 3"),
        ("j", "3 of 3"),
        ("j", "1 of 3"),
        ("k", "3 of 3"),
    ]:
        page.keyboard.press(key)
        expect(page.locator(".counter")).to_have_text(place)
    page.reload()
    expect(page.locator(".counter")).to_have_text("3 of 3")
    page.keyboard.press("Escape")
    expect(page.locator(".hits a").first).to_be_focused()
    tabs = [
        "hits",
        "concordance",
        "neighbours collocates ngrams keywords",
        "groups timeline",
    ]
    for number, tab in enumerate([*tabs, "overlap", "bytes blocks"], 1):
        page.keyboard.press(str(number))
        for view in tab.split():
            if " " in tab:
                page.locator(f"#view-{view}").press("Enter")
                settle(page)
                expect(page.locator(f"#view-{view}[aria-current]")).to_be_focused()
            expect(page.locator(VIEWS[view])).to_be_visible()
    page.keyboard.press("?")
    page.locator("#help").get_by_role("link", name='"river otter"', exact=True).press(
        "Enter"
    )
    expect(page.locator(".counts")).to_have_text("5 documents, 9 occurrences")


def test_a_concordance_line_opens_at_its_own_match(page, sample):
    visit(page, sample, q='"river otter"', view="concordance")
    marks = page.locator(".line mark")
    expect(marks).to_have_count(9)
    assert len({round(mark.bounding_box()["x"]) for mark in marks.all()}) == 1
    page.locator(".line").nth(2).click()
    expect(page.locator(".counter")).to_have_text("3 of 3")
    page.get_by_role("link", name="Back").click()
    page.get_by_label("Sort by").select_option("R1")
    settle(page)
    following = [
        re.findall(r"\w+", text.lower())[2]
        for text in page.locator(".right").all_inner_texts()
    ]
    assert following == sorted(following)


def test_bars_are_to_scale_and_lead_on(page, sample):
    visit(page, sample, q='"river otter"', view="neighbours")
    rows = page.locator(".before .row")
    expect(rows.nth(0)).to_have_text("the3")
    expect(rows.nth(1)).to_have_text("american2")
    widths = [rows.nth(place).locator("i").bounding_box()["width"] for place in (0, 1)]
    assert widths[1] / widths[0] == pytest.approx(2 / 3, abs=0.01)
    rows.nth(1).click()
    expect(page.locator("#q")).to_have_value('"american river otter"')

    visit(page, sample, q="otter", view="groups", by="date:month")
    page.locator(".groups tr", has_text="2024-01").get_by_role("link").first.click()
    expect(page.locator(".hits li")).to_have_count(2)


def test_the_pictures_show_what_the_api_says(page, sample):
    visit(page, sample, q='"river otter"', view="blocks")
    whole = page.request.get(f"{sample}api/blocks?q=%22river+otter%22&cells=1").json()
    plan = whole["explain"]
    expect(page.locator(".tile b").first).to_have_text(str(plan["blocks_scanned"]))
    expect(page.locator(".map .matched")).to_have_count(9)
    fills = page.locator(".map .cell").evaluate_all(
        "cells => cells.map((cell) => Number(cell.style.getPropertyValue('--scan')))"
    )
    share = sum(fills) / len(fills)
    assert share == pytest.approx(whole["scanned"][0] / plan["text_bytes"], abs=0.002)
    page.locator(".map .matched").last.click()
    expect(page.locator(".stepper .id")).to_have_text("RIVER-007")

    visit(page, sample, view="bytes")
    stats = page.request.get(f"{sample}api/stats").json()
    drawn = [
        page.locator(part).bounding_box()["width"]
        for part in ("i[title^='text:']", "i.input")
    ]
    assert drawn[0] / drawn[1] == pytest.approx(
        stats["sections"]["text"] / stats["input_bytes"], abs=0.01
    )


def test_a_long_document_is_stepped_through_in_parts(page, serve):
    filler = "heron and pike\n" * 30_000
    with serve(
        [{"id": "long", "text": f"otter one {filler} otter two {filler}the end"}]
    ) as address:
        visit(page, address, q="otter", view="blocks")
        page.locator(".map .zoom").first.click()
        expect(page.get_by_role("link", name="Show all")).to_be_visible()
        expect(page.locator(".map .matched")).to_have_count(1)

        visit(page, address, q="otter", doc="long")
        expect(page.locator(".counter")).to_have_text("1 of 2")
        expect(page.locator(".text")).not_to_contain_text("otter two")
        button = page.get_by_role("button", name="Next match")
        spot = button.bounding_box()
        button.press("Enter")
        expect(page.locator(".counter")).to_have_text("2 of 2")
        expect(button).to_be_focused()
        assert button.bounding_box() == spot
        expect(page.locator(".current")).to_be_in_viewport()
        later = page.get_by_role("button", name="Show later text")
        for _ in range(3):
            later.click()
        expect(later).to_be_hidden()
        assert (
            page.locator(".text").text_content().endswith(f"otter two {filler}the end")
        )


def test_a_stopped_query_and_a_stopped_server_are_told(page, serve):
    records = [{"id": str(number), "text": "a b c " * 1000} for number in range(100)]
    with serve(records, "--timeout", "1") as address:
        visit(
            page,
            address,
            q=" ".join(f'"{"a b " * 25}c"~{slop}' for slop in range(940, 1000)),
        )
        expect(page.locator(".notice")).to_contain_text("stopped at the time limit")
    page.get_by_role("button", name="Try again").click()
    expect(page.locator(".notice")).to_contain_text("The server does not answer")


@pytest.mark.parametrize("page", [PHONE], indirect=True)
def test_a_phone_joins_wrapped_lines_and_keeps_the_marks(page, serve):
    line = "the heron and the pike " * 3
    with serve(
        [{"id": "d", "text": f"Short\r\n{line}\r\n{line}\notter\n\nend"}]
    ) as address:
        visit(page, address, q="otter", doc="d")
        assert (
            page.locator(".text").text_content()
            == f"Short\r\n{line}  {line} otter\n\nend"
        )
        expect(page.locator(".current")).to_have_text("otter")


@pytest.mark.parametrize("page", [{"color_scheme": "dark"}], indirect=True)
def test_the_theme_follows_the_system_until_it_is_switched(page, sample):
    def brightness():
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        return max(map(int, re.findall(r"\d+", colour)))

    visit(page, sample)
    assert brightness() < 64
    page.get_by_role("button", name="Switch between light and dark").click()
    page.reload()
    settle(page)
    assert brightness() > 192


def test_a_hit_has_its_title_once_and_a_snippet_of_its_body(page, sample, reuters):
    visit(page, sample, q="otter")
    expect(page.locator(".hit h2").first).to_have_text("Sea otter or river otter?")
    expect(page.locator(".snippet").first).to_have_text(
        re.compile("^An otter in salt water")
    )
    expect(page.locator(".snippet").nth(1)).to_have_text(
        re.compile("^The North American river")
    )
    assert set(page.locator(".snippet mark").all_inner_texts()) == {"otter", "Otter"}
    assert not any(
        "2024-" in text for text in page.locator(".snippet").all_inner_texts()
    )
    visit(page, reuters, q="chernobyl")
    expect(page.locator(".hit h2").first).to_have_text(
        re.compile("^CHERNOBYL TO CAUSE")
    )
    expect(page.locator(".snippet").first).to_have_text(
        re.compile("^BRUSSELS, April 2")
    )


def test_hints_and_offers_find_something(page, reuters):
    visit(page, reuters, q="petrolium prices")
    page.get_by_role("link", name="petroleum", exact=True).click()
    expect(page.locator("#q")).to_have_value("petroleum prices")
    visit(page, reuters, q="Reagon", exact=1)
    expect(page.locator(".hint a").first).to_have_text("Reagan")
    visit(page, reuters)
    examples = page.locator("main .syntax a")
    assert examples.count() > 9 and "otter" not in page.locator("main").inner_text()
    page.keyboard.type('="Saudi Ara')
    expect(page.locator("#completions bdi").first).to_have_text("Arabia")
    page.locator("#q").fill('"crude ')
    page.locator("#q").blur()
    expect(page.locator(".hits mark").first).to_have_text(
        re.compile("crude", re.IGNORECASE)
    )
    expect(page.get_by_role("alert")).to_be_empty()


def test_hits_are_browsed_sorted_and_ranked_as_by_the_command(page, sample):
    def shown_as(*command):
        found = sample.run(*command, "--csv").splitlines()[1:]
        expect(page.locator(".hits .id")).to_have_text(
            [row.split(",")[1] for row in found]
        )

    visit(page, sample)
    page.get_by_role("link", name="browse all the documents").click()
    expect(page.locator(".counts")).to_have_text("40 documents")
    page.get_by_label("Sort by").select_option("date:desc")
    shown_as("search", "--sort", "date:desc")
    page.get_by_label("From date").fill("2024-03")
    page.get_by_label("To date").fill("2024-05")
    page.keyboard.press("Enter")
    shown_as("search", "--sort", "date:desc", "--where", "date=2024-03..2024-05")
    visit(page, sample, q="river otter", sort="date")
    page.get_by_label("Model").select_option("best")
    shown_as("search", "river otter", "--model", "best")
    page.get_by_role("link", name="Similar to RIVER-003").click()
    shown_as("similar", "RIVER-003")
    visit(page, sample, q=r"\d+ metres")
    page.get_by_role("button", name="Options").click()
    page.get_by_label("Regular expression", exact=True).check()
    shown_as("search", "--regex", r"\d+ metres")


def test_focus_scroll_and_history_are_as_one_expects(page, sample):
    visit(page, sample, q="river", view="groups", by="date:year")
    page.get_by_label("Group by").focus()
    for by in ["date:month", "date:day"]:
        page.keyboard.press("ArrowDown")
        expect(page.locator("thead th").first).to_have_text(by.replace(":", ", by "))
        expect(page.get_by_label("Group by")).to_be_focused()
    page.evaluate("scrollTo(0, 300)")
    page.reload()
    settle(page)
    assert page.evaluate("scrollY") == 300

    page.get_by_role("button", name="Options").click()
    page.get_by_label("Value", exact=True).press("Escape")
    expect(page.locator("#options")).to_be_hidden()
    expect(page.get_by_role("button", name="Options")).to_be_focused()

    visit(page, sample)
    for word in ["otter", "salmon"]:
        page.keyboard.press("Control+a")
        page.keyboard.type(word)
        expect(page).to_have_url(f"{sample}?q={word}")
    page.go_back()
    expect(page.locator("#q")).to_have_value("otter")

    page.route("**/api/count?*", lambda route: route.abort())
    visit(page, sample, q="mink")
    expect(page.locator("#summary")).to_contain_text(
        "Not counted: the server does not answer"
    )


def test_long_work_is_shown_lets_others_pass_and_can_be_cancelled(page, serve):
    records = [{"id": str(number), "text": "a b c " * 1000} for number in range(2000)]
    endless = " ".join(f'"{"a b " * 25}c"~{slop}' for slop in range(940, 1000))
    with serve(records, "--timeout", "600") as address:
        page.goto(f"{address}?view=collocates&q={endless}")
        expect(page.locator("#working")).to_contain_text(re.compile(r"Working… \d+ s"))
        assert page.request.get(f"{address}api/count?q=a").json()["documents"] == 2000
        page.get_by_role("button", name="Cancel").click()
        expect(page.locator(".notice")).to_contain_text("It was cancelled")
        expect(page.locator("#working")).to_be_hidden()


def test_choices_outlast_a_visit_to_another_view(page, sample):
    visit(page, sample, q="otter", view="concordance", sort="R1,L1", where="date=2024")
    page.get_by_role("link", name="Check a text").click()
    page.get_by_label("Paste a text").fill("a draft")
    page.get_by_role("link", name="Remove date=2024").press("Enter")
    expect(page.locator("main")).to_be_focused()
    expect(page.get_by_label("Paste a text")).to_have_value("a draft")
    page.get_by_role("link", name="Concordance").click()
    expect(page.get_by_label("then by", exact=True)).to_have_value("L1")


def test_a_concordance_from_right_to_left_is_mirrored(page, serve):
    with serve(
        [{"id": n, "text": "يعيش ثعلب الماء في النهر الكبير"} for n in range(3)]
    ) as address:
        visit(page, address, q="في", view="concordance")
        parts = [".right", ".left", ".id", "label"]
        boxes = [page.locator(f".line {part}").first.bounding_box() for part in parts]
        assert all(
            a["x"] + a["width"] <= b["x"] + 1 for a, b in itertools.pairwise(boxes)
        )
        page.get_by_label("Select line 1").check()
