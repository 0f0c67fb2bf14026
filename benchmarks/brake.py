"""The jaw-clench brake on real recordings: python -m benchmarks.brake

Each figure comes from EEG that the brake was not calibrated on. The live limiter hears it a hop
at a time, and a clench's start is found apart from it, with a zero-phase filter.

The recordings have four electrodes on the C row. Person 2 is calibrated on the first 55 s of one
run and tested on the other, both ways. Person 1 has one run, which is split in half. The 125 Hz
rows average pairs of samples, and are not from a real Daisy. Delays count from the muscle's start,
since Person 2 took about 0.8 s to react to the cue.
"""

import warnings
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfiltfilt

from benchmarks.recordings import DATA
from mupilot_edge import Cue, Recording
from mupilot_edge.form import hop_length
from mupilot_edge.safety.clench import Brake, ClenchBrake, MuscleMeter
from mupilot_edge.safety.clench_fit import CLENCH, calibrate_brake, stops
from mupilot_trainer import read_recording

FOLDER = DATA / "clench"
WIRED = [0, 1, 6, 7]
IN_TIME_S = 0.5
NAMES = {"right": CLENCH, "left": "blink"}


def read(name: str, columns: list[int] = WIRED) -> Recording:
    found = read_recording(FOLDER / name)
    cues = [cue._replace(label=NAMES.get(cue.label, cue.label)) for cue in found.cues]
    channels = [found.channels[column] for column in columns]
    return Recording(found.samples[:, columns], found.rate, channels, cues)


def person_1() -> Recording:
    """The GUI's whole record of the run, with the cues of the table that shares its clock."""
    whole = read("person1-run1-gui.txt")
    clock = np.loadtxt(FOLDER / "person1-run1-gui.txt", delimiter=",", comments="%", usecols=-1)
    table = np.loadtxt(FOLDER / "person1-run1.csv", str, delimiter=",", skiprows=1, usecols=(0, -1))
    times = np.searchsorted(clock, table[:, 0].astype(float)) / whole.rate
    edges = [0, *np.flatnonzero(table[1:, 1] != table[:-1, 1]) + 1, len(table) - 1]
    labels = [NAMES.get(word.lower(), "rest") for word in table[edges[:-1], 1]]
    cues = map(Cue, times[edges[:-1]], np.diff(times[edges]), labels)
    return part(replace(whole, cues=list(cues)), times[0], times[-1])


def part(whole: Recording, start: float, end: float) -> Recording:
    samples = whole.samples[round(start * whole.rate) : round(end * whole.rate)]
    cues = [cue._replace(onset=cue.onset - start) for cue in whole.cues if start <= cue.onset < end]
    return replace(whole, samples=samples, cues=cues)


