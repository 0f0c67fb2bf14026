"""Ready-cut trials as one run, and lists of labels for trials or cues."""

import re
from collections.abc import Sequence

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.cues import is_remark, without_repeats
from mupilot_trainer.readers.labels import count_labels, list_counts, tidy_label
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import Marker, Source, Unclear

UNKNOWN_CUE = "783"  # GDF's code for a cue whose class is withheld
_TRIAL_START = "768"
_HARMLESS_STEPS = 25  # times the usual change from sample to sample


def join(parts: Sequence[Array]) -> Array:
    """[n, channels] each, end to end, with no step in the offset to ring a causal filter.

    Trials that were already centred keep their values.
    """
    samples = np.concatenate(parts, dtype=float)
    starts = np.cumsum([len(part) for part in parts])[:-1]
    steps = np.nan_to_num(samples[starts] - samples[starts - 1], posinf=0, neginf=0)
    usual = np.median([np.abs(np.diff(part, axis=0)).mean(axis=0) for part in parts], axis=0)
    if not np.all(np.abs(steps) <= _HARMLESS_STEPS * usual):
        for start, part, shift in zip(starts, parts[1:], np.cumsum(steps, axis=0), strict=True):
            samples[start : start + len(part)] -= shift
    return samples


def from_trials(
    kind: str, trials: Array | list[Array], rate: float, labels: Sequence[object], lead: float = 0
) -> Source:
    """A source of trials, [samples, channels] each, that start `lead` seconds before their cues."""
    lengths = [len(trial) / rate for trial in trials]
    lead = lead if 0 < lead < min(lengths) else 0
    source = Source(kind, join(list(trials)), rate, trials=len(trials), lead=lead)
    starts = np.cumsum([0, *map(len, trials)]) / rate
    source.markers = [
        Marker(start + lead, length - lead, tidy_label(label))
        for start, length, label in zip(starts.tolist(), lengths, labels, strict=False)
    ]
    return source


def one_label_a_trial(labels: Sequence[object], source: Source) -> list[Marker]:
    """Markers for a source of ready-cut trials, from another file's list of labels."""
    if axes := source.axes_for_trials.get(len(labels)):
        raise Unclear(
            f"it has {len(labels)} labels, and the samples were read as {source.trials} trials: "
            "say which axis counts the trials, with --axes",
            axes=axes,
        )
    if len(labels) != source.trials:
        raise MupilotError(f"it has {len(labels)} labels for {source.trials} trials: give one each")
    length = len(source.samples) / source.trials / source.rate
    places = source.markers
    if len(places) != source.trials:
        starts = (index * length + source.lead for index in range(source.trials))
        places = [Marker(start, length - source.lead, "") for start in starts]
    return _relabelled(places, labels)


def labels_at_cues(
    labels: Sequence[object], source: Source, options: ReadingOptions
) -> list[Marker]:
    """Give a list of labels, in turn, to the markers of the one code that comes as often.

    The evaluation sessions of BCI Competition IV mark every cue as unknown, and their classes
    were published later, as such a list.
    """
    markers = without_repeats(source.markers)
    counts = count_labels(marker.label for marker in markers if not is_remark(marker.label))
    fitting = [code for code, count in counts.items() if count == len(labels)]
    if options.cue_marker is not None:
        fitting = [code for code in fitting if code == options.cue_marker]
    elif UNKNOWN_CUE in fitting:
        fitting = [UNKNOWN_CUE]
    if not fitting:
        raise MupilotError(
            f"it has {len(labels):,} labels and no times, and the recording's markers are "
            f"{list_counts(counts)}: give one label for each marker of one code, and name that "
            "code with --cue-marker"
        )
    if len(fitting) > 1:
        last = next(marker.label for marker in reversed(markers) if marker.label in fitting)
        cues = [code for code in fitting if not re.search("start|end|stop|cross|beep|768", code)]
        raise Unclear(
            f"its {len(labels):,} labels fit each of the markers {', '.join(fitting)}: "
            "name the cue's with --cue-marker",
            cue_marker=cues[0] if cues else last,
        )
    source.notes.append(f"the {len(labels):,} labels went to the markers {fitting[0]}, in turn")
    if fitting[0] == _TRIAL_START:
        source.marks_trial_starts = True
        if options.cue_at is None:
            source.warnings.append(
                f"{_TRIAL_START} marks a trial's start: give the seconds to its cue with --cue-at"
            )
    return _relabelled([marker for marker in markers if marker.label == fitting[0]], labels)


def _relabelled(markers: Sequence[Marker], labels: Sequence[object]) -> list[Marker]:
    pairs = zip(markers, labels, strict=True)
    return [marker._replace(label=tidy_label(label)) for marker, label in pairs]
