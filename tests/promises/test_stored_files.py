"""What a release stored opens whole. Never write these files again."""

import numpy as np
import pytest

from mupilot_edge import Cue
from mupilot_edge.recorder import read_bdf, read_events
from mupilot_edge.safety.profile import load_profile
from mupilot_trainer import read_recording
from tests.promises.interface import HERE, RECORDING


@pytest.mark.filterwarnings("ignore::mupilot_edge.MupilotWarning")  # it has a gap
@pytest.mark.parametrize("read", [read_bdf, read_recording])
def test_a_released_recording_opens_whole(read):
    recording = read(RECORDING)
    assert (recording.channels, recording.rate) == (("C3", "Cz", "C4"), 125)
    assert recording.samples.shape == (19161, 3)
    np.testing.assert_allclose(recording.samples[1000], [6821.194, -60000.665, 4046.761], atol=0.02)
    assert len(recording.cues) == 21
    assert recording.cues[0] == Cue(5.0, 7.0, "rest")
    assert recording.cues[-1] == Cue(147.288, 4.0, "right")


def test_a_released_recording_keeps_its_events_and_its_origin():
    events = [(152.488, "gate: armed"), (152.488, "command: left -> turn_left")]
    assert read_events(RECORDING) == events
    assert read_recording(RECORDING).simulated


def test_a_released_profile_opens_whole():
    profile = load_profile(HERE / "release-6f07f26.toml")
    limits = profile.limits
    assert (limits.speed, limits.turn, limits.ramp) == (0.2, 0.15, 0.5)
    assert (limits.pair_s, limits.silence_s) == (4, 0.15)
    assert {
        labels: (action.name, action.speed, action.turn, action.seconds, action.key, action.button)
        for labels, action in profile.commands.items()
    } == {
        ("left",): ("spin", 0, -1, 1.5, "left", None),
        ("right",): ("brake", 0, 0, 0.5, None, None),
        ("left", "right"): ("ahead", 1, 0.25, 2, None, "a"),
    }
