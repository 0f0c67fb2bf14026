import pytest

from mupilot_edge import MupilotError
from mupilot_edge.console.wording import reword, reword_advice
from mupilot_edge.safety.motors import profile_for_motors
from mupilot_edge.safety.profile import load_profile
from tests.support import random_model

# As models of the first release store it.
STORED_ADVICE = {
    "Commands will be rare. For a game, train with `--false-per-minute 4`.": (
        "Commands will be rare. For a game, raise the Sensitivity under Play."
    ),
    "Record more rest, or lower `--false-per-minute`.": (
        "Record more rest, or lower the Sensitivity."
    ),
    "Run `mupilot adapt` at the start of each day.": ("Do a refresh at the start of each day."),
    "Check the electrodes with `mupilot check`, above all C3 and C4.": (
        "Check the electrodes under Check, above all C3 and C4."
    ),
    "The labels may be swapped. Check --events.": (
        "The labels may be swapped. Check the pins under Connect."
    ),
    "Practise (`mupilot practice`). Try `--no-such-flag`.": "Practise.",
}


def test_advice_names_what_the_page_has_and_no_flag():
    assert reword_advice(STORED_ADVICE) == list(STORED_ADVICE.values())
    assert reword_advice(["Use `mupilot compare`."]) == []


@pytest.mark.parametrize(
    ("error", "shown"),
    [
        ("name its port with --port", "name its port in the Port field"),
        ("put each on a pin and name it in --montage", "name it under Connect"),
        ("take the Daisy off, or use --board cyton-daisy", "use “Cyton + Daisy” under Connect"),
        ("left has 2 trials: record more, or leave it out of --events", ": record more"),
        ("choose another with --data", "choose another with --data"),
    ],
)
def test_an_error_keeps_its_fix(error, shown):
    assert reword(error).endswith(shown)


def test_a_rider_whose_model_may_not_drive_is_told_what_the_page_can_do():
    with pytest.raises(MupilotError) as refusal:
        profile_for_motors(random_model(), load_profile("guided"), ["sabertooth"])
    shown = reword(str(refusal.value))
    assert shown.endswith("then refresh again or practise") and "--" not in shown
