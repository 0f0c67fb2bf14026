"""The one way in which a live loop is opened, armed, stopped and ended, whoever asks."""

from contextlib import ExitStack

from mupilot_edge.base.realtime import helper_threads_lifted, real_time
from mupilot_edge.live.assembly import LiveLoop
from mupilot_edge.live.loop import EMERGENCY_STOP

FIRST_ARMING_WAIT_S = 15.0  # it must not take effect minutes later, as an electrode is reseated


class LifeCycle:
    """Runs live loops, one after another, and takes requests before, during and between them.

    Keys, signals and pages all talk to this, so a stop counts even while a board is still being
    opened. `arm`, `stop` and `finish` are safe from any thread and from signal handlers.

    Args:
        arm: Arm the first loop once its signal is good, unless a stop or a failure comes first.
            Every later loop starts disarmed.
        priority: Ask for real-time priority. A loop that never waits, such as a fast replay,
            must do without, or it would starve the rest of the machine.
    """

    def __init__(self, *, arm: bool = False, priority: bool = True) -> None:
        self.finished = False
        self.requested_stops = 0  # calls of `stop`, for what moves the chair with no loop
        self._priority = priority
        self._devices = ExitStack()
        # The open loop and the stops of those before it. One value, so that threads see both.
        self._current: tuple[LiveLoop | None, int] = (None, 0)
        self._stops_with_no_loop = 0
        self._before_first_loop = True
        # What waits for the first loop: an arming's seconds, or the reason of a stop that undid it.
        self._early_request: float | str | None = FIRST_ARMING_WAIT_S if arm else None

    @property
    def loop(self) -> LiveLoop | None:
        """The loop whose devices are open, if there is one."""
        return self._current[0]

    @property
    def running(self) -> bool:
        """Whether there is such a loop."""
        return self.loop is not None

    @property
    def stops(self) -> int:
        """A number that rises at every stop, with a loop or without, and as each loop ends."""
        loop, earlier = self._current
        return self._stops_with_no_loop + earlier + (loop.stops if loop else 0)

    def arm(self, wait_s: float = 0.0, stops_seen: int | None = None) -> None:
        """Ask to be armed within `wait_s` seconds. Between two loops the request is dropped.

        `stops_seen` is what `stops` was when the sender last looked. If it has risen since, the
        loop refuses.
        """
        loop, earlier = self._current
        if loop is None:
            if self._before_first_loop and stops_seen is None:
                self._early_request = wait_s
        elif stops_seen is None:
            loop.arm(wait_s)
        else:
            loop.arm(wait_s, stops_seen - self._stops_with_no_loop - earlier)

    def stop(self, reason: str = EMERGENCY_STOP) -> None:
        """Stop all motion, and undo every request to arm that came before."""
        self.requested_stops += 1
        if self._early_request is not None:
            self._early_request = reason
        if self.loop is None:
            self._stops_with_no_loop += 1
        if (loop := self.loop) is not None:  # read again, since one may just have been opened
            loop.stop(reason)

    def clear_help(self) -> bool:
        """End the rider's call for help. Gives whether one was sounding."""
        loop = self.loop
        return loop is not None and loop.clear_help()

    def finish(self) -> None:
        """End the loop, and any that is opened later."""
        self.finished = True
        if (loop := self.loop) is not None:
            loop.finish()

    def failed_to_start(self) -> None:
        """Drop the early request. Nobody expects it to act once the board is switched on."""
        self._before_first_loop = False
        self._early_request = None

    def open(self, loop: LiveLoop) -> None:
        """Open the loop's devices. Then call `run`, from this thread or another."""
        if self.running:
            raise RuntimeError("another loop is open: it must end first")
        try:
            self._devices.enter_context(loop.opened())
        except BaseException:
            self.failed_to_start()
            raise
        self._current = (loop, self._current[1])
        request = self._early_request if self._before_first_loop else None
        self._before_first_loop = False
        self._early_request = None
        if isinstance(request, str):
            loop.stop(request)
        elif request is not None:
            loop.arm(request)
        if self.finished:
            loop.finish()

    def run(self, loop: LiveLoop) -> None:
        """Run the loop on this thread until it ends, and close its devices, however it ends."""
        if self.loop is not loop:
            self.open(loop)
        try:
            with (
                self._devices,
                real_time(priority=self._priority) as granted,
                helper_threads_lifted(granted),
            ):
                loop.run()
        finally:
            self._current = (None, self._current[1] + loop.stops + 1)
