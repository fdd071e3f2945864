"""Stored results made to order, with known influences."""

import math

import event_model

from sonocal.analysis.figures import Display
from sonocal.analysis.result import Component, Point, Result
from sonocal.store.folder import Store
from sonocal.store.recorder import Recorder

LEVEL = Display("dB re 1 V/uPa", 1e6, decibels=True)


def point(value, errors, *, dof=math.inf, **place):
    """`errors` gives each influence's component. Those whose name begins with "scatter" are type A."""
    influences = [
        Component(name, "A", "t", dof, size)
        if name.startswith("scatter")
        else Component(name, "B", "normal", math.inf, size)
        for name, size in errors.items()
    ]
    u_a, u_b = (math.hypot(*(c.component for c in influences if c.type == kind)) for kind in "AB")
    u = math.hypot(u_a, u_b)
    place = {
        "quantity": "sensitivity",
        "item": "H1",
        "frequency": 1e3,
        "unit": "V/Pa",
        "display": Display("V/Pa"),
    } | place
    figures = {"value": value, "u": u, "dof": math.inf, "k": 2.0, "U": 2 * u, "u_a": u_a, "u_b": u_b}
    return Point(**place, **figures, budget=[], influences=influences, inputs={})


def stored(folder, *points, simulated=False, complete=True, **start):
    """Keep a run with a result of these points, and give its uid."""
    store = Store(folder)
    run = event_model.compose_run(metadata={"plan_name": "made", "item": "H1", "simulated": simulated, **start})
    recorder, uid = Recorder(store), run.start_doc["uid"]
    recorder("start", run.start_doc)
    recorder("stop", run.compose_stop())
    if points:
        result = Result(uid, "made", "made", "Made", "success", complete, simulated, 0.9545, {}, [], list(points), "")
        store.save_result(result.to_dict())
    return uid
