"""The control that joins the guide's questions to the rider's answers."""

from mupilot_edge.base.arrays import Array
from mupilot_edge.chair.guide.guide import Guide
from mupilot_edge.choice.asker import Asker
from mupilot_edge.choice.question import Asking
from mupilot_edge.live.day import DRIVE, Day, plan_day
from mupilot_edge.live.questions import Prompted
from mupilot_edge.live.scripts import Ways
from mupilot_edge.model import Model
from mupilot_edge.safety.gate import FOLLOWING
from mupilot_edge.safety.profile import Profile


class Guided(Prompted):
    """Asks the guide's questions, and passes its drive to the gate. Give the guide each scan.

    `day` has the guide's `Ways` as its DRIVE branch. With None, only the ways are asked.
    """

    def __init__(
        self,
        model: Model | Asker,
        guide: Guide,
        asking: Asking | None = None,
        day: Day | None = None,
    ) -> None:
        asking = asking or Asking()
        super().__init__(model, day or Day({DRIVE: Ways(guide)}, asking.sleep_after), asking)
        self.guide = guide

    @property
    def ways(self) -> dict[str, list[Array]]:
        """Where each option leads, as routes of [n, 2] metres in the chair's frame.

        It is empty unless the rider is driving. Any thread may read it.
        """
        return self.guide.ways if self._day.branch == DRIVE else {}

    def tick(self, now: float) -> None:
        super().tick(now)
        gate = self.loop.gate
        if gate.action is None or gate.action is FOLLOWING:  # or it would brake another's action
            self.guide.request(gate, now)

    def stopped(self, now: float, reason: str) -> None:
        super().stopped(now, reason)
        self.guide.stop()


def prompted_control(model: Model | Asker, profile: Profile, guide: Guide | None) -> Prompted:
    """The control for a profile that asks, with its day's menu and, if given, the guide's ways."""
    if guide is None:
        return Prompted(model, plan_day(profile), profile.asking)
    return Guided(model, guide, profile.asking, plan_day(profile, Ways(guide)))
