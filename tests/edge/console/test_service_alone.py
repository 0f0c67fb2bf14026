"""`Service` by itself: when it starts a loop, what it tells systemd, and which model it takes."""

import json
from types import SimpleNamespace
from unittest import mock

import pytest

from mupilot_edge import MupilotError
from mupilot_edge.console import service
from mupilot_edge.console.folder import DataFolder
from mupilot_edge.console.service import LATEST_MODEL_FILE, LOOK_EVERY_S, RETRY_S, Service
from mupilot_edge.console.tab import BrowserTab


class Device:
    """A console that does queued work at once, on a clock that only sleeping moves."""

    def __init__(self, folder, monkeypatch):
        self.now = 0.0
        self.given = folder / "given.mupilot"
        self.given.write_text("as flashed")
        self.memory = folder / LATEST_MODEL_FILE
        self.model = self.given
        self.systemd = mock.Mock()
        self.console = mock.Mock()
        self.console.calibrating.recording = None
        self.start_play = self.console.playing.start_play
        session = self.session = self.console.session
        session.configure_mock(play=None, busy=False, devices_held=False, acquisition=None)
        session.configure_mock(notices={}, **{"setup.boards": {"cyton": None}})
        session.queue.side_effect = lambda _tab, work: work()
        session.library.root = session.library.folder = DataFolder(folder)
        session.library.load = lambda path: setattr(self, "model", path)
        session.library.need_model = lambda: SimpleNamespace(path=self.model)
        clock = SimpleNamespace(monotonic=lambda: self.now, sleep=self._sleep)
        monkeypatch.setattr(service, "time", clock)
        monkeypatch.setattr(service, "ServiceNotifier", lambda: self.systemd)
        self.restart()

    def restart(self):
        self.model = self.given
        self.service = Service(self.console, self.given)

    def run(self, seconds=LOOK_EVERY_S):
        self._until = self.now + seconds
        self.session.life.finished = False
        self.service.run()

    def _sleep(self, seconds):
        self.now = round(self.now + seconds, 6)
        self.session.life.finished = self.now >= self._until

    def refresh(self):
        self.model = self.given.with_name("today.mupilot")
        self.model.write_text("refreshed")
        self.run(RETRY_S + 1)


@pytest.fixture
def device(tmp_path, monkeypatch):
    return Device(tmp_path, monkeypatch)


def test_it_connects_the_one_board_once_and_starts_a_loop_that_no_tab_owns(device):
    device.run()
    assert device.session.connect.called
    device.session.acquisition = "open"
    device.run(RETRY_S + 1)
    device.session.connect.assert_called_once_with("cyton", "", [])
    assert device.start_play.call_args_list == [mock.call(None)] * 2
    assert isinstance(device.session.queue.call_args.args[0], BrowserTab)
    assert not device.memory.exists()


def test_a_failure_is_told_drops_the_early_arming_and_is_tried_again_after_a_pause(device):
    device.start_play.side_effect = MupilotError("no board")
    device.run(RETRY_S)
    assert (device.start_play.call_count, device.session.play_ended) == (1, "no board")
    assert device.session.life.failed_to_start.called and device.systemd.ready.called
    device.systemd.status.assert_called_once_with("no board")
    device.run()
    assert device.start_play.call_count == 2


@pytest.mark.parametrize(
    "busy", ["session.play", "session.busy", "session.devices_held", "calibrating.recording"]
)
def test_it_starts_nothing_while_something_else_has_the_board(device, busy):
    device.console.configure_mock(**{busy: mock.Mock()})
    device.run(1)
    assert not device.session.queue.called


@pytest.mark.parametrize("meanwhile", ["calibrating.recording", "session.life.finished"])
def test_a_start_that_waited_in_the_queue_looks_again(device, meanwhile):
    def queue(_tab, work):
        device.console.configure_mock(**{meanwhile: True})
        work()

    device.session.queue.side_effect = queue
    device.run()
    assert not device.start_play.called


def test_it_feeds_the_watchdog_except_for_a_running_loop_which_may_hang(device):
    device.run()
    device.session.play = mock.Mock(**{"loop.running": False})
    device.run()
    device.session.play.loop.running = True
    device.run()
    assert device.systemd.feed.call_args_list == [mock.call(0.0), mock.call(LOOK_EVERY_S)]


def test_the_latest_model_outlasts_a_restart_but_not_a_flash(device):
    device.refresh()
    device.restart()
    assert device.model.name == "today.mupilot"
    device.given.write_text("flashed anew")
    device.restart()
    assert (device.model, device.session.notices) == (device.given, {})


def test_a_change_of_model_is_written_once_and_a_full_disk_does_not_stop_the_run(device):
    with mock.patch.object(service, "write_whole", side_effect=MupilotError("full")):
        device.refresh()
    assert device.start_play.call_count == 2
    device.run(RETRY_S)
    assert json.loads(device.memory.read_text())["model"] == "today.mupilot"
    device.memory.unlink()
    device.run(RETRY_S)
    assert not device.memory.exists()


@pytest.mark.parametrize("damage", ["", "[]", "{}", "gone"])
def test_a_latest_model_that_cannot_be_found_is_told_of_until_there_is_another(
    device, damage, caplog
):
    device.refresh()
    if damage == "gone":
        device.model.unlink()
    else:
        device.memory.write_text(damage)
    device.restart()
    device.run()
    assert "the earlier given.mupilot" in device.session.notices["latest_model"]
    assert "cannot be loaded" in caplog.text and "None" not in caplog.text
    device.refresh()
    assert device.session.notices == {}
