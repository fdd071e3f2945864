"""Measure a transducer's power on the balance."""

from typing import Literal

from ..devices.benches.balance import BalanceBench
from .stubs.arguments import Frequency, Metadata, Name, Voltage, procedure
from .stubs.balance.drives import Exposure, Power, find_tuning, plan_drive, require_certificate
from .stubs.balance.meter import check_meter
from .stubs.balance.work import BalanceWork, captures_time
from .stubs.messages import Plan
from .stubs.progress import steps_by_hand
from .stubs.references import StoredRun
from .stubs.repeat import Repeats


@procedure
def ultrasound_power(
    balance: BalanceBench,
    transducer: Name | None = None,
    power: Power | None = None,
    repeats: Repeats = 10,
    *,
    voltage: Voltage | None = None,
    frequency: Frequency | None = None,
    mode: Literal["reproduce", "maintain", "transfer"] = "reproduce",
    exposure: Exposure | None = None,
    resonance: StoredRun = None,
    md: Metadata = None,
) -> Plan[str]:
    """Measure a transducer's power at a nominal voltage, from repeated switch-ons with cooling between them.

    Parameters
    ----------
    balance
        The bench.
    transducer
        Its name in the profile. By default, the profile's `item`.
    power
        The nominal power, which sets the voltage. By default 0.5 W, or the most that the transducer bears.
    repeats
        Captures: a count, or a target for the type A uncertainty such as "0.3%".
    voltage
        The RMS voltage, in place of `power`. The result is the power at this voltage.
    frequency
        Which resonance, by its frequency in the profile; by default the first. Any other is played as it is given.
    mode
        "reproduce" gives the power from the force. "maintain" also sets it against the power from the certified
        conductance. "transfer" is `power_meter_check` of the profile's first meter.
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
    if mode == "transfer":
        return (yield from check_meter(balance, None, [drive], repeats, md))
    if mode == "maintain":
        require_certificate(balance, tuning)
    seconds = captures_time(balance, [drive], repeats)
    work = BalanceWork(balance, seconds, steps_by_hand(balance.transducer, drive.transducer))

    def measure() -> Plan[None]:
        series = yield from work.measure(drive, repeats)
        yield from work.finish(mode, series)

    return (yield from work.run(measure, method="radiation_force", item=drive.transducer, points=1, md=md))
