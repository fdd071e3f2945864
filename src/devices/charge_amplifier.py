"""A charge amplifier that is set by hand."""

from ophyd import Component as Cpt
from ophyd import Device
from ophyd.signal import InternalSignal


class ChargeAmplifier(Device):
    """A charge amplifier.

    It has no interface, so it reads as the profile states it: its `factor` in C/V, and whether it inverts.
    """

    factor = Cpt(InternalSignal, value=1.0)
    inverting = Cpt(InternalSignal, value=False)

    def __init__(self, factor: float, inverting: bool, *, name: str) -> None:
        super().__init__(name=name)
        self.factor.put(factor, internal=True)
        self.inverting.put(inverting, internal=True)

    def output_for(self, charge: float) -> float:
        """Give the amplitude of its voltage, from that of the charge."""
        return charge / float(self.factor.get())
