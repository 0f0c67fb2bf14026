"""Every command in the manual that needs no hardware is run, page by page and in order."""

import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from mupilot_edge import Cue
from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_edge.recorder import Recorder
from mupilot_trainer import cli, train
from mupilot_trainer.population import fit_prior
from mupilot_trainer.simulator import SimulatedPerson
from tests.edge.lsl.support import playing
from tests.export.flash.downloads import DOWNLOADS
from tests.manual import PAGES, blocks, commands
from tests.support import EIGHT_CHANNELS, PATIENCE_S, data_file, wait_until

ON_A_BOARD = {"ask", "check", "doctor", "practice", "record", "run"}
WITH_NO_BOARD = ("--board", "--port", "--dry-run", "--show-profile")
# What each command that runs until it is interrupted prints once it is under way.
UNDER_WAY = {
    "console": "Ctrl-C ends",
    "emulate": "Ctrl-C ends",
    "emulate-lidar": "Ctrl-C ends",
    "emulate-motors": "Ctrl-C ends",
    "record": "min left",
    "run": "rest ",
}
# So that no test waits long, depends on the machine's speed, or takes a fixed port.
ADDED = {
    "bench": ["--seconds", "1", "--budget", "60000"],
    "console": ["--listen", "127.0.0.1:0"],
    "demo": ["--speed", "4"],
}


def needs_hardware(words):
    command, text = words[1], " ".join(words)
    if "/dev/" in text or "/opt/" in text or "@" in text:
        return True
    if command == "brake":
        return len(words) == 3
    lidar_alone = command == "check" and "--lidar" in words
    return command in ON_A_BOARD and not (lidar_alone or set(words) & set(WITH_NO_BOARD))


def runnable(page):
    return [(words, target) for words, target in commands(page) if not needs_hardware(words)]


@cache
def simulated(seed, movements=("left", "right")):
    person = SimulatedPerson(EIGHT_CHANNELS, 250, seed=seed)
    if not movements:
        return person.perform([], 60)
    return person.perform(plan_cues(1.25 * len(movements), movements, seed))


@cache
def model():
    return train([simulated(0)])


def write_bdf(seed, path, movements=("left", "right")):
    recording = simulated(seed, movements)
    with Recorder(path, recording.rate, recording.channels) as recorder:
        recorder.write(recording.samples)
        for onset, duration, label in recording.cues:
            recorder.cue(label, duration, sample=round(onset * recording.rate))


def write_clenches(path):
    cues = [Cue(20 + 6 * number, 3, "Right") for number in range(6)]
    samples, labels = simulated(1, ()).samples.copy(), np.full(15_000, "", dtype=object)
    for onset, duration, label in cues:
        span = slice(250 * onset, 250 * (onset + duration))
        samples[span] += np.random.default_rng(onset).normal(0, 100, samples[span].shape)
        labels[span] = label
    table = np.column_stack([np.arange(len(samples)) / 250, samples.round(2), labels])
    header = ",".join(["time", *EIGHT_CHANNELS, "label"])
    np.savetxt(path, table, "%s", ",", header=header, comments="")


def link(name, path):
    Path(path).symlink_to(data_file(name))


DAYS = ("monday", "tuesday", "wednesday", "today", "incident", "run1", "run2", "run3")
# The files that a reader is taken to have. One that the page writes itself is not made.
MAKERS = {
    **{f"{day}.bdf": partial(write_bdf, seed) for seed, day in enumerate(DAYS)},
    **{f"S029R{n:02}.edf": partial(link, f"physionet/S029R{n:02}.edf") for n in (4, 8, 12)},
    **dict.fromkeys(("me.mupilot", "model.mupilot"), lambda path: model().save(path)),
    "all.bdf": partial(write_bdf, 0, movements=("left", "right", "feet")),
    "minute.bdf": partial(write_bdf, 0, movements=()),
    "clenches.csv": write_clenches,
    "recording.txt": partial(link, "formats/gui-v5-cyton.txt"),
}


def provide_inputs(words):
    for before, word in pairwise(words):
        name = word.removeprefix("replay:")
        if name in MAKERS and before != "-o" and not Path(name).exists():
            MAKERS[name](name)


@contextmanager
def under_way(words, log):
    """Runs a command that has no end of its own, and interrupts it on leaving."""
    with log.open("w") as file:
        process = subprocess.Popen(
            [sys.executable, "-u", "-m", "mupilot_trainer", *words],
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
    try:
        wait_until(lambda: UNDER_WAY[words[0]] in log.read_text() or process.poll() is not None)
        assert UNDER_WAY[words[0]] in log.read_text(), log.read_text()
        yield
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_S) in (0, 130), log.read_text()
    finally:
        process.kill()
        process.wait()


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_the_pages_commands_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BROWSER", shutil.which("true"))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setenv("MUPILOT_CACHE", str(DOWNLOADS))
    with ExitStack() as emulators:
        if page.name == "lsl.md":
            pytest.importorskip("pylsl")
            emulators.enter_context(playing(simulated(1), "obci_eeg1"))
        for number, ((_program, *typed), target) in enumerate(runnable(page)):
            words = [word.replace("/tmp/", f"{tmp_path}/") for word in typed]
            words += ADDED.get(words[0], [])
            provide_inputs(words)
            if target:
                with open(target, "w") as file, redirect_stdout(file), pytest.raises(SystemExit):
                    cli.main(words)
            elif words[0] not in UNDER_WAY or "--dry-run" in words:
                # A check gives 1 for what it finds, such as BrainFlow's synthetic sine waves.
                allowed = (0, 1) if words[0] == "check" else (0,)
                assert cli.main(words) in allowed, (words, capsys.readouterr().err)
            elif words[0].startswith("emulate"):
                emulators.enter_context(under_way(words, tmp_path / f"{number}.log"))
            else:
                with under_way(words, tmp_path / f"{number}.log"):
                    pass
    if page.name == "getting-started.md":
        exec(blocks(page, "python")[0], {})
        assert "Command(time=" in capsys.readouterr().out


@pytest.mark.slow
def test_the_prior_can_be_fitted_again(tmp_path, monkeypatch):
    folder, output = data_file("physionet"), tmp_path / "prior.npz"
    monkeypatch.setattr(sys, "argv", ["fit_prior", str(folder), "-o", str(output)])
    monkeypatch.setattr(fit_prior, "GROUPS", [[1, 2, 3]])
    fit_prior.main()
    with np.load(output) as prior:
        assert prior["people"].tolist() == [[1, 2, 3]]
