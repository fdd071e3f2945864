"""A field's results depend on the drive and the place, so only those at one drive and place may be compared."""

from collections.abc import Sequence
from dataclasses import replace

from ...units import show
from ..across_runs.places import describe, same_frequency
from .entries import Entry

_FOLLOW_THE_DRIVE = ("Pa", "W", "W/m2", "s")
_SAME_PLACE = 1.02  # The greatest ratio of two distances. A time of flight gives them little better.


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
                f"The power of {scan.where} is left out, since it is the time average of bursts. Only a hologram's "
                "steady power can be compared with a balance's."
                if scan.drive and scan.drive[1]
                else f"The power of {scan.where} is left out, since the voltage that it was measured at is not known. "
                "State the RMS voltage on the transducer: "
                f"sonocal replay {(scan.run or '')[:8]} --set voltage=5V --set voltage_limit=2%."
            )
    return kept


def have_one_drive(group: Sequence[Entry], notes: list[str]) -> bool:
    """Tell whether the entries' drives let them be compared. Where they do not, or that is not known, note it."""
    follows = group[0].unit in _FOLLOW_THE_DRIVE or group[0].quantity == "mechanical_index"
    drives = {entry.drive: entry for entry in group if entry.drive and follows}
    runs = " and ".join(entry.where for entry in drives.values())
    if len(drives) > 1:
        notes.append(f"Left out, since {runs} had different drives or bursts: {describe(group[0])}.")
    elif drives and not all(entry.drive for entry in group):
        notes.append(f"For {describe(group[0])}, results that state no drive are taken to have that of {runs}.")
    return len(drives) < 2


def have_one_place(group: Sequence[Entry], notes: list[str]) -> bool:
    """Tell whether a field's results are all for the focus, or all for one distance. Where they are not, note it."""
    fields = [entry for entry in group if entry.drive]
    distances = [entry.distance or 0.0 for entry in fields]
    if not distances or max(distances) <= _SAME_PLACE * min(distances):
        return True
    places = " and ".join(f"{e.where} at {show(e.distance, 'm', 3) if e.distance else 'the focus'}" for e in fields)
    notes.append(f"Left out, since the places differ, with {places}: {describe(group[0])}.")
    return False
