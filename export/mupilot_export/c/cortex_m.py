"""One band's work on one sample, as assembly for a Cortex-M with an FPU.

It does the same sums in the same order as the header's C. A compiler loads each coefficient and
each delay with an instruction of its own, which is half of all the work. Here one `vldmia` loads
up to eight of them, from a table that lists them in the order of their use.
"""

from collections.abc import Iterator

import numpy as np

from mupilot_edge.base.arrays import Array

MOST_CHANNELS, MOST_SECTIONS = 16, 4  # what the FPU's 32 registers hold

# The FPU's registers. The band-pass and the mixing take turns with the first sixteen.
_SIGNAL = 16  # one for each channel
_POLES, _NEWER, _OLDER = 0, 8, 12  # the band-pass: a1 and a2 of each section, and two delays
_SHARES, _SUMS, _OUTPUT, _POWER, _GAIN = 0, 8, 12, 13, 14  # the mixing
_GROUP = 4  # channels filtered, or sums updated, at a time
_SHARES_A_LOAD = 8


def coefficient_table(poles: Array, whiteners: Array, filters: Array) -> Array:
    """Every coefficient in the order in which `band_assembly` loads them, band after band.

    Args:
        poles: [bands, sections, 2], a1 and a2 of each section.
        whiteners: [bands, channels, channels], lower triangular.
        filters: [bands, filters, channels].
    """
    rows, columns = np.tril_indices(whiteners.shape[-1])
    parts = (poles, whiteners[:, rows, columns], filters)
    return np.hstack([part.reshape(len(part), -1) for part in parts]).ravel()


def band_assembly(channels: int, sections: int, filters: int, normalise: bool) -> list[str]:
    """The instructions for one band. filters.h.in binds the operands that they name."""
    lengths = [*range(1, channels + 1), *[channels] * filters]
    rows = _dot_products(lengths)
    return [
        *_band_pass(channels, sections),
        *_source_power(rows, channels, normalise),
        *_add_powers(rows, filters, normalise),
    ]


def signal_registers(channels: int) -> list[str]:
    """The registers that `band_assembly` changes, beyond the first sixteen."""
    return [f"s{_SIGNAL + channel}" for channel in range(channels)]


def _registers(first: int, count: int) -> str:
    return f"{{s{first}}}" if count == 1 else f"{{s{first}-s{first + count - 1}}}"


def _band_pass(channels: int, sections: int) -> Iterator[str]:
    """Direct form II, for sections whose zeros are 1 0 -1."""
    yield f"vldmia %[levels], {_registers(_SIGNAL, channels)}"
    yield f"vldmia %[table]!, {_registers(_POLES, 2 * sections)}"
    for first in range(0, channels, _GROUP):
        count = min(_GROUP, channels - first)
        signal = _SIGNAL + first
        for section in range(sections):
            a1 = _POLES + 2 * section
            yield f"vldmia %[newer]!, {_registers(_NEWER, count)}"
            yield f"vldmia %[older], {_registers(_OLDER, count)}"
            for coefficient, delay in ((a1 + 1, _OLDER), (a1, _NEWER)):
                for lane in range(count):
                    yield f"vfms.f32 s{signal + lane}, s{coefficient}, s{delay + lane}"
            yield f"vstmia %[older]!, {_registers(signal, count)}"
            for lane in range(count):
                yield f"vsub.f32 s{signal + lane}, s{signal + lane}, s{_OLDER + lane}"
    yield f"vstmia %[signal]!, {_registers(_SIGNAL, channels)}"


def _dot_products(lengths: list[int]) -> Iterator[list[str]]:
    """For each row of the table, the instructions that leave its product in _OUTPUT."""
    position, total = 0, sum(lengths)
    for length in lengths:
        row = []
        for channel in range(length):
            slot = position % _SHARES_A_LOAD
            if slot == 0:
                count = min(_SHARES_A_LOAD, total - position)
                row.append(f"vldmia %[table]!, {_registers(_SHARES, count)}")
            operation = "vmul" if channel == 0 else "vfma"
            row.append(f"{operation}.f32 s{_OUTPUT}, s{_SHARES + slot}, s{_SIGNAL + channel}")
            position += 1
        yield row


def _source_power(rows: Iterator[list[str]], channels: int, normalise: bool) -> Iterator[str]:
    for source in range(channels):
        yield from next(rows)
        operation = "vmul" if source == 0 else "vfma"
        yield f"{operation}.f32 s{_POWER}, s{_OUTPUT}, s{_OUTPUT}"
    if normalise:
        yield f"vldr s{_OUTPUT}, [%[floor]]"
        yield f"vadd.f32 s{_OUTPUT}, s{_POWER}, s{_OUTPUT}"
        yield f"vmov.f32 s{_GAIN}, #1.0"
        yield f"vdiv.f32 s{_GAIN}, s{_GAIN}, s{_OUTPUT}"


def _add_powers(rows: Iterator[list[str]], filters: int, normalise: bool) -> Iterator[str]:
    for first in range(0, filters, _GROUP):
        count = min(_GROUP, filters - first)
        yield f"vldmia %[sums], {_registers(_SUMS, count)}"
        for lane in range(count):
            yield from next(rows)
            if normalise:
                yield f"vmul.f32 s{_OUTPUT}, s{_OUTPUT}, s{_OUTPUT}"
            yield f"vfma.f32 s{_SUMS + lane}, s{_OUTPUT}, s{_GAIN if normalise else _OUTPUT}"
        yield f"vstmia %[sums]!, {_registers(_SUMS, count)}"
    yield f"vldr s{_SUMS}, [%[sums]]"
    yield f"vadd.f32 s{_SUMS}, s{_SUMS}, s{_POWER}"
    yield f"vstmia %[sums]!, {_registers(_SUMS, 1)}"
