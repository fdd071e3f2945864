"""The steps that plans are written in. Those of one bench are in its package here."""

from typing import TYPE_CHECKING

from ...lazy_exports import export_lazily

if TYPE_CHECKING:
    from .arguments import Frequencies, Frequency, Length, Metadata, Name, Voltage, in_unit, procedure
    from .autorange import Channel
    from .balance.ambient import start_up
    from .calibration import calibration
    from .commissioning.exercise import exercise
    from .commissioning.findings import Exercise, Finding
    from .conditions import water_temperature, within
    from .messages import Plan, checkpoint, do, move, reading, sleep, trigger, wait_until
    from .needs import Need, needs
    from .progress import Progress
    from .repeat import Repeats, repeat
    from .safety import restartable, switch_off, switch_on, while_driven
    from .stream import Stream, against

__all__ = [
    "Channel",
    "Exercise",
    "Finding",
    "Frequencies",
    "Frequency",
    "Length",
    "Metadata",
    "Name",
    "Need",
    "Plan",
    "Progress",
    "Repeats",
    "Stream",
    "Voltage",
    "against",
    "calibration",
    "checkpoint",
    "do",
    "exercise",
    "in_unit",
    "move",
    "needs",
    "procedure",
    "reading",
    "repeat",
    "restartable",
    "sleep",
    "start_up",
    "switch_off",
    "switch_on",
    "trigger",
    "wait_until",
    "water_temperature",
    "while_driven",
    "within",
]

export_lazily(__name__)
