"""bluesky's scans, made to take positions with units."""

import functools
from collections.abc import Callable
from typing import Any

from ..devices.axis import Axis
from ..units import quantity


def with_units(scan: Callable[..., Any]) -> Callable[..., Any]:
    """Make a scan read the text that follows an axis, such as "0.5 mm", in that axis's unit."""

    @functools.wraps(scan)
    def converted(detectors: Any, *arguments: Any, **options: Any) -> Any:
        unit, read = None, []
        for argument in arguments:
            if hasattr(argument, "set"):
                unit = argument.egu if isinstance(argument, Axis) else None
            read.append(quantity(argument, unit) if unit and isinstance(argument, str) else argument)
        return (yield from scan(detectors, *read, **options))

    return converted
