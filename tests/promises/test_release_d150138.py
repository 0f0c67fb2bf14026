"""What release d150138 stored opens whole, and the programs of its manual still run.

That release's own code wrote these files, from the simulated person, and read the figures in
release-d150138-readings.json back from them. Never write any of them again.
"""

import json
import math
import shutil

import numpy as np
import pytest

from mupilot_edge import Model, Question
from mupilot_edge.boards import model_wiring
from mupilot_edge.chair.guide.guide import read_settings
from mupilot_edge.console.activities.talk import Talk
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.day import plan_day
from mupilot_edge.live.questions import Prompted, Script
from mupilot_edge.outputs import Output
from mupilot_edge.recorder import read_bdf, read_events
from mupilot_edge.safety.clench import brake_of
from mupilot_edge.safety.gate import Drive, Limiter
from mupilot_edge.safety.profile import Action, load_profile
from mupilot_trainer import read_recording, trial_evidence
from mupilot_trainer.simulator import SimulatedPerson
from tests.edge.console.support import Client, running_console
from tests.edge.live.rig import Rig, eager_model
from tests.promises.interface import HERE

DATA = HERE / "release-d150138-data"
PERSON = DATA / "people/Simulated person"
MODEL = PERSON / "simulated-calibration-20261220-0900.mupilot"
RIDE = PERSON / "simulated-ride.bdf"
READINGS = json.loads((HERE / "release-d150138-readings.json").read_text())
WIRING = {"C3": 3, "C4": 5, "CP3": 6, "CP4": 7}


def test_a_model_keeps_its_rating_wiring_brake_and_scores(tmp_path):
    Model.load(MODEL).save(tmp_path / "again.mupilot")
    for model in map(Model.load, (MODEL, tmp_path / "again.mupilot")):
        assert (model.verdict, model.info) == (READINGS["verdict"], READINGS["info"])
        assert model_wiring(model) == WIRING
        brake = brake_of(model)
        assert brake.threshold == READINGS["info"]["brake"]["threshold"]
        assert list(brake.rest_uv) == READINGS["info"]["brake"]["rest_uv"]
        evidence = trial_evidence(model, read_bdf(RIDE), READINGS["onsets"])
        np.testing.assert_allclose(evidence, READINGS["evidence"], atol=1e-3)


@pytest.mark.parametrize("read", [read_bdf, read_recording])
def test_a_recording_of_prompts_opens_whole_and_gains_no_labels(read):
    recording = read(RIDE)
    assert list(recording.samples.shape) == READINGS["shape"]
    np.testing.assert_allclose(recording.samples[1000], READINGS["sample_1000"], atol=0.02)
    assert (recording.wiring, recording.cues) == (WIRING, ())
    assert [list(event) for event in read_events(RIDE)] == READINGS["events"]


def test_a_profile_keeps_its_questions_guide_chair_and_lidar():
    profile = load_profile(HERE / "release-d150138.toml")
    main, other = profile.questions.values()
    assert main.question == Question("What next?", ("play", "more"), (3.0, 1.0), "main")
    assert (main.leads_to["play"].key, main.leads_to["more"]) == ("space", "other")
    assert (other.leads_to["ahead"].speed, other.leads_to["ahead"].seconds) == (1, 2)
    place = other.leads_to["kitchen"].place
    assert (place.x, place.y, place.heading, place.frame) == (1.5, 4, 90, "map")

    asking = profile.asking
    assert (asking.confidence, asking.max_prompts) == (0.95, 10)
    assert (asking.read_s, asking.think_s) == (2, 1)
    guide = read_settings(profile)
    assert (guide.metres, guide.seconds, guide.ways) == (6, 60, 2)

    limits = profile.drive_limits
    assert (limits.speed, limits.turn, limits.ramp, limits.silence_s) == (0.2, 0.15, 0.5, 0.15)
    chair = profile.chair
    assert (chair.front, chair.back, chair.width, chair.braking) == (0.7, 0.4, 0.6, 0.8)
    assert (chair.top_speed, chair.top_turn) == pytest.approx((1.5, math.pi))
    assert chair.motors is None  # so its powers go to the motors as they are
    lidar = chair.lidar
    assert (lidar.x, lidar.y, lidar.facing, lidar.mirrored) == (0.4, 0.1, math.pi / 2, True)
    np.testing.assert_allclose(np.degrees(lidar.blind), [[150, 210]])


def test_a_talk_board_keeps_its_questions_and_keys():
    profile, _outputs = Talk(lambda: PERSON, []).plan(Model.load(MODEL))
    assert plan_day(profile).next_question().text == "Hungry?"
    hungry = profile.questions["Hungry?"].leads_to
    assert (hungry["yes"], hungry["no"].key) == ("Tea or toast?", "n")
    assert profile.questions["Tea or toast?"].question.options == ("tea", "toast")


def test_a_data_folder_keeps_its_people_and_their_progress_unchanged(tmp_path):
    folder = shutil.copytree(DATA, tmp_path / "data")
    with running_console(folder) as (_, url), Client(url) as page:
        assert page.join().look()["people"] == [PERSON.name]
        assert not page.do("choose_person", name=PERSON.name)
        assert not page.do("choose_model", model=MODEL.name)
    assert page.state["recordings"] == [RIDE.name]
    for score, released in zip(page.state["scores"], READINGS["scores"], strict=True):
        assert score.items() >= released.items()
    for path in PERSON.iterdir():
        assert (folder / path.relative_to(DATA)).read_bytes() == path.read_bytes()


def test_the_manuals_output_and_limiter_need_no_rating():
    class Printer(Output):
        def command(self, command, action):
            printed.append(command.label)

    class NoReverse(Limiter):
        def limit(self, now, drive):
            return Drive(max(drive.speed, 0.0), drive.turn)

    printed = []
    rig = Rig()
    model = eager_model(verdict=Model.load(MODEL).verdict)
    profile = load_profile("game")
    with Printer() as printer:
        rig.loop = LiveLoop(
            model, rig.board, profile, [printer], limiters=[NoReverse()], clock=rig.clock
        )
        rig.loop.arm(wait_s=10)
        rig.play(rig.stream(4))
    assert set(printed) == {"left"}


@pytest.mark.slow
def test_a_script_of_ones_own_gets_its_answer_from_the_released_model():
    class Mine(Script):
        def next_question(self):
            return Question("Tea?", ["yes", "no"])

        def answered(self, answer):
            answers.append(answer.option)
            return Action("pour")

    def blocks():
        while not rig.spy.commands and rig.clock.now < 400:
            person.follow(rig.loop.status.prompt, "yes")
            rig.clock.now += 5 / model.rate
            yield person.take(5)

    answers = []
    model = Model.load(MODEL)
    person = SimulatedPerson(model.channels, model.rate)
    rig = Rig(motor=False)
    rig.board.rate = model.rate
    control = Prompted(model, Mine())
    rig.loop = LiveLoop(
        model, rig.board, load_profile("game"), [rig.spy], control=control, clock=rig.clock
    )
    rig.loop.arm(wait_s=10)
    rig.play(on_pins(block) for block in blocks())
    assert answers == ["yes"]
    assert [command.label for command in rig.spy.commands] == ["yes"]


def on_pins(block):
    pins = np.zeros((len(block), 8))
    pins[:, [pin - 1 for pin in WIRING.values()]] = block
    return pins
