"""Which arrays of a NumPy or MATLAB file hold its samples, and along which axes."""

import re
from collections.abc import Sequence

from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.binary.array_tree import Tree, leaf, without_index
from mupilot_trainer.readers.file_names import class_in
from mupilot_trainer.readers.options import AXES, ReadingOptions
from mupilot_trainer.readers.source import Unclear

SAMPLES = ("x", "data", "eeg", "trials", "epochs", "signal", "signals", "samples", "cnt")


def choose_samples(tree: Tree, options: ReadingOptions) -> list[str]:
    """The paths of the samples: one array, the members of a cell, or an array for each class.

    Raises:
        Unclear: There are several that could be meant.
    """
    if not tree.tables:
        raise MupilotError(
            "it has no array of samples: save X as [trials, channels, samples], with its labels "
            "in y and its rate in rate"
        )
    choices = {name: tree.tables[name] for name in tree.large}
    if options.stream is not None:
        named = _named(tree, options.stream)
        if named and "," in options.stream:
            return [path for paths in named.values() for path in paths]
        if not named and options.insists_on("stream"):
            raise _unclear(tree, f"it has no samples at {options.stream}", choices)
        choices = named or choices
    for name in (*SAMPLES, "trial", "s"):  # the last two are FieldTrip's and BioSig's
        if usual := {key: paths for key, paths in choices.items() if leaf(key) == name}:
            choices = usual
            break
    choices = _with_classes_together(choices, options)
    if len(choices) > 1:
        raise _unclear(tree, "it is not clear which array is the EEG", choices)
    return next(iter(choices.values()))


def _named(tree: Tree, stream: str) -> dict[str, list[str]]:
    """The tables at the paths that --stream lists, or in the struct that it names."""
    found: dict[str, list[str]] = {}
    for wanted in stream.split(","):
        paths = tree.matching(wanted)
        paths = [path for path in paths if path in tree.tables.get(without_index(path), ())]
        inside = f"{wanted.strip().lower()}."
        large = (path for name in tree.large for path in tree.tables[name])
        if not (paths := paths or [path for path in large if path.lower().startswith(inside)]):
            return {}
        for path in paths:
            found.setdefault(without_index(path), []).append(path)
    return found


def class_of_array(path: str, options: ReadingOptions) -> str | None:
    """The class in an array's name, as in `eeg.imagery_left`."""
    return class_in(path, None) or class_in(path, options.events)


def _with_classes_together(
    choices: dict[str, list[str]], options: ReadingOptions
) -> dict[str, list[str]]:
    """Arrays whose names differ only in a class make one choice."""
    groups: dict[str, list[str]] = {}
    for name in choices:
        word = class_of_array(name, options)
        groups.setdefault(re.sub(re.escape(word), "*", name.lower()) if word else name, []).append(
            name
        )
    return {
        ",".join(names): [path for name in names for path in choices[name]]
        for names in groups.values()
    }


def _unclear(tree: Tree, cause: str, choices: dict[str, list[str]]) -> Unclear:
    def merit(name: str) -> tuple[bool, ...]:
        return "imag" in name.lower(), "," in name, "train" in name.lower(), leaf(name) in SAMPLES

    best = max(choices, key=lambda name: (merit(name), tree.size(choices[name])))
    listed = ", ".join(
        f"{name.lower()} {list(tree.arrays[paths[0]].shape)}" for name, paths in choices.items()
    )
    return Unclear(f"{cause}: give --stream, from {listed}", stream=best)


def find_axes(
    shape: Sequence[int], options: ReadingOptions, trials: int | None, channels: Sequence[int]
) -> list[str]:
    """What each axis of the samples counts, in the words of --axes.

    Args:
        shape: Of a run or of trials.
        options: Whose `axes` settle it, if they are given.
        trials: How many labels there are, if any.
        channels: The lengths of the file's lists of channel names.
    """
    if options.axes and len(options.axes) == len(shape):
        return list(options.axes)
    if options.insists_on("axes"):
        raise MupilotError(f"its samples have the shape {list(shape)}: give --axes a word for each")
    if len(shape) == 2:
        return ["channels", "samples"] if shape[0] < shape[1] else ["samples", "channels"]
    axes = [axis for axis in (0, 2, 1) if trials in (None, shape[axis])]
    if not axes:
        raise MupilotError(
            f"it has {trials} labels for an array of shape {list(shape)}: "
            "save one label for each trial, or name the right ones with --marker-column"
        )
    trial = min(axes, key=lambda axis: (shape[axis] == max(shape), shape[axis] in channels))
    channel, time = sorted({0, 1, 2} - {trial}, key=lambda axis: shape[axis])
    if shape[channel] == shape[time]:
        raise MupilotError(
            f"its trials are {shape[time]} by {shape[time]}, like covariances and unlike samples: "
            "save the samples, as [trials, channels, samples]"
        )
    if shape[time] in channels and shape[channel] not in channels:
        channel, time = time, channel
    return _axis_names(trial, channel, time)


def _axis_names(trial: int, channel: int, time: int) -> list[str]:
    names = dict(zip((trial, channel, time), AXES, strict=True))
    return [names[axis] for axis in range(3)]


def axes_for_trials(shape: Sequence[int], trials: int) -> dict[int, list[str]]:
    """The likeliest axes for each number of trials that the shape allows, other than `trials`."""
    orders = {}
    for trial in (axis for axis in range(3) if shape[axis] != trials):
        channel, time = sorted({0, 1, 2} - {trial}, key=lambda axis: shape[axis])
        orders[shape[trial]] = _axis_names(trial, channel, time)
    return orders


def doubt_of_axes(
    shape: Sequence[int], axes: Sequence[str], *, labelled: bool, named: bool
) -> str | None:
    """A warning, if the trials' axis could as well be another.

    Args:
        shape: Of the trials, as stored.
        axes: What `find_axes` made of it.
        labelled: Whether labels say how many trials there are.
        named: Whether names say how many channels there are.
    """
    trials, channels, samples = (shape[axes.index(name)] for name in AXES)
    if trials == channels or (trials < channels and not labelled and not named):
        rival = "channels"
    elif trials == samples or (2 * trials > samples and not labelled and axes[0] == "samples"):
        rival = "samples"
    else:
        return None
    swapped = [{"trials": rival, rival: "trials"}.get(name, name) for name in axes]
    return (
        f"its shape {list(shape)} was read as {trials} trials of {channels} channels: confirm that "
        f"with --axes {','.join(axes)}, or else give --axes {','.join(swapped)}"
    )
