"""A virtual MT-SICS balance."""

from .virtual import MARK
from .weighing import Shown, VirtualBalance


class VirtualMettler(VirtualBalance):
    """A virtual Mettler Toledo balance, which speaks MT-SICS."""

    def frame(self, shown: Shown) -> str:
        if shown.overloaded:
            return "S +"
        return f"S {'S' if shown.stable else 'D'} {'-' * (shown.grams < 0) + shown.digits:>10} g"

    def reply(self, line: str) -> str | None:
        if line in ("SIR", "SI"):
            self.stream(line == "SIR")
            return self.frame(self.shown()) if line == "SI" else None
        if line == "T":
            shown = self.tare()
            return "T +" if shown.overloaded else f"T S {shown.digits:>10} g" if shown.stable else "T I"
        return f'I4 A "{self.described.serial or 0}" {MARK}' if line == "I4" else "ES"


VIRTUAL = VirtualMettler
