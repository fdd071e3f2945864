"""Steps in the hydrophone tank."""

from .retract import before_early_step
from .temperature import after_early_step

__all__ = ["after_early_step", "before_early_step"]
