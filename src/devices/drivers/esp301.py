"""Newport ESP301 motion controllers. Up to three axes share one port."""

import math
from typing import Any

from ...errors import InstrumentError
from ..axis import NOT_HOMED, Axis, whole
from ..link import Framing, Link

# By the code that SN? gives. Codes 0 and 1 are counts, whose size it does not say.
_UNITS = {
    "m": {2: 1e-3, 3: 1e-6, 4: 25.4e-3, 5: 25.4e-6, 6: 25.4e-9},
    "rad": {7: math.pi / 180, 8: math.pi / 200, 9: 1.0, 10: 1e-3, 11: 1e-6},
}
_MOST_ERRORS = 20


class ESP301Axis(Axis):
    """One `axis` of an ESP301, in whichever unit it is set to. `step` is the distance to which it settles."""

    framing = Framing(send="\r", receive="\r\n", baud=19200)
    models = ("ESP30",)

    def __init__(self, link: Link, *, axis: int = 1, **kwargs: Any) -> None:
        super().__init__(link, **kwargs)
        self._axis = whole("axis", axis, 1, 3)
        self._size = math.nan  # Of its unit.

    def _identity(self) -> str:
        return self.link.query("VE?").strip()

    def _errors(self) -> list[str]:
        errors = []
        for _ in range(_MOST_ERRORS):
            fields = self.link.query("TB?").split(",")
            if (code := int(self._parse_number("TB?", fields[0]))) == 0:
                break
            errors.append(f"{fields[-1].strip().lower()} ({code})")
        return errors

    def _set_up(self) -> None:
        self._errors()
        code = int(self.query_number(f"{self._axis}SN?"))
        if code not in _UNITS[self.egu]:
            wanted = "millimetres" if self.egu == "m" else "degrees"
            raise InstrumentError(f"its unit has the code {code}, which does not suit this axis. Set it to {wanted}.")
        self._size = _UNITS[self.egu][code]
        super()._set_up()

    def _count(self) -> float:
        # The motor is off after a restart or a fault, and the position is then not to be trusted.
        if not self.query_number(f"{self._axis}MO?"):
            raise InstrumentError(f"its motor is off, so {NOT_HOMED}")
        return self.query_number(f"{self._axis}TP?") * self._size / self.step

    def _go(self, count: int) -> None:
        self._send(f"{self._axis}PA{count * self.step / self._size:.7f}")

    def _busy(self) -> bool:
        if not self.query_number(f"{self._axis}MD?"):
            return True
        # A move that a limit or a following error cut short is "done" too.
        if errors := self._errors():
            raise InstrumentError(f"the move failed: {'; '.join(errors)}. Check that its way is clear, and home it.")
        return False

    def _halt(self) -> None:
        self.link.write(f"{self._axis}ST")

    def _go_home(self) -> None:
        self._errors()
        self._send(f"{self._axis}MO", f"{self._axis}OR")


DRIVER = ESP301Axis
