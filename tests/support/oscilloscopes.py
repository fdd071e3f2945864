from contextlib import contextmanager

import numpy as np

from sonocal import discovery
from sonocal.devices.oscilloscope import OscilloscopeInstrument
from sonocal.schema.equipment import Oscilloscope
from sonocal.testing.rig import ideal_world, rig

DRIVERS = [
    name
    for name in discovery.module_names("devices.drivers")
    if issubclass(discovery.offered("devices.drivers", name, "DRIVER") or object, OscilloscopeInstrument)
]


class Sine:
    """0.7 V on every channel, and a trigger on every input."""

    def __init__(self, frequency=1e5):
        self.frequency = frequency

    def trigger_period(self, channel):
        return 0.01

    def volts(self, channel, times):
        return 0.7 * np.sin(2 * np.pi * self.frequency * times)

    def noise(self, channel):
        return 0.0


@contextmanager
def wired(driver, world=None, physics=None, **entry):
    """Give a driver and its virtual instrument."""
    described = Oscilloscope(driver=driver, address="scope", gain={"u": "0 %"}, **entry)
    with rig(described, None, world or ideal_world(), physics or Sine()) as made:
        yield made.device, made.virtual


def capture(scope, acquisition):
    scope.set(acquisition).wait()
    scope.trigger().wait()
    return scope.traces[next(iter(acquisition.ranges))]
