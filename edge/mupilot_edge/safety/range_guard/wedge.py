"""Whether the chair has driven itself so near to something that it must not roll on alongside."""

from mupilot_edge.safety.range_guard.outline import MARGIN_M, WEDGED_M
from mupilot_edge.safety.range_guard.veer import KEPT_S

_DRIVEN_S = 1.0  # a gap that closes later than this after an order was not the chair's doing


class Wedge:
    """`gear` is 1 or -1 while the chair is wedged, for the roll that took it there, or else 0.

    The opposite way stays open. So does every way for a chair that was parked that near, or whose
    rider's sleeve is always there. After a long rest it may try again, for the same reason.
    """

    def __init__(self) -> None:
        self.gear = 0.0
        self._was_clear = False

    def see(self, gap: float, gear: float, idle_s: float) -> None:
        """Take a scan's least `gap` in metres, the last roll's `gear`, and the rest since then."""
        if gap > MARGIN_M:
            self._was_clear = True
            self.gear = 0.0
        elif idle_s > KEPT_S:
            self._was_clear = False
            self.gear = 0.0
        elif gap < WEDGED_M and self._was_clear:
            self._was_clear = False
            self.gear = gear if idle_s < _DRIVEN_S else 0.0
