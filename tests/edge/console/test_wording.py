import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from mupilot_edge import Model, MupilotError
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.boards.cyton.links import open_link
from mupilot_edge.console.rating import describe_rating
from mupilot_edge.console.wording import CONSOLE_SCREEN, RIDE_SCREEN, reword, reword_advice
from mupilot_edge.rating.assessment import with_rating
from mupilot_edge.safety import drift
from mupilot_edge.safety.motors import profile_for_motors
from mupilot_edge.safety.profile import load_profile
from tests.edge.rating.test_words import ANSWERS_WELL, rating
from tests.support import random_model

TERMINAL_WORDS = re.compile(r"`|--\w|mupilot \w")
NOT_ON_THE_PHONE = re.compile(r"Connect|Calibrate|calibrate|Play\b|Saved files|[Tt]rain")
PEOPLE = [
    rating((10, 11), 22),
    rating((10, 11), 22, rest_auc=0.9),
    rating((16, 15), 22),
    rating((40, 24), 40),
    rating((16, 15), 22, ANSWERS_WELL),
    rating((60, 60), 60, hits=0.9),
]


def shown_text(model, screen):
    shown = describe_rating(model, screen)
    return " ".join([shown["nextStep"], *shown["advice"], *shown["warnings"]])


def test_the_console_has_words_for_every_remedy():
    assert set(Remedy) - set(CONSOLE_SCREEN) == {Remedy.TERMINAL_ONLY}


def test_an_error_names_the_pages_control(tmp_path):
    with pytest.raises(MupilotError, match="leave out --port") as error:
        open_link(str(tmp_path / "absent"))
    assert reword(str(error.value)).endswith("dongle in, or empty the Port field to search for it")
    assert reword(drift.NEW_DAY, RIDE_SCREEN).endswith(": do a refresh")


def test_a_fix_that_the_screen_lacks_stays_in_an_error_and_drops_a_tip():
    message = Message("the pins are unknown", Fix(Remedy.NAME_PINS, "give --montage"))
    assert reword(message, RIDE_SCREEN) == "the pins are unknown: give --montage"
    assert reword_advice([message], RIDE_SCREEN) == []


def test_a_rider_whose_model_may_not_drive_is_told_what_the_page_can_do():
    with pytest.raises(MupilotError) as refusal:
        profile_for_motors(random_model(), load_profile("guided"), ["sabertooth"])
    shown = reword(str(refusal.value), RIDE_SCREEN)
    assert shown.endswith("then refresh again or practise") and "--" not in shown


@pytest.mark.parametrize("as_released", [False, True])
@pytest.mark.parametrize("found", PEOPLE)
def test_a_saved_models_advice_names_only_what_each_screen_has(found, as_released, tmp_path):
    stored = json.loads(json.dumps(found)) if as_released else found  # plain text, as it was kept
    with_rating(random_model(), stored).save(tmp_path / "me.mupilot")
    model = Model.load(tmp_path / "me.mupilot")
    assert model.info["advice"] == found["advice"]
    assert len(describe_rating(model, CONSOLE_SCREEN)["advice"]) == len(found["advice"])
    assert not TERMINAL_WORDS.search(shown_text(model, CONSOLE_SCREEN))
    on_phone = shown_text(model, RIDE_SCREEN)
    assert not TERMINAL_WORDS.search(on_phone) and not NOT_ON_THE_PHONE.search(on_phone)


def test_the_plain_text_of_a_release_loses_its_commands_and_no_warning():
    warnings = [
        "The labels may be swapped (check `--events`).",
        "It is faint (C3). Check --events.",
    ]
    advice = ["Practise (`mupilot practice`).", "Use `mupilot compare`."]
    model = replace(random_model(), info={"warnings": warnings, "advice": advice})
    shown = describe_rating(model, CONSOLE_SCREEN)
    assert shown["warnings"] == ["The labels may be swapped.", warnings[1]]
    assert shown["advice"] == ["Practise."]


def test_a_model_that_a_release_wrote_has_a_ladder_and_a_next_step():
    (path,) = Path(__file__).with_name("released-data").glob("*.mupilot")
    shown = describe_rating(Model.load(path), CONSOLE_SCREEN)
    assert shown["standing"] == "play" and shown["nextStep"].endswith("your own cap.")
    assert not TERMINAL_WORDS.search(shown_text(Model.load(path), CONSOLE_SCREEN))


def test_only_a_model_that_lost_a_level_offers_the_way_back():
    good, bad = (with_rating(random_model(), PEOPLE[index]) for index in (4, 0))
    assert describe_rating(bad, RIDE_SCREEN, earlier=good)["earlierStanding"] == "guide a chair"
    assert describe_rating(good, RIDE_SCREEN, earlier=bad)["earlierStanding"] is None
