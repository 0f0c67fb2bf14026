"""Does a long run grow? A simulated person rides for hours through the run that a Pi runs.

It is a real `run --listen`: the guided profile's questions, an LD06, a Sabertooth and a recording,
with a page that watches the traces and the scan. The devices are emulated on pseudo-terminals. To
go faster than life, the run takes its clock from the samples, and each hop is sent as soon as the
motors have heard the last. Linux only. Run it as `python -m benchmarks.soak`.
"""

import argparse
import asyncio
import json
import random
import socket
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np
from tqdm import tqdm

from benchmarks.live_run import add_model_argument
from mupilot_edge import REST
from mupilot_edge.base.arrays import Samples
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.boards.emulator.ports import PseudoTerminal
from mupilot_edge.choice.day_state import WAKE
from mupilot_edge.live.day import DRIVE, MENU
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.simulation.flats import built_in_flat
from mupilot_edge.simulation.lidar_firmware import FIRMWARES
from mupilot_edge.simulation.lidar_model import measure
from mupilot_edge.simulation.sabertooth_emulator import SabertoothDriver
from mupilot_edge.simulation.trips import draw_trip
from mupilot_edge.simulation.world import World
from mupilot_trainer import train
from mupilot_trainer.demo.people import simulated_person
from mupilot_trainer.simulator import SimulatedPerson

FRAME_S = 0.04  # between two of the page's requests
SETTLED = 0.2  # of the run; before this, buffers are still finding their size
LIMIT_KB = 4096  # six bytes a hop would pass it in eight hours
PATIENCE_S = 5.0  # for the motors to hear a hop
STARTED_AFTER_PACKETS = 30  # until then the loop may not be running, and hops go in real time
FULL_POWER = 127

ON_THE_SAMPLES_CLOCK = """
import sys
from mupilot_edge.base import realtime
from mupilot_edge.boards import Cyton
from mupilot_edge.cli import main
from mupilot_edge.live import LiveLoop

seconds, read = 0.0, Cyton._read

def counted_read(board, timeout):
    global seconds
    samples = read(board, timeout)
    seconds += len(samples) / board.rate
    return samples

Cyton._read = counted_read
realtime._raise_priority = lambda undo: False  # a loop that never waits would starve the machine
LiveLoop.__init__.__kwdefaults__["clock"] = lambda: seconds
sys.exit(main(sys.argv[1:]))
"""


class Room:
    """The rider, the chair and its lidar. As the emulator's source of EEG, it moves them all on."""

    def __init__(self, stack: ExitStack) -> None:
        self._person = SimulatedPerson()
        self.rate = self._person.rate
        self.channels = self._person.channels
        self.seconds = 0.0
        self.counts: Counter[str] = Counter()
        self._wish = ""
        self._choosing = random.Random(0)
        floor = built_in_flat()
        world = self.world = World(
            floor, load_profile("guided").chair, draw_trip(floor, 0, 0).start
        )
        world.advance(0.0, (0.0, 0.0))
        noise = np.random.default_rng(0)
        self._firmware = FIRMWARES["ld06"](
            lambda angles: measure(floor, world.chair.lidar, world.pose, angles, noise)
        )
        self._driver = SabertoothDriver()
        self.lidar = stack.enter_context(closing(PseudoTerminal()))
        self.motors = stack.enter_context(closing(PseudoTerminal()))
        self.screen = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.screen.bind(("127.0.0.1", 0))
        self.screen.setblocking(False)

    def take(self, count: int) -> Samples:
        """The next [count, channels] microvolts, once the motors have heard of the last."""
        running = self._driver.packets > STARTED_AFTER_PACKETS
        if self.motors.wait(PATIENCE_S if running else count / self.rate):
            self._driver.hear(self.motors.take(), self.seconds)
        left, right, _ = self._driver.motors(self.seconds)
        self.seconds += count / self.rate
        drive = (left + right) / (2 * FULL_POWER), (left - right) / (2 * FULL_POWER)
        self.world.advance(self.seconds, drive)
        self.lidar.send(self._firmware.run_until(self.seconds))
        with suppress(BlockingIOError):
            while True:
                self._follow(json.loads(self.screen.recv(65536)))
        return self._person.take(count)

    def _follow(self, message: dict[str, Any]) -> None:
        """The rider wakes when asleep, and takes any way or, now and then, anything in the menu."""
        if message["type"] == "answer":
            self.counts["answers" if message["option"] else "unanswered"] += 1
            self._person.intent = REST
            self._wish = ""
        elif message["type"] == "prompt":
            options = list(message["imagine"])
            if WAKE in options:
                self._wish = WAKE
            elif self._wish not in options:
                weights = [{DRIVE: 8.0, MENU: 0.3}.get(option, 1.0) for option in options]
                self._wish = self._choosing.choices(options, weights)[0]
            cued = message["phase"] == "imagine"
            self._person.intent = message["imagine"][self._wish] if cued else REST


