"""Questions on the real loop, answered by a rider whose hands each quieten one electrode."""

import itertools
import json
import math
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

from mupilot_edge import Cue, MupilotError, Question, Recording
from mupilot_edge.boards import open_board
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.choice.confidence import calibrate_confidence
from mupilot_edge.choice.evidence import cued_evidence, trial_evidence
from mupilot_edge.choice.question import Asking
from mupilot_edge.cli import main
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.options import Options
from mupilot_edge.live.questions import Menus, Prompted, Script
from mupilot_edge.outputs import Output
from mupilot_edge.recorder import Recorder, read_bdf
from mupilot_edge.recorder.reading import read_events
from mupilot_edge.safety.profile import Action, load_profile
from tests.edge.live.rig import RATE, Rig, ScriptedBoard
from tests.support import EIGHT_CHANNELS, noise, random_model

MENU = load_profile("menu")


def imagine(samples, label):
    if label != "rest":
        samples[:, ("left", "right").index(label)] *= 0.6


@cache
def model():
    untrained = random_model(filters=2, normalise=False)
    weights = np.tile([[-1, 0, 0], [0, -1, 0], [0.5, 0.5, 0]], 3)
    form = replace(untrained.form, filters=np.tile(np.eye(2, 8), (3, 1, 1)), weights=weights)
    cues = [Cue(2 + 5 * n, 4, label) for n, label in enumerate(untrained.classes * 5)]
    samples = noise(78)
    for cue in cues:
        imagine(samples[round(cue.onset * RATE) :][: 4 * RATE], cue.label)
    made = replace(untrained, form=form)
    calibration = Recording(samples, RATE, EIGHT_CHANNELS, cues)
    return calibrate_confidence(made, [cued_evidence(made, calibration)])


def rig_for(script=None, asking=MENU.asking):
    control = Prompted(model(), script or Menus(MENU.questions), asking)
    return Rig(model(), profile=MENU, motor=False, chunk=10, control=control)


def wanting(rig, *options, seconds=120, answers=1):
    """Follow the prompts for whichever of these options is offered, until so many answers."""
    before = len(rig.told("answer"))
    for block in rig.stream(seconds):
        prompt = rig.loop.status.prompt
        if prompt is not None and prompt.phase == "imagine":
            block -= 20_000
            imagine(
                block, next((prompt.imagine[o] for o in options if o in prompt.imagine), "rest")
            )
            block += 20_000
        yield block
        if len(rig.told("answer")) == before + answers:
            return


def answers(rig):
    return [(event.message.question.name, event.message.option) for event in rig.told("answer")]


def test_a_further_question_leads_to_an_action_and_asking_starts_again():
    def script():
        yield from rig.stream(5)
        assert not rig.told("prompt")
        rig.loop.arm(5)
        yield from wanting(rig, "more", "leave", answers=2)
        yield from rig.stream(3)
        assert answers(rig) == [("main", "more"), ("more", "leave")]
        assert rig.loop.status.prompt.question.name == "main"

    (rig := rig_for()).play(script())
    assert [command.label for command in rig.spy.commands] == ["leave"]


def test_a_resting_rider_starts_nothing_and_returns_to_the_first_question():
    def script():
        rig.loop.arm(5)
        yield from wanting(rig, "more")
        yield from wanting(rig)
        yield from rig.stream(3)
        assert answers(rig) == [("main", "more"), ("more", None)]
        assert rig.loop.status.prompt.question.name == "main"

    (rig := rig_for(asking=Asking(max_prompts=4))).play(script())
    assert not rig.spy.commands


def test_trials_from_a_signal_that_has_changed_count_for_nothing():
    def script():
        rig.loop.arm(5)
        yield from wanting(rig, "choose", seconds=3)
        rig.loop.control.holding = "the signal is weaker"
        yield from wanting(rig, "choose")
        assert answers(rig) == [("main", None)]
        assert "spoiled" in rig.loop.status.answer.reason
        rig.loop.control.holding = None
        yield from wanting(rig, "choose")
        assert answers(rig)[1:] == [("main", "choose")]

    (rig := rig_for(asking=Asking(max_prompts=6))).play(script())


def test_a_stop_ends_the_question_and_its_evidence_is_gone_after_arming():
    def script():
        rig.loop.arm(5)
        yield from wanting(rig, "choose", seconds=12)
        assert rig.loop.status.prompt.number == 2
        rig.loop.stop()
        yield from rig.stream(10)
        assert rig.loop.status.prompt is None
        assert rig.loop.status.answer.reason == "stopped: the emergency stop"
        rig.loop.arm(5)
        yield from rig.stream(1)
        assert rig.loop.status.prompt.number == 1
        assert rig.loop.status.prompt.belief == rig.told("prompt")[0].message.belief

    (rig := rig_for(asking=Asking(confidence=0.9999))).play(script())
    assert not rig.spy.commands


@pytest.mark.parametrize("busy_turns", [(True, False), (True,)])
def test_prompts_wait_for_a_turn_that_is_not_busy_but_never_for_long(busy_turns):
    busy_at = []
    turns = itertools.cycle(busy_turns)

    def is_busy(now, block):
        if busy := next(turns):
            busy_at.append(round(rig.loop.control.loop.signal.time, 3))
        return busy

    def script():
        rig.loop.control.loop.is_busy = is_busy
        rig.loop.arm(5)
        yield from wanting(rig, "choose")

    (rig := rig_for()).play(script())
    assert answers(rig) == [("main", "choose")]
    prompts = [event.message for event in rig.told("prompt")]
    for prompt, following in itertools.pairwise(prompts):
        assert following.time - prompt.time <= prompt.seconds + 3 * 10 / RATE
    if False in busy_turns:
        assert not {round(prompt.time, 3) for prompt in prompts} & set(busy_at)


