"""What a balance feels, as time goes on: the sound's push as the disc warms, the drifts, the bumps and the noise."""

import cmath
import math

from ..world import World

WARMING = 30.0  # The disc's time constant, in seconds.
_DAMPING = 0.65
_SETTLING = 2.5  # The filter's natural frequency times its time constant `balance.response`.
_NOISE = 1.5e-8
_NOISE_TIME = -0.25 / math.log(0.8)  # Neighbours at 4 Hz are correlated by 0.8.
_EVAPORATION = -1.5e-9  # kg/s
_WANDER, _WANDER_PERIOD = 5e-8, 3600.0  # The water's density, and so the target's buoyancy, follows the room.
_HEATING = 5e-5  # The absorber swells: each second adds this much of the push to its buoyancy,
_HEAT_KEPT = 600.0  # which it loses with this time constant.
_BUMP = 2e-6
_STEP = 0.25


class Pan:
    """The load on a balance's pan, as time goes on.

    Change `push`, `sag`, `heat` or `weight` only after `advance` to the time of the change.
    """

    def __init__(self, world: World) -> None:
        self.push = 0.0  # Upward, in kg, from a cold disc.
        self.sag = 0.0  # The share of its output that a fully warm disc has lost.
        self.heat = 0.0  # The warmth that the drive leads to, from 0 to 1.
        self.weight = 0.0
        self.warmth = 0.0
        self._preload = world.state["balance.load"]
        self._sigma = _NOISE * world.noise * world.state["balance.noise"]
        self._rate = world.noise * world.state["bumps"] / 3600
        self._pole = _SETTLING / world.state["balance.response"] * complex(-_DAMPING, math.sqrt(1 - _DAMPING**2))
        self._random, self._bumps = world.random("balance noise"), world.random("bumps")
        self._time = self._noise_time = self._noise = self._swelling = 0.0
        self._state = 0j  # The filter's: its output is the real part.
        self._next_bump = self._wait_for_bump()

    def bump(self, size: float = _BUMP) -> None:
        self._state += 1j * size

    def weigh(self, time: float) -> float:
        self.advance(time)
        kept = math.exp(min(self._noise_time - time, 0) / _NOISE_TIME)
        self._noise = kept * self._noise + math.sqrt(1 - kept**2) * self._sigma * self._random.standard_normal()
        self._noise_time = time
        drift = _EVAPORATION * time + _WANDER * math.sin(2 * math.pi * time / _WANDER_PERIOD)
        return float(self._preload + self._state.real + drift + self._noise)

    def advance(self, time: float) -> None:
        while (left := time - self._time) > 1e-9:
            # The filter remembers seconds only, so all but the end of a long wait is one step.
            step = min(left - 20 if left > 21 else _STEP, left, max(self._next_bump - self._time, 1e-6))
            self._step(step)
            if self._time >= self._next_bump:
                self.bump(_BUMP * self._bumps.uniform(0.3, 2) * self._bumps.choice((-1, 1)))
                self._next_bump += self._wait_for_bump()

    def _step(self, step: float) -> None:
        before, swollen = self.warmth, self._swelling
        self.warmth = self.heat + (before - self.heat) * math.exp(-step / WARMING)
        push = self.push * (1 - self.sag * (before + self.warmth) / 2)
        limit = _HEATING * _HEAT_KEPT * push
        self._swelling = limit + (swollen - limit) * math.exp(-step / _HEAT_KEPT)
        load = self.weight - push - (swollen + self._swelling) / 2
        rest = load * complex(1, self._pole.real / self._pole.imag)
        self._state = rest + (self._state - rest) * cmath.exp(self._pole * step)
        self._time += step

    def _wait_for_bump(self) -> float:
        return float(self._bumps.exponential(1 / self._rate)) if self._rate else math.inf
