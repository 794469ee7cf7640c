"""Headless Chromium, and the live view that it looks at."""

import re
import shutil
from contextlib import contextmanager

import pytest

from support.processes import wait_for

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
MARKUP = '<img src=x onerror="window.hacked=1"></script><b>&amp;'


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    if not CHROMIUM:
        pytest.skip("needs Chromium on the path")
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser
        browser.close()


def new_page(browser, **options):
    """Returns a page whose `faults` gets each script error and each breach of its policy."""
    page = browser.new_page(**{"viewport": {"width": 1280, "height": 800}, **options})
    page.set_default_timeout(60_000)
    page.faults = []
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("console", lambda it: "Content Security" in it.text and page.faults.append(it.text))
    return page


def address_of(process):
    def printed():
        assert process.poll() is None, process.output
        return re.search(r"The live view is at (\S+)\n", process.output)

    return wait_for(printed, "the address of the live view", 120)[1]


def device(page, name):
    return page.locator("#map").get_by_title(name, exact=True)


def drag(page, name, right_px, down_px):
    box = device(page, name).bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + right_px, y + down_px, steps=5)
    page.mouse.up()
