"""Build the vibrating column."""

from ...devices.benches.underwater import ColumnBench
from ...schema.benches.column import ColumnDescription
from ...schema.benches.underwater import arrangement
from ...units import show
from ..device_factory import Workshop


def build(described: ColumnDescription, shop: Workshop) -> ColumnBench:
    shop.instrument("generator", described.generator, needs="switch_off")
    shop.instrument("scope", described.scope, needs="record_for")
    shop.instrument("thermometer", described.thermometer, by_hand=("Read the water's temperature.", "degC"))
    tube, prompts = described.tube, {}
    for item, channel in described.sensors():
        turned = f", with its {channel} axis upright and that channel" if channel else ","
        prompts[arrangement(item, channel)] = (
            f"Hang {item} afresh, {show(tube.item_depth.value, 'm')} deep{turned} on the preamplifier. "
            f"The reference hydrophone hangs {show(tube.reference_depth.value, 'm')} deep."
        )
    return ColumnBench(described, shop.surroundings, shop.instruments, shop.step("arrangement", prompts))
