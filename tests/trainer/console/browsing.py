"""The page in headless Chromium, at the width of a phone."""

import re
from contextlib import closing, contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from benchmarks.browser import chromium
from mupilot_edge.console.server import PAGE
from tests.support import PATIENCE_S, need_program

PHONE = {"width": 360, "height": 740}
JAVASCRIPT = "text/javascript"


@contextmanager
def opened(url, query=""):
    """On a loaded machine the console can be seconds late, and the page must not hang up."""
    need_program("chromium")
    link = re.sub(r"(?<=PATIENCE_MS = )\d+", f"{PATIENCE_S}000", (PAGE / "link.js").read_text())
    with chromium() as browser, new_page(browser, url, link) as page:
        page.goto(url + query)
        yield page


@contextmanager
def new_page(browser, url, link):
    """With `link` as its link.js. It may log nothing, and ask for nothing outside `url`."""
    expect.set_options(timeout=1000 * PATIENCE_S)
    with closing(browser.new_page(viewport=PHONE)) as page:
        log = []
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("console", lambda message: log.append(message.text))
        page.on("pageerror", lambda error: log.append(error.stack))
        page.on("request", lambda asked: asked.url.startswith(url) or log.append(asked.url))
        page.route("**/link.js", lambda route: route.fulfill(body=link, content_type=JAVASCRIPT))
        yield page
        assert log == []


def press(page, name, role="button"):
    """By keyboard alone, and on a page that fits the width of a phone."""
    button = page.get_by_role(role, name=name, exact=True)
    button.wait_for()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    for _ in range(60):
        if button.evaluate("node => node === document.activeElement"):
            return page.keyboard.press("Enter")
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {name}")


def assert_accessible(page):
    """axe-core finds nothing wrong with what the page shows now."""
    violations = Axe().run(page).response["violations"]
    assert [(each["id"], each["nodes"][0]["html"]) for each in violations] == []


def keep_armed(page):
    """A loaded machine's stalls stop a run, and a user would then arm it again."""
    if page.locator("#gate strong").inner_text() in ("Disarmed", "Stopped"):
        page.locator("#arm").click(force=True)
