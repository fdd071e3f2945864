"""Build the vibration bench."""

from ...devices.benches.shaker import ShakerBench
from ...devices.roles import Counter, Digitiser, Generator, Readable, Thermometer, Voltmeter
from ...schema.benches.shaker import ShakerDescription
from ..device_factory import DeviceFactory


def build(described: ShakerDescription, factory: DeviceFactory) -> ShakerBench:
    factory.instrument("generator", described.generator, role=Generator)
    factory.instrument(
        "thermometer", described.thermometer, by_hand=("Read the air's temperature.", "degC"), role=Thermometer
    )
    if described.hygrometer:
        factory.instrument(
            "hygrometer", described.hygrometer, by_hand=("Read the relative humidity.", "%"), role=Readable
        )
    for place, role in (("counter", Counter), ("voltmeter", Voltmeter), ("scope", Digitiser)):
        if entry := getattr(described, place):
            factory.instrument(place, entry, role=role)
    prompts = {
        name: f"Mount accelerometer {name}, connect it to the charge amplifier, and aim the laser at it."
        for name in described.accelerometers
    }
    return ShakerBench(
        described, factory.context, factory.instruments, accelerometer=factory.step("accelerometer", prompts)
    )
