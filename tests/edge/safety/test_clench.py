import json
from contextlib import nullcontext
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy.signal import butter, sosfilt, sosfreqz

from mupilot_edge import Model, Recording
from mupilot_edge.base.errors import ModelError, MupilotError
from mupilot_edge.cli import dispatch
from mupilot_edge.commands import brake as command
from mupilot_edge.safety.clench import (
    CLENCHED,
    Brake,
    ClenchBrake,
    MuscleMeter,
    Strength,
    _add_power,
    brake_of,
    muscle_filter,
)
from mupilot_edge.safety.clench_fit import CLENCH, CUES, SECONDS, calibrate_brake
from tests.support import EIGHT_CHANNELS, data_file, noise, random_model


def simulated(times=8.0, rate=250, cues=CUES):
    """Noise on an offset and hum, which grows during each clench."""
    samples = noise(SECONDS + 1, rate=rate)
    for cue in cues:
        if cue.label == CLENCH:
            samples[round((cue.onset + 0.5) * rate) : round(sum(cue[:2]) * rate)] *= times
    hum = 300 * np.sin(2 * np.pi * 50.05 * np.arange(len(samples)) / rate)
    return Recording(samples + 30_000 + hum[:, None], rate, EIGHT_CHANNELS, cues)


def stops_at(samples, brake, rate=250):
    limiter = ClenchBrake(brake, rate)
    for index, sample in enumerate(samples):
        limiter.hear(0.0, sample[None])
        if limiter.fault(0.0) is CLENCHED:
            return index / rate
    return None


def run(*words, recording):
    subcommands = {"brake": (command.__name__, "")}
    words = ["brake", *map(str, words)]
    return dispatch("mupilot", subcommands, words, read_recording=lambda *_, **__: recording)


@pytest.mark.parametrize("rate", [50, 125, 160, 200, 250, 1000])
def test_filter_is_stable_and_blocks_blinks_and_both_kinds_of_hum(rate):
    sections = np.insert(muscle_filter(rate), 3, 1, axis=1)
    assert max(np.abs(np.roots(section[3:])).max() for section in sections) < 1
    assert np.abs(sosfreqz(sections, [1, 5, 50, 60, 120], fs=rate)[1]).max() < 0.01
    assert np.abs(sosfreqz(sections, 200)[1]).max() > 0.4


@pytest.mark.parametrize("rate", [125, 250])
def test_simulated_clench_stops_within_half_a_second(rate):
    recording = simulated(rate=rate)
    trial = calibrate_brake(recording)
    assert (trial.failing, trial.caught) == (None, 6)
    assert 12.5 < stops_at(recording.samples, trial.brake, rate) < 13


@pytest.mark.parametrize("rate", [125, 200, 250])
def test_large_electrode_offset_at_the_start_is_no_clench(rate):
    samples = noise(3, rate=rate) / 20 + 150_000
    samples[0] = 0  # as from a Daisy
    assert stops_at(samples, Brake((0.3,) * 8, 3.0), rate) is None


def test_pop_loose_electrode_blink_and_bad_number_are_no_clench():
    brake, samples = calibrate_brake(simulated()).brake, noise(8)
    samples[500:] += 400
    samples[750:1250, :2] *= 100
    samples[1300:1400] += 500 * np.hanning(100)[:, None]
    samples[1500] = np.nan
    assert stops_at(samples, brake) is None
    samples[1750:] += noise(1) * 8
    assert 7 < stops_at(samples, brake) < 7.5


def test_any_chunking_gives_the_same_sizes_and_a_backlog_hides_no_clench():
    samples, meter = simulated().samples[:4000], MuscleMeter(250, 8)
    parts = [row for part in np.array_split(samples, 571) for row in meter.push(part)]
    assert np.array_equal(parts, MuscleMeter(250, 8).push(samples))
    limiter = ClenchBrake(calibrate_brake(simulated()).brake, 250)
    limiter.hear(0.0, samples)
    assert limiter.fault(0.0) is CLENCHED
    limiter.hear(0.0, noise(0.04) + samples[-1])
    assert limiter.fault(0.0) is None


def test_verdict_says_why_it_does_not_work():
    assert "bite harder" in calibrate_brake(simulated(times=1.5)).failing
    assert "missed" in calibrate_brake(replace(simulated(cues=CUES[:-1]), cues=CUES)).failing
    talking = simulated()
    talking.samples[1000:1080] += noise(0.32) * 8
    assert "between clenches" in calibrate_brake(talking).failing


def test_recording_that_cannot_calibrate_is_refused():
    whole = simulated()
    for change, message in [
        ({"cues": CUES[:2]}, "needs 4 cues"),
        ({"samples": whole.samples[:0]}, "needs 4 cues"),
        ({"samples": whole.samples * 0}, "flat"),
        ({"cues": [cue._replace(label=CLENCH, duration=12) for cue in CUES]}, "without a clench"),
    ]:
        with pytest.raises(MupilotError, match=message):
            calibrate_brake(replace(whole, **change))