def halved(whole: Recording) -> Recording:
    """Pairs of samples averaged, as a Cyton does with a Daisy fitted."""
    pairs = whole.samples[: len(whole.samples) // 2 * 2].reshape(-1, 2, len(whole.channels))
    return replace(whole, samples=pairs.mean(axis=1), rate=whole.rate / 2)


def clench_starts(recording: Recording) -> list[float]:
    """Where the muscle band last left rest, by a tenth of its rise, before each cue's peak."""
    band = butter(8, (70, 110), "band", fs=recording.rate, output="sos")
    power = sosfiltfilt(band, recording.samples, axis=0) ** 2
    size = np.median(np.sqrt(np.abs(uniform_filter1d(power, 25, axis=0))), axis=1)
    starts = []
    for cue in (cue for cue in recording.cues if cue.label == CLENCH):
        first, last = (round(time * recording.rate) for time in (cue.onset, sum(cue[:2])))
        rise = size[:last] - np.median(size)
        risen = first + int(np.argmax(rise[first:] > rise[first:].max() / 2))
        starts.append(np.flatnonzero(rise[:risen] < rise[first:].max() / 10)[-1] / recording.rate)
    return starts


def stop_times(calibrated: Brake, test: Recording) -> np.ndarray:
    brake, hop = ClenchBrake(calibrated, test.rate), hop_length(test.rate)
    clenched = []
    for start in range(0, len(test.samples), hop):
        brake.hear(0.0, test.samples[start : start + hop])
        clenched.append(brake.fault(0.0) is not None)
    return (stops(np.array(clenched), 1) + 1) * hop / test.rate


def report(title: str, pairs: list[tuple[Recording, Recording]], daisy: bool) -> None:
    delays, after_cue, verdicts = [], [], []
    false, seconds = dict.fromkeys(("rest", "blink"), 0), dict.fromkeys(("rest", "blink"), 0.0)
    for calibration, test in pairs:
        starts = clench_starts(test)
        if daisy:
            calibration, test = halved(calibration), halved(test)
        trial = calibrate_brake(calibration)
        times = stop_times(trial.brake, test)
        verdicts.append(f"{'fails' if trial.failing else 'works'} ({trial.contrast:.1f}x)")
        cued = [cue for cue in test.cues if cue.label == CLENCH]
        for start, cue in zip(starts, cued, strict=True):
            stop = min(times[(times > start) & (times < sum(cue[:2]) + 1)], default=np.inf)
            delays.append(stop - start)
            after_cue.append(stop - cue.onset)
        for cue in (cue for cue in test.cues if cue.label != CLENCH):
            # The first second is left for letting go of the clench before.
            start, end = cue.onset + 1, min(sum(cue[:2]), len(test.samples) / test.rate)
            false[cue.label] += int(np.sum((times > start) & (times < end)))
            seconds[cue.label] += max(end - start, 0)
    print(
        f"{title}, {125 if daisy else 250} Hz: {', '.join(verdicts)}; "
        f"{np.sum(np.array(delays) <= IN_TIME_S)} of {len(delays)} within {IN_TIME_S} s, "
        f"{np.isfinite(delays).sum()} at all; median {np.median(delays):.2f} s "
        f"(from the cue: {np.sum(np.array(after_cue) <= IN_TIME_S)} in time, "
        f"median {np.median(after_cue):.2f} s); false stops: "
        + ", ".join(f"{false[label]} in {seconds[label]:.0f} s of {label}" for label in false)
    )


def report_imagery(name: str, threshold: float) -> None:
    """A real Daisy during imagery. It has no clenches, so the threshold is another person's."""
    first, *others = map(read_recording, sorted((DATA / "days").glob("*.fif")))
    rest = np.median(MuscleMeter(first.rate, len(first.channels)).push(first.samples), axis=0)
    counts = [len(stop_times(Brake(tuple(rest), threshold), run)) for run in others]
    minutes = sum(run.duration for run in others) / 60
    print(f"Imagery on a Daisy, {name}'s {threshold:.1f}x: {counts} stops in {minutes:.0f} min")


def main() -> None:
    warnings.simplefilter("ignore")  # the tables lose rows, as their description says
    one, two, other = read("person2-run1.csv"), read("person2-run2.csv"), person_1()
    middle = [cue.onset for cue in other.cues if cue.label == "blink"][4]
    early, late = part(other, 0, middle), part(other, middle, len(other.samples) / other.rate)
    for daisy in False, True:
        report("Person 2, run to run", [(part(one, 0, 55), two), (part(two, 0, 55), one)], daisy)
        report("Person 1, half to half", [(early, late), (late, early)], daisy)
    chair = read("moving-chair-gui.txt", [0, 7])
    for name, whole in ("person 2", one), ("person 1", other):
        pair = replace(whole, samples=whole.samples[:, [0, 3]], channels=chair.channels)
        times = stop_times(calibrate_brake(pair).brake, chair).round(1).tolist()
        print(f"Moving chair, {len(chair.samples) / chair.rate:.0f} s, {name}'s brake: {times}")
        report_imagery(name, calibrate_brake(halved(whole)).brake.threshold)


if __name__ == "__main__":
    main()
