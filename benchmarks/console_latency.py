"""The latency that `mupilot bench` measures, with the console serving that same loop to Chromium.

python -m benchmarks.console_latency
"""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import closing, nullcontext
from time import perf_counter
from typing import Any

from benchmarks.browser import chromium
from benchmarks.live_run import add_model_argument, eager_model
from mupilot_edge import Model
from mupilot_edge.bench import Rig, measure
from mupilot_edge.bench.report import summarise
from mupilot_edge.bench.rig import Measurement
from mupilot_edge.boards import Board
from mupilot_edge.console.activities.park import Park
from mupilot_edge.console.app import Console
from mupilot_edge.console.folder import DataFolder
from mupilot_edge.console.guards import Address, Guard
from mupilot_edge.console.replay import SimulatedBoard
from mupilot_edge.console.server import serving
from mupilot_edge.console.setup import BoardChoice, Setup
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.parts import Plug
from mupilot_trainer.simulator import SimulatedPerson

BUDGET_MS = 10.0
COUNT_FRAMES = """
window.frames_drawn = 0;
const clear = CanvasRenderingContext2D.prototype.clearRect;
CanvasRenderingContext2D.prototype.clearRect = function (...area) {
  window.frames_drawn += 1;
  clear.apply(this, area);
};
"""
HANG = "ms => setTimeout(() => { for (const end = Date.now() + ms; Date.now() < end; ); })"


class MeasuredPark(Park):
    """The console's own loop and game, between the bench's board and its motors."""

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig.profile)
        self._rig = rig
        self.outcome: Future[Measurement] = Future()

    def make_loop(self, model: Model, board: Board, plugs: Sequence[Plug]) -> LiveLoop:
        rig = self._rig
        options: dict[str, Any] = {"allow_unfit": True, "on_hop": rig.on_hop, "clock": perf_counter}
        outputs = [rig.motors, self.odometer]
        loop = LiveLoop(rig.model, rig.board, rig.profile, outputs, plugs=plugs, **options)
        run = loop.run

        def measured_run() -> None:
            loop.run = run  # type: ignore[method-assign]
            self.outcome.set_result(rig.run(loop))

        loop.run = measured_run  # type: ignore[method-assign]
        # The rig opens the board and the motors.
        loop.opened = lambda: nullcontext(loop)  # type: ignore[method-assign, assignment, return-value]
        return loop


def with_page(arguments: argparse.Namespace, stuck: bool) -> tuple[Measurement, int]:
    """The measurement, and how many frames the page drew during it."""
    model, seconds = Model.load(arguments.model), arguments.seconds
    with Rig(model, seconds) as rig, tempfile.TemporaryDirectory() as folder:
        park = MeasuredPark(rig)
        # The page wants a board before it plays. This one is not read while the loop runs.
        idle = BoardChoice("Bench", (), lambda *_: SimulatedBoard(SimulatedPerson()))
        boards = {"bench": idle}
        setup = Setup(DataFolder(folder), boards, rig.profile, model=arguments.model)
        with (
            closing(Console(setup)) as console,
            serving(console, Address("127.0.0.1", 0), Guard()) as url,
            chromium() as browser,
        ):
            page = browser.new_page()
            console.session.connect("bench", "", [])
            console.playing.activities[park.name] = park
            console.playing.start_play(None)
            page.add_init_script(COUNT_FRAMES)
            page.goto(f"{url}#play")
            page.get_by_text("Armed", exact=True).wait_for()
            if stuck:
                page.evaluate(HANG, 1000 * (seconds + 1))
            return park.outcome.result(seconds + 60), page.evaluate("frames_drawn")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_argument(parser)
    parser.add_argument("--seconds", type=float, default=20.0, help="for each of three runs")
    arguments = parser.parse_args()
    with eager_model(arguments.model) as arguments.model:
        runs = {"no console": (measure(Model.load(arguments.model), arguments.seconds), 0)}
        runs["browser playing"] = with_page(arguments, stuck=False)
        runs["browser stuck"] = with_page(arguments, stuck=True)
    reports = {name: summarise(run, BUDGET_MS) for name, (run, _) in runs.items()}
    alone = reports["no console"]["total"]
    print(f"Byte in to byte out, in ms; the budget is {BUDGET_MS:g} ms for 99 % of hops.")
    print(f"{'':16}  median     p99     max  median/alone  p99/alone  hops  armed  frames drawn")
    for name, report in reports.items():
        figures = "".join(f"{value:8.3f}" for value in report["total"].values())
        print(
            f"{name:16}{figures}{report['total']['median_ms'] / alone['median_ms']:14.2f}"
            f"{report['total']['p99_ms'] / alone['p99_ms']:11.2f}"
            f"{report['hops']:6}{report['hops_armed']:7}{runs[name][1]:14}"
        )
    print("Real-time priority:", "on" if runs["no console"][0].granted.priority else "not allowed")
    within = all(report["within_budget"] for report in reports.values())
    print("Within the budget." if within else "OVER the budget.")
    return 0 if within else 1


if __name__ == "__main__":
    sys.exit(main())
