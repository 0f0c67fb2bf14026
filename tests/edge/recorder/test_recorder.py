import subprocess
import sys
import threading

import mne
import numpy as np
import pytest

from mupilot_edge import Cue, MupilotError, MupilotWarning
from mupilot_edge.boards.cyton.protocol import RAIL_UV, UV_PER_COUNT
from mupilot_edge.recorder import Recorder, read_bdf, read_events
from mupilot_edge.recorder import recorder as recorder_module
from mupilot_edge.recorder.writer import BdfWriter
from mupilot_trainer import read_recording
from tests.edge.boards.support import signal
from tests.support import EIGHT_CHANNELS, noise, wait_until


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.bdf"


def open_in_mne(path):
    return mne.io.read_raw_bdf(path, preload=True, verbose="warning")


def samples_on_disk(path):
    try:
        return len(read_bdf(path).samples)
    except MupilotError:
        return 0


@pytest.mark.parametrize("rate", [125, 200, 250, 256, 251])
def test_mne_reads_every_count_and_cue_unaided(rate, path):
    samples = np.rint(signal(5.03, rate=rate).samples / UV_PER_COUNT) * UV_PER_COUNT
    with Recorder(path, rate, EIGHT_CHANNELS, rail_uv=RAIL_UV) as recorder:
        recorder.cue("füße", 1.5, sample=3 * rate)
        for index, row in enumerate(samples):
            if index == 333:
                recorder.cue("left", 2)
            recorder.write(row[None])
    raw, ours = open_in_mne(path), read_bdf(path)
    assert (raw.info["sfreq"], tuple(raw.ch_names)) == (rate, EIGHT_CHANNELS)
    assert (ours.rate, ours.channels) == (rate, EIGHT_CHANNELS)
    np.testing.assert_allclose(raw.get_data().T[: len(samples)] * 1e6, samples, rtol=0, atol=1e-6)
    np.testing.assert_allclose(ours.samples, samples, rtol=0, atol=1e-6)
    notes = [(round(n["onset"] * rate), n["duration"], n["description"]) for n in raw.annotations]
    assert notes[:-1] == [(333, 2, "left"), (3 * rate, 1.5, "füße")]
    assert notes[-1][::2] == (len(samples), "BAD_padding")
    assert [(round(cue.onset * rate), *cue[1:]) for cue in ours.cues] == notes[:-1]


def test_events_are_kept_but_are_not_cues(path):
    with Recorder(path, 250, EIGHT_CHANNELS) as recorder:
        recorder.cue("left", 1)
        recorder.write(noise(2))
        recorder.event("command", "right")
        recorder.gap()
        recorder.write(noise(1))
        for number in range(30):  # more than a record holds, and after the last sample
            recorder.event("gate", f"{number}\x14\0\n" + "é" * 200)
    texts = list(open_in_mne(path).annotations.description)
    assert {"command: right", "BAD_gap"} < set(texts)
    assert sum(text.startswith("gate: ") for text in texts) == 30
    assert read_events(path)[0] == (2, "command: right")
    assert [len(read_events(file)) for file in (path, __file__)] == [31, 0]
    for recording in (read_bdf(path), read_recording(path)):
        assert recording.cues == (Cue(0, 1, "left"),)
        assert len(recording.samples) == 750


@pytest.mark.slow
def test_a_fault_during_silence_reaches_the_disk_and_the_run_goes_on_seamlessly(path):
    samples = noise(2)
    with Recorder(path, 250, EIGHT_CHANNELS) as recorder:
        recorder.write(samples[:123])
        recorder.event("gate", "no samples")
        wait_until(lambda: b"gate: no samples" in path.read_bytes())
        recorder.write(samples[123:])
    assert list(open_in_mne(path).annotations.description) == ["gate: no samples"]
    np.testing.assert_allclose(read_bdf(path).samples, samples, atol=0.06)


def test_what_is_out_of_range_is_railed_and_never_wraps(path):
    with Recorder(path, 250, ["a", "b", "c"], rail_uv=RAIL_UV) as recorder:
        recorder.write(np.array([[1e9, -np.inf, np.nan]]))
    np.testing.assert_allclose(read_bdf(path).samples, [[RAIL_UV, -RAIL_UV, RAIL_UV]])


