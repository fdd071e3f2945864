"""Build the hydrophone tank."""

from contextlib import suppress

from ...analysis.benches.tank.calibration_curve import CalibrationCurve
from ...devices.analyser import NetworkAnalyser
from ...devices.benches.tank import TankBench
from ...devices.manual import ManualAxis
from ...devices.roles import Generator, Oscilloscope, Thermometer
from ...errors import InputError
from ...files.profile import read_curve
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
_MOTIONS = {
    "x": "place along x",
    "y": "place along y",
    "z": "place along the beam",
    "a": "tilt toward x",
    "b": "tilt toward y",
}
_CHANGEOVER = {
    "out": "Connect the transducer to the power amplifier, and the hydrophone's preamplifier to the oscilloscope.",
    "in": "Connect the transducer to the network analyser's port 1, and the hydrophone's preamplifier to port 2.",
}


def build(described: TankDescription, factory: DeviceFactory) -> TankBench:
    context = factory.context
    factory.instrument("generator", described.generator, role=Generator)
    factory.instrument("scope", described.scope, role=Oscilloscope)
    factory.instrument(
        "thermometer", described.thermometer, by_hand=("Read the water's temperature.", "degC"), role=Thermometer
    )
    if described.analyser:
        factory.instrument("analyser", described.analyser, role=NetworkAnalyser)
    for name, axis in described.axes.present.items():
        if axis.driver == "manual":
            what = f"the {'hydrophone' if name.endswith('2') else 'transducer'}'s {_MOTIONS[name[0]]}"
            factory.instruments[f"axes.{name}"] = ManualAxis(
                what, context.operator, context.clock, bench=factory.kind, name=name, **axis.driver_arguments()
            )
        else:
            factory.instrument(f"axes.{name}", axis)
    for hydrophone in described.hydrophones.values():
        # A plan that needs a run which cannot be found says so. A simulated run measured the twin as it is.
        with suppress(InputError):
            if hydrophone.run and not (result := context.result(hydrophone.run))["simulated"]:
                hydrophone.adopt(CalibrationCurve.from_result(result).to_dict())
    transducers = {
        name: f"Mount transducer {name} and wipe its face. Lead its trigger output to the oscilloscope's trigger "
        "input, in place of the generator's, and start it."
        if entry.self_driven
        else f"Mount transducer {name}, plug it in, and wipe its face."
        for name, entry in described.transducers.items()
    }
    hydrophones = {name: f"Mount hydrophone {name}, with its tip under water." for name in described.hydrophones}
    pairs = {
        state: f"Stand hydrophones {state} with their tips under water. Keep each there while the other is mounted."
        for state in described.soaking_pairs()
    }
    shorts = described.current_probe or described.short.relay or described.short.axis  # It serves only the probe.
    return TankBench(
        described,
        context,
        factory.instruments,
        transducer=factory.step("transducer", transducers),
        hydrophone=factory.step("hydrophone", hydrophones),
        short=factory.actuator("short", described.short, _SHORT) if shorts else None,
        reflector=factory.actuator("reflector", described.reflector, _REFLECTOR) if described.reflector else None,
        rack=factory.step("rack", pairs),
        changeover=factory.actuator("changeover", described.changeover, _CHANGEOVER),
        read_calibration=read_curve,
    )
