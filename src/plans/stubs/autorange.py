"""Captures on the oscilloscope range that suits the signal."""

from dataclasses import dataclass, replace

from ...analysis.signals.waveform import Waveform
from ...devices.roles import Acquisition, Oscilloscope, Trace
from ...errors import SignalError
from .messages import Plan, checkpoint, move, trigger

_TRIES = 12
_HEADROOM = 1.05


def as_waveform(trace: Trace) -> Waveform:
    return Waveform.from_codes(trace.codes, trace.scale, trace.offset, trace.t0, trace.dt, trace.rail)


@dataclass
class Channel:
    """An oscilloscope channel that remembers the range that last suited it."""

    scope: Oscilloscope
    number: int
    volts: float = 0.0

    def capture(self, window: Acquisition, *, slack: float = 1.0, least: float = 0.0) -> Plan[Trace]:
        """Capture unclipped, on the finest range that holds the signal times `slack`, and `least` volts."""
        too_fine, self.volts = least, max(self.volts, least * _HEADROOM)
        for _ in range(_TRIES):
            self.volts = self.scope.range_for(self.number, self.volts)
            yield from checkpoint()
            yield from move(self.scope, replace(window, ranges={self.number: self.volts}))
            yield from trigger(self.scope)
            trace = self.scope.traces[self.number]
            if trace.clipped:
                if self.scope.range_for(self.number, 4 * self.volts) == self.volts:
                    raise SignalError(f"Channel {self.number} is clipped on its largest range. Lower the drive.")
                too_fine, self.volts = self.volts, 4 * self.volts
                continue
            peak = (trace.largest_code + 1) * trace.scale
            best = self.scope.range_for(self.number, max(peak * slack, too_fine) * _HEADROOM)
            if best >= self.volts:
                return trace
            self.volts = best
        raise SignalError(f"The signal on channel {self.number} is too unsteady to find a range for.")
