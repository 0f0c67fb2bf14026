"""mupilot run: decode a board live, and send commands through the safety gate."""

import argparse
from contextlib import suppress
from typing import Any

from mupilot_edge.boards import add_board_arguments
from mupilot_edge.chair.lidars.choosing import add_lidar_arguments
from mupilot_edge.commands.console import DEFAULT_FOLDER, serve_run
from mupilot_edge.commands.question_options import add_question_arguments
from mupilot_edge.outputs.kinds import USAGES
from mupilot_edge.safety.profile import SHIPPED, profile_path


class _ShowProfile(argparse.Action):
    def __call__(
        self, parser: argparse.ArgumentParser, _found: Any, name: Any, _flag: Any = None
    ) -> None:
        print(profile_path(name).read_text(encoding="utf-8"), end="")
        parser.exit()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `run`."""
    parser.add_argument("model", metavar="MODEL", help="a file from `mupilot train`")
    add_options(parser)


def add_options(parser: argparse.ArgumentParser) -> None:
    """Everything but the model, so that `flash` can offer the same."""
    add_board_arguments(parser)
    add = parser.add_argument_group("outputs").add_argument
    kinds = f"{', '.join(USAGES)}, or a plug-in"
    add("--out", action="append", default=[], metavar="OUTPUT", help=f"{kinds}; may be repeated")
    add(
        "--profile",
        help=f"{', '.join(SHIPPED)} or a TOML file (default: wheelchair with motors, else game)",
    )
    add("--show-profile", action=_ShowProfile, choices=SHIPPED, help="print one, to copy and edit")
    add(
        "--sensitivity",
        type=float,
        metavar="N",
        help="1 is as trained; 2 makes commands easier, with about twice the false ones",
    )
    add("--record", metavar="PATH", help="keep EEG, commands and stops in a .bdf file or a folder")
    add(
        "--keep-days",
        type=float,
        metavar="N",
        help="at each start, remove the runs in --record's folder that are older (default: none)",
    )
    add("--json", action="store_true", help="commands as JSON lines, the default into a pipe")
    add("--quiet", action="store_true", help="show commands and stops, but no probabilities")
    add = parser.add_argument_group("safety").add_argument
    add("--arm", action="store_true", help="arm once, at the start, if the signal is good")
    add("--allow-unfit", action="store_true", help="let a model not fit to drive move motors")
    add("--no-brake", action="store_true", help="do not stop at a jaw clench")
    add("--dry-run", action="store_true", help="check everything and compile, but open no device")
    add("--stop-switch", type=int, metavar="PIN", help="GPIO with a normally closed stop switch")
    add(
        "--arm-button",
        type=int,
        metavar="PIN",
        help="GPIO with a button, held 1 s to arm, or to clear a call for help",
    )
    add("--gpio-chip", metavar="PATH", help="the pins' chip (default: that of the Pi's header)")
    add_question_arguments(parser)
    add_lidar_arguments(parser)
    add = parser.add_argument_group("the phone page").add_argument
    add("--listen", metavar="HOST:PORT", help="serve a page with the state, a stop and refresh")
    add(
        "--data",
        default=DEFAULT_FOLDER,
        metavar="FOLDER",
        help="for refreshed models and what is learnt (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Carry out `run`, and give its exit status."""
    from mupilot_edge.commands import run_plan  # late, so that --help loads none of it
    from mupilot_edge.live import LifeCycle
    from mupilot_edge.live.operator import Keyboard, obeying_signals

    loop, display = run_plan.prepare(arguments)
    if arguments.dry_run:
        return 0
    life = LifeCycle(arm=arguments.arm, priority=arguments.speed <= 1)
    keyboard = Keyboard(life, space_only="keys" in arguments.out)
    # Both listen before any device opens, so that a stop during a handshake counts.
    with suppress(KeyboardInterrupt), obeying_signals(life), keyboard:
        if arguments.listen:
            serve_run(arguments, life)
        else:
            life.open(loop)
            with display.watch(loop, run_plan.how_to_arm(arguments, keyboard)):
                run_plan.explain_controls(arguments, keyboard, loop)
                life.run(loop)
    return 0
