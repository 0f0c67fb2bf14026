"""The gadgets, laid out as pip would install them."""

import shutil
from pathlib import Path

ENTRY_POINTS = """
[mupilot.outputs]
diary = gadgets:Diary
wheels = gadgets:Wheels
puppet = gadgets:Puppet
unloadable = no_such_module:Thing
failing = gadgets:failing
mistaken = gadgets:Hiss

[mupilot.boards]
hiss = gadgets:Hiss
unloadable = gadgets:NoSuchClass

[mupilot.lidars]
ring = gadgets:Ring
failing = gadgets:failing
"""


def install(site, monkeypatch, name="gadgets", entry_points=ENTRY_POINTS, requires=()):
    info = site / f"{name}-1.0.dist-info"
    info.mkdir(parents=True)
    needs = "".join(f"Requires-Dist: {each}\n" for each in requires)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n{needs}")
    (info / "entry_points.txt").write_text(entry_points)
    shutil.copy(Path(__file__).with_name("gadgets.py"), site)
    monkeypatch.syspath_prepend(site)
