"""One live loop, from its start to its end, and the tab that answers for it."""

import math
import time
from collections import deque

import numpy as np

from mupilot_edge.base.arrays import Samples
from mupilot_edge.boards import Board
from mupilot_edge.choice.question import Answer
from mupilot_edge.console.activities.base import Activity
from mupilot_edge.console.replay import SimulatedBoard
from mupilot_edge.console.tab import BrowserTab
from mupilot_edge.console.wishes import Wishes
from mupilot_edge.live import Event, LifeCycle
from mupilot_edge.live.audience import Screen
from mupilot_edge.live.calibration.board_reader import SILENCE_S, SILENT
from mupilot_edge.live.operator import PRESS_WAIT_S
from mupilot_edge.live.parts import Parts
from mupilot_edge.live.status import RESUMED, Timing
from mupilot_edge.model import Model
from mupilot_edge.rating.thresholds import with_sensitivity
from mupilot_edge.safety.gate import State
from mupilot_edge.safety.motors import unfitness

PAGE_SILENCE_S = 1.0  # a page asks twenty times a second; Wi-Fi can hold it up for half of one
HOP_MARGIN_S = 0.003  # for a hop that comes a little late
EVENTS_KEPT = 8
BLOCKS_KEPT = 256


class Play:
    """The loop never calls the server: it leaves a status and a few events, to be fetched.

    It makes the activity's loop for an open board. `life` opens, runs, arms and stops that loop.
    `tab` is the one that started it, and `tabs` are all that are open, which may show its prompts.
    """

    def __init__(
        self,
        life: LifeCycle,
        activity: Activity,
        model: Model,
        board: Board,
        tab: BrowserTab | None,
        tabs: set[BrowserTab],
    ) -> None:
        self._life = life
        self._tabs = tabs
        self.activity = activity
        self.started = time.time()
        self.owner = tab  # the tab that started it, or that last asked to arm it
        self.events: deque[tuple[int, Event]] = deque(maxlen=EVENTS_KEPT)  # numbered from 1
        self._blocks: deque[Samples] = deque(maxlen=BLOCKS_KEPT)  # for the electrode check
        self.wishes = Wishes(activity)
        self.thresholds = model.accumulator.thresholds
        self._hopped_at = 0.0
        self._board = board
        self._lost = board.lost_packets
        self._asked_at = -math.inf
        self._armed_by: BrowserTab | None = None
        self.loop = activity.make_loop(model, board, [self._plug])
        self.parts = self.loop.parts
        self.unfit = bool(self.parts.motors and unfitness(model, self.loop.profile))
        self.loop.on_samples = self._blocks.append
        self._also_on_hop = self.loop.on_hop
        self.loop.on_hop = self._note_hop

    def arm(self, tab: BrowserTab, stops_seen: int) -> None:
        """Ask to be armed, with `tab` to answer for it. `stops_seen` is as for `LifeCycle.arm`."""
        self.owner = tab
        if self.loop.status.state is State.ARMED:
            if self._armed_by:
                self._armed_by = tab
            return
        # A request to a loop that has yet to start does not age until its first hop.
        self._asked_at = time.monotonic() if self._hopped_at else math.inf
        self._life.arm(PRESS_WAIT_S, stops_seen)

    @property
    def trouble(self) -> str | None:
        """Why no samples reach the running loop, if none do."""
        silent = self.loop.running and time.monotonic() - self._hopped_at > SILENCE_S
        return SILENT if silent and self._hopped_at else None

    def set_sensitivity(self, sensitivity: float) -> None:
        """As `Loop.set_sensitivity`, and move the marks on the page's bars."""
        self.loop.set_sensitivity(sensitivity)
        self.thresholds = with_sensitivity(self.loop.model, sensitivity).accumulator.thresholds

    def seconds_to_lull(self) -> float:
        """Until the loop's next hop should be over."""
        model = self.loop.model
        return (self._hopped_at + HOP_MARGIN_S - time.monotonic()) % (model.hop / model.rate)

    def take_samples(self) -> tuple[Samples, float] | None:
        """Those that the loop has read since the last call, and how many it lost."""
        blocks = [self._blocks.popleft() for _ in range(len(self._blocks))]
        before = self._lost
        self._lost = self._board.lost_packets
        if not blocks:
            return None
        in_step = len(blocks) < BLOCKS_KEPT  # or the loss is spread over samples that are gone
        lost = (self._lost - before) / self._board.packets_per_sample
        return np.concatenate(blocks), lost if in_step else 0.0

    def stop_if_armed_by(self, tab: BrowserTab, reason: str) -> None:
        """Stop, if this tab armed the loop or is asking to."""
        if tab in (self._armed_by, self._asker()):
            self._life.stop(reason)

    def _plug(self, parts: Parts) -> None:
        parts.listeners.append(self._hear)
        parts.interlocks.append(self._armer_gone)
        parts.screens.append(Screen(self._is_on_show, self._is_being_said))

    def _prompting_tabs(self) -> list[BrowserTab]:
        tabs = self._tabs.copy()  # the server's thread changes the set
        return [tab for tab in tabs if tab.shows_prompts and not tab.absence(PAGE_SILENCE_S)]

    def _is_on_show(self) -> bool:
        return bool(self._prompting_tabs())

    def _is_being_said(self) -> bool:
        return any(tab.speaking for tab in self._prompting_tabs())

    def _note_hop(self, timing: Timing) -> None:
        self._hopped_at = time.monotonic()
        if self._asked_at == math.inf:
            self._asked_at = self._hopped_at
        if self._also_on_hop:
            self._also_on_hop(timing)

    def _hear(self, event: Event) -> None:
        if event.message is None:
            self.events.append((self.events[-1][0] + 1 if self.events else 1, event))
        # A page that armed it goes on answering for it through a stop that the rider can undo.
        if event.kind == "armed" and event.text != RESUMED:
            self._armed_by = self._asker()
            self._asked_at = -math.inf  # the next arming may come from the chair's own button
        elif event.kind == "stopped" and not self.loop.status.resumable:
            self._armed_by = None
        elif isinstance(event.message, Answer):
            self.wishes.answered(event.message)
        if isinstance(self._board, SimulatedBoard) and self.loop.profile.prompted:
            prompt = self.loop.status.prompt
            self._board.person.follow(prompt, prompt and self.wishes.option_in(prompt.question))

    def _asker(self) -> BrowserTab | None:
        """None if the arming came from a button or a signal, which no tab answers for."""
        return self.owner if time.monotonic() - self._asked_at < 2 * PRESS_WAIT_S else None

    def _armer_gone(self) -> str | None:
        """Asked on the loop's thread, so it works even if the server hangs."""
        tab = self._asker() if self.loop.status.arming else self._armed_by
        absence = tab.absence(PAGE_SILENCE_S) if tab else None
        return absence and f"the page that armed it {absence}"
