"""Outputs that any game understands: key presses, and a Linux gamepad."""

import sys
from typing import Any

from mupilot_edge.decoding.accumulator import Command
from mupilot_edge.outputs.base import Output, OutputError, import_back_end
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.profile import Action, Profile

STICK_RANGE = 32767
BUTTONS = ("a", "b", "x", "y", "tl", "tr", "select", "start")


class Keys(Output):
    """Holds an action's key for as long as the action lasts. The display server may block."""

    name = "keys"
    motor = False

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._keyboard: Any = None
        self._held: Any = None
        if not any(action.key for action in profile.actions):
            raise OutputError(
                f"no action in the profile {profile.name} has a key: "
                'add lines like key = "left", or use --profile game'
            )

    def open(self) -> None:
        try:
            keyboard = import_back_end("pynput.keyboard", "pynput")
        except ImportError as error:
            raise OutputError("key presses need a desktop: run mupilot from inside one") from error
        self._keys = {}
        for action in self._profile.actions:
            if action.key is None:
                continue
            if len(action.key) > 1 and action.key not in keyboard.Key.__members__:
                raise OutputError(
                    f"profile {self._profile.name}: actions.{action.name}.key is {action.key!r}: "
                    f"give one character, or one of {', '.join(keyboard.Key.__members__)}"
                )
            self._keys[action] = _key(keyboard, action.key)
        self._keyboard = keyboard.Controller()

    def command(self, command: Command, action: Action) -> None:
        self._release()
        self._held = self._keys.get(action)
        if self._held is not None:
            self._keyboard.press(self._held)

    def _release(self) -> None:
        held = self._held
        self._held = None
        if held is not None:
            self._keyboard.release(held)

    def move(self, drive: Drive, action: Action | None) -> None:
        if action is None:
            self._release()

    def stop(self, reason: str) -> None:
        self._release()

    def close(self) -> None:
        self._keyboard = None  # which lets go of the display


def _key(keyboard: Any, name: str) -> Any:
    if len(name) > 1:
        return keyboard.Key[name]
    # On X, pynput sends a character as a marked event that games ignore, but a key code as real.
    if keyboard.Controller.__module__.endswith("_xorg") and name.isascii():
        return keyboard.KeyCode.from_vk(ord(name))
    return name


class Gamepad(Output):
    """The drive is the left stick. The kernel removes the pad if the process dies."""

    name = "gamepad"
    motor = False

    def __init__(self, profile: Profile) -> None:
        self._device: Any = None
        for action in profile.actions:
            if action.button not in (None, *BUTTONS):
                raise OutputError(
                    f"profile {profile.name}: actions.{action.name}.button is {action.button!r}: "
                    f"choose from {', '.join(BUTTONS)}"
                )

    def open(self) -> None:
        if not sys.platform.startswith("linux"):
            raise OutputError("the gamepad works only on Linux: use --out keys")
        evdev = import_back_end("evdev", "evdev")
        self._codes = codes = evdev.ecodes
        self._buttons = {name: getattr(codes, f"BTN_{name.upper()}") for name in BUTTONS}
        axis = evdev.AbsInfo(0, -STICK_RANGE, STICK_RANGE, 0, 0, 0)
        events = {
            codes.EV_KEY: list(self._buttons.values()),
            codes.EV_ABS: [(codes.ABS_X, axis), (codes.ABS_Y, axis)],
        }
        try:
            self._device = evdev.UInput(events, name="mupilot gamepad")
        except (evdev.UInputError, OSError) as error:
            raise OutputError(
                f"cannot create the gamepad ({error}): run `sudo modprobe uinput`, and give "
                "your user write access to /dev/uinput"
            ) from error
        self._shown: tuple[Drive, str | None] = STILL, None

    def move(self, drive: Drive, action: Action | None) -> None:
        if self._device is None:
            raise OutputError("the gamepad is closed")
        wanted = drive, action.button if action else None
        if wanted == self._shown:
            return
        write, codes = self._device.write, self._codes
        write(codes.EV_ABS, codes.ABS_X, round(drive.turn * STICK_RANGE))
        write(codes.EV_ABS, codes.ABS_Y, round(-drive.speed * STICK_RANGE))  # up is negative
        for name, code in self._buttons.items():
            if (name == wanted[1]) != (name == self._shown[1]):
                write(codes.EV_KEY, code, int(name == wanted[1]))
        self._device.syn()
        self._shown = wanted

    def stop(self, reason: str) -> None:
        self.move(STILL, None)

    def close(self) -> None:
        device = self._device
        self._device = None
        if device is not None:
            device.close()
