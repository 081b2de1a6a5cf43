"""What the tests of the page have in common."""

import csv
import io
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

from playwright.sync_api import expect

PHONE = {
    "viewport": {"width": 360, "height": 740},
    "is_mobile": True,
    "has_touch": True,
}
# Each view, and something that it shows.
VIEWS = {
    "hits": ".hits",
    "concordance": ".concordance",
    "neighbours": ".sides",
    "collocates": ".figures",
    "ngrams": ".figures",
    "keywords": ".figures",
    "groups": ".groups",
    "timeline": ".timeline svg",
    "overlap": ".paste",
    "bytes": ".strips",
    "blocks": ".map",
}


def visit(page, address, /, **state):
    page.goto(f"{address}?{urlencode(state, doseq=True)}")
    settle(page)


def settle(page):
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")


def state_of(page):
    return {
        name: values[0] for name, values in parse_qs(urlsplit(page.url).query).items()
    }


def saved(page, button="Save as CSV"):
    """The text of the file that a button saves."""
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return Path(download.value.path()).read_text()


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))
