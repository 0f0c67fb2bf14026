"""Moved to mupilot_edge.rating.calibration."""

from mupilot_edge.rating import calibration
from mupilot_edge.rating.calibration import Calibration as Calibration
from mupilot_edge.rating.calibration import calibrate as calibrate
from mupilot_trainer.training.study import Stretch


class LiveScores:
    @staticmethod
    def of(stretch: Stretch) -> calibration.LiveScores:
        return calibration.LiveScores.of(stretch.form, stretch.recording)
