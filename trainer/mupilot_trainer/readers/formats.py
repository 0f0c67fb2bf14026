"""Telling a file's format from its content. A format's library is imported only when needed."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.text import find_encoding
from mupilot_trainer.readers.binary.mat_check import mat_kind
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import MAX_FILE_BYTES, Source

_SIGNATURES = {
    "EDF": rb"0[ \0]{7}[^\n]{176}\d{3}[\d \0]{5}[^\n]{60}[\d \0]{4}",
    "BDF": rb".BIOSEMI",
    "GDF": rb"GDF \d",
    "FIF": rb"\0\0\0\x64\0\0\0\x1f",
    "XDF": rb"XDF:",
    "BrainVision": rb"(\xef\xbb\xbf)?Brain ?Vision [^\n]*Header File",
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04",
    "MATLAB": rb"MATLAB (5|7\.3)",
}
_REFUSED = {
    rb"\x89HDF": "it is HDF5, but not MATLAB's: save it from Octave with -v7, or with numpy.savez",
    rb"\x80[\x02-\x05]": "it is a pickle, which can run any code: save it with numpy.savez",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ": "it is compressed: unpack it first",
    rb"\xd0\xcf\x11\xe0": "it is a spreadsheet: save it as CSV",
    rb"(?s)\x1a\x45\xdf\xa3.{0,40}OpenViBE": (
        "it is OpenViBE's own .ov format: convert it to CSV or GDF, with openvibe-convert or with "
        "a file writer box in the Designer"
    ),
    rb"mupilot-model \d": "it is a model, not a recording: check the order of the files",
    rb"version https://git-lfs": "it is a Git LFS pointer, not the data: run git lfs pull",
}
HEADER_SUFFIXES = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
}


def header_of(path: Path) -> Path:
    """BrainVision and EEGLAB keep the samples apart from the file that describes them."""
    headers = map(path.with_suffix, HEADER_SUFFIXES.get(path.suffix.lower(), ()))
    return next((header for header in headers if header.is_file()), path)


def read_sources(path: Path, options: ReadingOptions) -> list[Source]:
    """The runs in a file. Only a MATLAB file can hold more than one."""
    if not path.is_file():
        fault = "it is not an ordinary file" if path.exists() else "there is no such file"
        raise MupilotError(f"{fault}: check the path")
    path = header_of(path)
    with blaming_the_file("a recording"):
        kind = _find_kind(path)
    with blaming_the_file(kind):
        if kind in ("npy", "npz", "MATLAB"):
            from mupilot_trainer.readers.binary.arrays import read_arrays

            return read_arrays(path, kind, options)
        return [_read(path, kind, options)]


@contextmanager
def blaming_the_file(kind: str) -> Iterator[None]:
    """The libraries raise anything at all on a damaged file, and warn in their own terms."""
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except MupilotError:
        raise
    except MemoryError:
        raise MupilotError(
            "the computer ran out of memory while reading it: close other programs, "
            "or split it into shorter runs"
        ) from None
    except FileNotFoundError as error:
        missing = error.filename or error
        raise MupilotError(
            f"a file that it needs is missing ({missing}): keep them together"
        ) from error
    except PermissionError as error:
        raise MupilotError("permission to read it was denied: change its permissions") from error
    except Exception as error:
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise MupilotError(
            f"it is damaged and cannot be read as {kind} ({detail}): copy or export it again"
        ) from error


def _find_kind(path: Path) -> str:
    size = path.stat().st_size
    if size == 0:
        raise MupilotError("it is empty: check that the recording was saved")
    if size > MAX_FILE_BYTES:
        raise MupilotError(
            f"it is {size / 2**30:.1f} GB and the limit is {MAX_FILE_BYTES // 2**30} GB: "
            "split it into shorter runs"
        )
    with path.open("rb") as file:
        start = file.read(4096)
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return mat_kind(path) if kind == "MATLAB" else kind
    for signature, message in _REFUSED.items():
        if re.match(signature, start):
            raise MupilotError(message)
    text = start.decode(find_encoding(start), errors="replace").rstrip("\0")
    if not text or len(re.findall(r"[\0-\x08\x0e-\x1f\ufffd]", text)) > len(text) / 20:
        from mupilot_trainer.readers.text.head import NOT_A_RECORDING

        raise MupilotError(NOT_A_RECORDING)
    return "text"


def _read(path: Path, kind: str, options: ReadingOptions) -> Source:
    if kind == "text":
        from mupilot_trainer.readers.text.table import read_text_file

        return read_text_file(path, options)
    if kind == "XDF":
        from mupilot_trainer.readers.binary.xdf import read_xdf

        return read_xdf(path, options)
    from mupilot_trainer.readers.binary.mne_files import read_mne_file

    return read_mne_file(path, kind, options)
