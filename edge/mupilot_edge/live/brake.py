"""The rider's jaw-clench brake, for a model that has one."""

from mupilot_edge.live.parts import Parts
from mupilot_edge.safety.clench import ClenchBrake, brake_of


def plug_brake(parts: Parts) -> None:
    if not parts.options.get("no_brake") and (calibrated := brake_of(parts.model)):
        brake = ClenchBrake(calibrated, parts.model.rate)
        parts.watchers.append(brake.hear)
        parts.limiters.append(brake)
        parts.notes.append("A jaw clench stops everything, until the next arming.")
    elif parts.motors:
        parts.notes.append("The rider has no brake of their own: `mupilot brake` calibrates one.")
