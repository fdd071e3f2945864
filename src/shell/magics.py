"""bluesky's IPython magics, with units. IPython loads this extension when one of them is first used."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bluesky.magics import BlueskyMagics
from bluesky.protocols import Movable
from IPython.core.magic import line_magic, magics_class

from ..errors import InputError, unknown
from .where import where

# A number and its unit, which may be in quotes or have a space between them.
_QUANTITY = re.compile(r"""(?<=\s)["']?([-+]?[\d.]+(?:e[-+]?\d+)?) ?([a-zA-Z\xb0\xb5\u03bc]+)["']?(?=\s|$)""")


def _quoted(line: str, names: Mapping[str, Any]) -> str:
    """bluesky splits a line at its spaces, and reads each word as Python. A device among `names` is no unit."""
    line = _QUANTITY.sub(lambda m: m[0] if isinstance(names.get(m[2]), Movable) else f'"{m[1]}{m[2]}"', line)
    if len(words := line.split()) % 2 or not words:
        raise InputError("Give a device and where it is to go, such as: tank.x2 0.5 mm")
    return " ".join(words)


@contextmanager
def _known_names() -> Iterator[None]:
    try:
        yield
    except (NameError, AttributeError, SyntaxError) as error:
        raise InputError(f"{str(error).rstrip('.')}. %wa shows the axes; write one with its bench: tank.x2") from None


@magics_class
class LabMagics(BlueskyMagics):
    """%wa, %mov, %movr and %ct. They have a RunEngine of their own, so they work while a plan is paused."""

    @line_magic  # type: ignore[untyped-decorator]
    def mov(self, line: str) -> None:
        """Move to a position: %mov tank.x2 0.5 mm"""
        with _known_names():
            super().mov(_quoted(line, self.shell.user_ns))

    @line_magic  # type: ignore[untyped-decorator]
    def movr(self, line: str) -> None:
        """Move by a distance: %movr tank.z2 -2 mm"""
        with _known_names():
            super().movr(_quoted(line, self.shell.user_ns))

    @line_magic  # type: ignore[untyped-decorator]
    def wa(self, line: str) -> None:
        """Show where everything is, on every bench or on those named: %wa tank"""
        lab = self.shell.user_ns["lab"]
        for kind in line.split():
            if kind not in lab.profile.benches:
                raise InputError(unknown("bench", kind, lab.profile.benches))
        print(repr(where(*map(lab.bench, line.split() or lab.profile.benches))))

    @line_magic  # type: ignore[untyped-decorator]
    def ct(self, line: str) -> None:
        """Trigger and read an oscilloscope, and store nothing: %ct tank"""
        super().ct(line)


def load_ipython_extension(ipython: Any) -> None:
    ipython.register_magics(LabMagics)
