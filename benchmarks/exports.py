"""How closely the exports follow the runtime, and what the header costs on a Cortex-M.

The default model, with left, right and rest, decodes a whole real recording. An error is the
largest difference in probability from the runtime. Instructions are counted under QEMU in steps of
40, and include libm. Flash is code and constants, with the self-test and without libm, and RAM is
state and stack. The peer is the same pipeline made of emlearn's filters and dense layers, with no
checks on its input.
"""

import warnings

import numpy as np

from benchmarks.cortex_m4.measure import CORTEX_M0_PLUS, measure
from benchmarks.cortex_m4.peer import measure_emlearn
from benchmarks.recordings import CHANNELS, DAISY_EVENTS, parser_for, read_runs
from mupilot_edge import Decoder, Model, MupilotWarning, Recording
from mupilot_edge.decoding.accumulator import NO_COMMAND, EvidenceCounter
from mupilot_export import c_header, onnx_graph
from mupilot_export.c.replay import replay_header
from mupilot_export.graph.replay import replay_graph
from mupilot_trainer import read_recording, train

PERSON = 7
SIXTEEN = (*CHANNELS, "FC1", "FC2", "C1", "C2", "C5", "C6", "CP1", "CP2")
COUNTED_S = 14  # the gate is at its busiest once it has ten seconds behind it
COUNTED_WITHOUT_FPU_S = 2


def figures(model: Model, recording: Recording) -> dict[str, str]:
    """One column of the table, by its rows' headings."""
    samples = recording.samples
    expected = Decoder(model).push(samples)
    commands = EvidenceCounter(model.accumulator, model.classes).push(expected)
    in_c, fired = replay_header(c_header(model), samples, len(model.classes), ["cc", "-O2"])
    in_onnx = replay_graph(onnx_graph(model), samples)

    counted = samples[: round(COUNTED_S * model.rate)]
    bare = measure(model, counted)
    in_c_alone = measure(model, counted, flags=["-DMUPILOT_NO_ASSEMBLY"])
    peer = measure_emlearn(model, counted)
    gated = measure(model, counted, firmware="gated.c")
    question = measure(model, np.sin(counted[:300]), firmware="asking.c", flags=["-DAT_ONCE=1"])
    few = samples[: round(COUNTED_WITHOUT_FPU_S * model.rate)]
    without_fpu = measure(model, few, processor=CORTEX_M0_PLUS)
    return {
        "ONNX error": f"{np.abs(in_onnx - expected).max():.0e}",
        "C error": f"{np.abs(in_c - expected).max():.0e}",
        "Commands, and those that differ": (
            f"{(commands != NO_COMMAND).sum()}, {(fired != commands).sum()}"
        ),
        "Instructions a sample": f"{bare.mean_instructions:,}",
        "with no assembly": f"{in_c_alone.mean_instructions:,}",
        "built from emlearn": f"{peer.mean_instructions:,}",
        "on a Cortex-M0+": f"{without_fpu.mean_instructions:,}",
        "with the gate": f"{gated.mean_instructions:,}",
        "Most in one sample, bare and gated": (
            f"{bare.most_instructions:,}; {gated.most_instructions:,}"
        ),
        "A trial of eight options, unspread": f"{question.most_instructions:,}",
        "Flash in bytes, bare and gated": f"{bare.flash_bytes:,}; {gated.flash_bytes:,}",
        "RAM in bytes, bare and gated": (
            f"{bare.state_bytes + bare.stack_bytes:,}; {gated.state_bytes + gated.stack_bytes:,}"
        ),
    }


def main() -> None:
    data = parser_for(__doc__).parse_args().data
    warnings.simplefilter("ignore", MupilotWarning)
    cases = [
        ("Cyton", [read_recording(data / "openbci/cyton-label-column.csv")]),
        ("Daisy", [read_recording(data / "openbci/daisy-day1-run1_raw.fif", DAISY_EVENTS)]),
        *(
            ("PhysioNet", read_runs(data, PERSON, channels, rest=True))
            for channels in (("C3", "Cz", "C4"), SIXTEEN)
        ),
    ]
    columns = {}
    for name, recordings in cases:
        model = train(recordings)
        title = f"{name}, {len(model.channels)} channels, {model.rate:g} Hz"
        columns[title] = figures(model, recordings[-1])
    print("| |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 1) + "|")
    for heading in columns[title]:
        print(f"| {heading} |", " | ".join(column[heading] for column in columns.values()), "|")


if __name__ == "__main__":
    main()
