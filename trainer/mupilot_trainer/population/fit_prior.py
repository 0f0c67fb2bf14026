"""Fit the population prior: python -m mupilot_trainer.population.fit_prior PHYSIONET_FOLDER"""

import argparse
import io
from pathlib import Path

import numpy as np
from tqdm import tqdm

from mupilot_edge import REST, MupilotError, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.base.files import write_whole
from mupilot_edge.rating.centring import inverse_root, source_scatter, spectral
from mupilot_edge.rating.trials import REST_WINDOW, filter_recording
from mupilot_edge.refresh.tangent import Powers, TangentSpace, end_to_end, flatten
from mupilot_trainer.base.trials import cut_trials
from mupilot_trainer.methods.default import prior
from mupilot_trainer.readers import read_recording

ELECTRODES = (
    *(f"{row}{place}" for row in ("FC", "C", "CP") for place in "531z246"),
    "Pz",
)
EVENTS = {"T0": REST, "T1": "left", "T2": "right"}
RUNS = (4, 8, 12)  # imagined left and right fist
GROUPS = np.arange(1, 51).reshape(5, 10)
NOISE_MODES = 80  # for each group; more gained nothing


def read_person(folder: Path, person: int) -> list[Recording]:
    """One PhysioNet person's imagery runs, from anywhere under `folder`."""
    recordings = []
    for run in RUNS:
        name = f"S{person:03}R{run:02}.edf"
        path = next(folder.rglob(name), None)
        if path is None:
            raise MupilotError(
                f"{name} is not under {folder}: give the PhysioNet data set's folder"
            )
        recordings.append(read_recording(path, EVENTS, ELECTRODES))
    return recordings


def summarise_person(recordings: list[Recording]) -> dict[str, Array]:
    """What the prior needs of one person, after whitening by that person's own mean."""
    rate = recordings[0].rate
    runs = [filter_recording(recording, prior.bank_sections(rate)) for recording in recordings]
    moving, resting = cut_trials(runs, ["left", "right"]), cut_trials(runs, [REST], REST_WINDOW)
    scatter = source_scatter(end_to_end(moving.signals))
    whiteners = inverse_root(scatter)
    powers = Powers.of(moving.signals, whiteners, rate, prior.TRIAL_DECAY_S)
    at_rest = Powers.of(resting.signals, whiteners, rate, None)
    vectors, rest = np.split(TangentSpace(powers.joined(at_rest)).vectors, [len(moving.labels)])
    means = np.array([vectors[moving.labels == label].mean(axis=0) for label in (0, 1)])
    return {
        "log_centres": flatten(spectral(scatter, np.log)),
        "side": means[1] - means[0],
        "moving": means.mean(axis=0) - rest.mean(axis=0),
        "residuals": vectors - means[moving.labels],
    }


def summarise_group(people: list[dict[str, Array]]) -> dict[str, Array]:
    """The prior of one group of people: their mean effects, and the main modes of their noise."""
    residuals = np.concatenate([person["residuals"] for person in people])
    _, spreads, modes = np.linalg.svd(residuals.reshape(len(residuals), -1), full_matrices=False)
    modes = (spreads[:, None] * modes)[:NOISE_MODES] / np.sqrt(len(residuals))
    scales = np.abs(modes).max(axis=1) / np.iinfo(np.int8).max
    means = {
        name: np.mean([person[name] for person in people], axis=0).astype(np.float32)
        for name in ("log_centres", "side", "moving")
    }
    rounded = np.round(modes / scales[:, None]).astype(np.int8).reshape(-1, *residuals.shape[1:])
    return {**means, "noise_modes": rounded, "noise_scales": scales}


def main() -> None:
    """Fit the prior on the folder that the command line names, and write it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=prior.PRIOR_PATH)
    arguments = parser.parse_args()
    try:
        groups = [
            summarise_group([summarise_person(read_person(arguments.folder, n)) for n in people])
            for people in tqdm(GROUPS, unit="group")
        ]
    except MupilotError as error:
        parser.error(str(error))
    arrays = {name: np.array([group[name] for group in groups]) for name in groups[0]}
    arrays |= {
        "electrodes": np.array(ELECTRODES),
        "people": GROUPS,
        "credit": np.array(prior.CREDIT),
    }
    packed = io.BytesIO()
    np.savez_compressed(packed, allow_pickle=False, **arrays)
    write_whole(arguments.output, packed.getvalue())
    print(f"wrote {arguments.output} ({packed.tell() // 1024} KB)")


if __name__ == "__main__":
    main()
