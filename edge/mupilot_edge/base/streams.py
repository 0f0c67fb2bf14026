"""Where a standard stream leads."""

import os
from typing import TextIO


def is_unwatched(stream: TextIO | None) -> bool:
    """Whether it is closed, thrown away or kept in systemd's journal, so that no rider sees it."""
    if stream is None or stream.closed:
        return True
    try:
        found = os.fstat(stream.fileno())
    except (OSError, ValueError):  # a stream in memory, which its own program reads
        return False
    is_journal = os.environ.get("JOURNAL_STREAM") == f"{found.st_dev}:{found.st_ino}"
    return is_journal or (os.name == "posix" and os.path.samestat(found, os.stat(os.devnull)))
