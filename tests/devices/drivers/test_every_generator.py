"""A substitution gives the same result through every generator, in this process and through PyVISA-py."""

from contextlib import closing

import pytest

from sonocal import discovery
from sonocal.devices.generator import GeneratorInstrument
from sonocal.files.profile import load_profile
from sonocal.lab.simulation import virtual_lab
from sonocal.simulator.server import LabServer
from support.labs import edited_profile, unstored_lab

DRIVERS = {n: discovery.offered("devices.drivers", n, "DRIVER") for n in discovery.module_names("devices.drivers")}
GENERATORS = [(name, "") for name, driver in DRIVERS.items() if driver and issubclass(driver, GeneratorInstrument)]
each_generator = pytest.mark.parametrize(("driver", "model"), [*GENERATORS, ("keysight33500", "33220A")])


def substitution(lab):
    with lab:
        return lab.run("hydrophone_substitution", frequencies="2 MHz,5 MHz", repeats=4).points


@pytest.fixture(scope="module")
def reference():
    return substitution(unstored_lab())


def profile_with(driver, model, folder):
    more = '\nmax_burst_frequency = "6 MHz"' * (model == "33220A")
    return edited_profile(folder, "tank.toml", '"afg3021"', f'"{driver}"', '"AFG3021B"', f'"{model}"{more}')


def agree(points, reference, label):
    for point, usual in zip(points, reference, strict=True):
        print(f"{label}: {point.value / usual.value - 1:+.4%}, type A {point.u_a / point.value:.4%}")
        assert abs(point.value - usual.value) < usual.u_a


@each_generator
@pytest.mark.slow
def test_the_result_is_the_same_within_its_repeatability(driver, model, reference, tmp_path):
    agree(substitution(unstored_lab(profile_with(driver, model, tmp_path))), reference, f"{driver} {model}")


@pytest.mark.slow
@each_generator
def test_it_is_the_same_on_loopback_sockets(driver, model, reference, tmp_path):
    profile = profile_with(driver, model, tmp_path)
    with closing(LabServer(virtual_lab(load_profile(profile), 1, {}))) as server:
        agree(substitution(unstored_lab(profile, None, server=server.port)), reference, f"{driver} {model} on sockets")
