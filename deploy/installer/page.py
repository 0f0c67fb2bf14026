"""The address of the service's page for a phone."""

from __future__ import annotations

import os
import socket
import subprocess
import sys
from typing import Any

from .options import value_of

# Run as the service's user: root must not follow links in a folder that this user may write to.
_READ_OR_MAKE_TOKENS = """
import os, pathlib, secrets, sys
os.umask(0o077)
for name in ".token", ".token-watch":
    file = pathlib.Path(sys.argv[1], name).expanduser()
    file.parent.mkdir(parents=True, exist_ok=True)
    if not file.exists():
        file.write_text(secrets.token_urlsafe(16))
    print(file.read_text().strip())
"""
_EVERY_ADDRESS = ("0.0.0.0", "[::]")
_LOOPBACK = ("", "127.0.0.1", "localhost", "[::1]")


def announcement(words: list[str], account: dict[str, Any]) -> str | None:
    """What to tell the user, if the service has a page. Its token lasts over flashes."""
    listen, data = value_of("listen", words), value_of("data", words)
    if listen is None or data is None:
        return None
    host, _, port = listen.rpartition(":")
    if host in _LOOPBACK:
        return f"The page is at http://127.0.0.1:{port}/, on the device alone."
    if host in _EVERY_ADDRESS:
        host = f"{socket.gethostname().partition('.')[0]}.local"
    command = [sys.executable, "-I", "-c", _READ_OR_MAKE_TOKENS, data]
    done = subprocess.run(command, cwd=os.sep, input="", capture_output=True, text=True, **account)
    if done.returncode != 0:
        return f"The page has no token, since {data} cannot be written: flash with --forget data."
    token, watch_token = done.stdout.splitlines()
    return (
        f"On a phone, open http://{host}:{port}/?token={token}\n"
        "Whoever has this address can use the page, and it is not encrypted.\n"
        f"This one can only watch and STOP: http://{host}:{port}/?token={watch_token}"
    )
