"""Every view fits a phone, and axe-core finds no serious fault in it."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from using import PHONE, VIEWS, visit

TEXT = "It hunts mostly slow fish and crayfish, finding them in muddy water"
STATES = [
    *(
        {"q": '"river otter"', "view": view, "text": TEXT, "also": "mink"}
        for view in VIEWS
    ),
    {"view": "similar", "like": "RIVER-001"},
    {"q": "otter", "doc": "RIVER-001"},
    {"q": "(" + "x" * 90},
    {"q": "otetr otter", "where": "date=1900"},
    {"view": "concordance", "q": "the", "sort": "R1,date,title"},
    {},
]


def faults(page):
    # It asks for no style sheet, which the page's policy would refuse.
    found = (
        Axe()
        .run(page, options={"resultTypes": ["violations"], "preload": False})
        .response
    )
    serious = [
        it for it in found["violations"] if it["impact"] in ("serious", "critical")
    ]
    return [
        (it["id"], node["html"], node["failureSummary"])
        for it in serious
        for node in it["nodes"][:2]
    ]


@pytest.mark.parametrize(
    "page",
    [{"color_scheme": "light"}, {"color_scheme": "dark", **PHONE}],
    indirect=True,
)
def test_no_view_has_a_serious_fault_or_is_wider_than_the_screen(page, sample):
    for state in STATES:
        visit(page, sample, **state)
        if state.get("view") == "hits":
            expect(page.locator(".facet").first).to_be_attached()
        if not state:
            for panel in ["Options", "Help"]:
                page.get_by_role("button", name=panel).click()
            expect(page.locator("#help .syntax")).to_be_visible()
            page.locator("#q").fill("ott")
            expect(page.locator("#completions")).to_be_visible()
            expect(page.locator(".hint")).to_be_visible()
        assert faults(page) == [], state
        assert (
            page.evaluate("document.documentElement.scrollWidth")
            <= page.viewport_size["width"]
        )
        assert page.locator("#tabs").evaluate(
            "tabs => tabs.scrollWidth <= tabs.clientWidth"
        )
