"""Calibrate a receiver in a pool by three-transducer reciprocity."""

import math
from typing import Literal

from ..devices.benches.underwater import PoolBench
from ..devices.roles import ArbitraryGenerator, missing_members
from ..errors import InputError
from ..schema.benches.pool import ITEM_PAIRS, REFERENCE_PAIRS
from ..schema.benches.underwater import arrangement
from .stubs.arguments import Frequencies, Metadata, Name, procedure
from .stubs.calibration import calibration
from .stubs.messages import Plan
from .stubs.repeat import Repeats, expected_count, repeat
from .stubs.underwater.choices import Channels, chosen_frequencies, chosen_sensors
from .stubs.underwater.pool_signals import PoolSignals
from .stubs.underwater.work import UnderwaterWork, rms


@procedure
def free_field_reciprocity(
    pool: PoolBench,
    frequencies: Frequencies | None = None,
    channels: Channels | None = None,
    technique: Literal["chirp", "burst"] = "chirp",
    *,
    item: Name | None = None,
    repeats: Repeats = 1,
    md: Metadata = None,
) -> Plan[str]:
    """Calibrate a hydrophone, or each channel of a vector receiver, with a projector and a reversible transducer.

    Parameters
    ----------
    pool
        The bench.
    frequencies
        In Hz, or text such as "2 kHz". By default, every third-octave that the pool, the item and the technique allow.
    channels
        Those of a vector receiver, such as "X,Y". By default, all of them.
    technique
        "chirp" averages the echoes away. "burst" measures before they come, which takes a higher frequency.
    item
        The receiver's name in the profile. By default, the profile's `item`.
    repeats
        How often every pair is hung afresh and measured. With 1, the repeatability is the one that the profile states.
    md
        Metadata for the start document.
    """
    name, sensors = chosen_sensors(pool, item, channels)
    if technique == "chirp" and missing_members(pool.generator, ArbitraryGenerator):
        raise InputError("Chirps need a generator that plays arbitrary waveforms. With this one, use technique=burst.")
    sending = PoolSignals(pool.description, technique)
    chosen = chosen_frequencies(pool, name, frequencies, sending.obstacle)
    signals = {pair: sending.of(pair, chosen) for pair in (*REFERENCE_PAIRS, *ITEM_PAIRS)}
    for signal in (*signals["PT"], *signals["TP"]):
        pool.generator.check_value(signal.drive)
    window = sending.window
    mountings = (len(REFERENCE_PAIRS) + len(ITEM_PAIRS) * len(sensors)) * expected_count(repeats)
    captures, lasting = mountings * len(signals["PT"]), window.period * (window.averages + 1) + 1

    def calibrate() -> Plan[None]:
        work = UnderwaterWork(pool, repeats, mountings=mountings, captures=captures, lasting=lasting)

        def measure(pair: str, channel: str, number: int) -> Plan[float]:
            """Record a pair, and give a rough level of its transfer."""
            yield from work.mount(arrangement(pair, name, channel) if pair in ITEM_PAIRS else pair)
            level = 0.0
            for signal in signals[pair]:
                labels = {"pair": pair, "channel": channel, "signal": signal.name, "frequency": signal.frequency}
                doing = f"pair {pair} {channel}".strip()
                traces = yield from work.record(doing, signal.drive, window, window.period, **labels, repeat=number)
                level += rms(traces["receiver"]) / (rms(traces["current"]) or 1.0)
            return level

        def round_of_pairs(number: int) -> Plan[list[float]]:
            pt = yield from measure("PT", "", number)
            yield from measure("TP", "", number)
            levels = []
            for channel in sensors:
                ph = yield from measure("PH", channel, number)
                th = yield from measure("TH", channel, number)
                levels.append(math.sqrt(ph * th / (pt or 1.0)))
                for frequency in chosen:
                    yield from work.measured(channel, frequency, number)
            return levels

        yield from repeat(round_of_pairs, repeats)
        yield from work.end()

    points = len(sensors) * len(chosen)
    return (
        yield from calibration(
            pool, calibrate(), method="free_field_reciprocity", item=name, points=points, md=md, technique=technique
        )
    )
