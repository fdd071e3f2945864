"""Build the hydrophone tank."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...devices.analyser import NetworkAnalyser
from ...devices.benches.tank import TankBench
from ...devices.roles import Generator, Oscilloscope, Thermometer
from ...schema.benches.tank import TankDescription
from ..device_factory import DeviceFactory

_SHORT = {
    "in": "Unplug the transducer's cable at the transducer, and put the short on it.",
    "out": "Take the short off the transducer's cable, and plug the cable into the transducer.",
}
_REFLECTOR = {
    "in": "Put the reflector in its holder, and wipe the bubbles off it.",
    "out": "Take the reflector out of the beam.",
}
_CHANGEOVER = {
    "out": "Connect the transducer to the power amplifier, and the hydrophone's preamplifier to the oscilloscope.",
    "in": "Connect the transducer to the network analyser's port 1, and the hydrophone's preamplifier to port 2.",
}


def _read_calibration(path: Path, preamplifier: Path | None) -> Mapping[str, Any]:
    from ...files.calibration import read_calibration

    return read_calibration(path, preamplifier).to_dict()


def build(described: TankDescription, factory: DeviceFactory) -> TankBench:
    factory.instrument("generator", described.generator, role=Generator)
    factory.instrument("scope", described.scope, role=Oscilloscope)
    factory.instrument(
        "thermometer", described.thermometer, by_hand=("Read the water's temperature.", "degC"), role=Thermometer
    )
    if described.analyser:
        factory.instrument("analyser", described.analyser, role=NetworkAnalyser)
    for name, axis in dict(described.axes).items():
        factory.instrument(f"axes.{name}", axis)
    transducers = {name: f"Mount transducer {name}, plug it in, and wipe its face." for name in described.transducers}
    hydrophones = {name: f"Mount hydrophone {name}, with its tip under water." for name in described.hydrophones}
    pairs = {
        state: f"Stand hydrophones {state} with their tips under water. Keep each there while the other is mounted."
        for state in described.soaking_pairs()
    }
    return TankBench(
        described,
        factory.context,
        factory.instruments,
        transducer=factory.step("transducer", transducers),
        hydrophone=factory.step("hydrophone", hydrophones),
        short=factory.actuator("short", described.short, _SHORT),
        reflector=factory.actuator("reflector", described.reflector, _REFLECTOR),
        rack=factory.step("rack", pairs),
        changeover=factory.actuator("changeover", described.changeover, _CHANGEOVER),
        read_calibration=_read_calibration,
    )
