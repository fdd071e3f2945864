"""The contract of the oscilloscope role."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..devices.roles import Acquisition, Oscilloscope, Trace
from ..errors import InstrumentError, SonocalError
from ..schema import equipment
from ..simulator.world import World
from ..units import show
from .contract import require
from .rig import ideal_world, rig

Volts = NDArray[np.float64]
_PERIOD = 0.01
_CHANNELS = (1, 2)
_RANGE = 1.5  # It holds the trigger's level, should the trigger be on one of those channels.
_TOLERANCE = 0.015  # Of a range. An 8-bit converter rounds by 0.005.
_COARSEST = 12.5e-9  # Four samples in a cycle of 20 MHz, which is the least that analysis accepts.
_WINDOWS = ((0.0, 3e-6), (497.3e-6, 3e-6), (61e-6, 10e-6), (-20e-6, 130e-6), (0.4e-3, 3e-3))


@dataclass
class _Signals:
    """A burst of 50 cycles in the middle of a window, on a steady voltage. Each channel's differs in sign and size."""

    trigger: int | str
    start: float = 0.0
    duration: float = 10e-6
    peak: float = 1.0
    rms_noise: float = 0.0

    def trigger_period(self, channel: int | str) -> float | None:
        return _PERIOD if channel == self.trigger else None

    def noise(self, channel: int) -> float:
        return self.rms_noise

    def volts(self, channel: int, times: Volts) -> Volts:
        x = (times - self.start) / self.duration - 0.5
        burst = np.exp(-((5 * x) ** 2)) * np.sin(2 * np.pi * 50 * x + channel)
        return np.asarray(self.peak * (-0.8) ** (channel - 1) * (0.2 + 0.8 * burst))


def check_oscilloscope(driver: str, **entry: Any) -> None:
    """Check a driver against its virtual instrument, whose front panel starts disturbed. Raise AssertionError if unfit.

    `entry` holds any other keys of a profile's `[scope]`, such as `model`, `options` or `trigger_channel`, which is 2
    unless it is given.
    """
    entry = {"driver": driver, "address": "contract", "gain": {"u": "0 %"}, "trigger_channel": 2, **entry}
    for name, check, changes, world in (
        ("volts and times", _windows, {}, ideal_world()),
        ("a 10x probe", _windows, {"probes": {1: 10}}, ideal_world()),
        ("clipping", _clipping, {}, ideal_world()),
        ("averaging", _averaging, {}, World(1, "contract", {})),
        ("long records", _long_records, {}, ideal_world()),
        ("no trigger", _no_trigger, {}, ideal_world()),
    ):
        described = equipment.Oscilloscope.model_validate(entry | changes)
        signals = _Signals(described.trigger_channel)
        with _checking(driver, name), rig(described, Oscilloscope, world, signals) as made:
            check(made.device, signals)


@contextmanager
def _checking(driver: str, name: str) -> Iterator[None]:
    try:
        yield
    except (AssertionError, SonocalError) as error:
        raise AssertionError(f'The driver "{driver}" fails the check of {name}: {error}') from error


def _capture(scope: Any, signals: _Signals, **changes: Any) -> dict[int, Trace]:
    window = Acquisition(dict.fromkeys(_CHANNELS, _RANGE), signals.start, signals.duration, period=_PERIOD)
    scope.set(replace(window, **changes)).wait()
    scope.trigger().wait()
    return dict(scope.traces)


def _departure(trace: Trace, channel: int, signals: _Signals) -> Volts:
    return trace.volts - signals.volts(channel, trace.t0 + trace.dt * np.arange(len(trace.codes)))


def _require_true(scope: Any, signals: _Signals, **changes: Any) -> Trace:
    """Capture, check each trace against its signal, and give the first."""
    traces = _capture(scope, signals, **changes)
    require(set(traces) == set(_CHANNELS), f"it was set to channels {_CHANNELS}, and gave {tuple(traces)}.")
    for channel, trace in traces.items():
        where = f"on channel {channel}, for {show(signals.duration, 's')} from {show(signals.start, 's')},"
        late, span = trace.t0 - signals.start, len(trace.codes) * trace.dt
        require(
            abs(late) <= 0.01 * span and late + span >= 0.99 * signals.duration,
            f"{where} the record lasts {show(span, 's')} from {show(trace.t0, 's')}.",
        )
        require(np.issubdtype(trace.codes.dtype, np.signedinteger), f"{where} the codes are not signed integers.")
        require(not trace.clipped, f"{where} a signal within the range is marked as clipped.")
        worst = float(np.abs(_departure(trace, channel, signals)).max())
        require(
            worst <= _TOLERANCE * scope.range_for(channel, _RANGE),
            f"{where} the trace is up to {show(worst, 'V', 2)} from a signal of {show(signals.peak, 'V')}. Its scale, "
            "its sign or its times are wrong, or a setting of the front panel was left as it was found.",
        )
    return traces[_CHANNELS[0]]


