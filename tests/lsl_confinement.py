"""Keeps Lab Streaming Layer on this machine. Call `confine` before liblsl is loaded.

By default liblsl finds streams by multicast and broadcast. It goes back to that default if it
cannot use a setting, so tests/edge/lsl traces where it really sends.
"""

import atexit
import os
import secrets
import tempfile

_SETTINGS = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
AddressesOverride = {{127.0.0.1}}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -2
"""


def confine():
    """For this process and its children. Its own session keeps other tests' streams unseen."""
    with tempfile.NamedTemporaryFile("w", suffix="-lsl.cfg", delete=False) as file:
        file.write(_SETTINGS.format(session=secrets.token_hex(8)))
    atexit.register(os.unlink, file.name)
    os.environ["LSLAPICFG"] = file.name
