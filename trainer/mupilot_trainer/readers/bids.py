"""What a BIDS data set says about a run's channels, in the table beside it."""

import csv
import re
from pathlib import Path

from mupilot_edge.base.text import read_text

BAD_CHANNELS = "marked as bad, and kept unless --channels omits them: "


def bids_channel_notes(path: Path) -> list[str]:
    """A note of the channels that `..._channels.tsv` marks as bad, for the run `..._eeg.*`."""
    table = path.with_name(path.stem.removesuffix("_eeg") + "_channels.tsv")
    if not path.stem.endswith("_eeg") or not table.is_file():
        return []
    lines = read_text(table).splitlines()
    first = next((n for n, line in enumerate(lines) if re.search(r"(?i)\bstatus\b", line)), None)
    if first is None:
        return []
    separator = max("\t;,", key=lines[first].count)  # a spreadsheet may have changed the tabs
    heading, *rows = csv.reader(lines[first:], delimiter=separator)
    names = [cell.strip().lower() for cell in heading]
    listed = (dict(zip(names, map(str.strip, row), strict=False)) for row in rows)
    bad = [row.get("name", "") for row in listed if row.get("status", "").lower() == "bad"]
    return [BAD_CHANNELS + ", ".join(bad)] if bad else []
