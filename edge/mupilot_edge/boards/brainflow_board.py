"""Any board that BrainFlow drives."""

import difflib
import platform
import time
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.boards.board import Board, BoardError
from mupilot_edge.boards.cyton.links import find_dongle
from mupilot_edge.boards.cyton.protocol import PACKET_PINS, RAIL_UV

PREFIX = "brainflow:"
POLL_S = 0.001  # BrainFlow offers nothing to wait on
DEAD_AFTER_S = 3.0  # it raises nothing for a dead link, and spins until it is stopped
FIRST_SAMPLE_S = 10.0  # Bluetooth boards are slow to start
# The step of the counter from sample to sample, where it is known to run from 0 to 255.
COUNTER_STEPS = {"CYTON_BOARD": 1, "CYTON_DAISY_BOARD": 2, "SYNTHETIC_BOARD": 1}
DONGLE_BOARDS = ("CYTON_BOARD", "CYTON_DAISY_BOARD")
# From 5.21 on, BrainFlow otherwise decodes every Ganglion as firmware 3, which garbles firmware 2.
DEFAULT_SETTINGS = {
    name: {"other_info": "fw:auto"} for name in ("GANGLION_BOARD", "GANGLION_NATIVE_BOARD")
}


def load_brainflow() -> Any:
    """BrainFlow's `board_shim` module, once its native library has really loaded."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it uses the deprecated pkg_resources
            from brainflow import board_shim

            board_shim.BoardShim.disable_board_logger()
    except ImportError as error:
        raise MupilotError(
            f"BrainFlow cannot be imported ({error}): run `pip install brainflow 'setuptools<81'`"
        ) from error
    except OSError as error:
        raise MupilotError(
            f"BrainFlow's library does not load on this {platform.machine()} machine: its wheel "
            "has none for a Raspberry Pi. Use --board cyton or cyton-daisy, or compile it as at "
            "https://brainflow.readthedocs.io/en/stable/BuildBrainFlow.html"
        ) from error
    return board_shim


class BrainFlowBoard(Board):
    """`settings` are fields of BrainFlowInputParams, such as mac_address or ip_port."""

    def __init__(
        self, board: str, port: str | None = None, settings: dict[str, str] | None = None
    ) -> None:
        self._api = load_brainflow()
        self._failure = self._api.BrainFlowError
        self._id = self._find_id(board)
        settings = DEFAULT_SETTINGS.get(self._id.name, {}) | (settings or {})
        self._inputs = self._make_inputs(settings)
        self._port = port
        layout = self._describe()
        self._rows = layout["eeg_channels"]
        self._counter_row = layout.get("package_num_channel")
        rail = RAIL_UV if self._id.name.startswith("CYTON") else None
        super().__init__(PREFIX + self._id.name, layout["sampling_rate"], len(self._rows), rail)
        self._counter_step = COUNTER_STEPS.get(self._id.name)
        self._shim: Any = None

    def _find_id(self, board: str) -> Any:
        known = self._api.BoardIds.__members__
        for name, member in known.items():
            if board.upper() in (name, name.removesuffix("_BOARD"), str(member.value)):
                return member
        close = difflib.get_close_matches(board.upper(), known, cutoff=0.4) or ["CYTON_BOARD"]
        raise MupilotError(f"BrainFlow has no board named {board!r}: try {' or '.join(close)}")

    def _make_inputs(self, settings: dict[str, str]) -> Any:
        inputs = self._api.BrainFlowInputParams()
        for key, text in settings.items():
            if key not in vars(inputs):
                raise MupilotError(f"BrainFlow has no setting {key}: use {', '.join(vars(inputs))}")
            try:
                setattr(inputs, key, text if isinstance(getattr(inputs, key), str) else int(text))
            except ValueError:
                raise MupilotError(f"{key} is {text!r}: give a whole number") from None
        return inputs

    def _describe(self) -> dict[str, Any]:
        # Playback and streaming boards take the layout of the board that they pass on.
        master = self._inputs.master_board
        described = self._id if master == self._api.BoardIds.NO_BOARD else master
        with suppress(self._failure):
            layout = self._api.BoardShim.get_board_descr(described)
            if layout.get("eeg_channels") and layout.get("sampling_rate"):
                return layout
        raise MupilotError(
            f"BrainFlow lists no EEG channels for {self._id.name}: choose an EEG board, "
            "or name the one behind it with --board-setting master_board=NUMBER"
        )

    def _start(self) -> None:
        if self._port or self._id.name in DONGLE_BOARDS:
            self._inputs.serial_port = self._port or find_dongle()
        try:
            self._shim = self._api.BoardShim(self._id, self._inputs)
            self._shim.prepare_session()
            if self._id.name in DONGLE_BOARDS:
                self._match_daisy()
            self._shim.start_stream()
        except self._failure as error:
            raise BoardError(
                Message(
                    f"cannot start {self.name} ({error})",
                    "switch the board on and close other programs that use it",
                    Fix(Remedy.NAME_PORT, "check --port and --board-setting"),
                )
            ) from error
        self._last_counter: float | None = None
        self._dead_at = time.monotonic() + FIRST_SAMPLE_S

    def _match_daisy(self) -> None:
        """BrainFlow never checks, and would take the two halves of a sample for each other."""
        if self.pin_count == PACKET_PINS:
            self._shim.config_board("c")
        elif "no daisy" in self._shim.config_board("C").lower():
            raise BoardError("the Cyton has no Daisy: fit it firmly, or use brainflow:CYTON_BOARD")

    def _stop(self) -> None:
        shim = self._shim
        self._shim = None
        if shim is not None:
            with suppress(self._failure):
                shim.stop_stream()
            with suppress(self._failure):
                shim.release_session()
            # Collecting an old BoardShim would release a newer session on the same port.
            shim.is_prepared = lambda: False

    def _read(self, timeout: float) -> Samples:
        deadline = time.monotonic() + timeout
        try:
            while not self._shim.get_board_data_count():
                if time.monotonic() > self._dead_at:
                    raise BoardError(f"{self.name} has stopped sending: check its battery and link")
                if time.monotonic() >= deadline:
                    return self._nothing()
                time.sleep(POLL_S)
            table = self._shim.get_board_data()
        except self._failure as error:
            raise BoardError(f"{self.name} failed ({error}): connect it again") from error
        self._dead_at = time.monotonic() + DEAD_AFTER_S
        if self._counter_step:
            table = table[:, self._follow_counter(table[self._counter_row], self._counter_step)]
        return np.ascontiguousarray(table[self._rows].T)

    def _follow_counter(self, counters: Array, step: int) -> Array:
        """Count losses, and say which samples are fresh.

        After a lost Daisy packet BrainFlow repeats the counter, with stale upper channels.
        """
        before = counters[0] - step if self._last_counter is None else self._last_counter
        steps = np.diff(counters, prepend=before) % 256 // step
        self.lost_packets += int(np.maximum(steps - 1, 0).sum())
        self._last_counter = counters[-1]
        return steps > 0
