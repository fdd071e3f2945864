"""The axes of a tank's two carriages, and the job that each does."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from ..errors import InputError
from .equipment import LinearAxis, RotaryAxis
from .fields import Section

_BY_HAND = {
    LinearAxis: {"min": "-250 mm", "max": "250 mm", "step": "0.05 mm"},
    RotaryAxis: {"min": "-10 deg", "max": "10 deg", "step": "0.1 deg"},
}


class Axes(Section):
    """The tank's axes. x, y, z, a and b carry the transducer, and those with a 2 carry the hydrophone.

    Each may be absent, or "manual": a person moves it.
    """

    x: LinearAxis | None = None
    y: LinearAxis | None = None
    z: LinearAxis | None = None
    a: RotaryAxis | None = None
    b: RotaryAxis | None = None
    x2: LinearAxis | None = None
    y2: LinearAxis | None = None
    z2: LinearAxis | None = None
    a2: RotaryAxis | None = None
    b2: RotaryAxis | None = None

    @model_validator(mode="before")
    @classmethod
    def _by_hand(cls, given: Any) -> Any:
        def filled(name: str, entry: Any) -> Any:
            entry = {"driver": "manual"} if str(entry).strip().lower() == "manual" else entry
            manual = isinstance(entry, Mapping) and entry.get("driver") == "manual"
            return _BY_HAND[RotaryAxis if name[:1] in "ab" else LinearAxis] | dict(entry) if manual else entry

        return {name: filled(name, entry) for name, entry in given.items()} if isinstance(given, Mapping) else given

    @model_validator(mode="after")
    def _one_distance(self) -> Self:
        if self.z and self.z2:
            raise InputError("Only one axis sets the distance. Keep z or z2, and leave the other carriage where it is.")
        return self

    @property
    def present(self) -> dict[str, LinearAxis | RotaryAxis]:
        return {name: axis for name, axis in dict(self).items() if axis}

    def motorised(self, *names: str) -> bool:
        """Tell whether the bench has all of these axes, each with a motor."""
        return bool(names) and all(name in self.present and self.present[name].driver != "manual" for name in names)

    @property
    def distance(self) -> str | None:
        """The axis that sets the gap: z, which closes it as it rises, or z2, which opens it."""
        return self._best("z2", "z")

    @property
    def sideways(self) -> tuple[str, ...]:
        """The two axes that move the hydrophone across the beam, or the beam across it. Empty if one is lacking."""
        return self._both(self._best("x2", "x"), self._best("y2", "y"))

    @property
    def facing(self) -> tuple[str, ...]:
        """The two axes that tilt the hydrophone. Empty if one is lacking."""
        return self._both(self._best("a2"), self._best("b2"))

    @property
    def aiming(self) -> tuple[str, ...]:
        """The two axes that tilt the transducer. Empty if one is lacking."""
        return self._both(self._best("a"), self._best("b"))

    def _best(self, *names: str) -> str | None:
        present = [name for name in names if name in self.present]
        return min(present, key=lambda name: not self.motorised(name), default=None)

    @staticmethod
    def _both(first: str | None, second: str | None) -> tuple[str, ...]:
        return (first, second) if first and second else ()
