"""The base of virtual oscilloscopes: what their inputs and their trigger do, whatever their commands are."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from ...schema.equipment import Oscilloscope
from ..world import World
from .virtual import CommandError, ScpiInstrument, keyword, number

Volts = NDArray[np.float64]
_LIMITED_BANDWIDTH = 20e6
_AUTO_WAIT = 0.1  # After so long, the auto mode sweeps with no trigger.
_ARMING = 0.03
_ZOOM = 10

# Each setting's key in `values`: as it is for a true trace, and as `disturb` leaves it.
_PANEL: dict[str, tuple[Any, Any]] = {
    "trigger": (1, 1),  # A channel's number, "EXT" or "LINE".
    "trigger_type": ("EDGE", "PULSE"),
    "trigger_coupling": ("DC", "AC"),
    "trigger_mode": ("NORM", "AUTO"),
    "slope": ("RISING", "FALLING"),
    "level": (1.0, 80.0),
    "probeEXT": (1, 10),
    "mode": ("SAMPLE", "PEAK"),
    "view": ("MAIN", "XY"),
    "zoom": (0, 1),
}
_CHANNEL: dict[str, tuple[Any, Any]] = {
    "shown": (1, 0),
    "probe": (1, 10),
    "scale": (0.1, 0.01),  # Volts a division at the socket, before the probe factor.
    "offset": (0.0, 3.0),  # Volts at the socket, which are added.
    "position": (0.0, 4.0),  # Divisions, which are added.
    "inverted": (0, 1),
    "coupling": ("DC", "AC"),
    "limited": (0, 1),
    "impedance": (1e6, 50),
    "skew": (0.0, 2e-8),
}


class Inputs(Protocol):
    """The signals that are plugged into an oscilloscope."""

    def trigger_period(self, channel: Any) -> float | None:
        """Give the seconds between the edges on a channel, or on "EXT", or None if there are none."""

    def volts(self, channel: int, times: Volts) -> Volts: ...
    def noise(self, channel: int) -> float: ...


def nearest(steps: Sequence[float]) -> Callable[[str], float]:
    return lambda argument: min(steps, key=lambda step: abs(math.log(step / float(argument))))


def ladder(low: float, high: float, mantissas: Sequence[float] = (1, 2, 5)) -> list[float]:
    """Give a knob's steps from `low` to `high`."""
    return [m * 10.0**e for e in range(-12, 11) for m in mantissas if low * 0.999 < m * 10.0**e < high * 1.001]


def switch(on: Any = 1, off: Any = 0) -> dict[str, Any]:
    """Give the keywords of a setting that answers ON or OFF, and starts off."""
    return {"OFF": off, "ON": on}


def block(data: bytes, digits: int = 0) -> bytes:
    """Give data as an IEEE 488.2 block, whose length has at least so many digits."""
    length = str(len(data)).zfill(digits)
    return f"#{len(length)}{length}".encode() + data


