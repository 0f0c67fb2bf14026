"""A rider's whole day through the real loop, with a simulated person, on an injected clock."""

import json
import os
import sys
from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import MupilotError
from mupilot_edge.choice.day_state import WAKE, WAKING
from mupilot_edge.cli import main
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.audience import Screen
from mupilot_edge.live.options import Options
from mupilot_edge.live.waking import SPELL_CUES
from mupilot_edge.outputs import Output
from mupilot_edge.outputs.messages import JsonLines, Messages
from mupilot_edge.recorder import Recorder
from mupilot_edge.recorder.reading import read_events
from mupilot_edge.safety.clench import CLENCHED, MuscleMeter
from mupilot_edge.safety.gate import Cause, Fault, Limiter, State
from mupilot_edge.safety.profile import Action, load_profile, profile_path
from mupilot_edge.simulation.flats import built_in_flat
from mupilot_edge.simulation.live_chair import Ride
from mupilot_edge.simulation.trips import draw_trip
from mupilot_trainer.simulator import SimulatedPerson
from tests.edge.boards.gpio_chips import plug_in_chips
from tests.edge.live.rig import RATE, Rig
from tests.edge.outputs.home import Home
from tests.support import noise, wait_until
from tests.trainer.rehearsal.person import trained

pytestmark = pytest.mark.slow

STEPS = load_profile("steps")
LIDAR_FAULT = Fault(Cause.RANGE, "the lidar is blinded")
BLOCK = 10


class Trouble(Limiter):
    now = None

    def fault(self, now):
        return self.now


class Rider(Rig):
    def __init__(self, profile=STEPS, outputs=(), motor=True, model=None, **more):
        super().__init__(motor=motor)
        self.person = SimulatedPerson()
        self.trouble = Trouble()
        self.clenching = False
        self.loop = LiveLoop(
            model or trained()[0],
            self.board,
            profile,
            [self.spy, *outputs],
            clock=self.clock,
            allow_unfit=True,
            limiters=[self.trouble],
            plugs=[lambda parts: parts.listeners.append(self.events.append)],
            **({"screens": [Screen()]} | more),
        )
        self.loop.arm(20)

    @property
    def day(self):
        return self.loop.status.day

    @property
    def state(self):
        return self.loop.status.state

    def until(self, done, wanted=None, seconds=400):
        deadline = self.clock.now + seconds
        while not done():
            assert self.clock.now < deadline
            self.person.follow(self.loop.status.prompt, wanted)
            self.clock.now += BLOCK / RATE
            yield self.person.take(BLOCK)

    def wait(self, seconds, wanted=None):
        end = self.clock.now + seconds
        yield from self.until(lambda: self.clock.now > end, wanted, seconds + 1)

    def choose(self, *options):
        for option in options:
            before = len(self.told("answer"))
            yield from self.until(lambda n=before: len(self.told("answer")) > n, option)
            assert self.told("answer")[-1].message.option == option
        yield from self.wait(0.2)

    def suffer(self, fault):
        self.trouble.now = fault
        yield from self.wait(0.3)
        self.trouble.now = None


