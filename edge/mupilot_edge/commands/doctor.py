"""mupilot doctor: find and explain set-up problems."""

import argparse
import json
import os
import sys
from pathlib import Path

from mupilot_edge.base.errors import MupilotError

# On a flashed device, this names a JSON file of the words that the service gives to `run`.
SERVICE_WORDS_VARIABLE = "MUPILOT_SERVICE_WORDS"
_DEVICES = (
    "board",
    "port",
    "out",
    "lidar",
    "stop_switch",
    "arm_button",
    "gpio_chip",
    "sound",
    "sound_device",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `doctor`."""
    _add_device_arguments(parser)
    parser.add_argument("--no-open", action="store_true", help="never open the board")
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


def _add_device_arguments(parser: argparse.ArgumentParser) -> None:
    about = "As for `run`. With none of them, a flashed device checks those of its service."
    add = parser.add_argument_group("devices", about).add_argument
    add("--board", metavar="NAME", help="a built-in board or a plug-in (default: cyton)")
    add("--port", metavar="PATH", help="the board's serial port (default: find the dongle)")
    add("--board-setting", action="append", default=[], metavar="KEY=VALUE", help="as for run")
    add("--out", action="append", metavar="OUTPUT", help="an output or a plug-in; may be repeated")
    add("--lidar", metavar="KIND:PORT", help="a lidar or a plug-in")
    add("--stop-switch", type=int, metavar="PIN", help="check the GPIO chip for it")
    add("--arm-button", type=int, metavar="PIN", help="check the GPIO chip for it")
    add("--gpio-chip", metavar="PATH", help="the pins' chip (default: that of the Pi's header)")
    add("--sound", action="store_true", default=None, help="play a silence on the speaker")
    add("--sound-device", metavar="NAME", help="the same, on this device of `aplay -L`")


def run(arguments: argparse.Namespace) -> int:
    """Exits with 1 if there is a problem."""
    from mupilot_edge.commands.diagnosis.checks import Grade, diagnose

    given = any(getattr(arguments, name) is not None for name in _DEVICES)
    devices = arguments if given else _service_devices()
    findings = diagnose(
        devices.board or "cyton",
        devices.port,
        settings=devices.board_setting,
        outputs=devices.out or (),
        lidar=devices.lidar,
        needs_gpio=devices.stop_switch is not None or devices.arm_button is not None,
        gpio_chip=devices.gpio_chip,
        sound=bool(devices.sound or devices.sound_device),
        sound_device=devices.sound_device,
        may_open=not arguments.no_open,
    )
    healthy = all(finding.grade is not Grade.PROBLEM for finding in findings.values())
    if arguments.json:
        checks = {name: finding._asdict() for name, finding in findings.items()}
        print(json.dumps({"ok": healthy, "checks": checks}))
    else:
        for name, finding in findings.items():
            print(f"{finding.grade:<8} {name:<14} {finding.detail}")
            if finding.fix:
                print(f"{'':<23} fix: {finding.fix}")
    return 0 if healthy else 1


def _service_devices() -> argparse.Namespace:
    words = []
    if path := os.environ.get(SERVICE_WORDS_VARIABLE):
        try:
            words = json.loads(Path(path).read_bytes())
        except (OSError, ValueError) as error:
            raise MupilotError(f"cannot read {path}: flash again, or give --board") from error
        print("Checking the devices that the service opens.", file=sys.stderr)
    parser = argparse.ArgumentParser(allow_abbrev=False)
    _add_device_arguments(parser)
    return parser.parse_known_args(words)[0]
