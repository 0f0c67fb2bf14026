"""Describes the public interface of whichever mupilot Python finds.

To record a release, put its three source folders first on PYTHONPATH, and run
`python -m tests.promises.interface > tests/promises/release-COMMIT.json`.
"""

import argparse
import contextlib
import dataclasses
import enum
import importlib
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
RECORDING = HERE / "release-6f07f26.bdf"  # of the simulated person
PROGRAMS = {"mupilot": "mupilot_trainer.cli", "mupilot-edge": "mupilot_edge.cli"}
# Names that the manual shows, in modules with no __all__.
DOCUMENTED = (
    "mupilot_edge.choice.asker:Asker",
    "mupilot_edge.choice.rider:Rider",
    "mupilot_edge.live.questions:Prompted",
    "mupilot_edge.live.questions:Script",
    "mupilot_edge.safety.gate:Drive",
    "mupilot_edge.safety.gate:Limiter",
    "mupilot_edge.safety.profile:load_profile",
    "mupilot_trainer.methods.features:LogPower",
    "mupilot_trainer.methods.heads.linear:Lda",
    "mupilot_trainer.methods.normalisation:PowerNormaliser",
    "mupilot_trainer.methods.spatial.csp:Csp",
    "mupilot_trainer.population.fit_prior:main",
)
REPLAY = "--board replay:RECORDING --speed 40"
JSON_COMMANDS = (
    "inspect RECORDING",
    "train RECORDING -o me.mupilot",
    "evaluate me.mupilot RECORDING",
    "quickstart RECORDING -o quick.mupilot",
    "adapt me.mupilot RECORDING -o adapted.mupilot",
    "methods",
    "compare RECORDING --methods csp+lda,ncsp+glda --details",
    "export me.mupilot --onnx me.onnx",
    f"check {REPLAY}",
    f"run me.mupilot {REPLAY} --quiet --arm",
    "doctor --board replay:RECORDING",
)


def find(name):
    module, _, attribute = name.partition(":")
    return getattr(importlib.import_module(module), attribute)


def public_names():
    names = list(DOCUMENTED)
    for package in "mupilot_edge", "mupilot_export", "mupilot_trainer":
        root = Path(importlib.import_module(package).__file__).parent
        for path in sorted(root.rglob("*.py")):
            if re.search(r"^__all__ =", path.read_text("utf-8"), re.MULTILINE):
                parts = path.relative_to(root.parent).with_suffix("").parts
                module = ".".join(parts).removesuffix(".__init__")
                names += [f"{module}:{name}" for name in importlib.import_module(module).__all__]
    return names


def parameters(function):
    """[name, kind, default] for each. A default is None if there is none, and "?" if not plain."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception's class has no signature
        return []
    return [[each.name, each.kind.name, _default(each.default)] for each in found]


def _default(value):
    if value is inspect.Parameter.empty:
        return None
    return repr(value) if isinstance(value, str | int | float | None) else "?"


def describe(thing):
    if not callable(thing):
        return {"value": _default(thing)}
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)}
    if issubclass(thing, enum.Enum):
        return {"members": {member.name: {"value": member.value} for member in thing}}
    own = [base for base in thing.__mro__ if base.__module__.startswith("mupilot")]
    members = {
        name: {"parameters": parameters(value)} if inspect.isfunction(value) else {}
        for name, value in inspect.getmembers(thing)
        if not name.startswith("_") and any(name in vars(base) for base in own)
    }
    if dataclasses.is_dataclass(thing):
        members |= {field.name: {} for field in dataclasses.fields(thing)}
    return {"parameters": parameters(thing), "members": members}


def flags(program, command):
    """Each flag and positional argument: how many values it takes, and which."""
    parser = argparse.ArgumentParser()
    module, _summary = importlib.import_module(PROGRAMS[program]).SUBCOMMANDS[command]
    importlib.import_module(module).add_arguments(parser)
    positions = (f"#{number}" for number in range(1, 99))
    return {
        name: [action.nargs, sorted(map(str, action.choices or ())), action.required]
        for action in parser._actions
        for name in action.option_strings or [next(positions)]
    }


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix + "[]")}
    if not isinstance(value, dict):
        return set()
    own = {f"{prefix}.{key}": item for key, item in value.items()}
    return {*own, *(path for key, item in own.items() for path in key_paths(item, key))}


def json_keys():
    """Runs each command that reports, in order, on the stored recording."""
    from mupilot_trainer.cli import main

    keys = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for line in JSON_COMMANDS:
            words = [word.replace("RECORDING", str(RECORDING)) for word in line.split()]
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                main([*words, "--json"])
            text = printed.getvalue()
            lines = text.splitlines() if words[0] == "run" else [text]
            keys[words[0]] = sorted(key_paths([json.loads(line) for line in lines]))
    return keys


def record():
    commands = {
        f"{program} {command}": flags(program, command)
        for program, module in PROGRAMS.items()
        for command in importlib.import_module(module).SUBCOMMANDS
    }
    names = {name: describe(find(name)) for name in public_names()}
    parts = {"names": names, "commands": commands, "json": json_keys()}
    entries = (
        ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        for part in parts.values()
    )
    blocks = (f'"{title}": {{\n{text}\n}}' for title, text in zip(parts, entries, strict=True))
    print("{" + ",\n".join(blocks) + "}")


if __name__ == "__main__":
    record()
