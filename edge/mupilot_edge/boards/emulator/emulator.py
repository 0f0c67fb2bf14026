"""Plays a source through the firmware onto a port, on a thread of its own."""

import math
import os
import threading
from pathlib import Path
from time import monotonic
from typing import Self

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike
from mupilot_edge.base.recording import Recording
from mupilot_edge.base.wiring import Wiring, describe_wiring, wired_in_order, wiring_for
from mupilot_edge.boards.cyton.protocol import PACKET_RATE
from mupilot_edge.boards.emulator.firmware import Firmware
from mupilot_edge.boards.emulator.ports import LoopbackPort, PseudoTerminal
from mupilot_edge.boards.emulator.radio import Radio
from mupilot_edge.boards.sources import Pacer, RecordingSource, Source
from mupilot_edge.decoding.resampling import resample

IDLE_WAIT_S = 0.02  # how soon an idle emulator notices a hook or its end
MOST_SAMPLES_AT_ONCE = 10
BURST_BYTES = 3968  # a USB request of 4 kB, less the FTDI chip's 2 status bytes in each 64


class CytonEmulator:
    """A context manager. Give `port` and `board` to `open_board`, or to BrainFlow.

    The source's channels take the pins in order, or those of `wiring`. It advances only while the
    board streams, and a slow reader holds it back. `speed` may be math.inf. Commands cross the
    dongle's radio in real time, and one that follows another too soon is lost, unless `radio` is
    false. The hooks may be called from any thread.
    """

    def __init__(
        self,
        source: Recording | Source,
        *,
        daisy: bool = False,
        speed: float = 1.0,
        loop: bool = False,
        link: PathLike | None = None,
        tcp: bool = False,
        bursts: bool = False,
        radio: bool = True,
        wiring: Wiring | None = None,
    ) -> None:
        self.board = "cyton-daisy" if daisy else "cyton"
        self.rate = PACKET_RATE / (2 if daisy else 1)
        self._firmware = Firmware(daisy)
        self._tcp = tcp or not hasattr(os, "openpty")
        self._link = None if link is None else Path(link)
        self.wiring = wiring_for(source.channels, wiring) or wired_in_order(source.channels)
        self._pins = [pin - 1 for pin in self.wiring.values()]
        self._radio = Radio(monotonic()) if radio else None
        self._refuse_misfit(source)
        if isinstance(source, Recording):
            source = RecordingSource(resample(source, self.rate), loop=loop)
        self._source, self._pacer = source, Pacer(self.rate, speed)
        self.port = ""
        self.samples_played = 0
        self.finished = threading.Event()  # the source has ended, and all of it is sent
        self.silent = False  # while set, packets are lost, as when the board is out of range
        self.bursts = bursts  # while set, the stream comes 4 kB at a time, as on Windows
        self.ohms = self._firmware.ohms  # of the electrode on each pin; may be changed in place
        self._lock = threading.Lock()
        self._unplugged = threading.Event()
        self._thread: threading.Thread | None = None
        self._tcp_number = 0
        self._to_drop = 0
        self._unsent = b""
        self._held_back = b""

    def _refuse_misfit(self, source: Recording | Source) -> None:
        if len(source.channels) > self._firmware.pin_count:
            raise MupilotError(
                f"{len(source.channels)} channels do not fit {self._firmware.pin_count} pins: "
                "choose some with --channels or --model"
                + (", or add --daisy for 16 pins" if self.board == "cyton" else "")
            )
        if max(self._pins) >= self._firmware.pin_count:
            raise MupilotError(
                f"the wiring {describe_wiring(self.wiring)} does not fit "
                f"{self._firmware.pin_count} pins: add --daisy, or give the order with --channels"
            )
        if not isinstance(source, Recording) and source.rate != self.rate:
            raise MupilotError(f"the source runs at {source.rate:g} Hz: make it {self.rate:g} Hz")
        if self._tcp and self._link:
            raise MupilotError("a link needs a pseudo-terminal, not TCP: leave out --link")

    @property
    def streaming(self) -> bool:
        """Whether a driver has started the stream."""
        return self._firmware.streaming

    def inject(self, data: bytes) -> None:
        """Send these bytes between two packets."""
        with self._lock:
            self._unsent += data

    def drop(self, packets: int) -> None:
        """Lose the next packets."""
        with self._lock:
            self._to_drop += packets

    def rail(self, pin: int, railed: bool = True) -> None:
        """Hold a pin, counted from 0, at the rail, as when its electrode falls off."""
        self._firmware.railed[pin] = railed

    def plug(self) -> None:
        """Make the port. Its name is kept from last time with `link` or `tcp`."""
        if self._thread:
            return
        port = LoopbackPort(self._tcp_number) if self._tcp else PseudoTerminal(self._link)
        if isinstance(port, LoopbackPort):
            self._tcp_number = port.number
        self.port = port.name
        self._firmware.streaming = False
        self._unsent = b""
        self._held_back = b""
        self._unplugged.clear()
        self._thread = threading.Thread(target=self._serve, args=[port], name="emulator")
        self._thread.daemon = True
        self._thread.start()

    def unplug(self) -> None:
        """Take the port away, as when the dongle is pulled out."""
        if self._thread:
            self._unplugged.set()
            self._thread.join()
            self._thread = None

    def __enter__(self) -> Self:
        self.plug()
        return self

    def __exit__(self, *_error: object) -> None:
        self.unplug()

    def _serve(self, port: PseudoTerminal | LoopbackPort) -> None:
        try:
            while not self._unplugged.is_set():
                playing = self.streaming and not self._unsent and not self.finished.is_set()
                poll = self._radio.wait(monotonic()) if self._radio else math.inf
                wait = min(IDLE_WAIT_S, poll, self._pacer.wait() if playing else math.inf)
                heard = port.take() if port.wait(wait, or_writable=bool(self._unsent)) else b""
                with self._lock:
                    if self._radio:
                        heard = self._radio.carry(heard, monotonic(), self.streaming)
                    if heard:
                        self._hear(heard)
                    if self.streaming and not self._unsent:
                        self._play()
                    if self._unsent:
                        self._unsent = self._unsent[port.send(self._unsent) :]
        finally:
            port.close()

    def _hear(self, data: bytes) -> None:
        was_streaming = self.streaming
        replies = self._firmware.hear(data)
        if self.streaming != was_streaming:
            self._pacer.restart()
        if was_streaming and not self.streaming:
            self._unsent = self._held_back = b""
        self._unsent += replies

    def _play(self) -> None:
        if not (count := self._pacer.take(MOST_SAMPLES_AT_ONCE)):
            return
        samples = self._source.take(count)
        if not len(samples):
            self._unsent = self._held_back
            self._held_back = b""
            if not self._unsent:
                self.finished.set()
            return
        packets = self._firmware.packets(samples, self._pins)
        dropped = min(self._to_drop, len(packets))
        self._to_drop -= dropped
        self.samples_played += len(samples)
        if not self.silent:
            self._held_back += packets[dropped:].tobytes()
        size = len(self._held_back)
        if self.bursts and not self.silent:
            size -= size % BURST_BYTES
        self._unsent, self._held_back = self._held_back[:size], self._held_back[size:]
