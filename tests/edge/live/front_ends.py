"""Each front end on the same board and wheels, in step with the test and on an injected clock.

The commands are the real ones, on a thread of their own. Their loop takes a turn only when the test
feeds it a block, so no test depends on the machine's speed.
"""

import json
import signal
import threading
import time
from contextlib import ExitStack, contextmanager
from queue import SimpleQueue

import numpy as np
import pytest

from mupilot_edge.boards import Board
from mupilot_edge.cli import main
from mupilot_edge.console import server
from mupilot_edge.live import LifeCycle, LiveLoop, operator
from mupilot_edge.safety.clench import MuscleMeter
from mupilot_edge.safety.gate import STILL, State
from tests.edge.console.support import Client
from tests.edge.live.rig import ENDLESS, RAIL, RATE, Clock, Spy, eager_model
from tests.support import EIGHT_CHANNELS, PATIENCE_S, noise

NOTHING = np.empty((0, 8))
BLOCK = 20  # samples


def braked_model():
    """An eager model whose rider's jaw is at rest in the rig's noise."""
    rest_uv = np.median(MuscleMeter(RATE, 8).push(noise(5))[30:], axis=0)
    return eager_model().with_facts(brake={"rest_uv": rest_uv.tolist(), "threshold": 3.0})


def soon(condition):
    """`wait_until`, for what takes a thread a fraction of a millisecond."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.001)
    return found


class SteppedBoard(Board):
    real_time = False

    def __init__(self, front_end):
        super().__init__("stepped", RATE, 8, RAIL)
        self.set_montage(EIGHT_CHANNELS)
        self._front_end = front_end
        self.blocks = SimpleQueue()
        self.wants_block = threading.Event()
        self.greeted = threading.Event()
        self.may_answer = threading.Event()
        self.may_answer.set()
        self.failure = None  # what its handshake raises
        self.runs_free = False

    def _start(self):
        self.greeted.set()
        assert self.may_answer.wait(PATIENCE_S)
        if self.failure:
            raise self.failure

    def _stop(self):
        pass

    def _read(self, timeout):
        loop = self._front_end.loop
        if self.runs_free or not (loop and loop.running):  # the console reads between loops too
            time.sleep(0.001)
            return NOTHING
        self.wants_block.set()
        block = self.blocks.get(timeout=PATIENCE_S)
        if isinstance(block, Exception):
            raise block
        return block


class Wheels(Spy):
    def __init__(self, clock):
        super().__init__(clock)
        self.turns = 0  # the frames that moved them
        self.is_open = False

    def open(self):
        self.is_open = True

    def close(self):
        self.is_open = False

    def move(self, drive, action):
        super().move(drive, action)
        if drive != STILL:
            self.turns += 1


class FrontEnd:
    """`arm`, `stop` and `finish` do what a user of it does. Use it through `started`."""

    arms_at_start = True

    def __init__(self, folder, stack, patch):
        self.folder, self.stack, self.patch = folder, stack, patch
        self.clock = Clock()
        self.board, self.wheels = SteppedBoard(self), Wheels(self.clock)
        self.life = self.url = self.outcome = self._thread = None
        self.model = folder / "model.mupilot"
        if not self.model.exists():
            braked_model().save(self.model)
        self._seed = 0
        self._replace_devices()

    def _replace_devices(self):
        patch, make_life, serve = self.patch, LifeCycle.__init__, server.serving

        def init(life, **options):
            make_life(life, **options | {"priority": False})
            self.life = life

        @contextmanager
        def serving(console, *where):
            with serve(console, *where) as self.url:
                self.session = console.session
                yield self.url

        patch.setattr(LifeCycle, "__init__", init)
        patch.setattr(server, "serving", serving)
        patch.setitem(LiveLoop.__init__.__kwdefaults__, "clock", self.clock)
        for module in ("commands.run_plan", "console.menu"):
            patch.setattr(f"mupilot_edge.{module}.board_from_arguments", lambda _: self.board)
        for module in ("commands.run_plan", "outputs"):
            patch.setattr(
                f"mupilot_edge.{module}.plan_outputs", lambda *_: (ENDLESS, [self.wheels])
            )
        for name, value in {
            "console.play.PAGE_SILENCE_S": PATIENCE_S,
            "console.play.Play.seconds_to_lull": lambda _: 0,
            "console.server.BREATH_S": 0,
            "console.service.RETRY_S": 0.02,
            "console.service.LOOK_EVERY_S": 0.01,
            "commands.console.LOOK_EVERY_S": 0.01,
            "live.recovery.RETRY_S": 0.001,
            "live.recovery.sleep": self._sleep,
            "live.operator._own_standard_input": lambda: None,
        }.items():
            patch.setattr(f"mupilot_edge.{name}", value)

    def _sleep(self, seconds):
        self.clock.now += seconds
        time.sleep(0.001)  # for the thread that reopens the board

    def start(self, *words):
        """Returns once the board's handshake has begun."""
        self.board.greeted.clear()
        self.life = self.url = None

        def work():
            try:
                self.outcome = self._main(*words)
            except Exception as error:
                self.outcome = error

        self._thread = threading.Thread(target=work)
        self._thread.start()
        soon(lambda: self.life)
        self._connect()
        assert self.board.greeted.wait(PATIENCE_S)

    def _connect(self):
        pass

    def _command(self, *words):
        return main([*map(str, words), "--data", str(self.folder / "data")])

    @property
    def loop(self):
        return self.life and self.life.loop

    @property
    def state(self):
        return self.loop.status.state

    @property
    def ended(self):
        return not self._thread.is_alive()

    def wait_for_loop(self):
        assert self.board.wants_block.wait(PATIENCE_S)

    def feed(self, block, seconds=0.0):
        """One turn of the loop. Returns when it asks for the next block, or has ended."""
        self.wait_for_loop()
        loop = self.loop
        self.board.wants_block.clear()
        self.clock.now += seconds
        self.board.blocks.put(block)
        soon(lambda: self.board.wants_block.wait(0.005) or self.loop is not loop)

    def stream(self, seconds, gain=1.0):
        self._seed += 1
        samples = gain * noise(seconds, seed=self._seed) + 20_000
        for start in range(0, len(samples), BLOCK):
            self.feed(samples[start : start + BLOCK], BLOCK / RATE)

    def turn_until(self, condition):
        """For a request that ends the loop, which needs a turn to notice."""

        def turned():
            if self.board.wants_block.is_set():
                self.feed(NOTHING)
            return condition()

        return soon(turned)

    def clench(self):
        self.stream(0.48, gain=6.0)

    def get_moving(self):
        self.stream(1.6)
        self.arm()
        turns = self.wheels.turns
        self.stream(1.6)
        assert self.state is State.ARMED and self.wheels.turns > turns, self.loop.status

    def arm(self):
        self.compose_arm()()

    def compose_arm(self):
        """Ask to arm now. The request arrives when the result is called, if it can be delayed."""
        raise NotImplementedError

    def reconnect(self):
        """The link between the user and the run goes, and comes back."""

    def start_again(self):
        """What its user does after a crash."""
        self._thread.join()
        self.start()

    def finish(self):
        self.life.finish()

    def close(self):
        self.board.runs_free = True
        self.board.may_answer.set()
        self.board.blocks.put(NOTHING)
        if self._thread:
            self.life.finish()
            self._thread.join()


