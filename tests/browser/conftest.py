"""A real server and a real Chromium. DENSETEXT_BINARY and CHROMIUM name them, if need be."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("DENSETEXT_BINARY", ROOT / "target/debug/densetext")
PATIENCE_MS = 90_000
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


class Address(str):
    """Where a server is. `run` gives what a command prints about its database."""

    def run(self, command, *arguments):
        return subprocess.check_output(
            [BINARY, command, self.db, *arguments], text=True
        )


@contextmanager
def served(folder, source, *flags):
    """The address of a server on a new database of a file, or of a list of records."""
    if isinstance(source, list):
        (folder / "input.jsonl").write_text("\n".join(map(json.dumps, source)))
        source = folder / "input.jsonl"
    subprocess.run(
        [BINARY, "index", folder / "test.db", source], check=True, capture_output=True
    )
    command = [BINARY, "serve", folder / "test.db", "--port", "0", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = Address(server.stdout.readline().strip())
            address.db = folder / "test.db"
            yield address
        finally:
            server.terminate()


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    with served(
        tmp_path_factory.mktemp("sample"), ROOT / "datasets/sample.trec"
    ) as address:
        yield address


@pytest.fixture(scope="session")
def reuters(tmp_path_factory):
    if "DENSETEXT_DATA" not in os.environ:
        pytest.skip("needs Reuters-21578 under DENSETEXT_DATA")
    source = Path(os.environ["DENSETEXT_DATA"]) / "reuters21578.tar.gz"
    with served(
        tmp_path_factory.mktemp("reuters"), source, "--timeout", "90"
    ) as address:
        yield address


@pytest.fixture
def serve(tmp_path):
    """`with serve(records) as address:`"""
    return lambda records, *flags: served(tmp_path, records, *flags)


@pytest.fixture(scope="session")
def browser():
    names = [
        os.environ.get("CHROMIUM", "chromium"),
        "chromium-browser",
        "google-chrome",
    ]
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "install Chromium, or name it in CHROMIUM"
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def page(browser, request):
    """A tab in which no script fails, no policy is broken, and only loopback is asked."""
    context = browser.new_context(**getattr(request, "param", {}))
    context.set_default_timeout(PATIENCE_MS)
    page, faults = context.new_page(), []

    def on_message(message):
        # The browser also logs each answer that has the status of an error.
        if message.type == "error" and not message.text.startswith(
            "Failed to load resource"
        ):
            faults.append(message.text)

    def on_request(sent):
        if not sent.url.startswith("http://127.0.0.1:"):
            faults.append(f"asked for {sent.url}")

    page.on("console", on_message)
    page.on("request", on_request)
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    yield page
    context.close()
    assert faults == []
