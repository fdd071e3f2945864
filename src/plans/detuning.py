"""Measure how a transducer's power falls off resonance."""

from functools import partial

from ..devices.benches.balance import BalanceBench
from .stubs.arguments import Frequency, Metadata, Name, Voltage, procedure
from .stubs.balance.drives import Exposure, Power, find_tuning, plan_drive
from .stubs.balance.tuning import Offsets, detune, detuned_drives
from .stubs.balance.work import BalanceWork, captures_time
from .stubs.messages import Plan
from .stubs.progress import steps_by_hand
from .stubs.references import StoredRun
from .stubs.repeat import Repeats


@procedure
def detuning(
    balance: BalanceBench,
    transducer: Name | None = None,
    offsets: Offsets | None = None,
    repeats: Repeats = 3,
    *,
    power: Power | None = None,
    voltage: Voltage | None = None,
    frequency: Frequency | None = None,
    exposure: Exposure | None = None,
    resonance: StoredRun = None,
    md: Metadata = None,
) -> Plan[str]:
    """Measure the power on either side of a resonance, at one voltage, and give the budget's allowance for tuning.

    Parameters
    ----------
    balance
        The bench.
    transducer
        Its name in the profile. By default, the profile's `item`.
    offsets
        From the resonance, such as "-1%,1%". By default 0.5, 1, 2, 4 and 8 % each way; a tenth of those for a crystal.
    repeats
        Captures at each frequency.
    power
        The nominal power, which sets the voltage. By default 0.5 W, or the most that the transducer bears.
    voltage
        The RMS voltage, in place of `power`. The result is the power at this voltage.
    frequency
        Which resonance, by its frequency in the profile; by default the first. Any other is played as it is given.
    exposure
        Seconds of sound. By default, the longest that the profile allows at the power.
    resonance
        A stored run that found or used the resonance: its uid, "last", or the run itself. By default the resonance is
        where this session's latest search found it, or else where the profile has it.
    md
        Metadata for the start document.
    """
    tuning = find_tuning(balance, transducer, frequency, resonance)
    drive = plan_drive(balance, tuning, frequency=frequency, power=power, voltage=voltage, exposure=exposure)
    drives = detuned_drives(balance, drive, offsets)
    seconds = captures_time(balance, [drive, *drives], repeats)
    work = BalanceWork(balance, seconds, steps_by_hand(balance.transducer, drive.transducer))
    measure = partial(detune, work, drive, drives, repeats)
    return (yield from work.run(measure, method="detuning", item=drive.transducer, points=len(drives), md=md))