class Python(FrontEnd):
    def _main(self, *words):
        loop = LiveLoop(braked_model(), self.board, ENDLESS, [self.wheels])
        LifeCycle(arm="--arm" in words).run(loop)
        return 0

    def compose_arm(self):
        life, seen = self.life, self.life.stops
        return lambda: life.arm(3.0, seen)

    def stop(self):
        self.life.stop()


class Keys(FrontEnd):
    """`run` at a terminal."""

    def _main(self, *words):
        return self._command("run", self.model, "--quiet", *words)

    def _replace_devices(self):
        super()._replace_devices()
        make = operator.Keyboard
        self._hands = Clock()

        def keyboard(life, **options):
            self.keyboard = make(life, clock=self._hands, **options)
            return self.keyboard

        self.patch.setattr(operator, "Keyboard", keyboard)

    def press(self, keys):
        self._hands.now += 1.0
        for key in keys:
            self._hands.now += 0.08
            self.keyboard.press(key.encode())

    def compose_arm(self):
        self.press("a")
        return lambda: None

    def stop(self):
        self.press(" dsa")  # as a frightened hand does

    def finish(self):
        self.press("q")


class Signals(Keys):
    """`run` with no terminal. Python handles signals on the main thread, which is the test's."""

    def send(self, number):
        with operator.obeying_signals(self.life):
            signal.raise_signal(number)

    def compose_arm(self):
        self.send(signal.SIGUSR1)
        return lambda: None

    def stop(self):
        self.send(signal.SIGUSR2)

    def finish(self):
        self.send(signal.SIGTERM)


class ServiceSignals(Signals):
    def _main(self, *words):
        return super()._main("--listen", "127.0.0.1:0", *words)

    def start_again(self):
        pass  # it does so itself


class Phones(FrontEnd):
    """`run --listen`. One phone arms, and another stops."""

    def _main(self, *words):
        return self._command("run", self.model, "--listen", "127.0.0.1:0", *words)

    def _connect(self):
        url = soon(lambda: self.url)
        self.phone = self.stack.enter_context(Client(url)).join()
        self.other = self.stack.enter_context(Client(url)).join()

    def _arm_message(self):
        return {"action": "arm", "stops": self.phone.state["stops"]}

    def compose_arm(self):
        self.phone.until(lambda state: state["play"])
        socket, message = self.phone.socket, json.dumps(self._arm_message())

        def arrive():
            """Behind the page's next request for a frame, which the console answers first."""
            if socket is self.phone.socket:
                self.phone.send("look", hidden=False, traces=False)
                self.other.look()
                self.phone.send_text(message)
                self.phone.state |= self.phone.receive().json()
                self.phone.look()

        return arrive

    def stop(self):
        self.other.send("stop")
        self.other.look()

    def reconnect(self):
        self.phone.leave()
        self.phone.join()
        self.other.look()

    def start_again(self):
        pass

    def close(self):
        for client in (self.phone, self.other) if self.url else ():
            client.leave()  # or the server would wait for their farewell
        super().close()


class ReleasedProgram(Phones):
    """A program written for a release's socket, whose Arm quotes nothing."""

    def _arm_message(self):
        return {"action": "arm"}


class LaptopConsole(Phones):
    arms_at_start = False

    def _main(self):
        words = "--model", self.model, "--out", "stdout", "--listen", "127.0.0.1:0"
        return self._command("console", *words)

    def _connect(self):
        super()._connect()
        self.phone.send("connect", board="cyton", port="", montage=EIGHT_CHANNELS)
        self.start_again()

    def start_again(self):
        soon(lambda: self.session.play is None)
        self.phone.send("start_play", activity="run")


FRONT_ENDS = [Python, Keys, Signals, ServiceSignals, Phones, ReleasedProgram, LaptopConsole]


@contextmanager
def made(kind, folder):
    """A front end that has not been started."""
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        front_end = kind(folder, stack, patch)
        try:
            yield front_end
        finally:
            front_end.close()


@contextmanager
def started(kind, folder, *words):
    """A front end whose loop is running."""
    with made(kind, folder) as front_end:
        front_end.start(*words)
        front_end.wait_for_loop()
        yield front_end
