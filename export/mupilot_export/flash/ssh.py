"""The system's ssh. Commands are fixed text; what the user typed travels only as data."""

import logging
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tqdm import tqdm

from mupilot_edge import MupilotError

_DESTINATION = re.compile(r"(ssh://)?(\w[\w.+-]*@)?[\w\[:][\w.:%\[\]-]*", re.ASCII)
_SSH_FAILED = 255
_CHUNK = 2**18
_LONGEST_SOCKET_FOLDER = 80  # a socket's path may have 104 bytes, and ssh adds to it
_OPTIONS = ("ConnectTimeout=20", "ServerAliveInterval=10", "ServerAliveCountMax=6")
_CUT = (
    "the connection to {} was cut: flash again. The device keeps the version that it had, "
    "unless the new one had arrived whole and passes every check"
)

_log = logging.getLogger(__name__)


class Connection:
    """Commands on one device, through the system's ssh with these `options`."""

    def __init__(self, destination: str, options: list[str]) -> None:
        self.destination = destination
        self._options = options

    def command(self, *words: str, flags: str = "-T") -> list[str]:
        """The command line that runs `words` on the device."""
        _log.debug("ssh %s %s %s", flags, self.destination, " ".join(words))
        return ["ssh", flags, *self._options, "--", self.destination, *words]

    def ask(self, command: str, question: bytes) -> subprocess.CompletedProcess[bytes]:
        """Run a command there with `question` as its input, and keep its output."""
        done = subprocess.run(self.command(command), input=question, capture_output=True)
        if done.returncode == _SSH_FAILED:
            raise MupilotError(
                f"ssh cannot log in to {self.destination} ({last_line(done.stderr)}): check that "
                f"the device is on, with SSH enabled, and that `ssh {self.destination}` works"
            )
        return done

    def send(self, command: str, content: bytes) -> None:
        """Give `content` to a command that stores it, showing progress."""
        with tempfile.TemporaryFile() as errors:
            with subprocess.Popen(
                self.command(command), bufsize=0, stdin=subprocess.PIPE, stderr=errors
            ) as ssh:
                _feed(ssh, content)
            errors.seek(0)
            if ssh.returncode == _SSH_FAILED or ssh.returncode < 0:
                raise MupilotError(_CUT.format(self.destination))
            if ssh.returncode != 0:
                raise MupilotError(
                    f"the device could not store the bundle ({last_line(errors.read())}): "
                    "free some space in your home folder there"
                )

    def show(self, command: str, terminal: bool) -> int:
        """Run a command with its output passed on. With a terminal, sudo can ask for a password."""
        stdin = None if terminal else subprocess.DEVNULL
        status = subprocess.call(
            self.command(command, flags="-t" if terminal else "-T"), stdin=stdin
        )
        if status == _SSH_FAILED or status < 0:
            raise MupilotError(_CUT.format(self.destination))
        return status


@contextmanager
def connect(destination: str, config: Path | None = None) -> Iterator[Connection]:
    """Where ssh can, all commands share one login, so that it asks for a password once."""
    if not _DESTINATION.fullmatch(destination):
        raise MupilotError(
            f"{destination!r} is not a device: write USER@HOST, such as pi@raspberrypi.local, "
            "or ssh://USER@HOST:PORT"
        )
    if not shutil.which("ssh"):
        raise MupilotError("there is no ssh here: install the OpenSSH client, or use --bundle")
    options = [word for option in _OPTIONS for word in ("-o", option)]
    options += ["-F", str(config)] if config else []
    with tempfile.TemporaryDirectory() as folder:
        shared = os.name == "posix" and len(folder) <= _LONGEST_SOCKET_FOLDER and "%" not in folder
        if shared:
            options += ["-o", "ControlMaster=auto", "-o", "ControlPersist=600", "-S", f"{folder}/s"]
        connection = Connection(destination, options)
        try:
            yield connection
        finally:
            if shared:
                subprocess.run(connection.command(flags="-Oexit"), input=b"", capture_output=True)


def last_line(output: bytes) -> str:
    """The line of a program's errors that most often gives the reason."""
    return (output.decode(errors="replace").strip().splitlines() or ["no reason given"])[-1]


def _feed(ssh: subprocess.Popen[bytes], content: bytes) -> None:
    assert ssh.stdin
    view = memoryview(content)
    sent = 0
    progress = tqdm(total=len(view), desc="Sending", unit="B", unit_scale=True, delay=1)
    with progress, suppress(OSError):  # ssh has ended, and its status tells why
        while sent < len(view):
            sent += ssh.stdin.write(view[sent : sent + _CHUNK])
            progress.update(sent - progress.n)
