"""The phone's standing notices and the watching link, in a browser."""

import pytest
from playwright.sync_api import expect

from mupilot_edge.console.guards import Guard
from tests.edge.console.support import Client
from tests.edge.console.test_notices import write_run
from tests.edge.live.front_ends import Phones, made, soon
from tests.edge.live.rig import eager_model
from tests.trainer.console.browsing import assert_accessible, opened


@pytest.mark.slow
def test_a_crash_stays_in_view_and_the_watching_link_only_stops(tmp_path):
    eager_model().save(tmp_path / "model.mupilot")
    old = write_run(tmp_path / "rides", 1, days_ago=3)
    with made(Phones, tmp_path) as front:
        front.patch.setattr(Guard, "for_host", lambda *_: Guard(token="full", watch_token="lesser"))
        join = Client.join
        front.patch.setattr(Client, "join", lambda tab: tab.get("/?token=full") and join(tab))
        front.start("--record", tmp_path / "rides")
        front.feed(RuntimeError("a slip"))
        front.stream(2)
        home = front.url.partition("?")[0]
        with opened(home, "?token=full") as page:
            notices = page.locator("#notices")
            expect(notices).to_contain_text("a slip")
            expect(notices).to_contain_text("no brake")
            assert_accessible(page)
            notices.get_by_role("button", name="OK").click()
            expect(notices).not_to_contain_text("a slip")

            page.get_by_role("button", name="Result").click()
            page.get_by_text("Disk space").click()
            page.get_by_role("button", name="Remove old recordings").click()
            page.get_by_text("A link that can only watch and STOP").click()
            assert old.exists()
            page.get_by_role("button", name="Press again to delete").click()
            expect(page.locator("#storage-note")).to_contain_text("no old recordings")
            assert not old.exists()

            page.locator("#arm").click()
            front.turn_until(lambda: front.state == "armed")
            page.goto(page.locator("#watch-link").input_value())
            soon(lambda: front.stream(0.08) or front.state == "stopped")  # its armer has gone
            front.life.arm(10)  # as by the button on the chair
            front.stream(3)
            expect(page.locator("#gate strong")).to_have_text("Armed")
            expect(page.locator("#arm")).to_be_hidden()
            page.locator("#stop").click()
            front.turn_until(lambda: front.state == "stopped")
