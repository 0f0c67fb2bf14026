import numpy as np
import pytest

from mupilot_edge.bench.rig import eager_twin
from mupilot_edge.console.replay import CuedReplay
from mupilot_edge.recorder import Recorder
from tests.edge.console.support import Client, running_console
from tests.support import EIGHT_CHANNELS, noise, random_model

pytestmark = pytest.mark.slow


def test_a_replay_at_another_rate_shows_its_cues_and_ends_blaming_nothing(tmp_path, monkeypatch):
    path, model = tmp_path / "slow.bdf", tmp_path / "me.mupilot"
    eager_twin(random_model()).save(model)
    with Recorder(path, 160, EIGHT_CHANNELS) as recorder:
        recorder.cue("left", 12, sample=160)
        recorder.write(np.concatenate([noise(14, rate=160), np.zeros((150, 8))]))
    words = "--board", f"replay:{path}", "--speed", 10, "--model", model
    with running_console(tmp_path, *words) as (session, url), Client(url) as page:
        page.join().do("connect", board=f"replay:{path}", port="", montage=EIGHT_CHANNELS)
        assert page.state["misfit"] is None
        seen, read = [], CuedReplay._read

        def noting(board, timeout):
            if board.rate == 250:
                seen.append((board.cue and board.cue.label, session.play))
            return read(board, timeout)

        monkeypatch.setattr(CuedReplay, "_read", noting)
        assert not page.do("start_play")
        page.until(lambda state: state["playEnded"])
        assert page.state["playEnded"] == "the recording has ended"
        assert page.state["replay"] == {"cue": None, "secondsLeft": 0}
        assert {cue for cue, _ in seen} == {None, "left"}
        status = next(play for _, play in seen if play).loop.status
        assert status.time > 10 and "flat" not in str(status.fault)
