"""Simulated recordings, written as each program writes them."""

import struct
import warnings
from datetime import UTC, datetime

import numpy as np

from mupilot_trainer import read_recording

START = 1_700_000_000.0  # 2023-11-14
RATES = {4: 200, 8: 250, 16: 125}
UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)


def eeg(rows, channels=8, seed=0):
    """Microvolts with electrode offsets, to two decimals."""
    random = np.random.default_rng(seed)
    offsets = random.uniform(-50_000, 50_000, channels)
    return np.round(offsets + random.normal(0, 15, (rows, channels)), 2)


def pulses(rows, at):
    markers = np.zeros(rows)
    markers[list(at)] = list(at.values())
    return markers


def arrival_times(rows, rate):
    """Half a second's rows at once, as a dongle delivers them."""
    burst = rate // 2
    row = np.arange(rows)
    return START + (row // burst + 1) * burst / rate + row % burst * 2e-5


def counter(rows, channels, brainflow=True):
    row = np.arange(rows)
    if channels == 4:
        return row // 2 % 100 if brainflow else row % 201
    return row * (2 if channels == 16 else 1) % 256


def _clock(time, date=False):
    text = datetime.fromtimestamp(time, UTC).isoformat(" ", "milliseconds")
    return text[:23] if date else text[11:23]


def _numbers(values, decimals=2):
    return [f"{value:.{decimals}f}" for value in values]


def old_gui(samples, _markers, version):
    rows, channels = samples.shape
    rate = RATES[channels]
    titles = [
        "%OpenBCI Raw EEG Data",
        f"%Number of channels = {channels}" if version == 4 else "%",
        f"%Sample Rate = {rate}.0 Hz",
        "%First Column = SampleIndex",
        "%Other Columns = EEG data in microvolts followed by Accel Data (in G)",
    ]
    table = []
    for count, row, time in zip(
        counter(rows, channels, False), samples, arrival_times(rows, rate), strict=True
    ):
        times = [_clock(time), str(round(time * 1000))][: max(0, version - 2)]
        table.append([str(count), *_numbers(row), "0.040", "0.000", "0.000", *times])
    return titles, None, table


def brainflow(samples, markers):
    rows, channels = samples.shape
    spare = np.zeros((rows, 8 if channels == 4 else 13))
    times = arrival_times(rows, RATES[channels])
    matrix = np.column_stack([counter(rows, channels), samples, spare, times, markers])
    return [], None, [_numbers(row, 6) for row in matrix]


def new_gui(samples, markers, version):
    channels = samples.shape[1]
    titles = [
        f"%OpenBCI Raw {'EXG' if version == 6 else 'EEG'} Data",
        f"%Number of channels = {channels}",
        f"%Sample Rate = {RATES[channels]} Hz",
        "%Board = OpenBCI_GUI$BoardCytonSerial",
    ]
    table = [[*row, _clock(float(row[-2]), date=True)] for row in brainflow(samples, markers)[2]]
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(channels))]
    names += [f"Accel Channel {n}" for n in range(3)]
    names += ["Other"] * (len(table[0]) - len(names) - 3)
    names += ["Timestamp", "Marker Channel" if version == 6 else "Other", "Timestamp (Formatted)"]
    return titles, names, table


def plain_table(samples, markers):
    rate = RATES[samples.shape[1]]
    names = ["time", *(f"Ch{n + 1}" for n in range(samples.shape[1])), "marker"]
    table = [
        [f"{index / rate:.3f}", *_numbers(row), f"{marker:g}"]
        for index, (row, marker) in enumerate(zip(samples, markers, strict=True))
    ]
    return [], names, table


