"""The board's end of a port: a pseudo-terminal, or loopback TCP where there are none."""

import os
import socket
import threading
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from select import select
from typing import Self

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike
from mupilot_edge.boards.cyton.links import TCP_PREFIX


class PseudoTerminal:
    """A port that a driver opens like a serial one. `link` is a lasting name for it."""

    def __init__(self, link: Path | None = None) -> None:
        import tty  # POSIX only

        # Holding the far end open keeps the terminal alive between one reader and the next.
        self._descriptor, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(self._descriptor, False)
        self._device = os.ttyname(self._far_end)
        self._link = link
        self.name = str(link or self._device)
        if link:
            self._make_link(link)

    def _make_link(self, link: Path) -> None:
        try:
            # A link left by a killed emulator dangles, or names a terminal that is now ours.
            if link.is_symlink() and (not link.exists() or os.readlink(link) == self._device):
                link.unlink()
            link.symlink_to(self._device)
        except OSError as error:
            self.close()
            raise MupilotError(
                f"cannot make the link {link} ({error.strerror}): remove it if no other "
                "emulator uses it, or choose another path"
            ) from error

    def wait(self, timeout: float, *, or_writable: bool = False) -> bool:
        """Whether there is something to `take`."""
        watched = [self._descriptor]
        return bool(select(watched, watched if or_writable else [], [], timeout)[0])

    def take(self) -> bytes:
        return os.read(self._descriptor, 4096)

    def send(self, data: bytes) -> int:
        """As much as fits now."""
        try:
            return os.write(self._descriptor, data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        with suppress(OSError):
            if self._link and os.readlink(self._link) == self._device:
                self._link.unlink()
        os.close(self._descriptor)
        os.close(self._far_end)


class TerminalDevice(ABC):
    """An emulated device on a pseudo-terminal, named by `port`. A context manager."""

    def __init__(self, link: PathLike | None, turn_s: float) -> None:
        self._link = None if link is None else Path(link)
        self._turn_s = turn_s
        self._closing = threading.Event()

    @abstractmethod
    def _turn(self, heard: bytes) -> bytes:
        """What to send. Its own thread calls it as bytes come, and at least every `turn_s`."""

    def __enter__(self) -> Self:
        terminal = PseudoTerminal(self._link)
        self.port = terminal.name
        self._closing.clear()
        self._thread = threading.Thread(target=self._serve, args=[terminal], daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_error: object) -> None:
        self._closing.set()
        self._thread.join()

    def _serve(self, terminal: PseudoTerminal) -> None:
        try:
            while not self._closing.is_set():
                if reply := self._turn(terminal.take() if terminal.wait(self._turn_s) else b""):
                    terminal.send(reply)  # what does not fit is lost
        finally:
            terminal.close()


class LoopbackPort:
    """Serves one reader at a time."""

    def __init__(self, number: int = 0) -> None:
        self._listener = socket.create_server(("127.0.0.1", number))
        self._reader: socket.socket | None = None
        self.number: int = self._listener.getsockname()[1]
        self.name = f"{TCP_PREFIX}127.0.0.1:{self.number}"

    def wait(self, timeout: float, *, or_writable: bool = False) -> bool:
        writers = [self._reader] if self._reader and or_writable else []
        return bool(select([self._reader or self._listener], writers, [], timeout)[0])

    def take(self) -> bytes:
        if self._reader is None:
            self._reader = self._listener.accept()[0]
            self._reader.setblocking(False)
            self._reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        with suppress(ConnectionError):
            if data := self._reader.recv(4096):
                return data
        self._hang_up()
        return b"s"  # with nobody listening, the source must not run on

    def send(self, data: bytes) -> int:
        try:
            return self._reader.send(data) if self._reader else len(data)
        except (BlockingIOError, ConnectionError):  # `take` notices a reader that has left
            return 0

    def _hang_up(self) -> None:
        if self._reader:
            self._reader.close()
            self._reader = None

    def close(self) -> None:
        self._hang_up()
        self._listener.close()
