"""How closely the exports follow the runtime, and what the header costs on a Cortex-M4F."""

import warnings

import numpy as np

from benchmarks.cortex_m4.measure import measure
from benchmarks.recordings import CHANNELS, DAISY_EVENTS, parser_for, read_runs
from mupilot_edge import Decoder, Model, MupilotWarning, Recording
from mupilot_edge.decoding.accumulator import NO_COMMAND, EvidenceCounter
from mupilot_export import c_header, onnx_graph
from mupilot_export.c.replay import replay_header
from mupilot_export.graph.replay import replay_graph
from mupilot_trainer import read_recording, train

PERSON = 7
SIXTEEN = (*CHANNELS, "FC1", "FC2", "C1", "C2", "C5", "C6", "CP1", "CP2")
COUNTED_S = 10
HEADINGS = (
    *("Model", "ONNX error", "C error", "Commands, and those that differ", "Flash, bytes"),
    *("State + stack, bytes", "Instructions a sample", "Most in one sample"),
)


def row(name: str, model: Model, recording: Recording) -> list[str]:
    samples = recording.samples
    expected = Decoder(model).push(samples)
    commands = EvidenceCounter(model.accumulator, model.classes).push(expected)
    in_c, fired = replay_header(c_header(model), samples, len(model.classes), ["cc", "-O2"])
    in_onnx = replay_graph(onnx_graph(model), samples)
    cost = measure(model, samples[: round(COUNTED_S * model.rate)])
    return [
        f"{name}, {len(model.channels)} channels, {model.rate:g} Hz",
        *(f"{np.abs(found - expected).max():.0e}" for found in (in_onnx, in_c)),
        f"{(commands != NO_COMMAND).sum()}, {(fired != commands).sum()}",
        f"{cost.flash_bytes:,}",
        f"{cost.state_bytes:,} + {cost.stack_bytes}",
        f"{cost.mean_instructions:,}",
        f"{cost.most_instructions:,}",
    ]


def main() -> None:
    data = parser_for(__doc__).parse_args().data
    warnings.simplefilter("ignore", MupilotWarning)
    cases = [
        ("Cyton", [read_recording(data / "openbci/cyton-label-column.csv")]),
        ("Daisy", [read_recording(data / "openbci/daisy-day1-run1_raw.fif", DAISY_EVENTS)]),
        *(
            ("PhysioNet", read_runs(data, PERSON, channels, rest=True))
            for channels in (("C3", "Cz", "C4"), CHANNELS, SIXTEEN)
        ),
    ]
    print("|", " | ".join(HEADINGS), "|\n" + "|---" * len(HEADINGS) + "|")
    for name, recordings in cases:
        print("|", " | ".join(row(name, train(recordings), recordings[-1])), "|", flush=True)


if __name__ == "__main__":
    main()