KILLED = """
import sys, time, numpy as np
from mupilot_edge.recorder import Recorder
recorder = Recorder(sys.argv[1], 250, ["C3", "C4"])
for index in range(2540):
    if index % 1000 == 300:
        recorder.cue("left", 0.5)
    recorder.write(np.full((1, 2), float(index)))
time.sleep(600)
"""


def test_kill_9_leaves_all_but_the_last_second_with_its_cues(path):
    with subprocess.Popen([sys.executable, "-c", KILLED, path]) as process:
        try:
            wait_until(lambda: samples_on_disk(path) >= 2540 - 50)
        finally:
            process.kill()
    with path.open("ab") as file:
        file.write(b"half a record")
    recording = read_recording(path)
    assert [cue.onset for cue in recording.cues] == [1.2, 5.2, 9.2]
    np.testing.assert_allclose(recording.samples[:2490, 0], np.arange(2490), atol=0.06)


FULL = """
import resource, signal, sys, numpy as np
from mupilot_edge.recorder import Recorder
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
with Recorder(sys.argv[1], 250, ["C3", "C4"]) as recorder:
    for index in range(20_000):
        recorder.write(np.full((1, 2), float(index)))
"""


def test_a_full_disk_ends_the_recording_with_a_warning_and_a_readable_file(path):
    result = subprocess.run([sys.executable, "-c", FULL, path], capture_output=True, text=True)
    assert result.returncode == 0
    assert "ended early" in result.stderr
    assert "Traceback" not in result.stderr
    kept = open_in_mne(path).get_data()[0] * 1e6
    np.testing.assert_allclose(kept, np.arange(1550), atol=0.06)


def test_a_hung_disk_neither_blocks_the_loop_nor_fills_memory(path, monkeypatch):
    answers = threading.Event()
    monkeypatch.setattr(BdfWriter, "append", lambda *_arguments: answers.wait())
    monkeypatch.setattr(recorder_module, "BACKLOG_LIMIT_BYTES", 100_000)
    recorder = Recorder(path, 250, EIGHT_CHANNELS)
    for _ in range(100):
        recorder.write(noise(1))
    assert recorder.sample_count == 25_000
    assert len(recorder._blocks) < 10
    answers.set()
    with pytest.warns(MupilotWarning, match="does not keep up"):
        recorder.close()


def test_nothing_is_overwritten(path):
    path.write_text("yesterday")
    with pytest.raises(MupilotError, match="never overwritten"):
        Recorder(path, 250, EIGHT_CHANNELS)
    assert path.read_text() == "yesterday"


@pytest.mark.parametrize(
    ("name", "channel", "message"),
    [("a.csv", "C3", "ends in .bdf"), ("no/a.bdf", "C3", "folder"), ("a.bdf", "C" * 17, "16")],
)
def test_bad_names_leave_no_file(name, channel, message, tmp_path):
    with pytest.raises(MupilotError, match=message):
        Recorder(tmp_path / name, 250, [channel])
    assert not list(tmp_path.iterdir())


def test_a_damaged_header_never_gives_a_traceback(path):
    with Recorder(path, 250, ["C3"]) as recorder:
        recorder.write(noise(1, channels=1))
    whole, refused = path.read_bytes(), 0
    for at in range(0, 768, 4):
        for damaged in (
            whole[:at],
            *(whole[:at] + b + whole[at + 4 :] for b in (b"0   ", b"-1  ")),
        ):
            path.write_bytes(damaged)
            refused += samples_on_disk(path) == 0
    assert refused > 768 // 4


def test_the_device_and_the_laptop_agree_on_broken_cues_the_day_and_a_simulation(path):
    with Recorder(path, 250, EIGHT_CHANNELS, equipment="simulated") as recorder:
        recorder.write(noise(12))
        for second, label in enumerate(["left", "right", "rest"]):
            recorder.cue(label, 4, sample=1000 * second)
        recorder.gap(sample=1000)  # between two cues
        recorder.gap(sample=2500)
    with pytest.warns(MupilotWarning, match="span a gap"):
        laptop = read_recording(path)
    device = read_bdf(path)
    assert [cue.label for cue in device.cues] == ["left", "right"]
    assert (device.cues, device.day, device.simulated) == (laptop.cues, laptop.day, True)
