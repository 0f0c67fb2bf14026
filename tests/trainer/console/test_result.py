"""The Result step on a rider's phone, after a refresh that went badly."""

import hashlib
import json

import pytest
from playwright.sync_api import expect

from mupilot_edge import Recording
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.console.service import LATEST_MODEL_FILE
from mupilot_edge.rating.assessment import with_rating
from tests.edge.console.test_service import running_service
from tests.edge.rating.test_words import ANSWERS_WELL, rating
from tests.support import EIGHT_CHANNELS, noise, random_model
from tests.trainer.console.browsing import assert_accessible, opened, press


def after_a_bad_refresh(folder, mirrored):
    """The flashed model, and a data folder as the device finds it when it is switched on again."""
    flashed, data = folder / "flashed.mupilot", folder / "data"
    data.mkdir()
    with_rating(random_model(), rating((20, 20), 22, ANSWERS_WELL)).save(flashed)
    today = with_rating(random_model(), rating((10, 11), 22, accuracy=0.48))
    today.with_facts(refresh={"recordings": [], "mirrored": mirrored}).save(data / "today.mupilot")
    given = hashlib.sha256(flashed.read_bytes()).hexdigest()
    (data / LATEST_MODEL_FILE).write_text(json.dumps({"given": given, "model": "today.mupilot"}))
    return flashed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mirrored", "main"), [(False, "Go back to the earlier model"), (True, "Refresh again")]
)
def test_the_way_on_is_the_main_button_and_needs_no_scrolling(tmp_path, unhurried, mirrored, main):
    flashed = after_a_bad_refresh(tmp_path, mirrored)
    with (
        CytonEmulator(Recording(noise(30), 250, EIGHT_CHANNELS), loop=True) as cyton,
        running_service(flashed, cyton.port) as (_, phone),
        opened(f"{phone.origin}/") as page,
    ):
        press(page, "Result")
        expect(page.locator("#next .primary")).to_have_text(main)
        expect(page.locator("#next .primary")).to_be_in_viewport(ratio=1)
        expect(page.locator("#verdict [aria-current]")).to_contain_text("Practise")
        expect(page.locator("#scorecard")).to_be_hidden()
        page.get_by_text("Figures and more advice").click()
        expect(page.locator("#scorecard")).to_contain_text("Accuracy")
        assert "alibrate" not in page.locator("#model").inner_text()
        assert_accessible(page)

        press(page, "Go back to the earlier model")
        expect(page.locator("#verdict [aria-current]")).to_contain_text("Guide a chair")
        expect(page.locator("#next .primary")).to_have_text("Next: ride")
    assert (tmp_path / "data/discarded/today.mupilot").exists()
