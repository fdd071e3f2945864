"""Which channels and frequencies an underwater plan works at, checked before anything is driven."""

from collections.abc import Callable, Sequence
from typing import Annotated

from pydantic import Field

from ....devices.benches.underwater import UnderwaterBench
from ....errors import InputError, unknown
from ....units import show
from ..arguments import LISTED, THIRD_OCTAVES, Name

Channels = Annotated[list[Name], Field(min_length=1, max_length=100), LISTED]


def chosen_sensors(bench: UnderwaterBench, item: str | None, channels: Sequence[str] | None) -> tuple[str, list[str]]:
    """Give the item, and its channels as the profile spells them. A hydrophone's one channel is ""."""
    receivers = bench.description.receivers
    item = bench.description.item if item is None else item
    if item not in receivers:
        raise InputError(unknown("receiver", item, receivers))
    known = {channel.casefold(): channel for channel in receivers[item].channels}
    if channels is None:
        return item, list(known.values()) or [""]
    if not known:
        raise InputError(f"{item} is a plain hydrophone, and has no channels. Leave `channels` out.")
    chosen: list[str] = []
    for channel in map(str.strip, channels):
        if channel.casefold() not in known:
            raise InputError(unknown(f"channel of {item}", channel, known.values()))
        if known[channel.casefold()] in chosen:
            raise InputError(f"Channel {channel} is listed twice. Use `repeats` to measure it again.")
        chosen.append(known[channel.casefold()])
    return item, chosen


def chosen_frequencies(
    bench: UnderwaterBench,
    item: str,
    frequencies: Sequence[float] | None,
    obstacle: Callable[[float], str] = lambda frequency: "",
) -> list[float]:
    """Check the frequencies, or give every third-octave that can be measured. `obstacle` says why one cannot."""
    bands = {f"the {bench.kind}": bench.description.band, item: bench.description.receivers[item].band}

    def refusal(frequency: float) -> str:
        for whose, (low, high) in bands.items():
            if not low <= frequency <= high:
                return f"is outside the band of {whose}, {show(low, 'Hz')} to {show(high, 'Hz')}."
        return obstacle(frequency)

    for frequency in frequencies or ():
        if reason := refusal(frequency):
            raise InputError(f"{show(frequency, 'Hz')} {reason}")
    chosen = sorted(frequencies or (frequency for frequency in THIRD_OCTAVES if not refusal(frequency)))
    if not chosen:
        top = min(high for _, high in bands.values())
        reason = refusal(top) or "is no third-octave. Give `frequencies`."
        raise InputError(f"{item} has no third-octave that the {bench.kind} can measure: {show(top, 'Hz')} {reason}")
    return chosen
