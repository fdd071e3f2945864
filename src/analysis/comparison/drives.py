"""Powers and pressures depend on the drive, so only those at one drive may be compared."""

from collections.abc import Sequence
from dataclasses import replace

from ...units import show
from ..across_runs.places import describe, same_frequency
from .entries import Entry

_FOLLOW_THE_DRIVE = ("Pa", "W", "W/m2")


def at_stated_voltages(entries: Sequence[Entry], notes: list[str]) -> list[Entry]:
    """Bring a scan's power to each voltage at which a balance gives one, by the scan's conductance.

    A scan's own power is at a setting of its generator, which says nothing of the voltage on the transducer.
    """
    kept = list(entries)
    for scan in (entry for entry in entries if entry.quantity == "power" and entry.drive):
        same = [entry for entry in entries if same_frequency(entry.frequency) == same_frequency(scan.frequency)]
        own = next((entry for entry in same if entry.run == scan.run and entry.quantity == "conductance"), None)
        others = [entry for entry in same if entry.run != scan.run and scan.item in (None, entry.item)]
        stated = {(e.item, e.channel): e.voltage for e in others if e.quantity == "power" and e.voltage}
        if own and len({item for item, _ in stated}) == 1:
            kept.remove(scan)
            for (item, channel), voltage in stated.items():
                power = replace(own, value=own.value * voltage**2, u=own.u * voltage**2, unit="W", display=scan.display)
                kept.append(replace(power, quantity="power", item=item, channel=channel, drive=None))
            voltages = ", ".join(show(voltage, "V") for voltage in stated.values())
            notes.append(f"The power of {scan.where} is scaled to {voltages}, as the square of the voltage.")
        elif not own and (stated or any(entry.quantity == "conductance" for entry in others)):
            kept.remove(scan)
            notes.append(
                f"The power of {scan.where} is left out, since the voltage that it was measured at is not known. For a "
                f"hologram (no other scan's power can be compared), state the RMS voltage on the transducer: "
                f"sonocal replay {(scan.run or '')[:8]} --set voltage=5V --set voltage_limit=2%."
            )
    return kept


def have_one_drive(group: Sequence[Entry], notes: list[str]) -> bool:
    """Tell whether the entries' drives let them be compared. Where they do not, or that is not known, note it."""
    drives = {entry.drive: entry for entry in group if entry.drive and entry.unit in _FOLLOW_THE_DRIVE}
    runs = " and ".join(entry.where for entry in drives.values())
    if len(drives) > 1:
        notes.append(f"Left out, since {runs} had different drives or bursts: {describe(group[0])}.")
    elif drives and not all(entry.drive for entry in group):
        notes.append(f"For {describe(group[0])}, results that state no drive are taken to have that of {runs}.")
    return len(drives) < 2