def test_a_whole_day_with_no_touch_after_the_first_arming(tmp_path):
    def script():
        yield from rig.until(lambda: rig.day and rig.day.asleep)
        assert [event.message.option for event in rig.told("answer")] == [None, None]
        yield from rig.wait(30)
        assert rig.loop.status.prompt.question is WAKING
        assert ride.world.metres == 0

        yield from rig.choose(WAKE, "drive")
        yield from rig.until(lambda: rig.loop.status.prompt)
        way = ride.trip.best_option(ride.world.pose, rig.loop.control.ways)
        yield from rig.choose(way)
        yield from rig.until(lambda: rig.loop.status.prompt)
        assert ride.world.metres > 0.3
        assert rig.day.last.words == way
        parked = ride.world.metres

        home.statuses = [401]
        yield from rig.choose("menu", "talk", "lamp")
        wait_until(lambda: rig.loop._reports or "lamp failed" in str(rig.told("note")))
        yield from rig.wait(0.2)
        assert "lamp failed" in rig.day.trouble
        assert rig.state is State.ARMED
        yield from rig.choose("tea")
        assert (rig.day.last.words, rig.day.trouble) == ("Tea, please.", None)
        yield from rig.choose("menu", "take back")
        assert rig.day.last.taken_back

        yield from rig.choose("menu", "help", "pause")
        yield from rig.wait(20)
        assert rig.day.asleep and rig.day.help
        yield from rig.choose(WAKE)
        assert rig.day.help and not rig.day.asleep
        rig.loop.clear_help()
        yield from rig.wait(2)
        assert rig.day.help is None
        assert rig.loop.status.prompt.question.name == "menu"
        assert ride.world.metres == pytest.approx(parked, abs=0.1)

    with Home() as home:
        (tmp_path / "mine.toml").write_text(
            profile_path("guided").read_text()
            + f"""
            [day]
            on_help = "ring"
            on_say = "message"
            [questions.say]
            options = {{ tea = "tea", lamp = "lamp" }}
            [actions]
            tea = {{ say = "Tea, please." }}
            lamp = {{ url = "{home.url}/s3cret", headers = {{ Authorization = "s3cret" }} }}
            ring = {{ url = "{home.url}/ring" }}
            message = {{ url = "{home.url}/said", json = {{ message = "{{text}}" }} }}
            """
        )
        profile = load_profile(tmp_path / "mine.toml")
        ride = Ride(draw_trip(built_in_flat(), 0), profile.chair)
        with Recorder(tmp_path / "day.bdf", RATE, trained()[0].channels) as recorder:
            rig = Rider(profile, [ride.wheels], options=Options(lidar=ride), recorder=recorder)
            rig.play(script())
        wait_until(lambda: len(home.requests) == 4)
    assert len(rig.told("armed")) == 1
    assert ride.world.collisions == 0
    said = [json.loads(body)["message"] for body in home.bodies("/said")]
    assert said == ["Tea, please.", "I did not mean: Tea, please."]
    assert home.bodies("/ring") == ["The rider has called for help."]
    recorded = " ".join(text for _time, text in read_events(tmp_path / "day.bdf"))
    assert all(words in recorded for words in ("asleep", "HELP", "lamp failed", "taken back"))
    assert "s3cret" not in recorded + str(rig.events)


def test_after_a_real_clench_the_rider_resumes_by_waking_and_not_by_waiting():

    def script():
        yield from rig.choose("forward")
        yield from rig.until(lambda: rig.moving)
        for number, block in enumerate(rig.wait(0.6)):
            yield block + 2 * noise(BLOCK / RATE, seed=number)
        assert not rig.moving and rig.loop.status.fault is CLENCHED
        yield from rig.wait(60)
        assert rig.state is State.STOPPED and rig.day.asleep
        yield from rig.choose(WAKE)
        assert rig.state is State.ARMED and not rig.moving
        yield from rig.choose("drive", "forward")
        yield from rig.until(lambda: rig.moving, seconds=3)

    rest_uv = np.median(MuscleMeter(RATE, 8).push(SimulatedPerson().take(5 * RATE)), axis=0)
    model = trained()[0].with_facts(brake={"rest_uv": rest_uv.tolist(), "threshold": 3.0})
    (rig := Rider(model=model)).play(script())
    assert rig.day.help is None


@pytest.mark.parametrize("order", ["brake stop", "stop brake", "brake fault", "brake dropout"])
def test_an_attendants_stop_or_a_fault_beside_the_brake_needs_an_attendant(order):
    def script():
        yield from rig.until(lambda: rig.state is State.ARMED)
        for step in order.split():
            if step == "stop":
                rig.loop.stop()
            elif step == "dropout":
                yield from rig.silence(0.5)
            else:
                yield from rig.suffer(CLENCHED if step == "brake" else LIDAR_FAULT)
            yield from rig.wait(8, WAKE)
        rig.loop.control.wake()
        yield from rig.wait(65, WAKE)
        assert rig.state is State.STOPPED and rig.loop.status.prompt is None
        assert (rig.day.help is None) == ("stop" in order)  # a stranded rider calls for help
        rig.loop.arm(5)
        yield from rig.until(lambda: rig.loop.status.prompt)
        assert rig.loop.status.prompt.question.name == "move"

    (rig := Rider()).play(script())


