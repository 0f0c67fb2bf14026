"""A rating's next step as a whole command, which a person can paste into their terminal."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path

from mupilot_edge.base.messages import Fix, Remedy
from mupilot_edge.base.shell import command_line
from mupilot_edge.live.calibration.schedule import MOVEMENTS
from mupilot_edge.rating.ladder import Rating
from mupilot_edge.rating.verdict import PromptedRating


def next_commands(
    rating: Rating, model: str, movements: Sequence[str], recordings: Sequence[str] = ()
) -> list[str]:
    """The command lines that take the next step, in order. A step may need none.

    Args:
        rating: Whose first step is taken.
        model: The path of the model that was rated.
        movements: The model's movements.
        recordings: The paths of the recordings that it was just scored on, with any options that
            read them. They are what a refresh learns from.
    """
    remedies = [fix.remedy for fix in rating.steps[0].fixes if isinstance(fix, Fix)]
    run = _free_path(Path(model).with_name("run.bdf"))
    better = _free_path(Path(model))
    record = ["record", "-o", run, "--movements"]
    steps: list[list[str]] = []
    match next(iter(remedies), None):
        case Remedy.PRACTISE:
            steps = [["practice", model, "-o", better]]
        case Remedy.REFRESH if recordings:
            steps = [["refresh", model, *recordings, "-o", better]]
        case Remedy.REFRESH | Remedy.DAILY_REFRESH:
            steps = [["record", "-o", run, "--for", model], ["refresh", model, run, "-o", better]]
        case Remedy.RECORD_MORE | Remedy.CALIBRATE if set(movements) <= MOVEMENTS.keys():
            steps = [[*record, ",".join(movements)]]
        case Remedy.CALIBRATE_ONE_MOVEMENT:
            steps = [[*record, "right"], ["train", run, "-o", better]]
        case Remedy.CALIBRATE_EVERY_MOVEMENT:
            steps = [[*record, ",".join(MOVEMENTS)], ["train", run, "--best-pair", "-o", better]]
        case Remedy.CHECK_AND_REPEAT:
            steps = [["check"]]
        case Remedy.USE_OWN_CAP:
            steps = [["console"]]
        case Remedy.RIDE:
            profile = "guided" if rating.prompted is PromptedRating.FIT else "wheelchair"
            steps = [["run", model, "--profile", profile]]
    return [command_line("mupilot", *words) for words in steps]


def _free_path(path: Path) -> str:
    """`run.bdf` gives `run-2.bdf`, or a later number, so that no file is written over."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return str(next(each for each in numbered if not each.exists()))
