"""The manual's commands are run, page by page and in order.

A tutorial is followed whole, by a real person of median skill, with emulators for its devices.
Other pages run the commands that need no hardware.
"""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import replace
from functools import cache, partial
from itertools import count, pairwise
from pathlib import Path

import numpy as np
import pytest

from mupilot_edge import Model, Verdict
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.decoding.resampling import resample
from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_edge.recorder import Recorder
from mupilot_edge.safety import clench_fit
from mupilot_trainer import cli, read_recording, train
from mupilot_trainer.population import fit_prior
from mupilot_trainer.simulator import SimulatedPerson
from tests.edge.lsl.support import playing
from tests.export.flash.downloads import DOWNLOADS
from tests.manual import DOCS, PAGES, TUTORIALS, blocks, commands, name_of
from tests.support import EIGHT_CHANNELS, PATIENCE_S, PHYSIONET_EVENTS, data_file, wait_until

ON_A_BOARD = {"ask", "brake", "check", "doctor", "practice", "record", "run"}
WITH_NO_BOARD = ("--board", "--port", "--dry-run", "--show-profile")
# A pattern for what each command with no end of its own prints once it is under way.
UNDER_WAY = {
    "ask": "imagine",
    "console": "Ctrl-C ends",
    "emulate": "Ctrl-C ends",
    "emulate-lidar": "Ctrl-C ends",
    "emulate-motors": "Ctrl-C ends",
    "record": "min left",
    "run": r"\d\.\d s  |Open http",  # a line with the time of signal, or its page's address
}
# So that no test waits long, depends on the machine's speed, or writes to the home folder.
ADDED = {
    "bench": ["--seconds", "1", "--budget", "60000"],
    "console": ["--listen", "127.0.0.1:0", "--data", "data"],
    "restore": ["--data", "data"],
    "run": ["--data", "data"],
}
ALARMING = re.compile(r"WIRING|NOT\b|(?i:warning|error:|traceback|cannot|refus|unfit|not fit)")
# The runs of PhysioNet's person 12 that stand for what the reader records on each day.
RUNS = {"monday.bdf": (4, 8), "tuesday.bdf": (12,)}


def needs_hardware(words):
    command, text = words[1], " ".join(words)
    if "/dev/" in text or "/opt/" in text or "@" in text:
        return True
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


def write_bdf(path, runs):
    with Recorder(path, 250, EIGHT_CHANNELS) as recorder:
        for run in runs:
            start = recorder.sample_count
            recorder.write(run.samples)
            for onset, duration, label in run.cues:
                recorder.cue(label, duration, sample=start + round(onset * run.rate))


def write_simulated(seed, path, movements=("left", "right")):
    write_bdf(path, [simulated(seed, movements)])


@cache
def real_run(number):
    path = data_file(f"physionet/S012R{number:02}.edf")
    return resample(read_recording(path, PHYSIONET_EVENTS, EIGHT_CHANNELS).without_padding(), 250)


def with_clenches(recording):
    """Real EEG, with simulated muscle noise wherever `mupilot brake` asks for a clench."""
    samples, random = recording.samples.copy(), np.random.default_rng(0)
    for onset, duration, label in clench_fit.CUES:
        if label == clench_fit.CLENCH:
            span = slice(round(250 * onset), round(250 * (onset + duration)))
            samples[span] += random.normal(0, 100, samples[span].shape)
    return replace(recording, samples=samples)


def link(name, path):
    Path(path).symlink_to(data_file(name))


DAYS = ("monday", "tuesday", "today", "incident", "run1", "run2", "run3")
# The files that a reader is taken to have. One that the page writes itself is not made.
MAKERS = {
    **{f"{day}.bdf": partial(write_simulated, seed) for seed, day in enumerate(DAYS)},
    **{f"S029R{n:02}.edf": partial(link, f"physionet/S029R{n:02}.edf") for n in (4, 8, 12)},
    **dict.fromkeys(("me.mupilot", "model.mupilot"), lambda path: model().save(path)),
    "all.bdf": partial(write_simulated, 0, movements=("left", "right", "feet")),
    "minute.bdf": partial(write_simulated, 0, movements=()),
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
        sign = re.compile(UNDER_WAY[words[0]])
        wait_until(lambda: sign.search(log.read_text()) or process.poll() is not None)
        assert sign.search(log.read_text()), log.read_text()
        yield
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_S) in (0, 130), log.read_text()
    finally:
        process.kill()
        process.wait()