def test_another_clench_undoes_the_waking_so_far():
    def progress():
        prompt = rig.loop.status.prompt
        return prompt.belief[WAKE] if prompt else 0

    def script():
        yield from rig.until(lambda: rig.state is State.ARMED)
        yield from rig.suffer(CLENCHED)
        yield from rig.until(lambda: progress() > 0.3, WAKE)
        yield from rig.suffer(CLENCHED)
        yield from rig.until(lambda: rig.loop.status.prompt)
        assert (progress(), rig.loop.status.prompt.number) == (0, 1)
        yield from rig.choose(WAKE)
        assert rig.state is State.ARMED

    (rig := Rider()).play(script())


def test_a_bumper_strands_the_rider_too_and_the_button_clears_that_call(monkeypatch):
    def script():
        yield from rig.until(lambda: rig.state is State.ARMED)
        levels[17] = 1
        yield from rig.until(lambda: rig.day.help, seconds=62)
        assert "bumper" in rig.day.help.reason
        levels[27] = 0
        yield from rig.wait(0.3)
        assert (rig.day.help, rig.state) == (None, State.STOPPED)

    plug_in_chips(monkeypatch, levels := {17: 0, 27: 1})
    monkeypatch.setattr("mupilot_edge.live.switches.ARM_HOLD_S", 0.0)
    options = Options(stop_switch=17, arm_button=27, gpio_chip=os.devnull)
    (rig := Rider(options=options)).play(script())


def test_an_attendant_who_presses_stop_after_a_fault_is_not_called_for():
    def script():
        yield from rig.until(lambda: rig.state is State.ARMED)
        yield from rig.suffer(LIDAR_FAULT)
        rig.loop.stop()
        yield from rig.wait(4)
        assert rig.day.help is None

    (rig := Rider(replace(STEPS, day=replace(STEPS.day, help_after_s=2)))).play(script())


@pytest.mark.parametrize("asleep", [False, True])
def test_a_hold_that_keeps_the_questions_away_calls_for_help_once(asleep):
    def script():
        yield from rig.until(lambda: rig.loop.status.prompt)
        rig.loop.control.holding = "the signal is weaker"
        yield from rig.wait(1)
        rig.loop.control.holding = None
        yield from rig.wait(2)
        assert rig.day.help is None
        rig.loop.control.holding = "the signal is weaker"
        yield from rig.wait(3)
        assert rig.state is State.ARMED
        assert rig.day.help is None if asleep else "weaker" in rig.day.help.reason
        rig.loop.clear_help()
        yield from rig.wait(3)
        assert rig.day.help is None

    settings = replace(STEPS.day, help_after_s=2, start_asleep=asleep)
    (rig := Rider(replace(STEPS, day=settings))).play(script())


def test_the_button_clears_a_call_for_help_while_the_fault_lasts(monkeypatch):
    def script():
        yield from rig.until(lambda: rig.state is State.ARMED)
        rig.trouble.now = Fault(Cause.LINK, "the lidar is unplugged")
        yield from rig.until(lambda: rig.day.help, seconds=2)
        levels[27] = 0
        yield from rig.wait(0.3)
        assert rig.day.help is None

    plug_in_chips(monkeypatch, levels := {27: 1})
    monkeypatch.setattr("mupilot_edge.live.switches.ARM_HOLD_S", 0.0)
    profile = replace(STEPS, day=replace(STEPS.day, help_after_s=1))
    (rig := Rider(profile, options=Options(arm_button=27, gpio_chip=os.devnull))).play(script())


def test_an_output_that_fails_keeps_no_call_for_help_from_the_others():
    class Failing(Output):
        def day(self, state):
            if state.help:
                raise OSError("unplugged")

    class Pager(Output):
        def day(self, state):
            calls.append(state.help)

    def script():
        yield from rig.choose("menu", "help")
        assert rig.state is State.STOPPED
        assert any(calls)

    calls = []
    (rig := Rider(outputs=[Failing(), Pager()])).play(script())


