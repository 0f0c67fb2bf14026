"""mupilot setup-chair: the empty chair measures itself, and writes its profile."""

import argparse

from mupilot_edge.base.shell import command_line
from mupilot_edge.chair.lidars.choosing import add_lidar_arguments

DEFAULT_FILE = "chair.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `setup-chair`."""
    add = parser.add_argument
    add(
        "--profile",
        default="guided",
        help="a built-in one, or a TOML file with the chair's size and the lidar's place on it "
        "(default: %(default)s)",
    )
    add(
        "-o",
        "--output",
        metavar="FILE",
        help=f"the profile to write (default: the --profile file itself, or else {DEFAULT_FILE})",
    )
    add(
        "--out",
        action="append",
        default=[],
        metavar="OUTPUT",
        help="the motor driver: sabertooth:PORT, arduino:PORT or a plug-in",
    )
    add_lidar_arguments(parser)
    add("--stop-switch", type=int, metavar="PIN", help="GPIO with a normally closed stop switch")
    add("--gpio-chip", metavar="PATH", help="the pins' chip (default: that of the Pi's header)")


def run(arguments: argparse.Namespace) -> int:
    """Carry out `setup-chair`, and give its exit status."""
    # Late, so that --help loads none of it.
    from mupilot_edge.commands.setup_attendant import Attendant
    from mupilot_edge.live import Options
    from mupilot_edge.live.chair_setup import PREPARATION, SetupRun
    from mupilot_edge.live.operator import obeying_signals
    from mupilot_edge.safety.profile import SHIPPED

    source = arguments.profile
    target = arguments.output or (DEFAULT_FILE if source in SHIPPED else source)
    measuring = SetupRun(source, target, arguments.out, Options.from_arguments(arguments))
    print(*PREPARATION, sep="\n")
    with Attendant(measuring) as attendant, obeying_signals(attendant):
        attendant.wait_for_go()
        found = measuring.run(attendant.show)
    print(*found, sep="\n")
    print(f"Wrote {target}. To drive with it:\n  {run_command(arguments, target)}")
    return 0


def run_command(arguments: argparse.Namespace, profile: str) -> str:
    """The command that drives with the file `profile`, on the devices that the set-up used."""
    flags = ["--profile", profile, "--lidar", arguments.lidar]
    flags += [f"--out={each}" for each in arguments.out]
    if arguments.stop_switch is not None:
        flags.append(f"--stop-switch={arguments.stop_switch}")
    if arguments.gpio_chip is not None:
        flags.append(f"--gpio-chip={arguments.gpio_chip}")
    return command_line("mupilot", "run", "MODEL", *flags)
