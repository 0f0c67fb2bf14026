"""The control that joins the guide's questions to the rider's answers."""

from mupilot_edge.base.arrays import Array
from mupilot_edge.chair.guide.guide import Guide, without_lidar
from mupilot_edge.chair.lidars.lidar import Lidar
from mupilot_edge.choice.asker import Asker
from mupilot_edge.choice.question import Answer, Asking, Question
from mupilot_edge.live.parts import Parts
from mupilot_edge.live.questions import Menus, Prompted, Script
from mupilot_edge.model import Model
from mupilot_edge.safety.profile import Profile
from mupilot_edge.safety.range_guard import RangeGuard


class _Ways(Script):
    def __init__(self, guide: Guide) -> None:
        self._guide = guide

    def next_question(self) -> Question | None:
        return self._guide.question

    def answered(self, answer: Answer) -> None:
        # An answer to a question that the guide has dropped must not serve for its next one.
        if answer.question is self._guide.question:
            self._guide.answer(answer.option)


class Guided(Prompted):
    """Asks the guide's questions, and passes its wish to the gate. Give the guide each scan."""

    def __init__(self, model: Model | Asker, guide: Guide, asking: Asking | None = None) -> None:
        super().__init__(model, _Ways(guide), asking)
        self.guide = guide

    @property
    def ways(self) -> dict[str, list[Array]]:
        """Where each option leads, as routes in the chair's frame. Any thread may read it."""
        return self.guide.ways

    def tick(self, now: float) -> None:
        super().tick(now)
        self.guide.request(self.loop.gate, now)

    def stopped(self, now: float, reason: str) -> None:
        super().stopped(now, reason)
        self.guide.stop()


def prompted_control(model: Model | Asker, profile: Profile, guide: Guide | None) -> Prompted:
    """The control for a profile that asks: the guide's questions, or with no guide its own."""
    if guide is None:
        return Prompted(model, Menus(profile.questions), profile.asking)
    return Guided(model, guide, profile.asking)


def plug_guide(parts: Parts) -> None:
    """Run this after the lidar's plug and the questions'."""
    if "guide" not in parts.profile.tables:
        return
    lidar = next((each for each in parts.sensors if isinstance(each, Lidar)), None)
    guard = next((each for each in parts.limiters if isinstance(each, RangeGuard)), None)
    if lidar is None or guard is None:
        parts.profile = without_lidar(parts.profile)
        parts.control = prompted_control(parts.model, parts.profile, None)
        parts.notes.append(
            "There is no --lidar, so each answer is one short step, and nothing keeps the chair "
            "off walls or people."
        )
        return
    guide = Guide(parts.profile, guard)
    lidar.listeners.append(guide.see)
    parts.control = prompted_control(parts.model, parts.profile, guide)
    parts.notes.append("Once armed, the chair asks which way, and moves only after an answer.")
