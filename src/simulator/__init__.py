"""Virtual labs. They answer the bytes that real instruments would, from physics that shares no code with analysis."""

from typing import TYPE_CHECKING

from ..lazy_exports import export_lazily

if TYPE_CHECKING:
    from .instruments.afg3021 import Drive
    from .instruments.generator import VirtualGenerator
    from .instruments.oscilloscope import VirtualOscilloscope, block
    from .instruments.virtual import MARK, CommandError, ScpiInstrument, VirtualInstrument, keyword, number, on_off
    from .world import World

__all__ = [
    "MARK",
    "CommandError",
    "Drive",
    "ScpiInstrument",
    "VirtualGenerator",
    "VirtualInstrument",
    "VirtualOscilloscope",
    "World",
    "block",
    "keyword",
    "number",
    "on_off",
]

export_lazily(__name__)