@contextmanager
def pi_run(
    model: Path, folder: Path, board: str, room: Room, more: list[str]
) -> Iterator[tuple[int, str]]:
    """Yields the process's number and the address of its page."""
    words = ["run", str(model), "--port", board, "--profile", "guided", "--allow-unfit"]
    words += ["--lidar", f"ld06:{room.lidar.name}", "--out", f"sabertooth:{room.motors.name}"]
    words += ["--out", f"udp:127.0.0.1:{room.screen.getsockname()[1]}"]
    words += ["--listen", "127.0.0.1:0", "--data", str(folder), "--record", str(folder)]
    command = [sys.executable, "-c", ON_THE_SAMPLES_CLOCK, *words, *more]
    log = folder / "log"
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output) as run,
    ):
        try:
            while not (opens := log.read_text().partition("\nOpen ")[2].partition("\n")[0]):
                with suppress(subprocess.TimeoutExpired):
                    raise SystemExit(f"the run ended with {run.wait(0.5)}:\n{log.read_text()}")
            yield run.pid, opens
        finally:
            run.kill()


def resident_kb(pid: int) -> int:
    """The memory that a process has in use."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0])


async def watch(url: str, pid: int, room: Room, seconds: float) -> list[tuple[float, int]]:
    """Be the page and the attendant. Gives the run's memory at each frame, with the time."""
    sizes = []
    state: dict[str, Any] = {}
    last_event = 0
    async with (
        aiohttp.ClientSession() as http,
        http.ws_connect(f"{url}socket", origin=url.rstrip("/")) as page,
    ):
        with tqdm(total=round(seconds), unit="s", leave=False, disable=None) as progress:
            while room.seconds < seconds:
                look = {"action": "look", "hidden": False, "traces": True, "scan": True}
                await page.send_json(look)
                state |= await page.receive_json()
                room.counts["frames"] += 1
                if any(notice["kind"] in ("crash", "recording") for notice in state["notices"]):
                    raise SystemExit(f"the run is in trouble: {state['notices']}")
                if play := state["play"]:
                    for event in play["events"]:
                        if event["number"] > last_event and event["kind"] == "stopped":
                            room.counts[f"stopped: {event['text']}"] += 1
                        last_event = max(last_event, event["number"])
                    if play["state"] != "armed" and not play["arming"]:
                        await page.send_json({"action": "arm", "stops": state["stops"]})
                sizes.append((room.seconds, resident_kb(pid)))
                progress.update(round(room.seconds) - progress.n)
                await asyncio.sleep(FRAME_S)
    return sizes


def soak(model: Path, folder: Path, hours: float, more: list[str]) -> dict[str, Any]:
    """Ride for so many hours of signal, with the run's files in `folder` and `more` flags."""
    seconds = hours * 3600
    with ExitStack() as stack:
        room = Room(stack)
        cyton = stack.enter_context(CytonEmulator(room, speed=float("inf")))
        pid, url = stack.enter_context(pi_run(model, folder, cyton.port, room, more))
        sizes = asyncio.run(watch(url, pid, room, seconds))
    settled = [size for time, size in sizes if time > SETTLED * seconds]
    eighths = [int(np.median(part)) for part in np.array_split(settled, 8)]
    return {
        "hours": hours,
        **room.counts,
        "metres": round(room.world.metres),
        "collisions": room.world.collisions,
        "recorded_mb": round(sum(path.stat().st_size for path in folder.glob("*.bdf")) / 1e6, 1),
        "resident_kb_by_eighth": eighths,
        "growth_kb": eighths[-1] - eighths[0],
    }


def main() -> int:
    """Fails if the run grew, or if it did not ride."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_argument(parser)
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument(
        "--no-learning",
        action="store_true",
        help="for a short run: the store of trials to learn from takes an hour to fill",
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model = Path(arguments.model or folder / "simulated.mupilot")
        if not arguments.model:
            train(simulated_person().training).save(model)
        report = soak(
            model, folder, arguments.hours, ["--no-learning"] if arguments.no_learning else []
        )
    print(json.dumps(report, indent=2))
    rode = report.get("answers") and report["metres"] and report["recorded_mb"]
    return int(report["growth_kb"] > LIMIT_KB or not rode)


if __name__ == "__main__":
    raise SystemExit(main())
