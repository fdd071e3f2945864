"""A virtual Sartorius balance, with SBI's 16-byte frames."""

from .virtual import MARK
from .weighing import Shown, VirtualBalance


class VirtualSartorius(VirtualBalance):
    """A virtual Sartorius balance, which speaks SBI."""

    def stream(self, on: bool) -> None:
        """It has no command for a stream, and its auto-print is taken to be off."""

    def frame(self, shown: Shown) -> str:
        if shown.overloaded:
            return "      High    "
        return f"{'-' if shown.grams < 0 else '+'}{shown.digits:>9} {'g' * shown.stable:<3}"

    def reply(self, line: str) -> str | None:
        if line == "\x1bP":
            return self.frame(self.shown())
        if line == "\x1bT":
            self.tare()
        return {"\x1bx1_": f"MSA225S {MARK}", "\x1bx2_": self.described.serial or "0"}.get(line)


VIRTUAL = VirtualSartorius
