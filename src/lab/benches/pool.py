"""Build the pool."""

from ...devices.benches.underwater import PoolBench
from ...devices.roles import Digitiser, Generator, Thermometer
from ...schema.benches.pool import ITEM_PAIRS, PoolDescription
from ...schema.benches.underwater import arrangement
from ...units import show
from ..device_factory import DeviceFactory

_SENDERS = {"P": "the projector", "T": "the reversible transducer"}


def build(described: PoolDescription, factory: DeviceFactory) -> PoolBench:
    factory.instrument("generator", described.generator, role=Generator)
    factory.instrument("scope", described.scope, role=Digitiser)
    factory.instrument(
        "thermometer", described.thermometer, by_hand=("Read the water's temperature.", "degC"), role=Thermometer
    )

    def hang(pair: str, receiver: str) -> str:
        apart, sender = show(described.basin.distances.of(pair), "m"), _SENDERS[pair[0]]
        return f"Hang {sender} and {receiver} {apart} apart, alone. Connect {sender} to the power amplifier, and"

    prompts = {
        "PT": f"{hang('PT', _SENDERS['T'])} the other to the preamplifier.",
        "TP": "Move nothing. Connect the reversible transducer to the power amplifier, and the projector to the "
        "preamplifier.",
    }
    for item, channel in described.sensors():
        turned = f"channel {channel} to the preamplifier, with that axis pointing at the sender"
        for pair in ITEM_PAIRS:
            connected = turned if channel else "the other to the preamplifier"
            prompts[arrangement(pair, item, channel)] = f"{hang(pair, item)} {connected}."
    return PoolBench(described, factory.context, factory.instruments, factory.step("arrangement", prompts))
