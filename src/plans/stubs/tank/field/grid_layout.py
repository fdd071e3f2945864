"""The size of a field's scan, where it lies, and whether the bench has room for it. Nothing here moves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .....analysis.benches.tank.field.grid import Grid, Offsets
from .....analysis.physics.bowl import Bowl
from .....devices.benches.tank import TankBench
from .....errors import InputError, LimitError
from .....units import show

MOST_POINTS = 2_000_000
_WIDTHS, _IN_A_WIDTH, _IN_A_LENGTH, _MOST_A_SIDE = 3, 8, 24, 60  # Of a scan whose size or step is not given.


@dataclass(frozen=True)
class Frame:
    """Where a grid's centre is, in the axes' own terms: `across` as x + jy, and the nominal `gap`.

    The grid follows the beam's axis, which moves sideways by `lean` for each unit of distance.
    """

    across: complex
    gap: float
    lean: complex = 0j

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Frame":
        return cls(complex(row["x"], row["y"]), row["gap"], complex(row["lean_x"], row["lean_y"]))

    def fields(self) -> dict[str, float]:
        lean = {"lean_x": self.lean.real, "lean_y": self.lean.imag}
        return {"x": self.across.real, "y": self.across.imag, "gap": self.gap, **lean}

    def at(self, offsets: Offsets) -> tuple[complex, float]:
        """Give the sideways position and the nominal gap of a place in the grid."""
        x, y, z = (offsets.get(axis, 0.0) for axis in "xyz")
        return self.across + self.lean * z + complex(x, y), self.gap + z


def lay_out(
    tank: TankBench,
    bowl: Bowl,
    sizes: Mapping[str, float | None],
    step: float | None,
    z_step: float | None,
    distance: float | None,
) -> Grid:
    """Choose what is not given, or refuse. With no size it is a plane across the beam. Steps are whole motor steps."""
    near, focus, far = bowl.zone
    width, given = bowl.width(distance or focus), {axis: size for axis, size in sizes.items() if size}
    usual = width / _IN_A_WIDTH
    if not given:
        side = _WIDTHS * width + (2 * bowl.cone(distance) if distance else 0.0)
        given, usual = {"x": side, "y": side}, max(usual, side / _MOST_A_SIDE)
    if z_step and "z" not in given:
        raise InputError("z_step is the step along z. Give z, the scan's size along the beam, too.")
    counts, steps = [], []
    for axis, size in given.items():
        motor, asked = _motor(tank, axis), (z_step or step) if axis == "z" else step
        wanted = asked or max(min((far - near) / _IN_A_LENGTH if axis == "z" else usual, size / 4), motor.step)
        if wanted < motor.step * (1 - 1e-6):
            raise LimitError(
                f"A step of {show(wanted, 'm', 3)} is finer than {motor.name} moves, {show(motor.step, 'm')}."
            )
        if size < wanted * (1 - 1e-6):
            raise InputError(f"{axis}={show(size, 'm')} is less than its step, {show(wanted, 'm', 3)}.")
        steps.append(motor.step * round(wanted / motor.step))
        counts.append(math.floor(size / wanted + 1e-6) + 1)
    grid = Grid("".join(given), tuple(counts), tuple(steps))
    if grid.size > MOST_POINTS:
        raise InputError(f"That is {grid.size:.3g} points, and a scan has at most {MOST_POINTS:,}. Give a larger step.")
    return grid


def check_across(tank: TankBench, grid: Grid, frame: Frame | None, spare: float) -> None:
    """Refuse a grid that the sideways axes cannot cover, with `spare` around it: in a frame, or wherever it may lie."""
    for axis, part in zip("xy", ("real", "imag"), strict=True):
        motor = _motor(tank, axis)
        low, high = motor.limits
        middle = (low + high) / 2 if frame is None else getattr(frame.across, part)
        leaning = abs(getattr(frame.lean, part)) * grid.half("z") if frame else 0.0
        if grid.half(axis) > (room := min(middle - low, high - middle) - leaning - spare):
            raise LimitError(
                f"A scan of {show(2 * grid.half(axis), 'm', 4)} along {axis}, centred on {show(middle, 'm', 3)}, would "
                f"take {motor.name} outside its limits. There is room for {axis}={show(max(2 * room, 0), 'm', 3)}."
            )


def check_along(half: float, distance: float, reach: tuple[float, float]) -> None:
    """Refuse to go `half` either way from a distance, if that leaves the limits or the minimum gap."""
    if not reach[0] <= distance - half <= distance + half <= reach[1]:
        span = " to ".join(dict.fromkeys(show(distance + side * half, "m", 4) for side in (-1, 1)))
        raise LimitError(
            f"A distance of {span} is outside what the limits and the minimum gap allow, {show(reach[0], 'm', 4)} to "
            f"{show(reach[1], 'm', 4)}."
        )


def _motor(tank: TankBench, axis: str) -> Any:
    return tank.depth if axis == "z" else tank.axes[tank.description.axes.sideways["xy".index(axis)]]
