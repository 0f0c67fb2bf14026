"""The last check before each motor output. It shares no state or arithmetic with the gate.

Nothing should ever fail it. It is there for a mistake in the gate, or in what comes after the gate,
and for an order that grew old while another output was being written to.
"""

from math import isfinite

from mupilot_edge.safety.gate import Cause, Drive, Fault

ROUNDING = 1e-9  # a ramp may overshoot its limit by the last bit of a float

NOT_ARMED = Fault(Cause.CRASH, "an error in mupilot (an order to move came while not armed)")
NOT_FINITE = Fault(Cause.CRASH, "an error in mupilot (the motors' power was not a finite number)")
TOO_MUCH = Fault(Cause.CRASH, "an error in mupilot (the motors' power was beyond its limits)")
STALE = Fault(Cause.DEADLINE, "the computer stalled, and the order to move was too old to send")


def check_order(
    drive: Drive, most: Drive, armed: bool, age_s: float, oldest_s: float
) -> Fault | None:
    """Why an order to move must not be sent, or None if it may be.

    `drive` is the order and `most` its limits, as fractions of full power. `age_s` is the time
    since the newest EEG arrived, and `oldest_s` is the limit of that.
    """
    if not armed:
        return NOT_ARMED
    if not 0 <= age_s <= oldest_s:
        return STALE
    speed, turn = drive
    if abs(speed) <= most.speed + ROUNDING and abs(turn) <= most.turn + ROUNDING:
        return None  # a NaN fails every comparison, so it cannot come here
    return TOO_MUCH if isfinite(speed) and isfinite(turn) else NOT_FINITE
