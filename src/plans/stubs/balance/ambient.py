"""The room's air and the water's oxygen, and the other things that a person sees to before the balance is left."""

import math
from functools import partial
from typing import Any

from ....devices.benches.balance import BalanceBench
from ....errors import ConditionError
from ..conditions import within
from ..messages import Plan, move
from ..safety import restartable
from .drives import transducer_named


def start_up(bench: BalanceBench, transducer: str | None = None) -> Plan[None]:
    """Have a transducer mounted and the manual instruments read, so that the plans that follow need nobody."""
    name, _ = transducer_named(bench, transducer)
    bench.last_readings.entries.clear()
    yield from restartable(bench, lambda: move(bench.transducer, name))
    yield from check_ambient(bench, attended=True)


def after_early_step(bench: BalanceBench) -> Plan[None]:
    """Have the manual instruments read while the operator is still there."""
    yield from check_ambient(bench, attended=True)


def check_ambient(bench: BalanceBench, *, attended: bool) -> Plan[list[dict[str, Any]]]:
    """Give each condition that could be checked, with the age of its reading, or stop at one that is out of range.

    A manual instrument is asked for only while the bench is `attended`, or again if it was out of range.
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
        value, taken = bench.last_readings.entries.get(place, (limits[0], -math.inf))
        age, doubtful = bench.clock.now() - taken, not limits[0] <= value <= limits[1]
        if not getattr(device, "by_hand", False) or doubtful or (attended and bench.last_readings.is_due(place)):
            try:
                value = yield from restartable(bench, partial(within, device, limits, what, unit))
            except ConditionError:
                bench.last_readings.enter(place, math.nan)
                raise
            bench.last_readings.enter(place, value)
            age = 0.0
        if age <= required.readings_valid_for:
            found.append({"condition": condition, "value": value, "unit": unit, "age": age})
    return found
