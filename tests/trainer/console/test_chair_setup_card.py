"""The chair's set-up on a phone, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.edge.console.test_chair_setup import devices, service  # noqa: F401
from tests.edge.console.test_service import model  # noqa: F401
from tests.trainer.console.browsing import assert_accessible, opened


@pytest.mark.slow
def test_the_attendant_starts_it_answers_and_reads_the_result(devices, service):  # noqa: F811
    with service() as phone, opened(phone.origin) as page:
        page.get_by_text("Let the chair measure itself").click()
        start = page.get_by_role("button", name="Start measuring")
        expect(start).to_be_disabled()
        page.get_by_label("The chair is empty").check()
        start.click()
        expect(page.get_by_text("Which way did the chair just turn")).to_be_visible()
        expect(page.locator("#gate")).to_contain_text("Measuring the chair")
        turned = devices.right_answer(["left", "right"]).capitalize()
        page.get_by_role("button", name=turned, exact=True).click()
        page.get_by_role("button", name="Seated").click()
        expect(page.get_by_text("The motors are wired the right way round.")).to_be_visible()
        assert_accessible(page)
