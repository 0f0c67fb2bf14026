import io
import os
import zipfile

import pytest

from mupilot_edge import MupilotError
from mupilot_edge.base import files
from mupilot_edge.base.files import check_output


def zipped(name):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, "")
    return content.getvalue()


EARLIER = {
    files.MODEL: b"mupilot-model 1 sha256:",
    files.REPORT: b"<!doctype html>",
    files.ONNX_GRAPH: b"\x08\x08\x12\x07mupilot",
    files.C_HEADER: b"/* A decoder. Written by `mupilot export`.",
    files.BUNDLE: zipped("__main__.py"),
    files.PICTURE: b"\x89PNG",
}


@pytest.mark.parametrize("kind", EARLIER, ids=lambda kind: kind.name)
def test_only_a_new_or_empty_file_or_one_of_the_same_kind_is_replaced(kind, tmp_path):
    path = tmp_path / "target"
    assert check_output(path, kind) == path
    for content in (*EARLIER.values(), b"", b"my thesis", zipped("photo.jpg")):
        path.write_bytes(content)
        if content in (EARLIER[kind], b""):
            check_output(path, kind)
        else:
            with pytest.raises(MupilotError, match="not overwritten"):
                check_output(path, kind)


@pytest.mark.parametrize("kind", EARLIER, ids=lambda kind: kind.name)
def test_recording_is_safe_under_any_name(kind, tmp_path):
    (tmp_path / kind.example).write_bytes(b"\xffBIOSEMI")
    with pytest.raises(MupilotError, match="not overwritten"):
        check_output(tmp_path / kind.example, kind)


def test_damaged_model_can_be_replaced_and_a_recording_never(tmp_path):
    (tmp_path / "me.mupilot").write_bytes(b"\0\0")
    check_output(tmp_path / "me.mupilot", files.MODEL)
    (tmp_path / "empty.bdf").touch()
    with pytest.raises(MupilotError, match="never overwritten"):
        check_output(tmp_path / "empty.bdf", files.RECORDING)


def test_input_is_not_replaced_under_another_of_its_names(tmp_path):
    (tmp_path / "me.mupilot").write_bytes(EARLIER[files.MODEL])
    os.link(tmp_path / "me.mupilot", tmp_path / "alias.mupilot")
    with pytest.raises(MupilotError, match="would replace"):
        check_output(tmp_path / "alias.mupilot", files.MODEL, [None, tmp_path / "me.mupilot"])
