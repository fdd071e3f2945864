"""HP (Agilent) 53131A and 53132A universal counters."""

from ophyd import Component as Cpt

from ...errors import NoReplyError
from ..roles import Counting
from ..setting import Number, Setting
from .keysight53220a import Keysight53220A


class HP53131A(Keysight53220A):
    """A 53131A or 53132A counter. It is used as the 53220A is, and speaks an older dialect."""

    models = ("53131", "53132")

    gate = Cpt(Setting, command=":FREQ:ARM:STOP:TIM", codec=Number(1e-3, 1000, "s", step=1e-3), kind="config")

    def _set_up(self) -> None:
        self._configured = False
        self.link.write("*CLS")
        self._send(":FORM ASC", ":INIT:CONT OFF", ":CALC:MATH:STAT OFF")

    def _configure(self, counting: Counting) -> None:
        self._configured, self.value = False, None
        channels = [n for n in (counting.channel, counting.over) if n]
        function = f"FREQ{':RAT' * (len(channels) - 1)} {','.join(map(str, channels))}"
        self._send(f":FUNC '{function}'", ":FREQ:ARM:STAR:SOUR IMM", ":FREQ:ARM:STOP:SOUR TIM")
        self.gate.apply(counting.gate)
        for n in channels:
            if counting.level is None:
                self._send(f":EVEN{n}:LEV:AUTO ON")
            else:
                self._send(f":INP{n}:COUP DC", f":EVEN{n}:LEV:AUTO OFF", f":EVEN{n}:LEV {counting.level:.6g}")
        self.counting, self._configured = counting, True

    def _count(self) -> None:
        try:
            super()._count()
        except NoReplyError as error:
            # It has no time-out of its own. The link's device clear ends the wait.
            raise NoReplyError(f"{error} It waits for ever when an input has no signal: check the cables.") from None


DRIVER = HP53131A
