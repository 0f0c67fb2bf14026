import gzip
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from mupilot_edge.base.errors import MupilotError
from mupilot_trainer import read_recording
from mupilot_trainer.readers import formats, source
from tests.support import noise
from tests.trainer.readers import writing
from tests.trainer.readers.writing import FORMS, as_text, eeg, pulses, read_quietly, save

ROWS = 60
TEXTS = [as_text(*form(eeg(ROWS, 4), pulses(ROWS, {9: 1}))).encode() for form in FORMS.values()]
TEXTS.append(writing.sd_card(eeg(ROWS).astype(int)).encode())
EVENTS = b"onset\tduration\ttrial_type\n0.1\t0.1\tleft\n0.2\tn/a\tright\n"
SCRAPS = [b"", b"\n", b",", b"\t", b'"', b"\0", b"\xff", b"%", b"-", b"inf", b"1e999", b"9" * 30]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 7, 200, 10**6]),
        st.sampled_from(SCRAPS) | st.binary(max_size=6),
    ),
    min_size=1,
    max_size=4,
)


def npz(**arrays):
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


BINARIES = [
    writing.edf(noise(2, 2, 100), 100, ["C3", "C4"]),
    npz(X=noise(1, 6, 100).T.reshape(3, 2, 100), y=[1, 2, 1], rate=100),
    writing.xdf(
        ("cap", "EEG", 250, np.arange(ROWS) / 250, eeg(ROWS, 2), ["C3", "C4"]),
        ("cues", "Markers", 0, [0.1], ["left"], []),
    ),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "run"


def damaged(content, edits):
    for place, length, scrap in edits:
        start = int(place**2 * len(content))  # most often in the header
        content = content[:start] + scrap + content[start + length :]
    return content


def read_or_refuse(path, **options):
    """The error, if there is one. Any other exception or warning fails the test."""
    try:
        recording = read_quietly(path, **options)
    except MupilotError as error:
        assert str(error).startswith(str(path))
        return error
    assert np.isfinite(recording.samples).all()
    return None


@pytest.mark.slow
@settings(max_examples=300)
@given(st.sampled_from(TEXTS), EDITS)
def test_damaged_text_is_read_or_refused_in_our_own_words(path, content, edits):
    path.write_bytes(damaged(content, edits))
    error = read_or_refuse(path)
    assert error is None or error.__cause__ is None


@pytest.mark.slow
@settings(max_examples=100)
@given(EDITS)
def test_damaged_event_files_are_read_or_refused_in_our_own_words(path, edits):
    path.write_bytes(TEXTS[0])
    path.with_name("cues").write_bytes(damaged(EVENTS, edits))
    error = read_or_refuse(path, events_file=path.with_name("cues"))
    assert error is None or error.__cause__ is None


@pytest.mark.slow
@settings(max_examples=150)
@given(st.sampled_from(BINARIES), EDITS)
def test_damaged_binary_files_never_give_a_traceback(path, content, edits):
    path.write_bytes(damaged(content, edits))
    read_or_refuse(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz\n", "no rows of samples"),
        (b"Dear reader,\nthis is a letter.\n", "not a recording"),
        (np.random.default_rng(0).bytes(5000), "not a recording"),
        (gzip.compress(TEXTS[0], mtime=0), "unpack it"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (BINARIES[0][:768], "no samples"),
        (b"1.5," * 600 + b"1.5\n" + b"2.5," * 600 + b"1.5\n", "601 channels and the limit is 512"),
        (b"1.5," * 800_000, "line is over the limit"),
    ],
    ids=range(10),
)
def test_files_that_are_no_recording_say_what_they_are(path, content, message):
    path.write_bytes(content)
    with pytest.raises(MupilotError, match=message):
        read_recording(path)


def test_missing_file_and_empty_folder(tmp_path):
    with pytest.raises(MupilotError, match="no such file"):
        read_recording(tmp_path / "absent.edf")
    with pytest.raises(MupilotError, match="holds 0 files"):
        read_recording(tmp_path)


def test_limits_on_size_are_stated(path, monkeypatch):
    save(path, *writing.plain_table(eeg(500), np.zeros(500)))
    monkeypatch.setattr(source, "MAX_VALUES", 1000)
    with pytest.raises(MupilotError, match="the limit is 1,000: split it"):
        read_recording(path)
    monkeypatch.setattr(formats, "MAX_FILE_BYTES", 1000)
    with pytest.raises(MupilotError, match="GB: split it"):
        read_recording(path)


def test_archive_that_would_unpack_to_gigabytes_is_refused_unopened(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("X.npy", b"not even an array")
        archive.getinfo("X.npy").file_size = 2**35
    with pytest.raises(MupilotError, match="the limit is 500,000,000"):
        read_recording(path)


@pytest.mark.slow
def test_matlab_file_that_crashes_scipy_or_unpacks_too_far_is_refused(path, monkeypatch):
    savemat(path, {"X": noise(1)}, appendmat=False)
    content = bytearray(path.read_bytes())
    assert content[176] == 9  # the type of the numbers: double
    content[176] = 0
    path.write_bytes(content)
    with pytest.raises(MupilotError, match="MATLAB arrays are broken"):
        read_recording(path)
    savemat(path, {"run": {"X": np.zeros((10_000, 8))}}, appendmat=False, do_compression=True)
    monkeypatch.setattr(source, "MAX_VALUES", 50_000)
    with pytest.raises(MupilotError, match="the limit is 50,000"):
        read_recording(path)
