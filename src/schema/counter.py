"""A frequency counter's entry, for any bench that has one."""

from .equipment import Instrument
from .fields import Relative, Tolerance


class Counter(Instrument):
    """A frequency counter. `timebase` is the error of a frequency. A ratio of two channels does not depend on it."""

    timebase: Relative = Tolerance()
