"""Steps on the radiation force balance."""

from .ambient import after_early_step

__all__ = ["after_early_step"]
