"""The contracts of the drivers of thermometers, counters, voltmeters and balances.

Each raises AssertionError at the first breach, and takes the arguments of `check_generator`.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import isclose
from typing import Any

from ..devices import roles
from ..errors import LimitError, RunError
from ..schema.benches.balance import Balance, Voltmeter
from ..schema.counter import Counter
from ..schema.equipment import Thermometer
from .contract import contract, refuses, require
from .rig import ideal_world

_GAIN = {"u": "0.1 %"}  # An entry must state its errors, though an ideal world has none.


@dataclass
class _Input:
    """What a meter is connected to: a `value`, in whichever way its virtual instrument asks for it."""

    value: float

    def __call__(self) -> float:
        return self.value

    def weigh(self, time: float) -> float:
        return self.value

    def frequency(self, channel: int, gate: float) -> float | None:
        return (self.value if channel == 1 else 160.0) or None


def _reading(device: Any) -> float:
    if hasattr(device, "trigger"):
        device.trigger().wait()
    field = next(iter(getattr(device, "hints", {}).get("fields") or device.describe()))
    return float(device.read()[field]["value"])


def _require_reading(device: Any, true: float, within: float, unit: str) -> None:
    read = _reading(device)
    require(isclose(read, true, abs_tol=within), f"it reads {read:.9g}{unit}, where the truth is {true:.9g}{unit}.")


def check_thermometer(driver: str, *, virtual: str | None = None, **entry: Any) -> None:
    """Check that a thermometer's driver gives fresh readings in degrees Celsius."""
    described = Thermometer.model_validate({"driver": driver, "address": "meter", "accuracy": {"u": "1 mK"}} | entry)
    with contract(described, roles.Thermometer, ideal_world(), water := _Input(0), virtual=virtual) as bench:
        for water.value in (21.347, 37.002, -0.25):
            _require_reading(bench.device, water.value, 0.01, " degC")


def check_counter(driver: str, *, virtual: str | None = None, **entry: Any) -> None:
    """Check that a counter's driver gives frequencies and ratios over the gate, and no number without a signal."""
    described, world = Counter.model_validate({"driver": driver, "address": "meter"} | entry), ideal_world()
    with contract(described, roles.Counter, world, signal := _Input(0), virtual=virtual) as bench:
        for signal.value, over in ((1_000_123.4, None), (48_016.0, 2), (999.25, None)):
            bench.device.set(roles.Counting(gate=2.0, over=over, expected=signal.value)).wait()
            began, true = world.clock.now(), signal.value / (160 if over else 1)
            _require_reading(bench.device, true, 1e-8 * true, "" if over else " Hz")
            require(2 <= world.clock.now() - began < 4, "it did not count for the gate time that it was set to.")
        signal.value = 0
        refuses(RunError, "it gives a number when there is no signal.", _reading, bench.device)
        signal.value = 1001.5
        _require_reading(bench.device, signal.value, 1e-5, " Hz")


def check_voltmeter(driver: str, *, virtual: str | None = None, **entry: Any) -> None:
    """Check that a voltmeter's driver gives RMS volts, and no number for an overload or a frequency beyond it."""
    described = Voltmeter.model_validate({"driver": driver, "address": "meter", "gain": _GAIN} | entry)
    with contract(described, roles.Voltmeter, ideal_world(), signal := _Input(0), virtual=virtual) as bench:
        for signal.value, frequency in ((0.70711, 1e3), (0.01234, 10.0)):
            bench.device.set(frequency).wait()
            _require_reading(bench.device, signal.value, 1e-5 * signal.value, " V")
            require(bench.device.bandwidth.get() < frequency, f"its filter does not pass {frequency:g} Hz.")
        refuses(LimitError, "it accepts a frequency of 1 THz.", bench.device.check_value, 1e12)
        signal.value = 1e5
        refuses(RunError, "it gives a number for an overload.", _reading, bench.device)


def check_balance(driver: str, *, virtual: str | None = None, **entry: Any) -> None:
    """Check that a balance's driver tares, gives kilograms with their sign, records, and refuses an overload."""
    usual = {"readability": "0.01 mg", "capacity": "200 g", "gain": _GAIN, "linearity": {"u": "0.1 mg"}}
    described = Balance.model_validate({"driver": driver, "address": "meter"} | usual | entry)
    world, tare, step = ideal_world(), described.capacity / 4, described.readability
    with contract(described, roles.RecordingBalance, world, pan := _Input(tare), virtual=virtual) as bench:
        balance = bench.device
        balance.tare().wait()
        for change in (0, 4321 * step, -765 * step):
            pan.value = tare + change
            _require_reading(balance, change, step, " kg")
        balance.kickoff().wait()
        balance.listen(world.clock.now() + 20 * described.interval).wait()
        balance.complete().wait()
        samples = balance.samples
        require(15 <= len(samples) <= 25, f"it recorded {len(samples)} samples in the time of 20.")
        require(all(isclose(each.mass, change, abs_tol=step) for each in samples), "it recorded a wrong mass.")
        require(all(a.time < b.time for a, b in pairwise(samples)), "the times of its samples do not rise.")
        pan.value = 2 * described.capacity
        refuses(RunError, "it gives a number for an overload.", _reading, balance)
