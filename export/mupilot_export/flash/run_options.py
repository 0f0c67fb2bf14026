"""`run`'s options as options of `flash`, so that a new one needs no line here."""

import argparse
from collections.abc import Callable

from mupilot_edge.commands import run

# Every start of the service is disarmed, and the other two would end it at once.
_NOT_FOR_A_SERVICE = ("arm", "dry-run", "show-profile")
_PREFIX = "run:"


def add_run_options(group: argparse._ArgumentGroup) -> None:
    """Each is kept as it was typed, and has no default: the device may have a value already."""
    for name, action in _actions().items():
        flags = action.option_strings
        place = _PREFIX + name
        about = (action.help or "").replace("%(default)s", str(action.default))
        if action.nargs == 0:
            group.add_argument(*flags, dest=place, action="store_const", const=[], help=about)
        else:
            check = _checked(action)
            shown = action.metavar or action.dest.upper()
            group.add_argument(
                *flags, dest=place, action="append", type=check, metavar=shown, help=about
            )
    group.add_argument(
        "--forget",
        action="append",
        default=[],
        choices=list(_actions()),
        metavar="OPTION",
        help="drop one option that the device has, named without its dashes; may be repeated",
    )


def given_run_options(arguments: argparse.Namespace) -> dict[str, list[str]]:
    """The values of each option that was given. A switch has none."""
    return {
        place.removeprefix(_PREFIX): values
        for place, values in vars(arguments).items()
        if place.startswith(_PREFIX) and values is not None
    }


def _actions() -> dict[str, argparse.Action]:
    parser = argparse.ArgumentParser(add_help=False)
    run.add_options(parser)
    named = {max(each.option_strings, key=len).lstrip("-"): each for each in parser._actions}
    return {name: action for name, action in named.items() if name not in _NOT_FOR_A_SERVICE}


def _checked(action: argparse.Action) -> Callable[[str], str]:
    """Refuses a value that `run`'s parser would refuse, before anything is sent."""

    def value(text: str) -> str:
        converted = action.type(text) if callable(action.type) else text
        if action.choices is not None and converted not in action.choices:
            raise argparse.ArgumentTypeError(f"choose from {', '.join(map(str, action.choices))}")
        return text

    return value