def test_an_undo_that_waits_through_a_stop_is_not_started_by_the_next_arming():
    def script():
        yield from rig.choose("forward")
        rig.loop.stop()
        yield from rig.wait(2)
        rig.loop._checks.holding = "a passing hold"
        rig.loop.control.take_back()
        rig.loop.arm(3)
        yield from rig.wait(1)
        assert rig.state is State.ARMED
        assert [command.label for command in rig.spy.commands] == ["forward"]

    move = STEPS.questions["move"]
    forward = replace(move.leads_to["forward"], undo=Action("back", speed=-1.0))
    undoable = replace(move, leads_to={**move.leads_to, "forward": forward})
    (rig := Rider(replace(STEPS, questions={**STEPS.questions, "move": undoable}))).play(script())


@pytest.mark.parametrize("case", ["no motor", "motor", "stopped meanwhile"])
def test_only_with_no_motor_does_it_recover_from_a_dropout_by_itself(case):
    def script():
        yield from rig.choose("menu", "talk")
        for _ in range(2):
            yield from rig.wait(3)
            yield from rig.silence(2)
            assert rig.state is State.STOPPED
        if case == "stopped meanwhile":
            rig.loop.stop()
        yield from rig.wait(8)
        assert (rig.state is State.ARMED) == (case == "no motor")
        if case == "no motor":
            yield from rig.choose("yes")

    (rig := Rider(motor=case == "motor")).play(script())


def test_a_trial_counts_only_while_a_screen_shows_it():
    def script():
        nonlocal showing
        yield from rig.until(lambda: rig.told("answer"), "forward")
        assert "not shown" in rig.told("answer")[0].message.reason
        yield from rig.until(lambda: rig.day.asleep, "forward")
        yield from rig.wait(60, WAKE)
        assert rig.loop.status.prompt.belief[WAKE] == 0
        showing = True
        yield from rig.choose(WAKE)

    showing = False
    profile = replace(STEPS, asking=replace(STEPS.asking, max_prompts=6))
    (rig := Rider(profile, screens=[Screen(lambda: showing)])).play(script())
    assert not rig.spy.commands
    assert sum("nothing shows" in event.text for event in rig.told("note")) == 1


class Ear(Output):
    by_ear = True
    speaking = False

    def __init__(self):
        self.audible = True
        self.heard = []

    def day(self, state):
        self.audible = state.audible

    def prompt(self, prompt):
        if self.audible and prompt.phase == "read":
            self.heard.append(prompt)


def test_motors_refuse_prompts_that_nothing_shows_or_that_never_sleep():
    with pytest.raises(MupilotError, match="nothing would show"):
        Rider(screens=None)
    Rider(screens=None, outputs=[Ear()])
    Rider(screens=None, on_event=print)
    Rider(screens=None, motor=False)
    with pytest.raises(MupilotError, match="sleep_after"):
        Rider(replace(STEPS, asking=replace(STEPS.asking, sleep_after=0)))


def test_a_rider_with_only_sound_hears_short_spells_and_wakes_by_one():
    def script():
        yield from rig.choose("menu", "pause")
        ear.heard.clear()
        yield from rig.wait(110, WAKE)  # cues that were not played cannot wake it
        assert rig.day.asleep and not ear.heard
        yield from rig.until(lambda: ear.heard)
        yield from rig.until(lambda: not ear.audible)
        assert len(ear.heard) >= SPELL_CUES
        ear.heard.clear()
        yield from rig.wait(100)
        assert not ear.heard
        yield from rig.choose(WAKE)

    (rig := Rider(outputs=[ear := Ear()], screens=[])).play(script())


def test_the_cue_waits_for_a_slow_voice_and_a_carer_sets_the_pace():
    def script():
        yield from rig.until(lambda: rig.loop.status.prompt)
        planned = rig.loop.status.prompt.seconds
        ear.speaking = True
        yield from rig.wait(planned + 3)
        assert rig.loop.status.prompt.phase == "read"
        ear.speaking = False
        rig.loop.control.set_pace(0.5)
        yield from rig.until(lambda: rig.loop.status.prompt.phase == "imagine", seconds=1)
        yield from rig.until(lambda: rig.loop.status.prompt.number == 2)
        assert (rig.loop.status.prompt.seconds, rig.day.pace) == (5.0, 0.5)

    (rig := Rider(outputs=[ear := Ear()])).play(script())
    with pytest.raises(MupilotError, match="pace"):
        rig.loop.control.set_pace(0)


