"""What the phone page says when the chair holds, and when the network drops."""

import pytest
from playwright.sync_api import expect

from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.live.control import SelfPaced
from tests.edge.console.conftest import cyton
from tests.edge.console.test_service import model, running_service
from tests.support import wait_until
from tests.trainer.console.browsing import opened

__all__ = ["cyton", "model"]

# While `window.cut` is set, all that the page sends is lost and its sockets close.
CUTTABLE_NETWORK = """() => {
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (text) { window.cut ? this.close() : send.call(this, text); };
}"""


@pytest.mark.slow
def test_the_bar_tells_the_truth_about_a_run_armed_by_its_button(model, cyton, monkeypatch):
    monkeypatch.setattr("mupilot_edge.safety.motors.GAME_PATIENCE_S", 600)
    hold = [None]
    monkeypatch.setattr(SelfPaced, "holding", property(lambda _: hold[0], lambda *_: None))
    with running_service(model, cyton.port) as (service, tab), opened(f"{tab.origin}/") as page:
        gate = page.locator("#gate")

        def armed():
            service.arm(3)
            return gate.inner_text().startswith("Armed")

        wait_until(armed)
        hold[0] = Message("the cap has moved", Fix(Remedy.REFRESH, "run `mupilot refresh`"))
        expect(gate).to_contain_text("Armed, but holding")
        expect(gate).to_contain_text("The cap has moved: do a refresh")
        hold[0] = None
        expect(gate.locator("strong")).to_have_text("Armed")
        assert "commands are held back" not in page.locator("main").inner_text().lower()

        page.evaluate(CUTTABLE_NETWORK)
        page.evaluate("window.cut = true")
        expect(gate).to_contain_text("may still be moving")
        page.locator("#stop").click()
        page.evaluate("window.cut = false")
        expect(gate).to_contain_text("STOP was pressed")
