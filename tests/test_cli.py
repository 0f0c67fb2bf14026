"""What every command shares: help that loads nothing large, and errors with no traceback."""

import subprocess
import sys

import pytest

from mupilot_edge import cli as edge_cli
from mupilot_trainer import cli

LARGE = ("aiohttp", "joblib", "matplotlib", "mne", "numba", "onnx", "scipy", "sklearn", "tqdm")
ASK_FOR_HELP = f"""
import contextlib, io, sys
from mupilot_edge import cli as edge_cli
from mupilot_trainer import cli

def loaded_by(main, *words):
    before = set(sys.modules)
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
        main([*words, "--help"])
    return [name for name in ("numpy", *{LARGE}) if name in set(sys.modules) - before]

print("mupilot", *loaded_by(cli.main))
import numpy
for program in cli, edge_cli:
    for command in program.SUBCOMMANDS:
        print(command, *loaded_by(program.main, command))
"""


@pytest.mark.slow
def test_help_loads_no_large_library():
    printed = subprocess.check_output([sys.executable, "-c", ASK_FOR_HELP], text=True)
    assert printed.splitlines() == ["mupilot", *cli.SUBCOMMANDS, *edge_cli.SUBCOMMANDS]


def test_running_out_of_memory_in_any_command_is_one_message(monkeypatch, capsys):
    def exhaust(_arguments):
        raise MemoryError

    monkeypatch.setattr("mupilot_trainer.commands.inspect.run", exhaust)
    assert cli.main(["inspect", "large.bdf"]) == 2
    assert "ran out of memory" in capsys.readouterr().err