def test_no_trial_counts_behind_a_voice_that_has_hung(monkeypatch):
    def script():
        yield from rig.until(lambda: rig.loop.status.prompt)
        ear.speaking = True
        yield from rig.until(lambda: rig.told("answer"), "forward")
        assert "not shown" in rig.told("answer")[0].message.reason

    monkeypatch.setattr("mupilot_edge.live.questions.SPEECH_WAIT_S", 1.0)
    profile = replace(STEPS, asking=replace(STEPS.asking, max_prompts=6))
    (rig := Rider(profile, [ear := Ear()], screens=[])).play(script())


def test_the_arm_button_clears_a_call_for_help_and_arms_only_at_its_next_press(monkeypatch):
    def press():
        for levels[27] in (0, 1):
            yield from rig.wait(0.2)

    def script():
        yield from rig.choose("menu", "help")
        rig.loop.stop()
        yield from rig.wait(2)
        assert rig.day.help
        yield from press()
        assert (rig.day.help, rig.state) == (None, State.STOPPED)
        yield from press()
        yield from rig.until(lambda: rig.state is State.ARMED, seconds=3)

    plug_in_chips(monkeypatch, levels := {27: 1})
    monkeypatch.setattr("mupilot_edge.live.switches.ARM_HOLD_S", 0.0)
    (rig := Rider(options=Options(arm_button=27, gpio_chip=os.devnull))).play(script())


def test_it_stays_awake_while_an_output_is_taking_the_chair_somewhere():
    class Traveller(Output):
        travelling = True

    def script():
        yield from rig.until(lambda: len(rig.told("answer")) == 3)
        assert not rig.day.asleep
        traveller.travelling = False
        yield from rig.until(lambda: rig.day.asleep)

    profile = replace(STEPS, asking=replace(STEPS.asking, max_prompts=2))
    (rig := Rider(profile, [traveller := Traveller()])).play(script())


def test_a_carers_take_back_halts_the_step_and_is_sent_as_json():
    class Sent(Messages):
        def send(self, kind, fields):
            sent.append({"type": kind, **fields})

    def script():
        yield from rig.choose("forward")
        yield from rig.until(lambda: rig.moving)
        rig.loop.control.take_back()
        yield from rig.wait(0.1)
        assert not rig.moving
        yield from rig.choose("menu", "pause")
        yield from rig.until(lambda: rig.loop.status.prompt)

    sent = []
    (rig := Rider(outputs=[Sent()])).play(script())
    days = [(each["asleep"], each["taken_back"]) for each in sent if each["type"] == "day"]
    assert days[:2] == [(False, "forward"), (True, "forward")]
    cue = [each for each in sent if each["type"] == "prompt"][-1]
    assert (cue["question"], list(cue["imagine"])) == ("waking", ["wake", "stay asleep"])


@pytest.mark.parametrize(
    ("flags", "terminal", "refused"),
    [
        ([], False, True),
        ([], True, False),
        (["--json"], False, False),
        (["--listen", "127.0.0.1:0"], False, False),
    ],
)
def test_run_refuses_motors_unless_something_shows_the_prompts(
    tmp_path, capsys, monkeypatch, flags, terminal, refused
):
    trained()[0].save(tmp_path / "me.mupilot")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    words = ["run", str(tmp_path / "me.mupilot"), "--profile", "steps", "--allow-unfit"]
    words += ["--out", f"sabertooth:{tmp_path}/port", "--data", str(tmp_path), "--dry-run"]
    assert main([*words, *flags]) == (2 if refused else 0)
    assert ("add --sound or --listen" in capsys.readouterr().err) == refused


def test_the_journal_and_the_null_device_show_nothing(tmp_path, monkeypatch):
    with open(os.devnull, "w") as null, (tmp_path / "log").open("w") as log:
        assert not JsonLines(null).shows_prompts
        assert JsonLines(log).shows_prompts
        found = os.fstat(log.fileno())
        monkeypatch.setenv("JOURNAL_STREAM", f"{found.st_dev}:{found.st_ino}")
        assert not JsonLines(log).shows_prompts
