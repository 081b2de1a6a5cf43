"""The page, used as a person would use it."""

import re
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
from playwright.sync_api import expect

PHONE = {
    "viewport": {"width": 360, "height": 740},
    "is_mobile": True,
    "has_touch": True,
}
# Each view, and something that only it shows.
VIEWS = {
    "": ".hits",
    "concordance": ".concordance",
    "neighbours": ".sides",
    "groups": ".groups",
    "blocks": ".map",
    "bytes": ".strips",
}


def visit(page, address, **state):
    page.goto(f"{address}?{urlencode(state)}")
    settle(page)


def settle(page):
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")


def state_of(page):
    return {
        name: values[0] for name, values in parse_qs(urlsplit(page.url).query).items()
    }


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

    hit = page.locator(".hits a").last
    hit.scroll_into_view_if_needed()
    title, scrolled = hit.inner_text(), page.evaluate("scrollY")
    hit.click()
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
        page.locator(".hits a").click()
        expect(page.locator("h1")).to_have_text(f"{name}!")
        expect(page.locator(".stepper .id")).to_have_text(name)
        expect(page.locator(".text")).to_contain_text(text.replace("\x1b", "␛"))
        expect(page.locator(".facts")).to_have_text(f"{name}{name}.")
        assert_only_text()
        for view, own in VIEWS.items():
            visit(page, address, q='"<script>" otter', view=view, by="id")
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
    for number, own in enumerate(VIEWS.values(), 1):
        page.keyboard.press(str(number))
        expect(page.locator(own)).to_be_visible()
    page.keyboard.press("?")
    page.locator("#help").get_by_role("link", name="otetr~1").press("Enter")
    expect(page.locator(".counts")).to_have_text("6 documents, 16 occurrences")


def test_a_concordance_line_opens_at_its_own_match(page, sample):
    visit(page, sample, q='"river otter"', view="concordance")
    marks = page.locator(".line mark")
    expect(marks).to_have_count(9)
    assert len({round(mark.bounding_box()["x"]) for mark in marks.all()}) == 1
    page.locator(".line").nth(2).click()
    expect(page.locator(".counter")).to_have_text("3 of 3")
    page.get_by_role("link", name="Back").click()
    page.get_by_role("link", name="Right", exact=True).click()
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
    page.locator(".groups .row", has_text="2024-01").click()
    expect(page.locator(".hits li")).to_have_count(2)


def test_the_pictures_show_what_the_api_says(page, sample):
    visit(page, sample, q='"river otter"', view="blocks")
    whole = page.request.get(f"{sample}api/blocks?q=%22river+otter%22&cells=1").json()
    plan = whole["explain"]
    expect(page.locator(".tile b").first).to_have_text(str(plan["blocks_scanned"]))
    expect(page.locator(".map .scanned.matched")).to_have_count(9)
    share = page.locator(".map .scanned").count() / page.locator(".map i").count()
    assert share == pytest.approx(whole["scanned"][0] / plan["text_bytes"], abs=0.02)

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
        page.locator(".map a").first.click()
        expect(page.get_by_role("link", name="Show all")).to_be_visible()
        expect(page.locator(".map .matched")).to_have_count(1)

        visit(page, address, q="otter", doc="long")
        expect(page.locator(".counter")).to_have_text("1 of 2")
        expect(page.locator(".text")).not_to_contain_text("otter two")
        page.get_by_role("button", name="Next match").click()
        expect(page.locator(".counter")).to_have_text("2 of 2")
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
def test_every_view_fits_a_phone(page, sample):
    states = [{"q": "river otter", "view": view} for view in VIEWS]
    for state in [
        {},
        {"q": "(" + "x" * 90},
        {"q": "otter", "doc": "RIVER-001"},
        *states,
    ]:
        visit(page, sample, **state)
        for panel in ["Options", "Help"]:
            page.get_by_role("button", name=panel).tap()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, state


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
