"""What a BIDS data set says about a run's channels, in the table beside it."""

import csv
from pathlib import Path

from mupilot_edge.base.text import read_text

BAD_CHANNELS = "marked as bad, and kept unless --channels omits them: "


def bids_channel_notes(path: Path) -> list[str]:
    """A note of the channels that `..._channels.tsv` marks as bad, for the run `..._eeg.*`."""
    table = path.with_name(path.stem.removesuffix("_eeg") + "_channels.tsv")
    if not path.stem.endswith("_eeg") or not table.is_file():
        return []
    lines = [line for line in read_text(table).splitlines() if line.strip()]
    rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter="\t")]
    heading = [cell.lower() for cell in rows[0]] if rows else []
    listed = (dict(zip(heading, row, strict=False)) for row in rows[1:])
    bad = [row.get("name", "") for row in listed if row.get("status", "").lower() == "bad"]
    return [BAD_CHANNELS + ", ".join(bad)] if bad else []