def openvibe(samples, markers):
    _, names, table = plain_table(samples, markers)
    names = [f"Time:{RATES[samples.shape[1]]}Hz", "Epoch", *names[1:-1]]
    table = [
        [time, str(index // 32), *row, *([marker, time, "0"] if marker != "0" else [""] * 3)]
        for index, (time, *row, marker) in enumerate(table)
    ]
    return [], [*names, "Event Id", "Event Date", "Event Duration"], table


def _headless(form, version):
    return lambda samples, markers: ([], None, form(samples, markers, version)[2])


# Each gives (title lines, column names or None, rows of cells).
FORMS_WITH_MARKERS = {
    "gui 5": lambda *data: new_gui(*data, 5),
    "gui 6": lambda *data: new_gui(*data, 6),
    "gui 6 with no header": _headless(new_gui, 6),
    "brainflow": brainflow,
    "table": plain_table,
    "openvibe": openvibe,
}
FORMS = FORMS_WITH_MARKERS | {
    "gui 2014": lambda *data: old_gui(*data, 2),
    "gui 3": lambda *data: old_gui(*data, 3),
    "gui 4": lambda *data: old_gui(*data, 4),
    "gui 3 with no header": _headless(old_gui, 3),
    "gui 4 with no header": _headless(old_gui, 4),
}


def as_text(titles, names, table, separator=",", decimal="."):
    rows = [[cell if ":" in cell else cell.replace(".", decimal) for cell in row] for row in table]
    lines = [*titles, *(separator.join(row) for row in ([names] if names else []) + rows)]
    return "\n".join(lines) + "\n"


def save(path, titles, names, table, **style):
    path.write_text(as_text(titles, names, table, **style), encoding="utf-8")
    return path


def sd_card(counts):
    lines = ["%START AT", "00001C70"]
    for index, row in enumerate(counts):
        cells = [f"{index % 256:02X}", *(f"{count & 0xFFFFFF:06X}" for count in row)]
        lines.append(",".join(cells + ["FFB0", "0E60", "03B0"] * (index % 10 == 0)))
    return "\n".join([*lines, "%Total time mS:", "00005F53", "%Over:", "00000000"]) + "\n"


def xdf(*streams):
    """Each stream is (name, type, rate, times, rows of numbers or a list of words, names)."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, times, values, names) in enumerate(streams, start=1):
        words = isinstance(values, list)
        labels = "".join(f"<channel><label>{label}</label></channel>" for label in names)
        header = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
            f"<channel_count>{1 if words else values.shape[1]}</channel_count>"
            f"<channel_format>{'string' if words else 'double64'}</channel_format>"
            f"<desc><channels>{labels}</channels></desc></info>"
        )
        rows = [
            struct.pack("<Bd", 8, time)
            + (bytes([1, len(value)]) + value.encode() if words else value.tobytes())
            for time, value in zip(times, values, strict=True)
        ]
        content += chunk(2, struct.pack("<I", number) + header.encode())
        content += chunk(3, struct.pack("<IBI", number, 4, len(rows)) + b"".join(rows))
    return content


def edf(samples, rate, names, unit="uV", span=3276.7):
    """16-bit EDF in records of one second."""
    count, records = len(names), len(samples) // rate
    header = [("0", 8), ("X", 80), ("X", 80), ("14.11.2310.00.00", 16), (256 * (count + 1), 8)]
    header += [("", 44), (records, 8), (1, 8), (count, 4), *((name, 16) for name in names)]
    for field in [
        ("", 80),
        (unit, 8),
        (f"{-span:g}", 8),
        (span, 8),
        (-32767, 8),
        (32767, 8),
        ("", 80),
        (rate, 8),
        ("", 32),
    ]:
        header += [field] * count
    counts = np.round(samples / span * 32767).astype("<i2").reshape(records, rate, count)
    text = "".join(str(value).ljust(width) for value, width in header)
    return text.encode("latin-1") + counts.transpose(0, 2, 1).tobytes()


def read_quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning)
        return read_recording(*arguments, **options)


def cue_list(recording):
    return [(round(onset, 3), round(length, 3), label) for onset, length, label in recording.cues]
