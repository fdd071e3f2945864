"""One capture of a switch-on on the balance."""

from ..devices.benches.balance import BalanceBench
from .stubs.arguments import Frequency, Metadata, Name, Voltage, procedure
from .stubs.balance.drives import Exposure, Power, find_tuning, plan_drive
from .stubs.balance.work import BalanceWork, captures_time
from .stubs.messages import Plan
from .stubs.progress import steps_by_hand
from .stubs.references import StoredRun


@procedure
def balance_switch_on(
    balance: BalanceBench,
    transducer: Name | None = None,
    power: Power | None = None,
    *,
    voltage: Voltage | None = None,
    frequency: Frequency | None = None,
    exposure: Exposure | None = None,
    resonance: StoredRun = None,
    md: Metadata = None,
) -> Plan[str]:
    """Record the balance before, during and after the sound, and extrapolate the power back to the switch-on.

    Parameters
    ----------
    balance
        The bench.
    transducer
        Its name in the profile. By default, the profile's `item`.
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
    seconds = captures_time(balance, [drive], 1)
    work = BalanceWork(balance, seconds, steps_by_hand(balance.transducer, drive.transducer))

    def capture() -> Plan[None]:
        series = yield from work.measure(drive, 1)
        yield from work.finish("reproduce", series)

    return (yield from work.run(capture, method="radiation_force", item=drive.transducer, points=1, md=md))
