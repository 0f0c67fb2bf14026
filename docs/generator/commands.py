"""Every command and flag, from the parsers themselves."""

import argparse
import importlib
from collections.abc import Iterator

from docs.generator.markdown import code, sentence, table
from mupilot_edge import cli as edge_cli
from mupilot_trainer import cli

INTRODUCTION = f"""\
`mupilot` is the laptop's command. `mupilot-edge` is the Raspberry Pi's, and has the commands
marked below. Each takes `--help`, and `--verbose` to {edge_cli.VERBOSE_HELP}.

A mistake gives one message that names the cause and the fix, and exit status
{edge_cli.EXIT_USER_MISTAKE}."""

Rows = tuple[tuple[str, str], ...]


def blocks() -> Iterator[str]:
    """The page, block by block."""
    yield "# Commands"
    yield INTRODUCTION
    yield table(
        ["Command", "Does", "On a Pi"],
        (
            (f"[`{name}`](#mupilot-{name})", summary, "yes" if name in edge_cli.SUBCOMMANDS else "")
            for name, (_module, summary) in cli.SUBCOMMANDS.items()
        ),
    ).replace("\\](", "](")
    first_with: dict[Rows, str] = {}  # so that a group that many commands share stands once
    for name, (module, summary) in cli.SUBCOMMANDS.items():
        parser = argparse.ArgumentParser(prog=f"mupilot {name}", add_help=False)
        importlib.import_module(module).add_arguments(parser)
        yield f"## mupilot {name}"
        yield sentence(summary)
        yield code("text", _usage(parser))
        yield from _groups(name, parser, first_with)


def _groups(
    name: str, parser: argparse.ArgumentParser, first_with: dict[Rows, str]
) -> Iterator[str]:
    own = [*parser._positionals._group_actions, *parser._optionals._group_actions]
    yield table(["Argument", "Meaning"], _rows(own))
    for group in parser._action_groups[2:]:
        rows = _rows(group._group_actions)
        title = sentence(group.title or "").removesuffix(".")
        if (first := first_with.setdefault(rows, name)) != name:
            flags = ", ".join(f"`{each.option_strings[-1]}`" for each in group._group_actions)
            yield f"**{title}**, as for [`{first}`](#mupilot-{first}): {flags}."
        else:
            yield f"**{title}.** {group.description or ''}".rstrip()
            yield table(["Argument", "Meaning"], rows)


def _usage(parser: argparse.ArgumentParser) -> str:
    if parser.usage:
        return "\n".join(map(str.strip, (parser.usage % {"prog": parser.prog}).splitlines()))
    needed = [each for each in parser._actions if each.required or not each.option_strings]
    return " ".join([parser.prog, *(_written(each).split(", ")[0] for each in needed), "[options]"])


def _rows(actions: list[argparse.Action]) -> Rows:
    shown = [action for action in actions if action.help != argparse.SUPPRESS]
    return tuple((f"`{_written(action)}`", _meaning(action)) for action in shown)


def _written(action: argparse.Action) -> str:
    value = action.metavar or action.dest.upper()
    value = " ".join(value) if isinstance(value, tuple) else value
    forms = {0: "", "?": f"[{value}]", "*": f"[{value}...]", "+": f"{value}..."}
    value = forms.get(action.nargs, value) if action.nargs is not None else value
    return ", ".join(f"{flag} {value}".strip() for flag in action.option_strings or [""])


def _meaning(action: argparse.Action) -> str:
    if not action.help:
        raise ValueError(f"{_written(action)} has no help, so the reference cannot describe it")
    text = action.help % {"default": action.default}
    if action.choices:
        text += f". One of {', '.join(f'`{choice}`' for choice in action.choices)}"
    return text