class VirtualOscilloscope(ScpiInstrument):
    """The base of a virtual oscilloscope, with the hidden errors of its gains and its timebase, and its noise.

    A subclass declares its commands for the settings in `values`, takes a sweep with `acquire`, and reads it with
    `digitise`. A setting for which it declares no command stays as it is for a true trace. It is the model that the
    profile names, if `model_pattern` finds one there.
    """

    usual_model: ClassVar[str] = ""
    usual_model_with_ext: ClassVar[str] = ""  # Where the usual one has no external trigger input.
    model_pattern: ClassVar[str] = "(?!)"
    jitters: ClassVar[bool] = False  # Whether its samples fall up to half an interval from where it says they do.
    no_waveform: ClassVar[tuple[int, str]] = (-230, "Data corrupt or stale")
    physics: Inputs

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        named = re.search(self.model_pattern, described.model.upper())
        usual = self.usual_model_with_ext if described.trigger_channel == "EXT" else ""
        self.model = named[0] if named else usual or self.usual_model
        self.channels = range(1, self.channel_count() + 1)
        self.captured: dict[str, Any] = {}  # The settings at the last sweep.
        self._random, self._jitter = world.random("scope noise"), world.random("scope jitter")
        self._gains = {n: 1 + world.error(f"scope gain {n}", described.gain) for n in range(1, 5)}
        self._rate = 1 + world.error("scope timebase", described.timebase)
        self._cables: Mapping[Any, int] = described.probes
        self._level = described.trigger_level
        self._records: dict[Any, Any] = {}
        self._panel = _PANEL | {f"{key}{n}": states for key, states in _CHANNEL.items() for n in self.channels}
        self._panel["trigger"] = (1, 2 if described.trigger_channel == 1 else 1)
        self.values |= {key: true for key, (true, _) in self._panel.items()}
        self.adjustable: set[str] = set()

    def channel_count(self) -> int:
        """Give 4, unless it has a model whose number ends in another digit."""
        digits = re.search(r"\d+", self.model)
        return 2 if digits and not digits[0].endswith("4") else 4

    def setting(self, command: str, key: str, start: Any, read: Callable[[str], Any], form: str = "{}") -> None:
        super().setting(command, key, start, read, form)
        self.adjustable.add(key)

    def choice(self, command: str, key: str, words: Mapping[str, Any]) -> None:
        """Declare a setting by its keywords, and the value of each. It starts as the first."""
        meanings = {re.sub("[a-z]", "", word): value for word, value in words.items()}
        read, order = keyword(*words), list(meanings)

        def choose(argument: str) -> Any:
            word = read(argument)
            order.insert(0, order.pop(order.index(word)))  # Of two words for one value, it answers with the last set.
            return meanings[word]

        self.setting(command, key, meanings[order[0]], choose)
        self.on(f"{command}?", lambda _: next(word for word in order if meanings[word] == self.values[key]))

    def probed(self, command: str, key: str, channel: int, read: Callable[[str], float], form: str = "{:.6E}") -> None:
        """Declare a channel's scale or offset. `read` sees volts at the socket, and the wire those at the probe."""
        key, probe = f"{key}{channel}", f"probe{channel}"
        self.setting(command, key, self.values[key], lambda argument: read(str(float(argument) / self.values[probe])))
        self.on(f"{command}?", lambda _: form.format(self.values[key] * self.values[probe]))

    def declare_timebase(self, scale: str, delay: str, form: str = "{:.6E}") -> None:
        """Declare the seconds a division, in steps of 1, 2 and 5, and the time at the middle of the screen."""
        self.setting(scale, "timebase", 1e-6, nearest(ladder(1e-9, 50)), form)
        self.setting(delay, "delay", 0.0, number(-500, 500), form)

    def disturb(self) -> None:
        self.values |= {key: wrong for key, (_, wrong) in self._panel.items() if key in self.adjustable}
        super().disturb()

    def acquire(self, span: float, sweeps: int = 1) -> bool:
        """Take sweeps of `span` seconds, and tell whether it could. With no trigger, only the auto mode does."""
        period = self._trigger_period()
        if period is None and self.values["trigger_mode"] != "AUTO":
            return False
        self.world.clock.charge(sweeps * max(period or _AUTO_WAIT, span))
        late = 0.0
        if period is None or self.values["view"] != "MAIN":
            late = self._jitter.uniform(0, _AUTO_WAIT)
        elif self.values["slope"] != "RISING":
            late = period / 2
        jitter = self._jitter.uniform(-0.5, 0.5) * self.world.noise if self.jitters else 0.0
        # Channels are digitised when they are asked for, so the bench's clock has moved on between them.
        self._records, self.captured = {}, {**self.values, "sweeps": sweeps, "late": late, "jitter": jitter}
        return True

    def sweep(self, channel: int) -> dict[str, Any]:
        """Give the settings of the last sweep, or refuse a channel that has none."""
        if not self.captured.get(f"shown{channel}") or not self.values[f"shown{channel}"]:
            raise CommandError(*self.no_waveform)
        return self.captured

    def digitise(
        self, channel: int, t0: float, dt: float, count: int, per_division: float = 25, rail: int = 127
    ) -> NDArray[np.int32]:
        """Give signed codes of the last sweep. Asked again, it gives the same."""
        if (key := (channel, t0, dt, count, per_division)) not in self._records:
            # Its own noise is half the step of an 8-bit converter.
            levels = self.levels(channel, self.signal(channel, t0, dt, count), per_division, per_division / 50)
            self._records[key] = np.clip(np.rint(levels), -rail, rail).astype(np.int32)
        codes: NDArray[np.int32] = self._records[key]
        return codes

    def signal(self, channel: int, t0: float, dt: float, count: int, first: int = 0) -> Volts:
        """Give the volts at the probe's tip, as the channel's settings at the last sweep spoil them."""
        v, times = self.sweep(channel), t0 + dt * np.arange(first, first + count)
        if v["zoom"]:
            times = times.mean() + (times - times.mean()) / _ZOOM
        volts = self.physics.volts(channel, (times + v["late"] + v[f"skew{channel}"] + v["jitter"] * dt) * self._rate)
        if v[f"limited{channel}"]:
            response = 1 / (1 + 1j * np.fft.rfftfreq(count, dt) / _LIMITED_BANDWIDTH)
            volts = np.fft.irfft(np.fft.rfft(volts) * response, count)
        if v[f"coupling{channel}"] != "DC":
            volts = volts - volts.mean()
        if v["mode"] == "PEAK":  # Pairs of the least and the greatest.
            volts = np.concatenate([np.sort(volts[: count // 2 * 2].reshape(-1, 2)).ravel(), volts[count // 2 * 2 :]])
        # Whatever drives it is taken to be a source of 50 ohms.
        return volts * (-1 if v[f"inverted{channel}"] else 1) * (0.5 if v[f"impedance{channel}"] == 50 else 1)

    def levels(self, channel: int, volts: Volts, per_division: float, own_noise: float) -> Volts:
        """Give a signal in codes before they are rounded or clipped, with its noise and `own_noise` codes more."""
        v, scale = self.captured, self.captured[f"scale{channel}"]
        per_volt = self._gains[channel] / self._cables.get(channel, 1) * per_division / scale
        levels: Volts = per_volt * volts + per_division * (v[f"position{channel}"] + v[f"offset{channel}"] / scale)
        if self.world.noise:
            sigma = math.hypot(own_noise, per_volt * self.physics.noise(channel)) / math.sqrt(v["sweeps"])
            levels += sigma * self._random.standard_normal(len(levels))
        return levels

    def trigger_level(self) -> float:
        """Give the level that is set, which includes the probe factor of the trigger's source."""
        return float(self.values["level"])

    def _trigger_period(self) -> float | None:
        v, source = self.values, self.values["trigger"]
        if source == "LINE" or v["trigger_type"] != "EDGE" or v["trigger_coupling"] != "DC":
            return None
        level = self.trigger_level() / v[f"probe{source}"] * self._cables.get(source, 1)
        # The profile's level is taken to suit the sync pulse, and one far from it to miss.
        return self.physics.trigger_period(source) if math.isclose(level, self._level, rel_tol=0.25) else None


class SlowToArm(VirtualOscilloscope):
    """A virtual oscilloscope that, for a moment after it is armed, still says that its last sweep has finished."""

    divisions = 10
    jitters = True

    def __init__(self, described: Oscilloscope, world: World) -> None:
        super().__init__(described, world)
        self.running = True
        self._armed_at = math.inf
        self._triggered = False

    def run(self, _: str = "") -> None:
        self.running, self._armed_at = True, math.inf

    def stop(self, _: str = "") -> None:
        self.running, self._armed_at = False, math.inf

    def single(self, _: str = "") -> None:
        self.values["trigger_mode"] = "NORM"
        self.running, self._armed_at, self._triggered = False, self.world.clock.now() + _ARMING, False

    def status(self, stopped: str, waiting: str, triggered: str) -> str:
        """Give the word for its state. An armed sweep is taken as this is asked."""
        if self.running:
            return waiting
        if self.world.clock.now() < self._armed_at or self._triggered:
            return stopped
        self._triggered = self.acquire(self.divisions * self.values["timebase"])
        return triggered if self._triggered else waiting
