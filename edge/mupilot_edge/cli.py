"""The device's command line, and the frame that the laptop's command line shares."""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from mupilot_edge.base.errors import MupilotError, MupilotWarning, OnlyByQuestions
from mupilot_edge.base.shell import command_line, with_option

EXIT_USER_MISTAKE = 2
EXIT_INTERRUPTED = 130
VERBOSE_HELP = "log what is being done, and where an error arose, to standard error"

# name: (module, summary). A module has add_arguments(parser) and run(arguments) -> exit status,
# and is imported only when chosen, so that a run never loads what it does not use.
Subcommands = Mapping[str, tuple[str, str]]
SUBCOMMANDS: Subcommands = {
    "console": ("mupilot_edge.commands.console", "check, calibrate and play in a browser"),
    "check": ("mupilot_edge.commands.check", "check the electrodes in a terminal"),
    "record": ("mupilot_edge.commands.record", "record a calibration in a terminal"),
    "practice": ("mupilot_edge.commands.practice", "practise with feedback, in a terminal"),
    "refresh": ("mupilot_edge.commands.refresh", "carry a model to today with one cued run"),
    "restore": ("mupilot_edge.commands.restore", "undo what a model has learnt from answers"),
    "brake": ("mupilot_edge.commands.brake", "calibrate the jaw-clench brake"),
    "setup-chair": ("mupilot_edge.commands.setup_chair", "let the empty chair measure itself"),
    "run": ("mupilot_edge.commands.run", "decode a board live and send commands"),
    "ask": ("mupilot_edge.commands.ask", "ask one question, and print the answer"),
    "emulate": ("mupilot_edge.commands.emulate", "play a recording as a Cyton"),
    "emulate-motors": ("mupilot_edge.commands.emulate_motors", "stand in for a Sabertooth"),
    "emulate-lidar": ("mupilot_edge.commands.emulate_lidar", "stand in for a lidar"),
    "bench": ("mupilot_edge.commands.bench", "measure latency against a budget"),
    "doctor": ("mupilot_edge.commands.doctor", "find and explain set-up problems"),
}


def version() -> str:
    """The installed version of mupilot, or "unknown"."""
    from importlib import metadata  # it takes longer to import than `--help` takes to run

    try:
        return metadata.version("mupilot")
    except metadata.PackageNotFoundError:
        return "unknown"


class _Parser(argparse.ArgumentParser):
    def format_help(self) -> str:
        """Plug-ins are looked for only here, since that takes longer than reading the flags."""
        from mupilot_edge.base import plug_ins

        lines = [
            f"  {flag} {entry.name}[:TEXT], from the package {plug_ins.package_of(entry)}\n"
            for flag, action in self._option_string_actions.items()
            if flag in plug_ins.GROUPS and "plug-in" in (action.help or "")
            for entry in plug_ins.installed(flag)
        ]
        text = super().format_help()
        return "".join([text, "\ninstalled plug-ins:\n", *lines]) if lines else text


def dispatch(
    program: str, subcommands: Subcommands, argv: Sequence[str] | None, **services: Any
) -> int:
    """Run one subcommand. `services` reach it as attributes of its arguments."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words == ["--version"]:
        print(program, version())
        return 0
    parser = _Parser(prog=program, description="Imagined movement to commands.")
    parser.add_argument("--version", action="store_true", help="print the version")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, (module_name, summary) in subcommands.items():
        subparser = choices.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = importlib.import_module(module_name)
            module.add_arguments(subparser)
            subparser.add_argument("--verbose", action="store_true", help=VERBOSE_HELP)
            subparser.set_defaults(handler=module.run, **services)
    arguments = parser.parse_args(words)
    if not hasattr(arguments, "handler"):
        parser.print_help()
        return EXIT_USER_MISTAKE
    return _run_for_a_person(program, words, arguments)


def _run_for_a_person(program: str, words: list[str], arguments: argparse.Namespace) -> int:
    from mupilot_edge.base.diagnostics import logged

    def show_warning(message: Warning | str, *_where: Any, **_more: Any) -> None:
        print(f"{program}: warning: {message}", file=sys.stderr)

    try:
        with logged(arguments.verbose), warnings.catch_warnings():
            warnings.simplefilter("default", MupilotWarning)
            warnings.showwarning = show_warning
            return int(arguments.handler(arguments))
    except MupilotError as error:
        print(f"{program}: error: {error}", file=sys.stderr)
        if isinstance(error, OnlyByQuestions):
            _suggest_questions(program, words, arguments)
        return EXIT_USER_MISTAKE
    except MemoryError:
        advice = "close other programs, or give fewer or shorter recordings"
        print(f"{program}: error: the computer ran out of memory: {advice}", file=sys.stderr)
        return EXIT_USER_MISTAKE
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _suggest_questions(program: str, words: list[str], arguments: argparse.Namespace) -> None:
    # A user's own profile describes their chair, and no built-in one can take its place.
    given = vars(arguments)
    if given.get("profile") not in (None, "wheelchair"):
        return
    # Something must show the rider the prompts. Where no terminal does, a page can.
    if not any(given.get(flag) for flag in ("listen", "sound", "sound_device")):
        if words[0] == "flash":
            words = [*words, "--listen", "0.0.0.0:8765"]
        elif words[0] == "run" and not (arguments.json or sys.stderr.isatty()):
            words = [*words, "--listen", "127.0.0.1:8765"]
    words = with_option(words, "--profile", "guided" if given.get("lidar") else "steps")
    print(f"To drive by questions, run:\n  {command_line(program, *words)}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run `mupilot-edge` with these words, or with the command line's. Gives the exit status."""
    return dispatch("mupilot-edge", SUBCOMMANDS, argv, read_recording=None)
