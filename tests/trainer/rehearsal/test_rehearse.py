import json

import numpy as np
import pytest

from benchmarks.collisions import WILLOW, wander
from benchmarks.floor_plans import varied_plan
from benchmarks.trips import swapped
from mupilot_edge import MupilotError
from mupilot_edge.safety.gate import Cause, Fault
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.simulation.flats import built_in_flat, generate_flat
from mupilot_edge.simulation.ros_map import read_map, write_map
from mupilot_edge.simulation.trips import draw_trip
from mupilot_trainer import cli
from mupilot_trainer.rehearsal import words
from mupilot_trainer.rehearsal.journey import Journey
from mupilot_trainer.rehearsal.rehearse import Rehearsal, rehearse
from mupilot_trainer.rehearsal.riders import ride_by_questions, ride_guided
from tests.support import data_file
from tests.trainer.rehearsal.person import trained

GUIDED = load_profile("guided")
pytestmark = pytest.mark.slow


def one_trip(recording, profile=GUIDED, **options):
    trips = [draw_trip(built_in_flat(), 0)]
    return rehearse(trained()[0], recording, profile, trips, **options).as_json()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", [generate_flat, varied_plan])
def test_a_rider_who_answers_rightly_arrives(make, seed):
    journey = Journey(draw_trip(make(seed), seed), GUIDED, seed)
    ride_guided(journey, lambda _question, wanted: (wanted, 25.0))
    assert (journey.arrived, journey.world.collisions) == (True, 0)
    assert max(len(set(asked.options) - {"menu"}) for asked in journey.asked) <= 6


def test_steps_cross_the_flat_too():
    journey = Journey(draw_trip(built_in_flat(), 0), load_profile("steps"), 0)
    ride_by_questions(journey, lambda _question, wanted: (wanted, 3.0))
    assert (journey.arrived, journey.world.collisions) == (True, 0)


@pytest.mark.parametrize("answers", [True, False])
@pytest.mark.parametrize("willow", [False, True])
def test_driving_at_random_among_people_touches_nothing(answers, willow):
    floor = read_map(data_file(WILLOW)) if willow else generate_flat(2)
    journey = wander(floor, 2, 90, answers)
    assert journey.world.metres > 5 and journey.stepped_in
    assert journey.world.collisions == 0


def test_the_same_driving_with_no_guard_collides():
    assert wander(generate_flat(2), 2, 90, answers=False, guarded=False).world.collisions


def test_held_out_eeg_arrives_and_swapped_hands_do_not():
    held_out = trained()[2]
    result = one_trip(held_out)
    assert (result["arrived"], result["collisions"], result["warnings"]) == (1, 0, [])
    assert 20 < result["joystick_seconds"] < result["seconds"]
    assert result == one_trip(held_out)
    assert one_trip(swapped(held_out))["arrived"] == 0


def test_training_eeg_is_warned_of():
    assert "was trained on" in one_trip(trained()[1])["warnings"][0]


def test_a_recording_given_twice_lends_no_trial_twice():
    held_out = trained()[2]
    twice = one_trip([held_out, held_out])
    assert "given twice" in twice["warnings"][0]
    assert twice["each_trip"] == one_trip(held_out)["each_trip"]


def test_trials_that_repeat_inside_one_recording_count_once():
    run = trained()[2]
    again = [cue._replace(onset=cue.onset + run.duration) for cue in run.cues]
    twice = type(run)(np.tile(run.samples, (2, 1)), run.rate, run.channels, [*run.cues, *again])
    (warning,) = rehearse(trained()[0], twice, GUIDED, []).warnings
    assert f"only {len(run.cues)} of its {2 * len(run.cues)} cues count" in warning


def test_commands_with_no_trials_of_rest_are_warned_of():
    run = trained()[2]
    cues = [cue for cue in run.cues if cue.label != "rest"]
    restless = type(run)(run.samples, run.rate, run.channels, cues)
    rehearsal = rehearse(trained()[0], restless, load_profile("wheelchair"), [])
    assert "no trials of rest" in rehearsal.warnings[0]


def test_commands_move_the_chair_under_the_wheelchair_profile():
    # With no way to back, a trip may end wedged in the first corner, so a few say little.
    trips = [draw_trip(built_in_flat(), 0, number) for number in range(8)]
    result = rehearse(trained()[0], trained()[2], load_profile("wheelchair"), trips).as_json()
    assert sum(trip["driven_m"] for trip in result["each_trip"]) > 2 * len(trips)
    assert (result["questions"], result["collisions"]) == (0, 0)


def test_a_recording_with_no_cues_and_a_profile_that_cannot_drive_are_refused():
    held_out = trained()[2]
    with pytest.raises(MupilotError, match="cues"):
        one_trip(type(held_out)(held_out.samples, held_out.rate, held_out.channels, []))
    with pytest.raises(MupilotError, match="nothing in the profile menu drives forward"):
        one_trip(held_out, load_profile("menu"))


def test_the_command_drives_a_real_person_on_a_map_and_draws_it(tmp_path, capsys):
    *training, held_out = (str(data_file(f"physionet/S029R{n:02}.edf")) for n in (4, 8, 12))
    model, plan, report = (str(tmp_path / name) for name in ("m.mupilot", "f.yaml", "r.html"))
    reading = ["--events", "T0=rest,T1=left,T2=right", "--channels", "C3,Cz,C4,CP3,CP4"]
    assert cli.main(["train", *training, "-o", model, *reading]) == 0
    write_map(generate_flat(4), plan)
    capsys.readouterr()
    command = ["rehearse", model, held_out, "--map", plan, "--trips", "1"]
    assert cli.main([*command, "--json", "--report", report]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["trips"], result["arrived"], result["collisions"]) == (1, 1, 0)
    assert "data:image/png" in (tmp_path / "r.html").read_text(encoding="utf-8")
    for mistake in (["--trips", "0"], ["--seed", "-1"], ["--report", plan], ["--map", model]):
        assert cli.main([*command, *mistake]) == 2


def on_field_map(name, trips):
    floor = read_map(data_file(f"field-2/{name}.yaml"))
    drawn = [draw_trip(floor, 0, number) for number in range(trips)]
    return rehearse(trained()[0], trained()[2], GUIDED, drawn).as_json()


def test_trips_cross_a_hall_that_is_wider_than_the_lidars_reach():
    result = on_field_map("20-open-hall", 3)
    assert (result["arrived"], result["collisions"], result["stops"]) == (3, 0, 0)
    assert "out of the lidar's range" in result["warnings"][0]


def test_a_small_home_gets_shorter_trips_and_a_note():
    result = on_field_map("21-small-flat", 1)
    assert result["arrived"] == 1 and result["each_trip"][0]["shortest_m"] < 10
    assert "too small for trips of 10 m" in result["warnings"][0]


@pytest.mark.parametrize("attendant", [True, False])
def test_each_stop_that_needs_an_attendant_is_counted_and_named(attendant):
    journey = Journey(draw_trip(built_in_flat(), 0), GUIDED, 0, attendant=attendant)

    def answer(_question, wanted):
        if len(journey.asked) == 1 and not journey.faults:
            journey.gate.trip(journey.now, Fault(Cause.RANGE, "the lidar is covered"))
        return wanted, 1.0

    ride_guided(journey, answer)
    result = Rehearsal([journey], []).as_json()
    assert (result["stops"], result["arrived"]) == (1, attendant)
    assert "1 stop that needed an attendant" in words.headline(result)
    assert words.advice(result)[0] == "1 stop: the lidar is covered."
