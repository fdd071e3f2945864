"""Build the vibration bench."""

from ...devices.benches.shaker import ShakerBench
from ...schema.benches.shaker import ShakerDescription
from ..device_factory import DeviceFactory


def build(described: ShakerDescription, factory: DeviceFactory) -> ShakerBench:
    factory.instrument("generator", described.generator, needs="switch_off")
    factory.instrument("thermometer", described.thermometer, by_hand=("Read the air's temperature.", "degC"))
    if described.hygrometer:
        factory.instrument("hygrometer", described.hygrometer, by_hand=("Read the relative humidity.", "%"))
    for place, needs in (("counter", "counting"), ("voltmeter", "bandwidth"), ("scope", "record_for")):
        if entry := getattr(described, place):
            factory.instrument(place, entry, needs=needs)
    prompts = {
        name: f"Mount accelerometer {name}, connect it to the charge amplifier, and aim the laser at it."
        for name in described.accelerometers
    }
    return ShakerBench(
        described, factory.context, factory.instruments, accelerometer=factory.step("accelerometer", prompts)
    )
