"""The laptop's command line: the device's subcommands, and its own."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mupilot_edge import cli as edge_cli

if TYPE_CHECKING:
    from mupilot_edge import Model, Recording

SUBCOMMANDS: edge_cli.Subcommands = {
    "demo": ("mupilot_trainer.commands.demo", "see the whole path, with no hardware"),
    "inspect": ("mupilot_trainer.commands.inspect", "say what a recording holds"),
    "train": ("mupilot_trainer.commands.train", "train a model and rate it"),
    "evaluate": ("mupilot_trainer.commands.evaluate", "score a model on new recordings"),
    "quickstart": ("mupilot_trainer.commands.quickstart", "a model from a minute with no labels"),
    "adapt": ("mupilot_trainer.commands.adapt", "re-centre a model on a new day"),
    "rehearse": ("mupilot_trainer.commands.rehearse", "try driving in a simulated chair"),
    "methods": ("mupilot_trainer.commands.methods", "list the methods and where each can run"),
    "compare": ("mupilot_trainer.commands.compare", "compare methods on the same splits"),
    "export": ("mupilot_trainer.commands.export", "write a model as ONNX, C or an Arduino library"),
    "flash": ("mupilot_trainer.commands.flash", "install a model on a Raspberry Pi"),
    **edge_cli.SUBCOMMANDS,
    # The laptop's forms of these read any file, or can train.
    **{
        name: (f"mupilot_trainer.commands.{name}", edge_cli.SUBCOMMANDS[name][1])
        for name in ("practice", "refresh")
    },
    "console": (
        "mupilot_trainer.commands.console",
        "check, calibrate, train and play in a browser",
    ),
}


def _read_recording(path: str, model: "Model | None" = None, **options: Any) -> "Recording":
    # Imported late, so that a run on a real board never loads the readers.
    from mupilot_trainer.commands.options import read_to_play

    return read_to_play(path, model, options)


def main(argv: Sequence[str] | None = None) -> int:
    """Run `mupilot` with these words, or with the command line's. Gives the exit status."""
    return edge_cli.dispatch("mupilot", SUBCOMMANDS, argv, read_recording=_read_recording)
