"""The header's gate and `mupilot run`'s, on the same real recordings with the same faults."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks import brake as jaw
from benchmarks.cortex_m4.measure import measure
from mupilot_edge.boards.cyton.protocol import RAIL_UV
from mupilot_edge.decoding import electrode_kernel
from mupilot_edge.safety.clench_fit import calibrate_brake, with_brake
from mupilot_export import c_header
from tests.edge.live.rig import calibrated_model, eager_model
from tests.export.builds import need_cortex_m4
from tests.export.gate.both_gates import (
    ARM,
    HAS_SAMPLE,
    LOST,
    REQUEST,
    SAMPLE,
    STOP,
    in_c,
    in_python,
    turns_of,
)
from tests.export.real import trained
from tests.support import data_file, noise, random_model

pytestmark = pytest.mark.slow

FAULT_S, MENDED_S, ARM_AGAIN_S, END_S = 12, 28, 29, 46
# The header spreads its spatial checks over later samples, and judges the pace between samples too.
WITHIN_S = {"shuffled leads": 0.5, "trickle": 0.2}


def in_place(change):
    """A fault that changes the samples alone."""
    return lambda turns: change(turns[:, SAMPLE:])


def hold_at(value):
    return in_place(lambda samples: samples[:, 2].fill(value))


def scale(gain, channels=slice(None)):
    def change(samples):
        samples[:, channels] = samples[0, channels] + gain * (samples - samples[0])[:, channels]

    return in_place(change)


def shuffle_leads(samples):
    swings = samples - samples[0]
    samples[:] = samples[0] + swings[:, np.random.default_rng(1).permutation(samples.shape[1])]


def bridge(samples):
    samples[:, 1] = samples[0, 1] + samples[:, 0] - samples[0, 0]


def spike(samples):
    samples[::700, 1] += 5000


def lose(samples, every):
    return lambda turns: turns[::every, LOST].fill(samples)


def silence(turns):
    turns[:100, HAS_SAMPLE] = 0


def trickle(turns):
    turns[np.arange(len(turns)) % 3 > 0, HAS_SAMPLE] = 0


def fall_behind(turns):
    """As a board of 200 Hz does under a model for 250 Hz."""
    turns[::5, HAS_SAMPLE] = 0


# name: the fault, and words that both gates give for their stop, or None if neither stops
FAULTS = {
    "none": (lambda turns: None, None),
    "railed": (hold_at(RAIL_UV), "railed"),
    "flat": (hold_at(0.0), "flat"),
    "frozen": (hold_at(1234.5), "frozen"),
    "not finite": (hold_at(np.nan), "finite"),
    "loud": (scale(40, [2]), "far stronger"),
    "quiet": (scale(0.04, [2]), "far weaker"),
    "all weak": (scale(0.35), "signal is weaker"),
    "shuffled leads": (in_place(shuffle_leads), "pattern"),
    "spikes": (in_place(spike), None),
    "a few lost": (lose(0.5, 300), None),
    "many lost": (lose(1, 5), "packet"),
    "silence": (silence, "no samples"),
    "trickle": (trickle, "check the link"),
    "falling behind": (fall_behind, "samples a second"),
    "stop switch": (lambda turns: turns[:1, REQUEST].fill(STOP), "emergency stop"),
}


def faulty_turns(model, samples, fault):
    turns = turns_of(samples[: round(END_S * model.rate)], model.rate)
    fault(turns[round(FAULT_S * model.rate) : round(MENDED_S * model.rate)])
    turns[round(ARM_AGAIN_S * model.rate), REQUEST] = ARM
    return turns


def of_kind(told, *kinds):
    return [event for event in told if event.kind in kinds]


def assert_alike(found, expected, within_s):
    changes, expected_changes = (of_kind(told, "armed", "stopped") for told in (found, expected))
    assert [event.kind for event in changes] == [event.kind for event in expected_changes]
    for change, expected_change in zip(changes, expected_changes, strict=True):
        assert change.time == pytest.approx(expected_change.time, abs=within_s)


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        *(("physionet-8", fault) for fault in FAULTS),
        *(("daisy", fault) for fault in ("railed", "many lost")),
    ],
)
def test_both_gates_stop_for_the_same_faults_and_pass_the_same_commands(case, fault):
    model, recording = trained(case)
    change, words = FAULTS[fault]
    turns = faulty_turns(model, recording.samples, change)
    found, expected = in_c(model, turns), in_python(model, turns)
    assert_alike(found, expected, WITHIN_S.get(fault, 0.1))
    for told in (found, expected):
        stops = of_kind(told, "stopped")
        assert [words in stop.text for stop in stops] == ([True] if words else [])
    assert of_kind(expected, "command")
    if fault not in WITHIN_S:  # an arming at another hop drops other evidence
        assert of_kind(found, "command") == of_kind(expected, "command")


@pytest.mark.parametrize("case", ["physionet-16", "cyton"])
def test_a_whole_recording_gives_the_same_commands(case):
    model, recording = trained(case)
    turns = turns_of(recording.samples[:10_000], model.rate)
    expected = of_kind(in_python(model, turns), "command")
    assert expected
    assert of_kind(in_c(model, turns), "command") == expected


@pytest.mark.parametrize("build", ["fast-math", "cortex-m4"])
def test_every_build_gates_alike(build):
    model, recording = trained("physionet-8")
    for fault in ("railed", "not finite", "shuffled leads"):
        turns = faulty_turns(model, recording.samples, FAULTS[fault][0])
        assert in_c(model, turns, build) == in_c(model, turns)


@cache
def eager():
    return calibrated_model()


def test_bridged_electrodes_hold_commands_back():
    turns = turns_of(noise(20), 250)
    bridge(turns[2000:, SAMPLE:])
    found, expected = (of_kind(gate(eager(), turns), "command") for gate in (in_c, in_python))
    assert 8 < expected[-1].time < 13
    assert found[-1].time == pytest.approx(expected[-1].time, abs=1.5)


def test_nothing_fires_unless_it_is_asked_to_arm():
    turns = turns_of(noise(10), 250)
    turns[0, REQUEST] = 0
    assert {event.kind for event in in_c(eager(), turns)} == {"withheld"}


def test_a_request_waits_for_a_railed_electrode_to_settle():
    turns = turns_of(noise(15), 250)
    turns[:1500, SAMPLE + 3] = RAIL_UV
    found = in_c(eager(), turns)
    assert_alike(found, in_python(eager(), turns), 0.1)
    assert found[0].text.startswith("Cz railed")
    assert of_kind(found, "command")[0].time > of_kind(found, "armed")[0].time > 7


def test_commands_with_no_rest_between_them_are_held_back():
    turns = turns_of(noise(40), 250)
    found, expected = (gate(eager(), turns) for gate in (in_c, in_python))
    assert of_kind(found, "command", "withheld") == of_kind(expected, "command", "withheld")
    assert 30 < of_kind(found, "withheld")[0].time < 36


@pytest.mark.filterwarnings("ignore::mupilot_edge.MupilotWarning")  # the file lost rows
def test_a_real_clench_stops_both_gates_and_blinks_stop_neither():
    data_file("clench")
    recording = jaw.read("person2-run1.csv")
    model = eager_model(channels=4, amplitudes=None)
    model = with_brake(model, calibrate_brake(recording))
    turns = turns_of(recording.samples[:15_000], 250)
    for cue in recording.cues:
        if cue.label == "blink" and cue.onset < 55:
            turns[round((cue.onset + 1) * 250), REQUEST] = ARM
    found = in_c(model, turns)
    assert_alike(found, in_python(model, turns), 0.1)
    stops = of_kind(found, "stopped")
    assert len(stops) >= 2
    assert all("clenched" in stop.text for stop in stops)


@pytest.mark.parametrize("channels", [1, 2])
def test_a_model_of_few_channels_is_gated_too(channels):
    model = replace(random_model(channels), centres=np.tile(4.0 * np.eye(channels), (3, 1, 1)))
    turns = turns_of(noise(25, channels), 250)
    scale(0.2)(turns[2000:])
    found = in_c(model, turns)
    assert_alike(found, in_python(model, turns), 0.1)
    assert "weaker" in of_kind(found, "stopped")[0].text


def test_a_model_that_stores_nothing_of_its_calibration_is_gated_too():
    model = random_model()
    turns = turns_of(noise(8), 250)
    turns[750:, SAMPLE] *= 300
    found = in_c(model, turns)
    assert_alike(found, in_python(model, turns), 0.1)
    assert "far stronger" in of_kind(found, "stopped")[0].text


def test_the_limits_come_from_python(monkeypatch):
    monkeypatch.setattr(electrode_kernel, "SPIKE_UV", 4321.5)
    assert "4321.5f" in c_header(random_model())


def test_no_sample_of_sixteen_channels_takes_over_20_000_instructions():
    need_cortex_m4()
    model, recording = trained("physionet-16")
    model = replace(model, rate=125).with_facts(brake={"rest_uv": [50] * 16, "threshold": 3})
    cost = measure(model, recording.samples[:2000], "-Os", firmware="gated.c")
    assert cost.most_instructions <= 20_000
    assert cost.needs == ["expf", "sqrtf"]
