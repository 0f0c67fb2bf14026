"""A first look at a MATLAB file, since SciPy's reader can crash the process on a damaged one."""

import struct
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Any

from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.source import check_size

_HEADER_BYTES = 128
_COMPRESSED = 15
_PATIENCE_S = 300
_EEGLAB_FIELDS = {"nbchan", "srate", "pnts"}
_LIST_FIELDS = """
import sys, scipy.io
variables = scipy.io.loadmat(open(sys.argv[1], "rb"))
print(*((variables["EEG"].dtype.names or ()) if "EEG" in variables else ()), *variables)
"""


def mat_kind(path: Path) -> str:
    """EEGLAB or MATLAB, once the file is known to be safe to load and within the limits."""
    with path.open("rb") as file:
        is_hdf5 = file.read(_HEADER_BYTES).startswith(b"MATLAB 7.3")
    fields = _hdf5_fields(path) if is_hdf5 else _fields(path)
    return "EEGLAB" if fields >= _EEGLAB_FIELDS else "MATLAB"


def _fields(path: Path) -> set[str]:
    """The variables and the fields of EEG, as another process finds them."""
    check_size(_unpacked_bytes(path) / 4, 1)
    command = [sys.executable, "-P", "-X", "utf8", "-c", _LIST_FIELDS, str(path)]
    trial = subprocess.run(command, capture_output=True, timeout=_PATIENCE_S)
    if trial.returncode and b"MemoryError" in trial.stderr:
        raise MemoryError
    if trial.returncode:
        raise ValueError("its MATLAB arrays are broken")
    return set(trial.stdout.decode(errors="replace").split())


def _hdf5_fields(path: Path) -> set[str]:
    """The same of version 7.3, which gives each array's size without unpacking it."""
    import h5py

    sizes: list[int] = []

    def measure(_name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset):
            sizes.append(node.size or 0)

    if not h5py.is_hdf5(path):
        raise MupilotError("it is a damaged MATLAB 7.3 file: copy it again, or save it with -v7")
    with h5py.File(path, "r") as file:
        file.visititems(measure)
        check_size(sum(sizes), 1)
        return {*file, *(file["EEG"] if isinstance(file.get("EEG"), h5py.Group) else ())}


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
