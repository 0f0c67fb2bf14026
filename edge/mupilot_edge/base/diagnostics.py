"""What --verbose shows: the log of mupilot's three packages, on standard error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from mupilot_edge.base.errors import MupilotError

# Not the root logger: numba alone would log thousands of lines for each kernel that it compiles.
_PACKAGES = ("mupilot_edge", "mupilot_export", "mupilot_trainer")
_FORMAT = "%(relativeCreated)7.0f ms %(name)s: %(message)s"

_log = logging.getLogger(__name__)


@contextmanager
def logged(verbose: bool) -> Iterator[None]:
    """If `verbose`, show the log inside this block, and the traceback of a user's error."""
    if not verbose:
        yield
        return
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter(_FORMAT))
    levels = {logger: logger.level for logger in map(logging.getLogger, _PACKAGES)}
    for logger in levels:
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG)
    try:
        yield
    except MupilotError:
        _log.debug("the error arose here", exc_info=True)
        raise
    finally:
        for logger, level in levels.items():
            logger.removeHandler(handler)
            logger.setLevel(level)
