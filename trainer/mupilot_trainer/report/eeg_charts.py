"""Charts of the EEG itself, and of what a model picks out of it."""

from collections.abc import Sequence

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d
from scipy.signal import sosfreqz, welch

from mupilot_edge import Model, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import channel_key
from mupilot_edge.choice.trials import trial_features, trial_span
from mupilot_edge.rating.trials import filter_recording
from mupilot_trainer.base.trials import cut_trials
from mupilot_trainer.methods.prefilter import standard_montage
from mupilot_trainer.report import charts

SPECTRUM_HZ = (4, 40)
AROUND_CUE_S = (-1.0, 4.0)
MIN_MAP_ELECTRODES = 4


class EegCharts:
    """Figures of cued `recordings`, which have the model's channels and rate."""

    def __init__(self, model: Model, recordings: Sequence[Recording]) -> None:
        self._model = model
        self._runs = [filter_recording(each, model.form.sections) for each in recordings]
        trials = cut_trials(self._runs, model.classes, model.trial_window)
        self._labels = trials.labels
        self._scored = trials.labels < len(model.trial_classes)
        features = trial_features(model.form, trials.signals, model.rate)
        self._features = features.reshape(len(features), *model.form.feature_shape).mean(axis=1)
        powers = np.log(np.square(trials.signals).sum(axis=1).mean(axis=-1) + 1e-12)
        self._shown = self._telling_channels(powers)

    def _telling_channels(self, powers: Array) -> list[int]:
        keys = [channel_key(name) for name in self._model.channels]
        if {"c3", "c4"} <= set(keys):
            return [keys.index("c3"), keys.index("c4")]
        return sorted(np.argsort(-charts.separation(powers, self._labels))[:2].tolist())

    def _best_filters(self, between_classes: bool, count: int) -> list[tuple[int, int]]:
        """(band, filter) for the filters whose power differs most."""
        chosen = self._scored if between_classes else slice(None)
        labels = self._labels if between_classes else self._scored
        shares = charts.separation(self._features[chosen][..., :-1], labels[chosen])
        shares[~self._model.form.filters.any(axis=-1)] = -1
        best = np.argsort(-shares, axis=None)[: min(count, (shares >= 0).sum())]
        return [divmod(int(index), shares.shape[1]) for index in best]

    def _name(self, band: int, number: int) -> str:
        hertz, gain = sosfreqz(self._model.form.sections[band].copy(), 4096, fs=self._model.rate)
        passed = hertz[np.abs(gain) >= np.abs(gain).max() / np.sqrt(2)]
        return f"{round(2 * passed[0]) / 2:g}-{round(2 * passed[-1]) / 2:g} Hz, filter {number + 1}"

    def patterns(self) -> Figure:
        """Scalp maps of the sources behind the most telling spatial filters."""
        model = self._model
        chosen = [(True, pick) for pick in self._best_filters(True, 4)]
        if not self._scored.all():
            chosen += [(False, pick) for pick in self._best_filters(False, 4)]
        figure, grid = charts.panels(len(chosen), 2.7)
        for axes, (between_classes, (band, number)) in zip(grid, chosen, strict=True):
            whitener = model.form.whiteners[band]
            centre = (
                np.linalg.pinv(whitener.T @ whitener)
                if model.centres is None
                else model.centres[band]
            )
            pattern = centre @ model.form.filters[band, number]
            _draw_pattern(axes, pattern / pattern[np.abs(pattern).argmax()], model.channels)
            powers = self._features[:, band, number]
            if between_classes:
                cued = set(self._labels[self._scored])
                lowest = min(cued, key=lambda label: powers[self._labels == label].mean())
                meaning = f"weakest for {model.classes[lowest]}"
            else:
                rises = powers[~self._scored].mean() > powers[self._scored].mean()
                meaning = f"its share {'rises' if rises else 'falls'} at rest"
            axes.set_title(f"{self._name(band, number)}\n{meaning}")
        return figure

    def features(self) -> Figure:
        """Each trial by its log power in the two filters that part the classes best."""
        figure, (axes,) = charts.panels(1, 3.8)
        best = (self._best_filters(True, 2) * 2)[:2]
        points = np.column_stack([self._features[:, band, number] for band, number in best])
        charts.draw_points(axes, points, self._labels, self._model.classes)
        across, up = (f"log power, {self._name(*pick)}" for pick in best)
        axes.set(xlabel=across, ylabel=up)
        return figure

    def spectra(self) -> Figure:
        """Each class's mean spectrum in dB, at C3 and C4 or the two most telling channels."""
        model = self._model
        figure, grid = charts.panels(len(self._shown), 3.0, sharey=True)
        for index, label in enumerate(model.classes):
            trials = [
                run.recording.samples[trial_span(model.rate, cue.onset, model.trial_window)]
                for run in self._runs
                for cue in run.recording.cues
                if cue.label == label and run.cut(cue.onset, model.trial_window) is not None
            ]
            if not trials:
                continue
            signals = np.array(trials)[..., self._shown].swapaxes(1, 2)
            hertz, density = welch(
                signals, model.rate, nperseg=min(signals.shape[-1], round(model.rate))
            )
            inside = (hertz >= SPECTRUM_HZ[0]) & (hertz <= SPECTRUM_HZ[1])
            decibels = 10 * np.log10(density[..., inside] + 1e-12).mean(axis=0)
            for axes, curve in zip(grid, decibels, strict=True):
                axes.plot(hertz[inside], curve, **charts.line_style(index, label))
        return self._finish(figure, grid, "Hz", "dB, of 1 µV²/Hz")

    def power_over_time(self) -> Figure:
        """Band power around each cue, in dB against the second before it."""
        model = self._model
        figure, grid = charts.panels(len(self._shown), 3.0, sharey=True)
        for index, label in enumerate(model.classes):
            cuts = (
                run.cut(cue.onset, AROUND_CUE_S)
                for run in self._runs
                for cue in run.recording.cues
                if cue.label == label
            )
            trials = [np.square(cut[:, self._shown]).sum(axis=0) for cut in cuts if cut is not None]
            if not trials:
                continue
            smooth = uniform_filter1d(np.array(trials, dtype=float), round(model.rate / 2))
            decibels = 10 * np.log10(np.abs(smooth) + 1e-12).mean(axis=0)
            times = AROUND_CUE_S[0] + np.arange(decibels.shape[1]) / model.rate
            for axes, curve in zip(grid, decibels, strict=True):
                axes.plot(times, curve - curve[times < 0].mean(), **charts.line_style(index, label))
        for axes in grid:
            axes.axvspan(*model.trial_window, color="#f0f4f8", zorder=0)
            axes.axhline(0, color="#cbd2d9", linewidth=1, zorder=1)
        return self._finish(figure, grid, "seconds after the cue", "dB, against the second before")

    def _finish(self, figure: Figure, grid: list[Axes], across: str, up: str) -> Figure:
        for axes, channel in zip(grid, self._shown, strict=True):
            axes.set(title=self._model.channels[channel], xlabel=across)
        grid[0].set_ylabel(up)
        charts.legend(grid[-1])
        return figure


def _draw_pattern(axes: Axes, pattern: Array, channels: Sequence[str]) -> None:
    """A scalp map, or bars where too few electrodes have a known place."""
    montage = standard_montage()
    spelling = {channel_key(name): name for name in montage.ch_names}
    placed = [index for index, name in enumerate(channels) if channel_key(name) in spelling]
    if len(placed) < MIN_MAP_ELECTRODES:
        axes.bar(range(len(channels)), pattern, color=charts.colour(0))
        axes.set_xticks(range(len(channels)), channels, rotation=90)
        return
    info = mne.create_info([spelling[channel_key(channels[i])] for i in placed], 1.0, "eeg")
    mne.viz.plot_topomap(
        pattern[placed],
        info.set_montage(montage),
        axes=axes,
        names=info.ch_names if len(placed) <= 8 else None,
        sensors=len(placed) > 8,
        cmap="RdBu_r",
        vlim=(-1.3, 1.3),
        contours=0,
        extrapolate="local",
        show=False,
    )