def _windows(scope: Any, signals: _Signals) -> None:
    kinds = set()
    for (signals.start, signals.duration), averages in zip(_WINDOWS, (1, 16, 1, 16, 1), strict=True):
        trace = _require_true(scope, signals, averages=averages)
        kinds.add(f"{len(trace.codes)} of {trace.codes.dtype}")
        require(
            signals.duration > 10e-6 or trace.dt <= _COARSEST,
            f"in a window of {show(signals.duration, 's')} it samples every {show(trace.dt, 's')}, too few for 20 MHz.",
        )
    require(len(kinds) == 1, f"the catalog needs records of one length and type, and it gave {sorted(kinds)}.")
    if hasattr(scope, "describe"):
        shapes = {key: list(np.shape(reading["value"])) for key, reading in scope.read().items()}
        described = {key: list(data["shape"]) for key, data in scope.describe().items()}
        require(shapes == described, f"it reads {shapes}, but describes {described}.")


def _clipping(scope: Any, signals: _Signals) -> None:
    held = scope.range_for(1, _RANGE)
    require(held >= _RANGE and scope.range_for(1, held) == held, f"its range for {_RANGE} V is {held} V.")
    for averages in (1, 16):
        signals.peak = 0.95 * held
        trace = _require_true(scope, signals, averages=averages)
        peak = trace.largest_code * trace.scale
        require(
            abs(peak / signals.peak - 1) < 0.05,
            f"largest_code * scale is {show(peak, 'V', 3)} for a peak of {show(signals.peak, 'V', 3)}.",
        )
        # The signal's peak is two thirds larger than its trough, so it clips on one side only.
        for signals.peak in (1.5 * held, -1.5 * held):
            clipped = _capture(scope, signals, averages=averages)[1].clipped
            require(clipped, f"{show(signals.peak, 'V')} on its {show(held, 'V')} range is not marked as clipped.")


def _averaging(scope: Any, signals: _Signals) -> None:
    # A slow burst, on which the trigger's jitter does not show.
    signals.duration, signals.peak, signals.rms_noise = 1e-3, 0.3, 0.12 * scope.range_for(1, _RANGE)
    for averages in (1, 16, 64, 128):
        noise = float(_departure(_capture(scope, signals, averages=averages)[1], 1, signals).std())
        expected = signals.rms_noise / averages**0.5
        require(
            0.8 < noise / expected < 1.2,
            f"{averages} sweeps leave {show(noise, 'V', 2)} of noise, where {show(expected, 'V', 2)} is due.",
        )


def _long_records(scope: Any, signals: _Signals) -> None:
    if not hasattr(scope, "record_for"):
        return
    for points, signals.duration in ((10_000, 0.02), (10_000, 0.3), (50_000, 0.0093), (100_000, 0.11)):
        length, dt = scope.record_for(signals.duration, points)
        trace = _require_true(scope, signals, points=points, high_resolution=True)
        require(
            len(trace.codes) == length >= points and trace.dt <= dt * (1 + 1e-6),
            f"asked for {points} points it promised {length}, at most {show(dt, 's')} apart, and gave "
            f"{len(trace.codes)}, {show(trace.dt, 's')} apart.",
        )


def _no_trigger(scope: Any, signals: _Signals) -> None:
    for averages in (1, 16):
        _require_true(scope, signals, averages=averages)
        cable, signals.trigger, said = signals.trigger, "nowhere", "it gave a trace"
        try:
            _capture(scope, signals, averages=averages)
        except InstrumentError as error:
            said = f'it said "{error}"'
        require("no trigger" in said, f'with no trigger {said}. It must fail, and say "no trigger".')
        require(not scope.traces, "after a capture with no trigger, it still holds the traces of the one before.")
        signals.trigger, signals.peak = cable, -signals.peak
    _require_true(scope, signals)
