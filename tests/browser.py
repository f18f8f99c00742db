"""Opens pages in headless Chromium."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")


@contextmanager
def visiting(url):
    """The page. Its `complaints` are its errors, and any request to somewhere else."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        page = browser.new_page(viewport={"width": 1400, "height": 800})
        page.complaints, home = [], (url.rpartition("/")[0], "data:", "blob:")
        page.on("pageerror", lambda error: page.complaints.append(error.message))
        page.on("console", lambda message: page.complaints.append(message.text))
        page.on("request", lambda r: r.url.startswith(home) or page.complaints.append(r.url))
        page.set_default_timeout(60_000)
        page.goto(url)
        yield page
        browser.close()


def rendered(path):
    """A report's DOM once its figures are drawn, and its complaints."""
    with visiting(path.as_uri()) as page:
        page.evaluate("figuresDrawn")
        return page.content(), page.complaints
