"""A virtual Radwag balance."""

from .virtual import MARK
from .weighing import Shown, VirtualBalance


class VirtualRadwag(VirtualBalance):
    """A virtual Radwag balance."""

    def frame(self, shown: Shown) -> str:
        if shown.overloaded:
            return "SI ^      0.000 g  "
        return f"SI {' ' if shown.stable else '?'} {'-' if shown.grams < 0 else ' '}{shown.digits:>9} g  "

    def reply(self, line: str) -> str:
        if line in ("C1", "C0"):
            self.stream(line == "C1")
            return f"{line} A"
        if line == "T":
            shown = self.tare()
            return f"T A\r\nT {'v' if shown.overloaded else 'D' if shown.stable else 'E'}"
        if line == "NB":
            return f'NB A "{self.described.serial or 0}" {MARK}'
        return self.frame(self.shown()) if line == "SI" else "ES"


VIRTUAL = VirtualRadwag