class Made(Script):
    """A new question each time, with a long action for any answer and for none."""

    asked = 0

    def next_question(self):
        self.asked += 1
        return Question("", ["go", "stay"], name=str(self.asked))

    def answered(self, answer):
        return Action("roll", speed=1.0, seconds=5.0)


def test_a_withdrawn_question_moves_nothing_and_none_is_asked_during_an_action():
    def script():
        rig.loop.arm(5)
        yield from rig.stream(4)
        rig.loop.control.withdraw()
        yield from rig.stream(1)
        assert not rig.spy.commands
        yield from wanting(rig, "go")
        yield from rig.stream(4)
        assert rig.moving
        assert rig.loop.status.prompt is None
        yield from rig.stream(2)
        assert rig.loop.status.prompt.question.name == "3"

    (rig := rig_for(Made())).play(script())
    assert answers(rig)[:2] == [("1", None), ("2", "go")]


@pytest.mark.parametrize("flag", [{"sound": True}, {"confidence": 0.9}])
def test_a_flag_for_prompts_is_refused_where_nothing_asks(flag):
    with pytest.raises(MupilotError, match="asks no questions"):
        LiveLoop(model(), ScriptedBoard(), load_profile("game"), options=Options(**flag))


class Listener(Output):
    def __init__(self):
        self.told = []

    def prompt(self, prompt):
        self.told.append(prompt)

    def answer(self, answer):
        self.told.append(answer)
        self.finish()


@pytest.mark.slow
def test_live_evidence_through_the_emulator_equals_that_of_the_runs_recording(tmp_path):
    eeg, listener = Recording(noise(40) + 20_000, RATE, EIGHT_CHANNELS), Listener()
    profile = replace(MENU, asking=Asking(0.9999, max_prompts=3))
    with (
        CytonEmulator(eeg, speed=math.inf, loop=True, radio=False) as cyton,
        open_board("cyton", cyton.port, montage=EIGHT_CHANNELS) as board,
        Recorder(tmp_path / "run.bdf", RATE, EIGHT_CHANNELS, rail_uv=board.rail_uv) as recorder,
    ):
        # Time follows the signal, so that a busy machine cannot stop the run.
        options = {"recorder": recorder, "clock": lambda: recorder.sample_count / RATE / 100}
        with LiveLoop(model(), board, profile, [listener], **options).opened() as loop:
            listener.finish = loop.finish
            loop.arm(5)
            loop.run()
    notes = read_events(tmp_path / "run.bdf")
    onsets = [time for time, text in notes if text.startswith("event: prompt: cue ")]
    offline = trial_evidence(model(), read_bdf(tmp_path / "run.bdf"), onsets)
    np.testing.assert_allclose([each.heard for each in listener.told[2::2]], offline, atol=1e-3)
    assert len(offline) >= 2
    assert any(text.startswith("event: answer: What next? no answer") for _, text in notes)


class Asked:
    """`mupilot ask` on a replay of a rider who wants one option."""

    def __init__(self, folder, wanted):
        def script():
            rig.loop.arm(5)
            for block in wanting(rig, wanted):
                blocks.append(block)
                yield block

        menu = replace(MENU.questions["more"], question=Question("", ["previous", "leave"]))
        blocks, rig = [], rig_for(Menus({"ask": menu}))
        rig.play(script())
        with Recorder(folder / "rider.bdf", RATE, EIGHT_CHANNELS) as recorder:
            recorder.write(np.vstack([*blocks, noise(2) + 20_000]))
        model().save(folder / "me.mupilot")
        self.words = ["ask", str(folder / "me.mupilot"), "previous", "leave", "--speed", "inf"]
        self.words += ["--board", f"replay:{folder / 'rider.bdf'}"]


def test_ask_prints_only_the_answer(tmp_path, capsys, frozen_clock, monkeypatch):
    # The replay must get the prompts that its rider followed.
    monkeypatch.setattr("mupilot_edge.choice.draws.fresh_seed", lambda: 1)
    assert main(Asked(tmp_path, "leave").words) == 0
    printed = capsys.readouterr()
    assert printed.out == "leave\n"
    assert "for previous, imagine " in printed.err


def test_ask_exits_with_1_and_says_why_when_there_is_no_answer(tmp_path, capsys, frozen_clock):
    words = [*Asked(tmp_path, None).words, "--max-prompts", "2"]
    assert main(words) == 1
    printed = capsys.readouterr()
    assert not printed.out
    assert "No answer: " in printed.err
    assert main([*words, "--json"]) == 1
    answer = json.loads(capsys.readouterr().out)
    assert (answer["option"], answer["prompts"]) == (None, 2)


def test_ask_names_a_signal_that_is_not_fit_to_ask_on(tmp_path, capsys, frozen_clock):
    model().save(tmp_path / "me.mupilot")
    with Recorder(tmp_path / "flat.bdf", RATE, EIGHT_CHANNELS) as recorder:
        recorder.write(noise(5) * (np.arange(8) != 2))
    board = ["--board", f"replay:{tmp_path / 'flat.bdf'}", "--speed", "inf"]
    assert main(["ask", str(tmp_path / "me.mupilot"), "yes", "no", *board]) == 2
    assert "could not be asked (C3" in capsys.readouterr().err


@pytest.fixture
def frozen_clock(monkeypatch):
    """So that a busy machine cannot stop the run."""
    steady = partial(LiveLoop, clock=lambda: 0.0)
    monkeypatch.setattr("mupilot_edge.live.question_once.LiveLoop", steady)
