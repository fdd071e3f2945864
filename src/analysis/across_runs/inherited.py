"""A stored result as an input of a later calibration, with the influences that it rests on."""

import math
from collections.abc import Mapping
from typing import Any

from ..uncertainty.inputs import Influence, Input, Term

_KEPT = ("quantity", "item", "channel", "frequency", "value", "unit", "influences")


def copy_of_point(result: Mapping[str, Any], point: Mapping[str, Any]) -> dict[str, Any]:
    """Give what a plan copies into its start document, so that its run needs no other to be analysed."""
    return {"run": result["run"], "simulated": result["simulated"], **{key: point[key] for key in _KEPT}}


def inherited(point: Mapping[str, Any]) -> Input:
    """Make an input of such a copy. What was scatter in the earlier run is type B in this one."""
    terms = tuple(
        Term(
            Influence(c["id"], c["distribution"], c["dof"] or math.inf), c["component"] / point["value"], relative=True
        )
        for c in point["influences"]
    )
    return Input(point["value"], terms)
