"""What the page sorts, saves and copies is what the command line prints, and stays text."""

import datetime
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect
from using import rows_of, saved, settle, visit

SVG = "{http://www.w3.org/2000/svg}"
HOSTILE = ['=HYPERLINK("x")', "+1+1", "@SUM(1)", "<script>alert(1)</script>", "-2+3"]


def test_a_concordance_is_sorted_and_saved_as_a_whole(page, reuters):
    visit(page, reuters, q='"crude oil"', view="concordance")
    for label, key in [("Sort by", "R1"), ("then by", "places"), ("and then by", "L1")]:
        page.get_by_label(label, exact=True).select_option(key)
        settle(page)
    expected = reuters.run(
        "grep",
        '"crude oil"',
        "--sort=R1,places,L1",
        "--show=places",
        "--width=100",
        "--csv",
    )
    assert saved(page) == expected
    expect(page.locator("main")).to_contain_text("Saved all 428 rows")
    shown = []
    for _ in range(3):
        shown += page.locator(".line a").evaluate_all(
            "links => links.map(({ search }) => ['doc', 'at'].map((name) => new URLSearchParams(search).get(name)))"
        )
        page.get_by_role("link", name="Next").click()
        settle(page)
    assert shown == [[row["id"], row["start"]] for row in rows_of(expected)[:150]]


@pytest.mark.parametrize(
    "state, command",
    [
        (
            {"q": "cocoa", "sort": "date"},
            "search cocoa --sort date --show text.title,date",
        ),
        (
            {"q": "cocoa", "view": "collocates", "measure": "t"},
            "collocates cocoa --measure t",
        ),
        (
            {"view": "ngrams", "n": 3, "where": "topics=tea"},
            "ngrams -n3 --where topics=tea",
        ),
        (
            {"view": "keywords", "by": "topics", "group": "tea"},
            "keywords --where topics=tea",
        ),
    ],
)
def test_a_saved_table_is_the_commands(page, reuters, state, command):
    visit(page, reuters, **state)
    expected = reuters.run(*command.split(), "-k99999", "--csv")
    assert saved(page) == expected and len(rows_of(expected)) > 100


def test_a_file_that_is_cut_says_so(page, reuters):
    visit(page, reuters, q="the", view="concordance")
    lines = saved(page)
    rows = len(rows_of(lines))
    assert (
        lines == reuters.run("grep", "the", "--csv", "--width=100", f"-m{rows}")
        and rows > 50_000
    )
    expect(page.locator(".warning")).to_contain_text(
        f"Saved only the first {rows:,} rows"
    )
    visit(page, reuters, view="ngrams")
    assert len(rows_of(saved(page))) == 100_000
    expect(page.locator(".warning")).to_contain_text("the first 100,000 rows")


def test_all_of_5000_days_are_grouped_and_a_gap_is_as_wide_as_its_time(page, serve):
    start = datetime.date(1990, 1, 1)
    days = [start + datetime.timedelta(n + 2500 * (n >= 2500)) for n in range(5000)]
    text = ["heron pike", "otter heron otter"]
    records = [
        {"id": n, "date": str(day), "text": text[n > 4900]}
        for n, day in enumerate(days)
    ]
    with serve(records) as address:
        expected = address.run("count", "otter", "--by", "date:day", "--csv")
        visit(page, address, q="otter", view="groups", by="date:day", page=50)
        expect(page.locator(".place")).to_have_text("4,901–5,000 of 5,000 groups")
        shown = [
            row.split("\t")[:3] for row in page.locator("tbody tr").all_inner_texts()
        ]
        columns = ["group", "documents", "occurrences"]
        assert shown == [
            [row[name] for name in columns] for row in rows_of(expected)[4900:]
        ]
        assert saved(page) == expected
        visit(page, address, q="otter", view="groups", by="date")
        expect(page.locator(".place")).to_have_text("1–99 of 99 groups")

        visit(page, address, q="otter", view="timeline", by="date:day")
        page.get_by_label("Another query").fill("pike")
        page.keyboard.press("Enter")
        expect(page.locator(".series")).to_have_count(2)
        assert len(rows_of(saved(page))) == 10_000
        path = ElementTree.fromstring(saved(page, "Save as SVG")).find(
            f"{SVG}g/{SVG}path"
        )
        stretches = [
            [float(point.split()[0]) for point in stretch.split("L")]
            for stretch in path.get("d").split("M")[1:]
        ]
        assert [len(stretch) for stretch in stretches] == [2500, 2500]
        (a, *_, b), (c, *_, d) = stretches
        assert [c - b, d - c] == pytest.approx([b - a] * 2, abs=0.5)


@pytest.mark.parametrize(
    "page", [{"permissions": ["clipboard-read", "clipboard-write"]}], indirect=True
)
def test_formulas_and_markup_stay_text_in_files_and_copies(page, serve):
    records = [
        {
            "id": text,
            "text": f"{text} river otter {text}",
            "kind": text,
            "date": f"198{n}-01-02",
        }
        for n, text in enumerate(HOSTILE)
    ]

    def assert_harmless(cells):
        assert any("HYPERLINK" in cell for cell in cells)
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)

    with serve(records) as address:
        for state in [
            {},
            {"view": "groups", "by": "kind"},
            {"view": "overlap", "text": records[0]["text"], "min-words": 2},
            {
                "view": "timeline",
                "also": ['="HYPERLINK"', "\\<script>alert\x01\x0c</script>"],
            },
            {"view": "concordance"},
        ]:
            visit(page, address, q="otter", **state)
            assert_harmless(
                [cell for row in rows_of(saved(page)) for cell in row.values()]
            )
            if "also" in state:
                picture = ElementTree.fromstring(saved(page, "Save as SVG"))
                assert not picture.findall(f".//{SVG}script")
                assert "\\<script>alert␁ </script>" in picture.itertext()

        def copied():
            lines = page.evaluate("navigator.clipboard.readText()").splitlines()
            return [line.split("\t") for line in lines]

        for line in (1, 3):
            page.get_by_label(f"Select line {line}").check()
        page.locator(".line a").first.click()
        page.get_by_role("link", name="Back").click()
        page.get_by_role("button", name="Copy").click()
        expect(page.locator("main")).to_contain_text("Copied 2 lines")
        assert [(row[0], row[2]) for row in copied()] == [
            (f"'{HOSTILE[n]}", "otter") for n in (0, 2)
        ]
        page.locator(".concordance").select_text()
        page.keyboard.press("Control+c")
        assert len(copied()) == 5
        assert_harmless([cell for row in copied() for cell in row])
