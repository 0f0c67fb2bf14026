"""mutmut's small changes to each function of a module, in a form that can be put in its place."""

import ast
import contextlib
import difflib
import importlib
import inspect
from functools import reduce
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent


class Mutant(NamedTuple):
    module: str
    name: str  # such as `Gate.tick`
    source: str
    original: str

    def function(self):
        module = importlib.import_module(self.module)
        return inspect.unwrap(reduce(getattr, self.name.split("."), module))

    def apply(self):
        """Change the function itself, so that every name that it was imported by sees it."""
        function = self.function()
        function = getattr(function, "__func__", function)
        names = dict(function.__globals__)
        is_method = "." in self.name
        # A method is compiled in a class, since `super()` needs one.
        exec(f"class Holder:\n{self.source}" if is_method else self.source, names)
        changed = (vars(names["Holder"]) if is_method else names)[function.__name__]
        function.__code__ = changed.__code__
        function.__defaults__ = changed.__defaults__
        function.__kwdefaults__ = changed.__kwdefaults__

    def __str__(self):
        """Such as `Gate.tick: if now > ends_at:`, with the changed line. Numbers would not last."""
        lines = list(difflib.unified_diff(self.original.splitlines(), self.source.splitlines()))[2:]
        before, after = ([line[1:].strip() for line in lines if line[0] == sign] for sign in "-+")
        return f"{self.name}: {' '.join(after or before).partition('  #')[0]}"


def mutants_of(file):
    """Every mutant of a file in mupilot_edge, such as `safety/gate.py`."""
    path = HERE.parents[1] / "edge" / "mupilot_edge" / file
    with contextlib.chdir(HERE):  # where mutmut finds its settings
        from mutmut.mutation.file_mutation import mutate_file_contents

        mutated = mutate_file_contents(str(path), path.read_text(encoding="utf-8"))
    lines = mutated.code.splitlines()
    sources = {
        node.name: "\n".join(lines[node.lineno - 1 : node.end_lineno])
        for parent in ast.parse(mutated.code).body
        for node in (parent.body if isinstance(parent, ast.ClassDef) else [parent])
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    }
    module = "mupilot_edge." + file.removesuffix(".py").replace("/", ".")
    for key in mutated.mutant_names:  # such as `xǁGateǁtick__mutmut_3` or `x__warn__mutmut_1`
        stem = key.partition("__mutmut_")[0]
        name = stem[2:].replace("ǁ", ".")
        source, original = (
            sources[version].replace(version, name.rpartition(".")[2], 1)
            for version in (key, f"{stem}__mutmut_orig")
        )
        yield Mutant(module, name, source, original)
