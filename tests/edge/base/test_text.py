import locale

import pytest

from mupilot_edge.base import text
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.text import read_text

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, newline):
    content = "name = 'Zoë'\nlimit = '5 µV'\n"
    (tmp_path / "a").write_bytes(content.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "a") == content


def test_the_computers_own_code_page_is_used(tmp_path, monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1251")
    (tmp_path / "a").write_bytes("влево\n".encode("cp1251"))
    assert read_text(tmp_path / "a") == "влево\n"


def test_missing_binary_and_huge_files_are_refused(tmp_path, monkeypatch):
    with pytest.raises(MupilotError, match="check the path"):
        read_text(tmp_path / "a")
    (tmp_path / "a").write_bytes(bytes(range(256)))
    with pytest.raises(MupilotError, match="not text"):
        read_text(tmp_path / "a")
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 100)
    with pytest.raises(MupilotError, match="over the limit"):
        read_text(tmp_path / "a")