class Terminal:
    """Types a page's commands in one folder, and keeps all that they print."""

    def __init__(self, folder, capsys):
        self.folder = folder
        self.capsys = capsys
        self.emulators = ExitStack()
        self.printed = ""
        self._numbers = count()

    def type(self, typed, target=None, statuses=(0,), until=lambda: True):
        words = [re.sub(r"^(\w+:)?/tmp/", rf"\1{self.folder}/", word) for word in typed]
        words = [re.sub(r"^[\d.]+:8765$", "127.0.0.1:0", word) for word in words]
        words += ADDED.get(words[0], [])
        provide_inputs(words)
        log = self.folder / f"{next(self._numbers)}.log"
        if target:
            with open(target, "w") as file, redirect_stdout(file), pytest.raises(SystemExit):
                cli.main(words)
        elif words[0] not in UNDER_WAY or "--dry-run" in words:
            status = cli.main(words)
            printed = "".join(self.capsys.readouterr())
            assert status in statuses, (words, printed)
            self.printed += printed
        elif words[0].startswith("emulate"):
            self.emulators.enter_context(under_way(words, log))
            self.printed += log.read_text()
        else:
            with under_way(words, log):
                wait_until(until)
                self.printed += log.read_text()

    def assert_nothing_alarming(self):
        assert [line for line in self.printed.splitlines() if ALARMING.search(line)] == []


@pytest.fixture
def terminal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BROWSER", shutil.which("true"))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setenv("MUPILOT_CACHE", str(DOWNLOADS))
    terminal = Terminal(tmp_path, capsys)
    with terminal.emulators:
        yield terminal


def on_emulators(words):
    """A tutorial's words, with the emulated chair's ports and the laptop's copy of the model."""
    swaps = {
        "/dev/ttyUSB1": "/tmp/motors",
        "/dev/ttyUSB2": "/tmp/lidar",
        "/opt/mupilot/current/model.mupilot": "me.mupilot",
    }
    for written, emulated in swaps.items():
        words = [word.replace(written, emulated) for word in words]
    return words


def has_opened(words, board):
    """A run that is refused never starts the board. The console waits for Connect."""
    return words[0] == "console" or board.streaming


def wear_the_cap(terminal, words):
    """Run a command on an emulated Cyton that plays the person's EEG."""
    eeg, speed = (with_clenches(real_run(4)), 10) if words[0] == "brake" else (real_run(4), 1)
    with CytonEmulator(eeg, loop=True, speed=speed) as board:
        terminal.type([*words, "--port", board.port], until=partial(has_opened, words, board))
    if words[0] == "record":  # in place of waiting seven minutes for it
        path = words[words.index("-o") + 1]
        Path(path).unlink()
        write_bdf(path, map(real_run, RUNS[path]))


def flash_and_start(terminal, words):
    """Make the bundle that a Pi would get, and start the run that its service would.

    tests/export/flash installs bundles over ssh, which costs a fresh compilation each time.
    """
    _flash, model_file, _host, *options = words
    terminal.type(["flash", model_file, "--bundle", "pi.zip", *options])
    if "--stop-switch" in options:  # this computer has no GPIO
        at = options.index("--stop-switch")
        del options[at : at + 2]
    wear_the_cap(terminal, ["run", model_file, *options])


@pytest.mark.slow
@pytest.mark.parametrize("page", TUTORIALS, ids=name_of)
def test_a_median_person_can_follow_the_tutorial(page, terminal):
    steps = list(commands(page))
    if not any(words[1] == "train" for words, _target in steps):
        write_bdf("monday.bdf", map(real_run, RUNS["monday.bdf"]))
        terminal.type(["train", "monday.bdf", "-o", "me.mupilot"])
    if any("--lidar" in words for words, _target in steps):
        terminal.type(["emulate-lidar", "--link", "/tmp/lidar", "--motors", "/tmp/motors"])
    for (program, *typed), target in steps:
        words = on_emulators(typed)
        if words[0] == "flash":
            flash_and_start(terminal, words)
        elif needs_hardware([program, *words]):
            wear_the_cap(terminal, words)
        else:
            terminal.type(words, target)
    terminal.assert_nothing_alarming()
    model = Model.load("me.mupilot")
    assert model.facts.prompted == "fit for prompted control"
    assert model.verdict is not Verdict.DRIVE


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if runnable(page) and page not in TUTORIALS], ids=name_of
)
def test_the_pages_commands_run(page, terminal):
    if page.name == "lsl.md":
        pytest.importorskip("pylsl")
        terminal.emulators.enter_context(playing(simulated(1), "obci_eeg1"))
    for (_program, *words), target in runnable(page):
        terminal.type(words, target, statuses=(0, 1) if words[0] == "check" else (0,))
    if page.name == "emulators.md":  # a new user's first steps
        terminal.assert_nothing_alarming()


@pytest.mark.slow
def test_the_python_example_trains_and_decodes(terminal):
    provide_inputs(["", "S029R04.edf", "S029R08.edf", "S029R12.edf"])
    exec(blocks(DOCS / "how-to" / "python.md", "python")[0], {})
    assert "Command(time=" in terminal.capsys.readouterr().out


@pytest.mark.slow
def test_the_prior_can_be_fitted_again(tmp_path, monkeypatch):
    folder, output = data_file("physionet"), tmp_path / "prior.npz"
    monkeypatch.setattr(sys, "argv", ["fit_prior", str(folder), "-o", str(output)])
    monkeypatch.setattr(fit_prior, "GROUPS", [[1, 2, 3]])
    fit_prior.main()
    with np.load(output) as prior:
        assert prior["people"].tolist() == [[1, 2, 3]]
