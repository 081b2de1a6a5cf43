"""Every number that can be chosen leads to a view with that same number."""

import re

import pytest
from playwright.sync_api import expect
from using import settle, visit

CELLS = ".figures td a"
PASSAGE = "The company said it has signed a letter of intent to acquire the U.S. unit"


def follow(page, address, selector, most=5):
    """Follows some links, spread over all of them, and compares each one's last number with the count there."""
    expect(page.locator(selector).first).to_be_attached()
    links = page.locator(selector).evaluate_all(
        """links => links.map((link) => [link.getAttribute("href"),
            (link.querySelector(".value, small") ?? link).textContent])"""
    )
    step = max(1, len(links) // most) | 1
    for href, figure in links[::step]:
        page.evaluate(
            "href => { history.pushState({}, '', href); dispatchEvent(new Event('popstate')); }",
            href,
        )
        is_occurrences = re.search("view=(concordance|neighbours)", href)
        noun = "occurrence" if is_occurrences else "document"
        expect(page.locator("#summary")).to_have_attribute("aria-busy", "false")
        assert re.search(
            rf"(^| ){figure} {noun}", page.locator(".counts").inner_text()
        ), href


@pytest.mark.parametrize(
    "mode", [{}, {"exact": 1}, {"stem": "english"}, {"within": "sentence"}]
)
def test_words_lead_to_their_own_counts_in_every_mode(page, reuters, mode):
    narrow = {"where": "topics=cocoa", **mode}
    for state, selector in [
        ({"view": "neighbours", "q": "cocoa"}, "a.row"),
        ({"view": "neighbours", "q": "buffer stock"}, "a.row"),
        ({"view": "collocates", "q": "cocoa"}, CELLS),
        ({"view": "ngrams", "n": "2..4"}, CELLS),
        ({"view": "keywords", "by": "places", "group": "uk"}, CELLS),
    ]:
        visit(page, reuters, **state, **narrow)
        follow(page, reuters, selector)


@pytest.mark.parametrize(
    "state, selector",
    [
        ({"q": "chernobyl", "view": "groups", "by": "date"}, CELLS),
        ({"q": "chernobyl", "view": "groups", "by": "id"}, CELLS),
        ({"q": "oil", "view": "groups", "by": "places"}, CELLS),
        ({"q": "oil", "view": "groups", "by": "date:day", "where": "places=uk"}, CELLS),
        ({"q": "oil", "view": "timeline", "also": "gold silver"}, CELLS),
        ({"view": "keywords", "by": "date:month", "group": "1987-10"}, CELLS),
        ({"view": "ngrams", "q": "cocoa sugar", "all": 1}, CELLS),
        (
            {"view": "overlap", "text": PASSAGE, "min-words": 4},
            ".figures td:nth-child(3) a",
        ),
        ({"q": "oil"}, ".facet li a:first-child"),
        ({"view": "hits", "where-exact": "places!=usa"}, ".facet li a:first-child"),
        ({"q": "oil", "where": "places=USA"}, ".notice a:has(small)"),
    ],
)
def test_groups_facets_and_passages_lead_to_their_own_counts(
    page, reuters, state, selector
):
    visit(page, reuters, **state)
    follow(page, reuters, selector)


def test_values_that_only_look_alike_stay_apart(page, serve):
    values = [
        "007",
        "7",
        "7",
        "7.0",
        "a*",
        "ab",
        "a..c",
        "{a,b}",
        "a  b",
        "a b",
        "=x",
        "",
        None,
    ]
    records = [
        {"id": n, "text": "otter", "kind": value} for n, value in enumerate(values * 2)
    ]
    with serve(records) as address:
        visit(page, address, q="otter", view="groups", by="kind")
        follow(page, address, CELLS, most=99)
        visit(page, address, q="otter")
        page.get_by_role("link", name="kind is not 7", exact=True).click()
        expect(page.locator(".counts")).to_contain_text("22 documents")
        page.get_by_role("button", name="Options").click()
        page.get_by_label("Value", exact=True).focus()
        expect(page.locator("#filter-values option[value='007']")).to_be_attached()
        page.keyboard.type("007\n")
        expect(page.locator(".counts")).to_contain_text("2 documents, 2 occ")


@pytest.mark.parametrize(
    "state, typed",
    [
        ({"where": "places=uk"}, "cru"),
        ({"stem": "english"}, "oil pri"),
        ({}, '="Saudi Ara'),
    ],
)
def test_a_completion_leads_to_its_own_count(page, reuters, state, typed):
    visit(page, reuters, **state)
    page.locator("#q").fill(typed)
    option = page.locator("#completions [role=option]").first
    figure = option.locator("small").inner_text()
    option.click()
    settle(page)
    expect(page.locator(".counts")).to_contain_text(f", {figure} occurrence")


def test_neighbours_of_bare_words_are_those_of_the_phrase(page, reuters):
    visit(page, reuters, q="interest rates", view="neighbours")
    expected = [
        line.split("\t")
        for line in reuters.run("next", "interest rates", "-k20").splitlines()
    ]
    expect(page.locator(".after .row")).to_have_text(
        [word + count for count, word in expected]
    )
    occurrences = reuters.run("count", '"interest rates"').split()[2]
    expect(page.locator(".counts")).to_contain_text(f"{int(occurrences):,} occurrences")


def test_keywords_compare_two_groups_within_the_filters(page, reuters):
    visit(page, reuters, view="keywords", by="places", group="uk", where="topics=crude")
    page.get_by_label("against").select_option("japan")
    sides = "--where topics=crude --where places=uk --against topics=crude --against places=japan"
    first = reuters.run("keywords", *sides.split(), "-k1").split()
    expect(page.locator("tbody tr").first.locator("th, td")).to_contain_text(
        [first[4], *first[:2]]
    )
