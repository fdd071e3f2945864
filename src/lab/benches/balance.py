"""Build the radiation force balance."""

from ...devices.benches.balance import AMBIENT, BalanceBench
from ...devices.manual import ManualReading
from ...devices.mounting import LastReadings, Mounting
from ...devices.roles import Counter, Generator, Oscilloscope, Readable, RecordingBalance, Thermometer
from ...schema.benches.balance import NO_WEIGHT, BalanceDescription
from ..device_factory import DeviceFactory

_READINGS = {
    "thermometer": ("Read the water's temperature.", "degC"),
    "air_thermometer": ("Read the air's temperature.", "degC"),
    "hygrometer": ("Read the air's relative humidity.", "%"),
    "barometer": ("Read the air's pressure.", "Pa"),
    "oxygen_meter": ("Read the oxygen that is dissolved in the water.", "mg/l"),
    "voltmeter": ("What RMS voltage did the RF voltmeter show just after the sound came on?", "V"),
}
_METER = "What did the power meter show just before the sound went off?"


def build(described: BalanceDescription, factory: DeviceFactory) -> BalanceBench:
    balance = factory.instrument("balance", described.balance, role=RecordingBalance)
    if not factory.streams:
        balance.streams = False
    factory.instrument("generator", described.generator, role=Generator)
    factory.instrument("scope", described.scope, role=Oscilloscope)
    if described.counter:
        factory.instrument("counter", described.counter, role=Counter)
    for place, prompt in _READINGS.items():
        if entry := getattr(described, place):
            factory.instrument(
                place, entry, by_hand=prompt, role=Thermometer if place.endswith("thermometer") else Readable
            )
    mountings = {
        state: f"Couple transducer {name} to power meter {meter}, and plug it in."
        if meter
        else f"Mount transducer {name} under the target, plug it in, and wipe the bubbles off both."
        for state, (name, meter) in described.mountings().items()
    }
    weights = {name: f"Put weight {name}, and no other, on the pan." for name in described.weights}
    ambient = (factory.instruments.get(place) for place in AMBIENT)
    by_hand = [device for device in ambient if isinstance(device, ManualReading)]
    last_readings = LastReadings(factory.context.clock)
    return BalanceBench(
        described,
        factory.context,
        factory.instruments,
        transducer=Mounting(
            mountings, by_hand, factory.context.operator, last_readings, bench=factory.kind, name="transducer"
        ),
        weight=factory.step("weight", {NO_WEIGHT: "Take every weight off the pan.", **weights}, repeatable=True),
        power_meter=ManualReading(_METER, "W", factory.context.operator, bench=factory.kind, name="power_meter"),
    )
