"""The sketch that asks, answered by a rider who sees only its lights.

The rider's EEG is spliced from a real run that the model was not trained on.
"""

import itertools
import warnings
from functools import cache

import numpy as np
import pytest

from mupilot_edge import MupilotWarning
from mupilot_edge.decoding.resampling import resample
from mupilot_trainer import train
from tests.export.arduino.sketches import CytonDesk, desk_program, library_of
from tests.trainer.people import physionet

pytestmark = pytest.mark.slow

CUE_LIGHT, FIRST_LIGHT = 2, 5
FRAME = 10
DOWN_ARROW, ESCAPE = 0xD9, 0xB1
PATIENCE_S = 600


@cache
def person():
    """A model at a Cyton's rate with a jaw brake, and each class's held-out trials."""
    *runs, held_out = (resample(physionet(7, run), 250) for run in (4, 8, 12))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MupilotWarning)
        model = train(runs).with_facts(brake={"rest_uv": [20.0] * 8, "threshold": 4.0})
    trials = {label: [] for label in model.classes}
    for cue in held_out.cues_inside[1:-1]:
        start = round(cue.onset * 250)
        trials[cue.label].append(held_out.samples[start : start + 1000])
    return model, trials


class Rider:
    def __init__(self, desk):
        self.desk = desk
        self._model, trials = person()
        self._trials = {label: itertools.cycle(each) for label, each in trials.items()}
        self._signal = np.empty((0, 8))
        self._meant = "rest"
        self._cued = False
        desk.wait_for_stream()

    def _lit(self, first, count):
        return next((index for index in range(count) if self.desk.pins.get(first + index)), None)

    def frame(self, wanted=None, muscle=0.0):
        """`wanted` is an option's index, "wake" to follow the waking cues, or None to rest."""
        classes = self._model.classes
        movement = self._lit(FIRST_LIGHT, len(classes))
        option = self._lit(FIRST_LIGHT + len(classes), 3)
        if movement is not None and wanted == ("wake" if option is None else option):
            self._meant = classes[movement]
        cued = bool(self.desk.pins.get(CUE_LIGHT))
        if cued and not self._cued:
            self._signal = next(self._trials[self._meant])
            self._meant = "rest"
        self._cued = cued
        if len(self._signal) < FRAME:
            self._signal = next(self._trials["rest"])
        samples, self._signal = self._signal[:FRAME], self._signal[FRAME:]
        self.desk.frame(samples + muscle * np.cos(2.2 * np.arange(FRAME))[:, None])

    def until(self, kind, wanted=None):
        """Go on until the sketch says one more line of this kind, and give its text."""
        known = len(self.desk.said(kind))
        end = self.desk.seconds + PATIENCE_S
        seen = len(self.desk.lines)
        while len(self.desk.lines) == seen or len(self.desk.said(kind)) == known:
            assert self.desk.seconds < end, self.desk.lines[-20:]
            seen = len(self.desk.lines)
            self.frame(wanted)
        return self.desk.texts(kind)[-1]

    def stay(self, seconds, wanted=None, muscle=0.0):
        for _ in range(round(seconds * 25)):
            self.frame(wanted, muscle)


def riding(*changes):
    return CytonDesk(desk_program(library_of(person()[0]), "Questions", changes))


@pytest.fixture
def rider():
    with riding() as desk:
        desk.order("turn", 2000)
        yield Rider(desk)


def keys(desk):
    return [words for _time, words in desk.usb]


def test_answers_press_keys_and_lead_to_further_questions(rider):
    assert rider.until("answer", 0) == "next"
    assert rider.until("answer", 2) == "more"
    assert rider.until("answer", 1) == "leave"
    assert rider.until("question") == "What next?"
    assert keys(rider.desk) == [
        f"{motion} {key}" for key in (DOWN_ARROW, ESCAPE) for motion in ("press", "release")
    ]
    assert {330, 880, 60, 1200} <= set(rider.desk.tones)
    assert not rider.desk.said("command")


def test_two_unanswered_questions_bring_a_silent_sleep_that_the_rider_can_end(rider):
    rider.until("asleep")
    assert [line.kind for line in rider.desk.said("answer", "unanswered")] == ["unanswered"] * 2
    tones = len(rider.desk.tones)
    rider.stay(40)
    assert len(rider.desk.tones) == tones
    assert not rider.desk.said("awake")
    rider.until("awake", "wake")
    assert rider.until("answer", 1) == "choose"


def test_the_rider_resumes_from_their_own_brake_by_waking(rider):
    rider.until("cue")
    rider.stay(0.6, muscle=200.0)
    assert "clenched" in rider.desk.texts("stopped")[0]
    rider.until("asleep")
    rider.stay(15)
    assert len(rider.desk.said("armed")) == 1
    rider.until("armed", "wake")
    assert rider.until("answer", 0) == "next"


def test_it_recovers_from_a_dropout_but_not_from_an_attendants_stop(rider):
    rider.until("cue")
    rider.desk.cyton.railed[0] = True
    rider.until("stopped")
    rider.desk.cyton.railed[0] = False
    rider.until("armed")
    rider.until("cue")
    rider.desk.type("s")
    rider.until("stopped")
    said = len(rider.desk.said("cue", "armed", "asleep"))
    rider.stay(20, "wake")
    assert len(rider.desk.said("cue", "armed", "asleep")) == said
    assert not any(rider.desk.pins.values())


@pytest.fixture
def braked_with_no_lights():
    with riding(("HAS_LIGHTS = true", "HAS_LIGHTS = false")) as desk:
        desk.order("turn", 2000)
        rider = Rider(desk)
        rider.until("cue")
        rider.stay(0.6, muscle=200.0)
        rider.until("asleep")
        yield rider


def test_no_tone_hangs_when_the_board_is_switched_off_after_a_clench(braked_with_no_lights):
    rider = braked_with_no_lights
    assert rider.desk.tones[-1] > 0
    rider.desk.reachable = False
    rider.stay(2)
    assert rider.desk.tones[-1] == 0


def test_with_no_lights_the_waking_cues_come_in_spells(braked_with_no_lights):
    rider = braked_with_no_lights
    rider.stay(200)
    gaps = np.diff([line.time for line in rider.desk.said("wake")])
    assert gaps.max() > 120
    assert 4 < len(gaps) < 15
