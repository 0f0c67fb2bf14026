"""Small versions of benchmarks.false_faults and benchmarks.soak."""

import tracemalloc

import pytest

from benchmarks.false_faults import calibrator, physionet_person, play
from mupilot_edge.safety.drift import change_between
from mupilot_trainer import read_recording
from tests.edge.live.rig import RAIL, Rig
from tests.support import DAISY_EVENTS, DATA, data_file

pytestmark = pytest.mark.slow
WEAKER_RUN = "S010R12.edf"


def calibrated_on(runs):
    return calibrator(runs)(runs)


@pytest.mark.parametrize("person", [3, 10, 29])
def test_real_eeg_latches_no_fault(person):
    data_file(f"physionet/S{person:03}R04.edf")
    eight, every_channel = physionet_person(DATA, person).values()
    assert [outcome.fault for outcome in eight + every_channel] == [None] * 6
    assert all(outcome.held_share < 0.15 for outcome in eight)
    for outcome in every_channel:
        rightly_held = outcome.changed_share if outcome.run == WEAKER_RUN else 0
        assert outcome.held_share - rightly_held < 0.15


def test_the_one_run_that_is_held_as_changed_is_indeed_weaker():
    """As the decoder sees it, on all 22 channels: the first run has far more fine noise."""
    names = "S010R04.edf", "S010R08.edf", WEAKER_RUN
    runs = [read_recording(data_file(f"physionet/{name}")).without_padding() for name in names]
    calibrated = calibrator(runs)
    assert change_between(calibrated(runs[:2]).centres, calibrated(runs[2:]).centres).level < 0.82


def test_day_with_far_less_mains_hum_latches_no_fault():
    humming, clean = (
        read_recording(data_file(f"openbci/daisy-day{day}-run1_raw.fif"), DAISY_EVENTS)
        for day in (2, 3)
    )
    assert play(calibrated_on([humming]), clean, RAIL).fault is None
    assert play(calibrated_on([clean]), humming, RAIL).fault is None


def test_real_electrode_that_dies_is_caught():
    good, bad = (read_recording(data_file(f"physionet/S021R{run:02}.edf")) for run in (12, 8))
    assert "C5" in play(calibrated_on([good]), bad).fault


def test_memory_does_not_grow_through_commands_losses_and_faults():
    rig, sizes = Rig(), []

    def script():
        for _ in range(40):
            yield from rig.get_moving()
            rig.board.lost_packets += 1
            yield from rig.stream(4, chunk=10)
            yield from rig.silence(0.3)
            for kept in (rig.events, rig.spy.commands, rig.spy.stops):
                kept.clear()
            sizes.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    try:
        rig.play(script())
    finally:
        tracemalloc.stop()
    assert sizes[-1] - sizes[9] < 6000  # one byte for each hop between them
