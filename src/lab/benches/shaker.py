"""Build the vibration bench."""

from ...devices.benches.shaker import ShakerBench
from ...schema.benches.shaker import ShakerDescription
from ..device_factory import Workshop


def build(described: ShakerDescription, shop: Workshop) -> ShakerBench:
    shop.instrument("generator", described.generator, needs="switch_off")
    shop.instrument("thermometer", described.thermometer, by_hand=("Read the air's temperature.", "degC"))
    if described.hygrometer:
        shop.instrument("hygrometer", described.hygrometer, by_hand=("Read the relative humidity.", "%"))
    for place, needs in (("counter", "counting"), ("voltmeter", "bandwidth"), ("scope", "record_for")):
        if entry := getattr(described, place):
            shop.instrument(place, entry, needs=needs)
    prompts = {
        name: f"Mount accelerometer {name}, connect it to the charge amplifier, and aim the laser at it."
        for name in described.accelerometers
    }
    return ShakerBench(
        described, shop.surroundings, shop.instruments, accelerometer=shop.step("accelerometer", prompts)
    )
