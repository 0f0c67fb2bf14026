import shlex

import pytest

from mupilot_edge.base.shell import command_line


def test_a_posix_shell_gets_the_words_back():
    words = ["mupilot", "train", "it's $HOME.bdf", "--events", "T1=left,T2=right", ""]
    assert shlex.split(command_line(*words, windows=False)) == words


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\Users\ada\run-1.bdf", r"C:\Users\ada\run-1.bdf"),
        (r"C:\My runs\ada's.bdf", r'''"C:\My runs\ada's.bdf"'''),
        ("R&D.bdf", '"R&D.bdf"'),
        ("C3,C4", '"C3,C4"'),
        ("My runs\\", r'"My runs\\"'),
        ('a"b', '"a""b"'),
        ("", '""'),
    ],
)
def test_windows_gets_double_quotes_where_it_needs_any(word, typed):
    assert command_line("mupilot", word, windows=True) == f"mupilot {typed}"
