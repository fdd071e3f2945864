"""The checks of a bench's axes, each by a small move that a person watches, and of the gap between its carriages."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from bluesky import Msg

from ....devices.axis import Axis
from ....devices.benches.bench import Bench
from ....errors import LimitError
from ....units import show
from ..messages import Plan, do, move, reading
from ..safety import cleaning_up, restartable
from .findings import Exercise
from .person import Person

_DIVISION = {"m": 1e-3, "rad": math.radians(1)}  # Of a ruler and of a protractor.
_SIZES = (5, 4, 3, 2)  # Of the move, in divisions.
_MISREAD, _SCALE = 0.6, 0.03  # What a person may be out by in divisions, and an axis as a share of its move.
_MARGIN = 2  # An axis that is set up wrongly may go the other way, or this many times as far.
_GAP = 3e-3
# Where each axis goes as its position rises, and as it falls.
_WAYS = {
    "z": ("toward the hydrophone", "away from the hydrophone"),
    "z2": ("away from the transducer", "toward the transducer"),
    **{name: (f"toward +{name[0]}", f"toward -{name[0]}") for name in ("x", "y", "x2", "y2")},
    "a": ("so that the transducer points toward +x", "so that the transducer points toward -x"),
    "b": ("so that the transducer points toward +y", "so that the transducer points toward -y"),
    "a2": ("so that the hydrophone's tail swings toward +x", "so that the hydrophone's tail swings toward -x"),
    "b2": ("so that the hydrophone's tail swings toward +y", "so that the hydrophone's tail swings toward -y"),
}


def check_axis(bench: Bench, place: str, person: Person, found: Exercise) -> Plan[None]:
    """Move an axis a little, ask what it truly did, time it, and put it back."""
    axis: Axis = bench.instruments[place]
    here = float((yield from restartable(bench, lambda: reading(axis))))
    low, high = axis.limits
    if not low - axis.step <= here <= high + axis.step:
        where = f"It is at {show(here, axis.egu, 4)}, outside its limits, so it could not come back."
        again = f'If its controller resets whenever it is opened, call lab.exercise("{bench.kind}") there too.'
        found.skip("direction", place, f"{where} Move it within them in `sonocal shell`. {again}")
        return
    here = min(max(here, low), high)
    try:
        distance = _small_move(axis, here)
    except LimitError as refusal:
        found.skip("direction", place, f"It has no room for a move. {refusal}")
        return
    way, size = _ways(bench, place)[distance < 0], show(abs(distance), axis.egu)
    warning = (
        f"{axis.name} is about to move {size} {way}. If it is set up wrongly it may go the other way, or further, so "
        f"see that it has {show(2 * _MARGIN * abs(distance), axis.egu)} clear both ways. Mark where it is."
    )
    if not (yield from person.does(place, "up" if distance > 0 else "down", warning)):
        found.skip("direction", place, "It was not moved.")
        return
    try:
        took = yield from _timed_move(bench, axis, here + distance)
        how = f'Type "yes", or how far it went with its unit, and a minus if it went the other way ("-{size}")'
        moved = yield from person.measures(place, f"Has {axis.name} moved {size} {way}?", axis.egu, how, abs(distance))
        yield from _timed_move(bench, axis, here)
        if moved is None:
            found.skip("direction", place, "Its move was not measured.")
        elif _judge_move(bench, place, abs(distance), moved, found):
            _note_times(axis, distance, took, (yield from _timed_move(bench, axis, here + distance / 5)), found)
            yield from _timed_move(bench, axis, here)
    except Exception:
        yield from cleaning_up([Msg("stop", axis)])
        try:
            yield from cleaning_up(move(axis, here))
        except LimitError as refusal:
            bench.guard.report("failure", f"{axis.name} could not be put back: {refusal}")
        raise


def _small_move(axis: Axis, here: float) -> float:
    """Give the longest move that its limits allow, and that its interlocks would even if it went wrong."""
    refusals = []
    for size in _SIZES:
        for distance in (size * _DIVISION[axis.egu], -size * _DIVISION[axis.egu]):
            try:
                axis.check_value(here + distance)
                for interlock in axis.interlocks:
                    interlock(here + _MARGIN * distance)
                    interlock(here - _MARGIN * distance)
                return distance
            except LimitError as refusal:
                refusals.append(refusal)
    raise refusals[-2]


def _ways(bench: Bench, place: str) -> tuple[str, ...]:
    section, _, name = place.partition(".")
    if positions := getattr(getattr(bench.description, section), "positions", None):
        ways = ('toward "in"', 'toward "out"')
        return ways if positions["in"] > positions["out"] else ways[::-1]
    return _WAYS.get(name, ("upward on its scale", "downward on its scale"))


def _timed_move(bench: Bench, axis: Axis, target: float) -> Plan[float]:
    began = bench.clock.now()
    yield from restartable(bench, partial(move, axis, target))
    return bench.clock.now() - began


def _judge_move(bench: Bench, place: str, asked: float, moved: float, found: Exercise) -> bool:
    """Both distances are counted in the direction that the person was told to expect."""
    axis: Axis = bench.instruments[place]
    seen = f"It moved {show(moved, axis.egu, 3)}, where {show(asked, axis.egu)} was asked for."
    judge = partial(found.judge, subject=place, seen=seen, figures=(moved, asked, axis.egu))
    entry = f"[{place}] of {bench.kind}.toml"
    if not moved:
        advice = f"Check its motor's cable and power. If another axis moved, correct address and options in {entry}."
        return judge("step", ok=False, advice=advice)
    advice = (
        "It runs the wrong way. Reverse its direction in the controller, or turn the stage round. Then home it, and "
        f"check min, max and zero in {entry}."
    )
    if other := {"axes.z": "z2", "axes.z2": "z"}.get(place):
        advice += f" Or call it {other}, which counts the other way."
    forward = judge("direction", ok=moved > 0, advice=advice)
    allowed = _MISREAD * _DIVISION[axis.egu] + _SCALE * asked + axis.step
    advice = (
        f'Its step is about "{show(axis.step * abs(moved / asked), axis.egu, 3)}", not "{show(axis.step, axis.egu)}". '
        f"Work it out from the screw's pitch and the microstepping, and set step in {entry}. If it fell only a little "
        "short, it may have backlash or be losing steps."
    )
    return judge("step", ok=abs(abs(moved) - asked) <= allowed, advice=advice) and forward


def _note_times(axis: Axis, distance: float, whole: float, fifth: float, found: Exercise) -> None:
    """A long move and a short one give the speed, and the time that any move takes besides."""
    if whole > fifth:
        speed = 0.8 * abs(distance) / (whole - fifth)
        found.timed("speed" if axis.egu == "m" else "turn_per_second", speed)
        found.timed("settle", max(whole - abs(distance) / speed, 0.0))


def sense_switches(bench: Bench, lost: Sequence[Axis]) -> Plan[None]:
    """Find out where each thing is that an axis puts in and takes out, since the interlocks ask."""
    for switch in bench.switches:
        if hasattr(switch, "axis") and switch.axis not in lost and switch.state is None:
            yield from cleaning_up(do(switch.connect))


def check_gap(bench: Any, person: Person, found: Exercise) -> Plan[None]:
    """Hold the gap that a person measures against the profile's. The guard on the least gap rests on that."""
    axis = bench.distance_axis
    if getattr(axis, "by_hand", False):
        found.skip("gap", "geometry", "A person sets the distance, so there is no position to hold the gap against.")
        return
    position = 0.0 if axis is None else float((yield from restartable(bench, lambda: reading(axis))))
    question = "With both mounted, how far is the transducer's face from the hydrophone's tip? Do not touch the tip."
    measured = yield from person.measures("gap", question, "m", 'Type it with its unit, or "skip"')
    if measured is None:
        found.skip("gap", "geometry", "It was not measured.")
        return
    nominal = bench.gap_at(position)
    advice = (
        f'Set gap_at_zero = "{show(bench.gap_at(0.0) + measured - nominal, "m", 4)}" in [geometry] of '
        f"{bench.kind}.toml, once the distance axis has passed its own checks. The guard on minimum_gap rests on it."
    )
    seen = f"It is {show(measured, 'm', 4)}, and the profile makes it {show(nominal, 'm', 4)}."
    found.judge("gap", "geometry", abs(measured - nominal) <= _GAP, seen, advice, (measured, nominal, "m"))
