"""A power chair in MuJoCo, for `drive_trips`. The model is chair.xml, beside the data folder."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import mujoco
import numpy as np

from benchmarks.recordings import DATA

MODEL = DATA.parent / "chair.xml"
MODEL_KG = 140.0
MODEL_OHMS = 0.2
BATTERY_VOLTS = 24.0
BRUSH_VOLTS = 1.0
SILL_M = 0.012

Rectangle = tuple[float, float, float, float]  # x0, y0, x1, y1
# What the left and the right wheel get of the driver's (left, right) outputs.
Wiring = tuple[tuple[int, int], tuple[int, int]]
WIRINGS: dict[str, Wiring] = {
    "right": ((1, 0), (0, 1)),
    "left reversed": ((-1, 0), (0, 1)),
    "right reversed": ((1, 0), (0, -1)),
    "both reversed": ((-1, 0), (0, -1)),
    "swapped": ((0, 1), (1, 0)),
    "swapped, left reversed": ((0, -1), (1, 0)),
    "swapped, right reversed": ((0, 1), (-1, 0)),
    "swapped, both reversed": ((0, -1), (-1, 0)),
}


@dataclass(frozen=True)
class Build:
    """One chair on one floor. Call it with x, y and heading, as `drive_trips` does."""

    kilograms: float = MODEL_KG
    ohms: float = MODEL_OHMS
    carpet: bool = False
    sills: Sequence[Rectangle] = ()
    wiring: Wiring = WIRINGS["right"]
    path: Path = MODEL

    @classmethod
    def drawn(cls, seed: int, **more: Any) -> "Build":
        """Of 100 to 180 kg and 0.08 to 0.3 ohm. The first four seeds give the extremes."""
        extremes = (180, 0.3), (100, 0.08), (180, 0.08), (100, 0.3)
        if seed < len(extremes):
            return cls(*extremes[seed], **more)
        return cls(*np.random.default_rng(seed).uniform((100, 0.08), (180, 0.3)).tolist(), **more)

    def __call__(self, x: float, y: float, heading: float) -> "PhysicsChair":
        return PhysicsChair(mujoco.MjModel.from_xml_string(self._xml()), self.wiring, x, y, heading)

    def _xml(self) -> str:
        root = ElementTree.parse(self.path).getroot()
        rider = next(geom for geom in root.iter("geom") if geom.get("mass") == "75")
        rider.set("mass", str(75 + self.kilograms - MODEL_KG))
        for motor in root.iter("general"):  # both torque and back-EMF braking go as the current
            for key in ("gainprm", "biasprm"):
                numbers = (
                    float(each) * MODEL_OHMS / self.ohms for each in motor.attrib[key].split()
                )
                motor.set(key, " ".join(map(str, numbers)))
        for tyre in root.iter("geom"):
            if self.carpet and "friction" in tyre.attrib:
                rolling = float(tyre.attrib["friction"].split()[2])
                tyre.set("friction", f"0.9 0.018 {3 * rolling}")
        world = next(root.iter("worldbody"))
        for x0, y0, x1, y1 in self.sills:
            size = f"{(x1 - x0) / 2} {(y1 - y0) / 2} {SILL_M}"
            middle = f"{(x0 + x1) / 2} {(y0 + y1) / 2} 0"
            ElementTree.SubElement(
                world, "geom", type="box", size=size, pos=middle, conaffinity="1"
            )
        return ElementTree.tostring(root, encoding="unicode")


class PhysicsChair:
    """`metres` is how far its axle has gone, and `most_power` the most that a motor was given."""

    def __init__(
        self, model: mujoco.MjModel, wiring: Wiring, x: float, y: float, heading: float
    ) -> None:
        self._model = model
        self._data = mujoco.MjData(model)
        self._wiring = wiring
        self._data.qpos[:2] = x, y
        self._data.qpos[3:7] = math.cos(heading / 2), 0, 0, math.sin(heading / 2)
        mujoco.mj_step(model, self._data, 200)  # it settles on its springs
        self.metres = 0.0
        self.most_power = 0.0

    @property
    def pose(self) -> tuple[float, float, float]:
        x, y, _, w, i, j, k = self._data.qpos[:7].tolist()
        return x, y, math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k))

    def step(self, left: float, right: float, seconds: float) -> None:
        self.most_power = max(self.most_power, abs(left), abs(right))
        for wheel, (of_left, of_right) in enumerate(self._wiring):
            volts = BATTERY_VOLTS * (of_left * left + of_right * right)
            self._data.ctrl[wheel] = math.copysign(max(abs(volts) - BRUSH_VOLTS, 0.0), volts)
        before = self.pose
        mujoco.mj_step(self._model, self._data, round(seconds / self._model.opt.timestep))
        self.metres += math.dist(before[:2], self.pose[:2])
