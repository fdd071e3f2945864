"""The room's air and the water's oxygen, and the other things that a person sees to before the balance is left."""

import math
from functools import partial
from typing import Any

from ...devices.benches.balance import BalanceBench
from ...errors import ConditionError
from .conditions import within
from .drives import transducer_named
from .messages import Plan, move
from .safety import restartable

_FRESH = 3600.0  # A person who is at the bench anyway is not asked again within this many seconds.


def start_up(bench: BalanceBench, transducer: str | None = None) -> Plan[None]:
    """Have a transducer mounted and the manual instruments read, so that the plans that follow need nobody."""
    name, _ = transducer_named(bench, transducer)
    yield from restartable(bench, lambda: move(bench.transducer, name))
    bench.read_by_hand.clear()
    yield from check_ambient(bench, attended=True)


def water_temperature(bench: BalanceBench) -> Plan[float]:
    limits = bench.description.conditions.water_temperature
    return (yield from within(bench.thermometer, limits, "water's temperature", "degC"))


def check_ambient(bench: BalanceBench, *, attended: bool) -> Plan[list[dict[str, Any]]]:
    """Give each condition that could be checked, with the age of its reading, or stop at one that is out of range.

    A manual instrument is read only while the bench is `attended`, or to see that a fault has been put right.
    """
    required = bench.description.conditions
    checks = {
        "air_thermometer": ("air_temperature", required.air_temperature, "air's temperature", "degC"),
        "hygrometer": ("humidity", required.humidity, "air's humidity", "%"),
        "barometer": ("pressure", required.pressure, "air's pressure", "Pa"),
        "oxygen_meter": ("oxygen", (0.0, required.oxygen), "oxygen in the water", "mg/l"),
    }
    found = []
    for place, (condition, limits, what, unit) in checks.items():
        if (device := bench.instruments.get(place)) is None:
            continue
        value, taken = bench.read_by_hand.get(place, (0.0, -math.inf))
        age, by_hand = bench.clock.now() - taken, getattr(device, "by_hand", False)
        if not by_hand or value is None or (attended and age > min(_FRESH, required.readings_valid_for)):
            try:
                value = yield from restartable(bench, partial(within, device, limits, what, unit))
            except ConditionError:
                bench.read_by_hand[place] = None, taken
                raise
            bench.read_by_hand[place], age = (value, bench.clock.now()), 0.0
        if age <= required.readings_valid_for:
            found.append({"condition": condition, "value": value, "unit": unit, "age": age})
    return found
