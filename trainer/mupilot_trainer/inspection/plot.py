"""A picture of a recording: the whole run, a close-up, and the spectra."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.signal import butter, sosfiltfilt, welch

from mupilot_edge import Recording
from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.files import replacing
from mupilot_edge.safety.electrodes import Condition
from mupilot_trainer.readers.labels import count_labels
from mupilot_trainer.readers.reading import Reading

_SHOWN_HZ = (1.0, 40.0)
_CLOSE_UP_S = 8.0
_COLUMNS = 1500  # about one for each pixel
_MOST_CHANNELS = 64
_MOST_LABELS = 10
_MOST_CUES = 2000
_INK, _FAULT = "#1f2933", "#c0392b"


def save_plot(reading: Reading, summary: Mapping[str, Any], path: Path) -> None:
    """Draw a reading's traces and spectra, in the format that the path's extension names."""
    figure = _draw(reading, summary)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)


def _draw(reading: Reading, summary: Mapping[str, Any]) -> Figure:
    recording = reading.recording
    gaps = [gap.row for gap in reading.source.gaps if 0 < gap.row < len(recording.samples) - 1]
    states = [channel["state"] for channel in summary["channels"]][:_MOST_CHANNELS]
    shown = _bridged(recording.pick(recording.channels[:_MOST_CHANNELS]), gaps)
    height = max(3.0, 0.24 * len(states))
    figure = Figure(figsize=(13, height + 4.5), layout="constrained")
    axes = figure.subplot_mosaic(
        [["whole", "close"], ["spectra", "spectra"]], width_ratios=[3, 2], height_ratios=[height, 3]
    )
    more = f" (the first {_MOST_CHANNELS} are drawn)" * (len(recording.channels) > _MOST_CHANNELS)
    title = f"{recording.name}: {len(recording.channels)} channels{more} at {recording.rate:g} Hz"
    figure.suptitle(title, parse_math=False)
    _draw_traces(axes["whole"], axes["close"], shown, states)
    if gaps:
        axes["whole"].plot(np.array(gaps) / shown.rate, [0.85] * len(gaps), "v", color=_FAULT)
        axes["whole"].set_xlabel("Time (s); triangles mark gaps")
    _draw_spectra(axes["spectra"], shown, states)
    return figure


def _bridged(recording: Recording, gaps: list[int]) -> Recording:
    """Without the jumps at gaps, which would dwarf the EEG. A restart's first sample is junk."""
    steps = np.diff(recording.samples, axis=0, prepend=recording.samples[:1])
    steps[gaps + [row + 1 for row in gaps]] = 0
    return replace(recording, samples=np.cumsum(steps, axis=0))


def _band_passed(recording: Recording) -> Samples:
    centred = recording.samples
    top = min(_SHOWN_HZ[1], 0.45 * recording.rate)
    if top <= _SHOWN_HZ[0]:
        return centred
    sections = butter(6, (_SHOWN_HZ[0], top), "band", fs=recording.rate, output="sos")
    padding = min(len(centred) - 1, round(recording.rate))
    return sosfiltfilt(sections, centred, axis=0, padtype="even", padlen=padding)


def _draw_traces(whole: Axes, close: Axes, recording: Recording, states: list[str]) -> None:
    traces = _band_passed(recording)
    rate = recording.rate
    good = np.array(states) == Condition.GOOD
    sizes = np.percentile(np.abs(traces[:: max(1, len(traces) // 20_000)]), 98, axis=0)
    spacing = float(f"{4 * np.median(sizes[good]):.1g}") if good.any() else 100.0
    traces = (traces / (spacing or 1)).clip(-1, 1) - np.arange(len(states))
    start = min((cue.onset for cue in recording.cues[len(recording.cues) // 2 :]), default=0.0)
    first = max(0, min(round((start - 1) * rate), len(traces) - round(_CLOSE_UP_S * rate)))
    near = np.arange(first, min(len(traces), first + round(_CLOSE_UP_S * rate)))
    starts = np.arange(0, len(traces), max(1, len(traces) // _COLUMNS))
    low, high = np.minimum.reduceat(traces, starts), np.maximum.reduceat(traces, starts)
    for column, sound in enumerate(good):
        style: dict[str, Any] = {"color": _INK if sound else _FAULT, "linewidth": 0.5}
        whole.plot(
            np.repeat(starts / rate, 2), np.c_[low[:, column], high[:, column]].ravel(), **style
        )
        close.plot(near / rate, traces[near, column], **style)
    names = [
        n if ok else f"{n} ({s})" for n, s, ok in zip(recording.channels, states, good, strict=True)
    ]
    whole.set_yticks(-np.arange(len(names)), names, parse_math=False)
    whole.set_title(
        "Whole run, {:g}-{:g} Hz".format(*_SHOWN_HZ) + f", {spacing:g} µV between traces"
    )
    close.set(yticks=[], title=f"Close-up of {len(near) / rate:.1f} s")
    _shade_cues([whole, close], recording)
    for axes, limits in ((whole, (0, recording.duration)), (close, near[[0, -1]] / rate)):
        axes.set(xlim=limits, ylim=(-len(names), 1), xlabel="Time (s)")


def _shade_cues(panels: list[Axes], recording: Recording) -> None:
    counts = count_labels(cue.label for cue in recording.cues)
    commonest = sorted(counts, key=lambda label: -counts[label])[:_MOST_LABELS]
    handles = []
    for index, label in enumerate(label for label in counts if label in commonest):
        spans = [(cue.onset, cue.duration) for cue in recording.cues if cue.label == label]
        colour = colormaps["tab10"](index)
        for axes in panels:
            axes.broken_barh(spans[:_MOST_CUES], (-100, 101), color=colour, alpha=0.2, linewidth=0)
        handles.append(Patch(color=colour, alpha=0.4, label=label[:20].replace("$", "")))
    if handles:
        panels[-1].legend(handles=handles, title="Cues", loc="upper left", bbox_to_anchor=(1, 1))


def _draw_spectra(axes: Axes, recording: Recording, states: list[str]) -> None:
    size = max(2, min(len(recording.samples) // 4, round(2 * recording.rate)))
    good = [column for column, state in enumerate(states) if state == Condition.GOOD]
    axes.axvspan(8, 30, color="0.92", label="8-30 Hz, decoded")
    for index, column in enumerate(good):
        frequencies, power = welch(
            recording.samples[:, column],
            recording.rate,
            nperseg=size,
            detrend="linear",
            average="median",
        )
        name = recording.channels[column].replace("$", "") if len(good) <= 22 else None
        colour = colormaps["tab10" if len(good) <= 10 else "tab20"](index % 20)
        axes.semilogy(
            frequencies[2:], power[2:].clip(1e-6), linewidth=0.9, color=colour, label=name
        )
    title = "Spectra of the unfiltered channels" if good else "No channel has a signal"
    axes.set(title=title, xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)")
    axes.set_xlim(0, min(70, recording.rate / 2))  # far enough to show mains hum
    axes.legend(
        loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + (12 < len(good) <= 22), fontsize=8
    )