@pytest.mark.parametrize("source", [["a.csv"], ["--board", "replay:a.csv", "--speed", "inf"]])
def test_command_stores_a_brake_only_if_it_works(source, tmp_path, capsys):
    random_model().save(path := tmp_path / "me.mupilot")
    assert run(path, *source, recording=simulated(times=1.2)) == 1
    assert "does NOT work" in capsys.readouterr().out
    assert brake_of(Model.load(path)) is None
    assert run(path, *source, "--json", recording=simulated()) == 0
    report = json.loads(capsys.readouterr().out)
    assert brake_of(Model.load(path)) == Brake(tuple(report["rest_uv"]), report["threshold"])


@pytest.mark.parametrize("stored", [3, {}, {"rest_uv": [1], "threshold": 3}])
def test_damaged_brake_is_refused_and_not_ignored(stored):
    with pytest.raises(ModelError, match="calibrate it again"):
        brake_of(random_model(info={"brake": stored}))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*samples were lost")
def test_real_clenches_of_another_run_stop_in_time_and_rest_does_not():
    data_file("clench/person2-run1.csv")
    from benchmarks.brake import clench_starts, read, stop_times

    test = read("person2-run2.csv")
    delays = stop_times(calibrate_brake(read("person2-run1.csv")).brake, test) - clench_starts(test)
    assert len(delays) == 8
    assert 0 < delays.min() <= delays.max() < 0.5


def test_the_kernel_is_the_filter_and_passes_over_samples_that_would_poison_it():
    """As plain Python, so that coverage sees it."""
    samples, sections = noise(0.2, channels=2), muscle_filter(250)
    expected = np.square(sosfilt(np.insert(sections, 3, 1, axis=1), samples, axis=0)).sum(axis=0)
    poisoned = np.insert(samples, [5, 9], [[np.nan, 1e12], [-1e12, np.inf]], axis=0)
    power = np.zeros(2)
    _add_power(poisoned, sections, np.zeros((2, len(sections), 2)), power)
    assert power == pytest.approx(expected)
    power = np.zeros(2)
    samples[:, 0] = np.nan  # one bad channel must not deafen the next
    _add_power(samples, sections, np.zeros((2, len(sections), 2)), power)
    assert power == pytest.approx([0, expected[1]])


def test_the_meter_refuses_other_channels():
    with pytest.raises(ValueError, match=r"\[n, 8\]"):
        MuscleMeter(250, 8).push(noise(1, channels=7))


@pytest.mark.parametrize(("rate", "edge"), [(100, 30), (125, 32), (200, 65), (250, 65)])
def test_filter_is_a_butterworth_and_then_a_notch_for_each_hum(rate, edge):
    sections, hz = np.insert(muscle_filter(rate), 3, 1, axis=1), np.linspace(1, rate / 2, 40)
    expected = sosfreqz(butter(6, edge, "high", fs=rate, output="sos"), hz, fs=rate)[1]
    assert sosfreqz(sections[:3], hz, fs=rate)[1] == pytest.approx(expected, abs=1e-3)
    for notch, hum in zip(sections[3:], (50, 60, 100, 120), strict=True):
        zeros = np.exp(np.array([2j, -2j]) * np.pi * hum / rate)
        radius = np.exp(-np.pi * 8 / rate)
        assert notch == pytest.approx([*radius * np.poly(zeros), *np.poly(radius * zeros)])


def test_meter_gives_the_rms_of_two_hops_once_it_has_warmed_up():
    samples = noise(2, channels=2)
    squares = np.square(sosfilt(np.insert(muscle_filter(250), 3, 1, axis=1), samples, axis=0))
    hops = squares.reshape(50, 10, 2).mean(axis=1)
    rows = np.array(MuscleMeter(250, 2).push(samples))
    assert not rows[:25].any()
    assert rows[25:] == pytest.approx(np.sqrt((hops[25:] + hops[24:-1]) / 2))


def test_strength_is_the_median_channels_least_over_five_hops():
    strength = Strength((0.5, 0.0, 2.0, 1.0))
    row = np.array([1.5, 99.0, 8.0, 2.0])
    assert [strength.push(row) for _ in range(5)] == [0, 0, 0, 0, 3]


@pytest.mark.parametrize(
    ("rest", "threshold", "fits"),
    [(0.5, 1.5, True), (0, 3, False), (np.inf, 3, False), (1, 1, False), (1, np.inf, False)],
)
def test_a_stored_brake_needs_a_resting_size_and_a_threshold_above_it(rest, threshold, fits):
    model = mock.Mock(channels=EIGHT_CHANNELS)
    model.facts.brake = {"rest_uv": [rest] * 8, "threshold": threshold}
    with nullcontext() if fits else pytest.raises(ModelError, match="calibrate it again"):
        assert brake_of(model) == Brake((rest,) * 8, threshold)
