"""Write the generated pages. They are committed, so that they can be read with no build."""

from pathlib import Path

from docs.generator import c, commands, profile, python

FOLDER = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- Generated from the code by `make docs`. Do not edit this page. -->"
MAKERS = {"commands.md": commands, "profile.md": profile, "python.md": python, "c.md": c}


def page(name: str) -> str:
    """The text that the generated page of this name should have."""
    return "\n\n".join([NOTICE, *filter(None, MAKERS[name].blocks())]) + "\n"


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in MAKERS:
        (FOLDER / name).write_text(page(name), encoding="utf-8")
