"""Build the vibrating column."""

from ...devices.benches.underwater import ColumnBench
from ...devices.roles import Digitiser, Generator, Thermometer
from ...schema.benches.column import ColumnDescription
from ...schema.benches.underwater import arrangement
from ...units import show
from ..device_factory import DeviceFactory


def build(described: ColumnDescription, factory: DeviceFactory) -> ColumnBench:
    factory.instrument("generator", described.generator, role=Generator)
    factory.instrument("scope", described.scope, role=Digitiser)
    factory.instrument(
        "thermometer", described.thermometer, by_hand=("Read the water's temperature.", "degC"), role=Thermometer
    )
    tube, prompts = described.tube, {}
    for item, channel in described.sensors():
        turned = f", with its {channel} axis upright and that channel" if channel else ","
        prompts[arrangement(item, channel)] = (
            f"Hang {item} afresh, {show(tube.item_depth.value, 'm')} deep{turned} on the preamplifier. "
            f"The reference hydrophone hangs {show(tube.reference_depth.value, 'm')} deep."
        )
    return ColumnBench(described, factory.context, factory.instruments, factory.step("arrangement", prompts))
