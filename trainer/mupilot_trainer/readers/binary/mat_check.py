"""A first look at a MATLAB file, since SciPy's reader can crash the process on a damaged one."""

import struct
import subprocess
import sys
import zlib
from pathlib import Path

from mupilot_trainer.readers.source import check_size

_HEADER_BYTES = 128
_COMPRESSED = 15
_PATIENCE_S = 300
_LIST_FIELDS = """
import sys, scipy.io
variables = scipy.io.loadmat(open(sys.argv[1], "rb"))
print(*((variables["EEG"].dtype.names or ()) if "EEG" in variables else ()), *variables)
"""


def mat_kind(path: Path) -> str:
    """EEGLAB or MATLAB, once another process has survived loading it."""
    check_size(_unpacked_bytes(path) / 4, 1)
    command = [sys.executable, "-P", "-X", "utf8", "-c", _LIST_FIELDS, str(path)]
    trial = subprocess.run(command, capture_output=True, timeout=_PATIENCE_S)
    if trial.returncode:
        raise ValueError("its MATLAB arrays are broken")
    return "EEGLAB" if {b"nbchan", b"srate", b"pnts"} <= set(trial.stdout.split()) else "MATLAB"


def _unpacked_bytes(path: Path) -> int:
    """Each variable starts with its type and size; so does the content of a compressed one."""
    total = 0
    with path.open("rb") as file:
        tag = struct.Struct("<II" if file.read(_HEADER_BYTES).endswith(b"IM") else ">II")
        while len(start := file.read(tag.size)) == tag.size:
            kind, size = tag.unpack(start)
            end = file.tell() + size
            if kind == _COMPRESSED:
                size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))[1]
            total += size
            file.seek(end)
    return total
