"""What a run's `setup` states of its equipment, as terms and inputs whose errors have lasting names."""

from ..run import Run
from ..uncertainty.inputs import Input, Term


def tolerance_of(run: Run, *place: str, aspect: str | None = None) -> Term:
    """Give a tolerance: `tolerance_of(run, "scope", "timebase")`. Its error is named for its key, or for `aspect`."""
    return run.section(*place[:-1]).tolerance(place[-1], run.influence(*place[:-1], aspect=aspect or place[-1]))


def value_of(run: Run, *place: str, aspect: str | None = None) -> Input:
    """Give a value with its uncertainty: `value_of(run, "preamplifier", "gain")`. Its error is named likewise."""
    return run.section(*place[:-1]).stated(place[-1], run.influence(*place[:-1], aspect=aspect or place[-1]))


def channel_gain(run: Run, signal: str) -> Term:
    """Give the gain's error in the oscilloscope's channel for one of the signals in [channels]."""
    return tolerance_of(run, "scope", "gain", aspect=f"gain of channel {run.section('channels').integer(signal)}")


def thermometer_offset(run: Run) -> Term:
    """Give the error of the bench's thermometer, from its `accuracy`."""
    return tolerance_of(run, "thermometer", "accuracy", aspect="offset")
