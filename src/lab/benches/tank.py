"""Build the hydrophone tank."""

from ...description.tank import TankDescription
from ...devices.benches.tank import TankBench
from ..workshop import Workshop

_SHORT = {
    "in": "Unplug the transducer's cable at the transducer, and put the short on it.",
    "out": "Take the short off the transducer's cable, and plug the cable into the transducer.",
}
_REFLECTOR = {
    "in": "Put the reflector in its holder, and wipe the bubbles off it.",
    "out": "Take the reflector out of the beam.",
}


def build(described: TankDescription, shop: Workshop) -> TankBench:
    shop.instrument("generator", described.generator, needs="switch_off")
    shop.instrument("scope", described.scope, needs="range_for")
    shop.instrument("thermometer", described.thermometer, by_hand=("Read the water's temperature.", "degC"))
    for name, axis in dict(described.axes).items():
        shop.instrument(f"axes.{name}", axis)
    transducers = {name: f"Mount transducer {name}, plug it in, and wipe its face." for name in described.transducers}
    hydrophones = {name: f"Mount hydrophone {name}, with its tip under water." for name in described.hydrophones}
    return TankBench(
        described,
        shop.surroundings,
        shop.instruments,
        transducer=shop.step("transducer", transducers),
        hydrophone=shop.step("hydrophone", hydrophones),
        short=shop.actuator("short", described.short, _SHORT),
        reflector=shop.actuator("reflector", described.reflector, _REFLECTOR),
    )
