"""Steps in the hydrophone tank."""

from .retract import before_early_step

__all__ = ["before_early_step"]
