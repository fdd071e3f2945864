"""Tests that any driver can be put through: a contract for each role, and the playback of a wire log."""

from typing import TYPE_CHECKING

from ..lazy_exports import export_lazily

if TYPE_CHECKING:
    from .axis import check_axis
    from .generator import check_generator
    from .meters import check_balance, check_counter, check_thermometer, check_voltmeter
    from .oscilloscope import check_oscilloscope
    from .playback import Playback, playback
    from .recording import PlaybackError

__all__ = [
    "Playback",
    "PlaybackError",
    "check_axis",
    "check_balance",
    "check_counter",
    "check_generator",
    "check_oscilloscope",
    "check_thermometer",
    "check_voltmeter",
    "playback",
]

export_lazily(__name__)
