"""A simulated person: rhythms that drop opposite the imagined hand, in realistic noise."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.signal import butter, freqz, lfilter

from mupilot_edge import REST, Cue, MupilotError, Recording
from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.wiring import RECOMMENDED
from mupilot_edge.choice.question import Prompt
from mupilot_edge.form import MAX_RATE_HZ, hop_length
from mupilot_trainer.simulator.scalp import locate, pick_up

MOTOR_AREAS = {"left": "C4", "right": "C3", "feet": "Cz"}
MOVEMENTS = {"left": ["left"], "right": ["right"], "feet": ["feet"], "hands": ["left", "right"]}
MU_UV, BETA_UV, ALPHA_UV = 8.0, 4.0, 6.0  # all amplitudes are RMS unless they say peak
BACKGROUND_UV, SENSOR_UV = 5.0, 1.0
BACKGROUND_SITES = (
    *("Fpz", "F3", "Fz", "F4", "FC5", "FC1", "FC2", "FC6", "T7", "C3"),
    *("Cz", "C4", "T8", "CP5", "CP1", "CP2", "CP6", "P3", "Pz", "P4"),
)
SPREAD_M = 0.03
FADE_S = 0.25  # how fast a rhythm follows the intent
OFFSET_UV = 20_000.0
MAINS_HZ, MAINS_PEAK_UV = 50.0, 8.0
BLINK_EVERY_S, BLINK_S, BLINK_PEAK_UV, BLINK_SPREAD_M = 5.0, 0.3, 200.0, 0.05
LOWEST_RATE_HZ = 64.0  # beta must lie below half the rate
CAP_SHIFT_M, GAIN_SPREAD = 0.004, 0.12  # how one day differs from another

# As weak as PhysioNet's median person, by the figures of benchmarks/choices.py.
WEAK: Mapping[str, Any] = {"skill": 0.24, "spill": 0.5, "unsteadiness": 0.5}
PEOPLE: Mapping[str, Mapping[str, Any]] = {"weak": WEAK, "strong": {}}


class _Noise:
    """Endless filtered noise of unit power, [n, count]."""

    def __init__(
        self, b: Array, a: Array, count: int, random: np.random.Generator, rate: float
    ) -> None:
        gain = np.sqrt(np.mean(np.abs(freqz(b, a, 1 << 14)[1]) ** 2))
        self._b, self._a, self._random = b / gain, a, random
        self._state = np.zeros((len(a) - 1, count))
        self.take(round(2 * rate))  # past the filter's start

    def take(self, count: int) -> Array:
        white = self._random.standard_normal((count, self._state.shape[1]))
        coloured, self._state = lfilter(self._b, self._a, white, axis=0, zi=self._state)
        return coloured


def _one_over_f(rate: float) -> tuple[Array, Array]:
    """Poles and zeros that alternate up the spectrum give a slope of 3 dB an octave."""
    corners = np.exp(-2 * np.pi * 0.5 * 2.0 ** np.arange(8) / rate)
    return np.poly(corners[1::2]), np.poly(corners[::2])


class SimulatedPerson:
    """A source for CytonEmulator or ReplayBoard. Set `intent` at any time, from any thread.

    `skill` is the share of its amplitude that a rhythm loses. At 0 nothing can be decoded; the
    default is a far better pilot than most people are, and `**WEAK` is an ordinary one. `spill` is
    how much of that loss spreads to the other motor areas, and `unsteadiness` how much the skill
    varies from one try to the next. `seed` chooses the person. Each `day` but 0 moves the cap and
    changes the electrodes' gains.
    """

    def __init__(
        self,
        channels: Sequence[str] = RECOMMENDED[8],
        rate: float = 250.0,
        *,
        seed: int = 0,
        skill: float = 0.75,
        spill: float = 0.0,
        unsteadiness: float = 0.0,
        day: int = 0,
    ) -> None:
        if not (channels and LOWEST_RATE_HZ <= rate <= MAX_RATE_HZ and 0 <= skill <= 1):
            raise MupilotError(
                f"cannot simulate {len(channels)} channels at {rate:g} Hz with a skill of "
                f"{skill:g}: give a channel or more, {LOWEST_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz "
                "and a skill from 0 to 1"
            )
        self.channels, self.rate = tuple(channels), float(rate)
        self._skill, self._spill, self._unsteadiness = skill, spill, unsteadiness
        self._intent = self._acted_on = REST
        self._today = today = np.random.default_rng([seed, day, 1])
        self._random = random = np.random.default_rng(seed)
        electrodes, areas = locate(self.channels), len(MOTOR_AREAS)
        gains = np.ones(len(channels))
        if day:
            electrodes = electrodes + today.normal(0, CAP_SHIFT_M, 3)
            gains = today.lognormal(0, GAIN_SPREAD, len(channels))

        def weights(sites: Sequence[str], spread_m: float = SPREAD_M) -> Array:
            shifted = locate(sites) + random.normal(0, 0.003, (len(sites), 3))
            return gains * pick_up(shifted, electrodes, spread_m)

        def rhythm(centre: float, half_width: float, count: int) -> _Noise:
            band = (centre - half_width, centre + half_width)
            b, a = butter(2, band, "band", fs=rate)
            return _Noise(b, a, count, random, rate)

        self._motor_weights = weights(list(MOTOR_AREAS.values()))
        self._mu = rhythm(random.uniform(10, 11.5), 1.5, areas)
        self._beta = rhythm(random.uniform(19, 23), 4.0, areas)
        self._idle = [
            (rhythm(random.uniform(9, 10.5), 1.0, 2), ALPHA_UV * weights(["PO3", "PO4"])),
            (
                _Noise(*_one_over_f(rate), len(BACKGROUND_SITES), random, rate),
                BACKGROUND_UV * weights(BACKGROUND_SITES),
            ),
        ]
        self._blink_weights = BLINK_PEAK_UV * weights(["Fpz"], BLINK_SPREAD_M)[0]
        self._offsets = OFFSET_UV * random.standard_normal(len(channels)).clip(-3, 3)
        self._hum = MAINS_PEAK_UV * random.uniform(0.5, 1.5, len(channels))
        if day:  # the head is the same, and all that it does from here on is new
            random.bit_generator.state = np.random.default_rng([seed, day, 2]).bit_generator.state
        self._levels, self._targets = np.ones(areas), np.ones(areas)
        self._blink_at = random.exponential(BLINK_EVERY_S)
        self._made = 0
        self._ready: Samples = np.empty((0, len(channels)))

    @property
    def intent(self) -> str:
        """left, right, feet, hands (both) or rest."""
        return self._intent

    @intent.setter
    def intent(self, label: str) -> None:
        if label != REST and label not in MOVEMENTS:
            raise MupilotError(
                f"the simulated person cannot imagine {label!r}: "
                f"choose {', '.join(MOVEMENTS)} or {REST}"
            )
        self._intent = label

    def follow(self, prompt: Prompt | None, wanted: str | None) -> None:
        """Imagine what a prompt's cue gives the `wanted` option, and otherwise rest."""
        if prompt is None or wanted is None or prompt.phase != "imagine":
            self.intent = REST
        else:
            self.intent = prompt.imagine.get(wanted, REST)

    def take(self, count: int) -> Samples:
        """The next [count, channels] microvolts. Any chunking gives the same signal."""
        if (missing := count - len(self._ready)) > 0:
            blocks = range(-(-missing // hop_length(self.rate)))
            self._ready = np.concatenate([self._ready, *(self._next_block() for _ in blocks)])
        samples, self._ready = self._ready[:count], self._ready[count:]
        return samples

    def perform(self, cues: Sequence[Cue], seconds: float | None = None) -> Recording:
        """A run in which the person follows these cues; by default until 2 s after the last."""
        if seconds is None:
            seconds = max((cue.onset + cue.duration for cue in cues), default=0.0) + 2
        samples = CuedPerson(self, cues, seconds).take(round(seconds * self.rate))
        return Recording(
            samples, self.rate, self.channels, cues, name="simulated run", simulated=True
        )

    def _next_block(self) -> Samples:
        count = hop_length(self.rate)
        times = (self._made + np.arange(count)) / self.rate
        self._made += count
        if (intent := self._intent) != self._acted_on:
            self._acted_on, self._targets = intent, self._levels_for(intent)
        targets = self._targets
        fading = np.exp(-np.arange(1, count + 1) / (FADE_S * self.rate))
        levels = targets + np.outer(fading, self._levels - targets)
        self._levels = levels[-1]
        rhythms = MU_UV * self._mu.take(count) + BETA_UV * self._beta.take(count)
        block = (levels * rhythms) @ self._motor_weights + self._offsets
        for noise, weights in self._idle:
            block += noise.take(count) @ weights
        block += SENSOR_UV * self._random.standard_normal(block.shape)
        block += np.outer(np.sin(2 * np.pi * MAINS_HZ * times), self._hum)
        return block + np.outer(self._blink(times), self._blink_weights)

    def _levels_for(self, intent: str) -> Array:
        """The share of each area's rhythm that is left during one try."""
        if intent == REST:
            return np.ones(len(MOTOR_AREAS))
        drop = np.array([1 if area in MOVEMENTS[intent] else self._spill for area in MOTOR_AREAS])
        effort = np.clip(self._skill * self._today.normal(1, self._unsteadiness), 0, 1)
        return 1 - effort * drop

    def _blink(self, times: Array) -> Array:
        if times[0] > self._blink_at + BLINK_S:
            self._blink_at = times[0] + self._random.exponential(BLINK_EVERY_S)
        return np.sin(np.pi * np.clip((times - self._blink_at) / BLINK_S, 0, 1)) ** 2


class CuedPerson:
    """A source that lasts `seconds`: the person follows the cues, and rests between them."""

    def __init__(self, person: SimulatedPerson, cues: Sequence[Cue], seconds: float) -> None:
        self.rate, self.channels = person.rate, person.channels
        self._person, self._position = person, 0
        self._script = np.full(round(seconds * self.rate), REST, dtype=object)
        for onset, duration, label in cues:
            self._script[round(onset * self.rate) : round((onset + duration) * self.rate)] = label

    def take(self, count: int) -> Samples:
        """The next [count, channels] microvolts, as the person follows the cues."""
        script = self._script[self._position : self._position + count]
        self._position += len(script)
        parts = [np.empty((0, len(self.channels)))]
        for part in np.split(script, np.flatnonzero(script[1:] != script[:-1]) + 1):
            self._person.intent = part[0] if len(part) else REST
            parts.append(self._person.take(len(part)))
        return np.concatenate(parts)
