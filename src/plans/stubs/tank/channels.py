"""The oscilloscope's channels, as the tank has them wired."""

from dataclasses import dataclass

import numpy as np

from ....devices.benches.tank import TankBench
from ....devices.roles import Acquisition, Trace
from ....errors import SignalError
from ....units import show
from ..autorange import Channel
from ..messages import Plan


@dataclass(kw_only=True)
class HydrophoneChannel(Channel):
    """The hydrophone's channel. A capture that shows more than its `max_pressure` ends the run."""

    tank: TankBench
    hydrophone: str

    def capture(self, window: Acquisition, *, slack: float = 1.0, least: float = 0.0) -> Plan[Trace]:
        trace = yield from super().capture(window, slack=slack, least=least)
        limit, tone = self.tank.description.hydrophones[self.hydrophone].max_pressure, self.tank.generator.tone
        if (
            limit
            and tone
            and (pressure := trace.largest_code * trace.scale / self._volts_per_pascal(tone.frequency)) > limit
        ):
            raise SignalError(
                f"{self.hydrophone} hears about {show(pressure, 'Pa', 2)}, above its max_pressure of "
                f"{show(limit, 'Pa')}. Lower the drive."
            )
        return trace

    def _volts_per_pascal(self, frequency: float) -> float:
        """With no calibration there is no telling, and it is infinite."""
        described = self.tank.description
        entry, gain = described.hydrophones[self.hydrophone], described.preamplifier
        known = [(point.frequency, point.sensitivity.value) for point in entry.points]
        if entry.curve:
            known = list(zip(entry.curve["frequencies"], entry.curve["magnitude"], strict=True))
        return float(np.interp(frequency, *np.transpose(known))) * (gain.gain.value if gain else 1) if known else np.inf


def hydrophone_channel(tank: TankBench, hydrophone: str) -> Channel:
    return HydrophoneChannel(tank.scope, tank.description.channels.hydrophone, tank=tank, hydrophone=hydrophone)


def channel(tank: TankBench, signal: str) -> Channel:
    """Give the channel of one of the signals in [channels]."""
    return Channel(tank.scope, tank.description.wires[signal])
