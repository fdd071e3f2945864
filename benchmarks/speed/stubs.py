"""What bluesky's own plan stubs would cost in a whole calibration, in place of those in plans/stubs/messages.py."""

import sys
from contextlib import ExitStack
from unittest import mock

from bluesky import plan_stubs as bps

from sonocal import open_lab
from sonocal.plans.stubs import messages

from .measuring import as_long, require

STOCK = {
    "move": lambda device, value: bps.abs_set(device, value, wait=True),
    "trigger": lambda device: bps.trigger(device, wait=True),
    "checkpoint": bps.checkpoint,
}


def measure(setting):
    values = set()

    def calibrate():
        with open_lab("sim", setting.folder / "stubs", progress=False) as lab:
            result = lab.run("hydrophone_reciprocity", frequencies=["2 MHz", "5 MHz"])
        values.add(tuple(point.value for point in result.points))

    def calibrate_with_stock_stubs():
        own = {name: getattr(messages, name) for name in STOCK}
        with ExitStack() as patches:
            for module in [module for name, module in sys.modules.items() if name.startswith("sonocal.plans.")]:
                for name in STOCK:
                    if vars(module).get(name) is own[name]:
                        patches.enter_context(mock.patch.object(module, name, STOCK[name]))
            calibrate()

    ours, stock = setting.best(5, calibrate, calibrate_with_stock_stubs)
    require(len(values) == 1, "The stock stubs gave other values.")
    yield as_long("A calibration with bluesky's stubs", stock, "with sonocal's", ours)
