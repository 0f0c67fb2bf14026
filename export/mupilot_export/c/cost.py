"""What the header will cost on a microcontroller, estimated from the model's shape.

The constants are fitted to arm-none-eabi-gcc 12 at -O2, and tests/export/test_cost.py holds them
to real builds. Instructions were counted under QEMU. The cycles that each takes are an assumption.
"""

from typing import Any, NamedTuple

from mupilot_edge import Model
from mupilot_edge.decoding import self_test
from mupilot_export.c import cortex_m
from mupilot_export.c.decoder_tables import has_assembly
from mupilot_export.c.gate_tables import GateShape, gate_shape

_FLOAT_BYTES = 4
_MOST_UNROLLED_OUTPUTS = 28  # as in arithmetic.h.in
_SOFT_FLOAT_INSTRUCTIONS = 95  # for one operation of libgcc's
_SOFT_GATE_FACTOR = 40  # how many times more instructions the gate takes with no FPU
_SOFT_FLASH_FACTOR = 1.4
# A Cortex-M4 takes 3 cycles for a fused multiply-add, and 1 for each float that it loads.
_CYCLES_WITH_FPU = 2.5
_CYCLES_WITHOUT = 1.4
# For an Arduino core with USB, libm, the sketch with its questions, and the stack.
_CORE_FLASH_BYTES = 60 * 1024
_CORE_RAM_BYTES = 12 * 1024
_MOST_OF_PROCESSOR = 0.5  # the busiest samples take twice the mean, and a UART holds few bytes


class Board(NamedTuple):
    """A microcontroller board, as its maker describes it."""

    name: str
    megahertz: int
    has_fpu: bool
    flash_kb: int
    ram_kb: int


BOARDS = (
    Board("Teensy 4.0", 600, True, 1984, 1024),
    Board("Raspberry Pi Pico 2", 150, True, 4096, 520),
    Board("Feather M4 Express", 120, True, 512, 192),
    Board("Arduino Uno R4", 48, True, 256, 32),
    Board("Raspberry Pi Pico", 133, False, 2048, 264),
    Board("Arduino Zero", 48, False, 256, 32),
)


class Cost(NamedTuple):
    """Sizes without libm, and the mean instructions for each sample."""

    flash_bytes: int
    ram_bytes: int
    instructions: int  # on a Cortex-M4F
    instructions_without_fpu: int  # on a Cortex-M0+


def decoder_cost(model: Model) -> Cost:
    """Of the bare decoder and its self-test. `ram_bytes` is exactly sizeof(mupilot_state)."""
    form = model.form
    classes = len(model.classes)
    bands, filters, channels = form.filters.shape
    sections = form.sections.shape[1]
    powers = bands * (filters + 1)
    products = channels * (channels + 1) // 2 + channels * filters
    head = classes * form.feature_count

    if has_assembly(form):
        band_instructions = len(cortex_m.band_assembly(channels, sections, filters, form.normalise))
        band_code = 4 * band_instructions
        band_floats = 2 * sections + products
    else:
        unrolled = channels + filters <= _MOST_UNROLLED_OUTPUTS
        mixing = 2 * products if unrolled else 6 * channels * (channels + filters)
        band_instructions = 14 * sections * channels + mixing
        band_code = 12 * products + 100 * channels if unrolled else 0
        band_floats = 5 * sections + channels * (channels + filters)
    hop_instructions = 45 * powers + 3 * head + 100 * classes
    instructions = bands * band_instructions + 13 * channels + 50 + hop_instructions / model.hop

    band_operations = 5 * sections * channels + 2 * (products + channels) + 3 * filters
    hop_operations = 25 * powers + 2 * head
    operations = bands * band_operations + 7 * channels + hop_operations / model.hop

    table_floats = bands * band_floats + head + form.feature_count
    test_bytes = 2 * self_test.make_self_test(model).samples.size
    history = form.span_hops - form.window_hops + 1
    state_floats = 2 * channels * (1 + bands * sections) + powers * (2 + form.window_hops + history)
    return Cost(
        flash_bytes=2300 + 45 * channels + band_code + _FLOAT_BYTES * table_floats + test_bytes,
        ram_bytes=_FLOAT_BYTES * (state_floats + classes) + 20,  # and ten int16_t
        instructions=round(instructions),
        instructions_without_fpu=round(_SOFT_FLOAT_INSTRUCTIONS * operations),
    )


def gated_cost(model: Model) -> Cost:
    """Of the decoder behind its gate."""
    decoder = decoder_cost(model)
    shape = gate_shape(model)
    bands, _filters, channels = model.form.filters.shape
    spatial_floats = bands * shape.rank**2
    instructions = (
        190 * channels
        + 115 * shape.brake_channels
        + spatial_floats * (4 / shape.stride + 460 / model.rate)
    )
    spatial_flash = 4000 + 10 * spatial_floats + 17 * shape.rank**2 if shape.rank else 0
    return Cost(
        flash_bytes=decoder.flash_bytes
        + 4900
        + spatial_flash
        + (800 if shape.brake_channels else 0),
        ram_bytes=decoder.ram_bytes + _gate_ram_bytes(shape, bands, channels),
        instructions=decoder.instructions + round(instructions),
        instructions_without_fpu=(
            decoder.instructions_without_fpu + round(_SOFT_GATE_FACTOR * instructions)
        ),
    )


def cost_report(model: Model) -> dict[str, Any]:
    """Both costs, and the shares of each of BOARDS that the gated decoder takes, fit for JSON."""
    gated = gated_cost(model)
    return {
        **decoder_cost(model)._asdict(),
        "gated": gated._asdict(),
        "boards": [_shares(board, gated, model.rate) for board in BOARDS],
    }


def _gate_ram_bytes(shape: GateShape, bands: int, channels: int) -> int:
    triangle = shape.rank * (shape.rank + 1) // 2
    kept = shape.seconds_kept * bands * (triangle + 1)
    drift_floats = kept + shape.rank**2 + triangle if shape.rank else 0
    floats = 16 * (channels + shape.brake_channels) + 2 * shape.losses_kept + drift_floats
    return _FLOAT_BYTES * floats + 186


def _shares(board: Board, cost: Cost, rate: float) -> dict[str, Any]:
    if board.has_fpu:
        flash_bytes = float(cost.flash_bytes)
        cycles = _CYCLES_WITH_FPU * cost.instructions
    else:
        flash_bytes = _SOFT_FLASH_FACTOR * cost.flash_bytes
        cycles = _CYCLES_WITHOUT * cost.instructions_without_fpu
    flash = (flash_bytes + _CORE_FLASH_BYTES) / (1024 * board.flash_kb)
    ram = (cost.ram_bytes + _CORE_RAM_BYTES) / (1024 * board.ram_kb)
    processor = cycles * rate / (1e6 * board.megahertz)
    problems = {
        "too slow": processor > _MOST_OF_PROCESSOR,
        "too little RAM": ram > 1,
        "too little flash": flash > 1,
    }
    return {
        "name": board.name,
        "flash_share": round(flash, 3),
        "ram_share": round(ram, 3),
        "processor_share": round(processor, 3),
        "problem": ", ".join(words for words, applies in problems.items() if applies) or None,
    }
