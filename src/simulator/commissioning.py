"""What the virtual operator does and sees in `sonocal check --exercise`."""

import math

from .benches.twin import Twin

_MILLIMETRE, _DEGREE = 1e-3, math.radians(1)


class Commissioner:
    """A person with a ruler and a protractor, who reads each to half a division, and misjudges by a quarter."""

    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self._marks: dict[str, tuple[float, int]] = {}  # Where each axis was, and the way that it should go.
        self._random = twin.world.random("ruler")

    def answer(self, what: str, state: str | None, unit: str | None) -> str:
        """Do a step, or answer a question. `what` is "cable", "terminator", "gap", or the place of an axis."""
        twin = self._twin
        if what == "cable":
            if twin.cabling is None:
                return "skip"
            twin.cabling.straight = int(state) if state and state.isdecimal() else None
            return ""
        if what == "terminator":  # One that is open looks like any other.
            return "no" if twin.world.state["wiring.terminator"] == "none" else "yes"
        if what == "gap":
            return self._read(twin.readings["gap"](), "m")
        if (slide := twin.slide_at(what)) is None:
            return "skip"
        if state is not None:
            self._marks[what] = slide.position, -1 if state == "down" else 1
            return ""
        mark, way = self._marks[what]
        return self._read(way * (slide.position - mark), unit or "m")

    def _read(self, true: float, unit: str) -> str:
        division, name = (_MILLIMETRE, "mm") if unit == "m" else (_DEGREE, "deg")
        judged = true / division + self._twin.world.noise * self._random.uniform(-0.25, 0.25)
        return f"{round(2 * judged) / 2:g} {name}"
