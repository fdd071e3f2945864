"""The contract of a generator's driver."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import isclose
from typing import Any

from ..devices.roles import Generator, Tone
from ..devices.source import ROUNDING, Excitation
from ..errors import DriveError, LimitError
from ..schema import equipment
from ..simulator.instruments.generator import Drive
from .contract import contract, refuses, require
from .rig import ideal_world

_RESOLUTION = 1e-4  # Volts.


def check_generator(driver: str, *, virtual: str | None = None, bursts: bool = True, **entry: Any) -> None:
    """Put a generator's driver through its contract, and raise AssertionError at the first breach.

    Its virtual instrument starts with the output on and every setting wrong, and is the witness of what is put out.

    Parameters
    ----------
    driver
        The driver, as a profile names it.
    virtual
        The name of a virtual instrument to serve on a loopback socket, for a driver that has none under its own name.
    bursts
        False for a driver that plays continuous tones only.
    entry
        Other keys of the profile's entry, such as `model` and `options`.
    """
    described = equipment.Generator.model_validate(
        {"driver": driver, "address": "generator", "max_amplitude": "2 V"} | entry
    )
    tones = [tone if bursts else replace(tone, cycles=None) for tone in _tones(described.max_amplitude)]
    for check in (_switches_off, _plays, _keeps_its_limit, _keeps_interlocks):
        with contract(described, Generator, ideal_world(), virtual=virtual) as bench:
            check(bench.device, bench.virtual, described.max_amplitude, tones)


def _tones(most: float) -> list[Tone]:
    """Each follows one that its cycles would not fit, or that has another mode."""
    return [
        Tone(1e6, most / 4, 20, 0.002),
        Tone(2.25e6, most, 2000, 0.01),
        Tone(1e3, most / 8, 5, 0.05),
        Tone(2e6, most / 2, 3, 2e-5),
        Tone(159.154943, most / 3),
        Tone(5e4, most / 5, 10, 0.004),
    ]


@contextmanager
def _watched(virtual: Any) -> Iterator[list[tuple[Drive, float]]]:
    """Gather the drive and its duty cycle after every command that leaves the output on."""
    seen: list[tuple[Drive, float]] = []
    answer = virtual.answer

    def witness(line: str) -> Any:
        reply, drive = answer(line), virtual.drive
        if drive.amplitude:
            seen.append((drive, drive.cycles / drive.frequency / virtual.period if drive.cycles else 1.0))
        return reply

    virtual.answer = witness
    try:
        yield seen
    finally:
        virtual.answer = answer


def _is_on(virtual: Any) -> bool:
    return bool(virtual.values.get("output", virtual.drive.amplitude))


def _switches_off(device: Any, virtual: Any, most: float, tones: list[Tone]) -> None:
    device.switch_off().wait()
    require(not _is_on(virtual), "switch_off(), called first as the watchdog calls it, left the output on.")
    virtual.disturb()
    device.set(tones[0]).wait()
    require(not _is_on(virtual), "the output was found on, and is still on after a tone was set.")
    device.output.set(True).wait()
    require(device.may_be_on, "may_be_on is False while the output is on.")
    device.switch_off().wait()
    require(not _is_on(virtual), "switch_off() left the output on.")
    require(not device.may_be_on, "may_be_on is True after switch_off().")


def _plays(device: Any, virtual: Any, most: float, tones: list[Tone]) -> None:
    for number, tone in enumerate(tones):
        device.set(tone).wait()
        if not number:
            device.output.set(True).wait()
        drive, told, asked = virtual.drive, device.tone, f"asked for {tone}, it"
        require(not drive.flaws, f"{asked} left these settings wrong: {', '.join(drive.flaws)}.")
        close = isclose(drive.amplitude, tone.amplitude, rel_tol=ROUNDING - 1, abs_tol=_RESOLUTION)
        require(close, f"{asked} puts {drive.amplitude:g} V peak to peak into 50 ohms.")
        require(isclose(drive.frequency, tone.frequency, rel_tol=1e-6), f"{asked} plays {drive.frequency:g} Hz.")
        require(drive.cycles == tone.cycles, f"{asked} plays bursts of {drive.cycles} cycles.")
        period = tone.period if tone.cycles else 1 / tone.frequency
        require(isclose(virtual.period or 0, period, rel_tol=1e-3), f"{asked} has the sync period {virtual.period}.")
        same = told and all(isclose(getattr(told, key), getattr(drive, key)) for key in ("frequency", "amplitude"))
        require(same, f"its `tone` is {told}, and not what it plays: {drive}.")


def _keeps_its_limit(device: Any, virtual: Any, most: float, tones: list[Tone]) -> None:
    device.output.set(True).wait()
    require(virtual.drive.amplitude <= most * ROUNDING, "it switched on at the amplitude that it was found with.")
    for tone in (
        replace(tones[0], amplitude=1.05 * most),
        Tone(1e3, most / 2, 20, 0.002),
        Tone(float("nan"), most / 2),
    ):
        refuses(LimitError, f"check_value accepts {tone}.", device.check_value, tone)
        refuses(LimitError, f"it accepts {tone}.", lambda tone: device.set(tone).wait(), tone)


def _keeps_interlocks(device: Any, virtual: Any, most: float, tones: list[Tone]) -> None:
    def allows(signal: Excitation) -> bool:
        return signal.amplitude <= 0.6 * most and not (signal.continuous and tones[0].cycles)

    def interlock(signal: Excitation) -> None:
        if not allows(signal):
            raise DriveError("the load does not take that.")

    require(hasattr(device, "interlocks"), "it has no `interlocks`, so a bench cannot limit it. Use a base class.")
    device.connect().wait()
    device.interlocks.append(interlock)
    with _watched(virtual) as seen:
        for tone in tones:
            with suppress(DriveError):
                device.set(tone).wait()
                device.output.set(True).wait()
    require(seen, "it played no tone that the bench's interlock allows.")
    for drive, duty in seen:
        allowed = allows(Excitation(drive.amplitude, duty=duty))
        require(allowed, f"for a moment it played {drive} at a duty cycle of {duty:.2g}, past the bench's interlock.")
