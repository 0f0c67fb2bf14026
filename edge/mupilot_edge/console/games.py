"""The activities of a laptop's console. A process that drives motors never imports them."""

from collections.abc import Callable
from pathlib import Path

from mupilot_edge.console.activities.base import Activity
from mupilot_edge.console.activities.dive import Dive
from mupilot_edge.console.activities.flat import Flat
from mupilot_edge.console.activities.park import Park
from mupilot_edge.console.activities.talk import Talk
from mupilot_edge.console.setup import Setup
from mupilot_edge.live.options import Options
from mupilot_edge.safety.profile import load_profile


class Games:
    """One of each. `folder` gives the current person's folder, where their talk board is kept."""

    def __init__(self, setup: Setup, folder: Callable[[], Path]) -> None:
        profile = setup.profile
        self.talk = Talk(folder, setup.outputs, profile)
        self.park = Park(load_profile("wheelchair") if profile.prompted else profile)
        guided = profile if "guide" in profile.tables else load_profile("guided")
        self.flat = Flat(guided, setup.map_file, talk=self.talk)
        self.all: list[Activity] = [self.talk, Dive(), self.flat, self.park]
        for activity in self.all:
            activity.asking = profile.asking
            activity.options = Options(data=str(setup.folder.path))  # keeps what answers teach
