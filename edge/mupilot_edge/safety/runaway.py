"""Noticing a run of commands with no rest, which is a model gone wrong more often than a wish."""

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.base.recording import REST
from mupilot_edge.model import Model

# Hardly anyone keeps up imagery for so long.
RUN_COMMANDS = 8
RUN_S = 30.0
REST_S = 1.0  # for so long in a row, rest must be the likeliest class
# A pause this long counts as a rest too. A model with no rest class has no other way to show one.
PAUSE_S = 10.0
PAUSE_WITHOUT_REST_S = 4.0
RUNAWAY = Message(
    "commands keep coming with no rest between them",
    "relax for a moment, and if they go on, check the electrodes",
    Fix(Remedy.REFRESH, "run `mupilot refresh`"),
)


class RunawayWatch:
    """`holding` says why commands are held back, until the person is seen to rest.

    Times are seconds of signal.
    """

    def __init__(self, model: Model) -> None:
        self.holding: str | None = None
        self.commands = 0  # since the last rest; `hear` has nothing to do while there are none
        self._rest = model.classes.index(REST) if REST in model.classes else None
        self._pause_s = PAUSE_WITHOUT_REST_S if self._rest is None else PAUSE_S
        self._rest_hops = round(REST_S * model.rate / model.hop)
        self._resting = 0
        self._first_at = 0.0
        self._last_at = 0.0

    def count(self, time: float) -> None:
        """A command has fired, whether or not it was let through."""
        if not self.commands:
            self._first_at = time
        self.commands = self.commands + 1
        self._last_at = time
        self._resting = 0
        if self.commands >= RUN_COMMANDS and time - self._first_at >= RUN_S:
            self.holding = RUNAWAY

    def hear(self, time: float, probabilities: Array) -> None:
        """Look for a rest in the model's output, [hops, classes], which ends at `time`."""
        for likeliest in probabilities.argmax(axis=1).tolist():
            self._resting = self._resting + 1 if likeliest == self._rest else 0
        if self._resting >= self._rest_hops or time - self._last_at > self._pause_s:
            self.commands = 0
            self.holding = None
