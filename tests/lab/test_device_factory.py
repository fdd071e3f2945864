"""A driver must fit its role, and a refusal names what it lacks."""

import pytest
from ophyd import Signal

from sonocal import discovery
from sonocal.devices import Counter, Digitiser, Generator, Oscilloscope, Thermometer, Voltmeter, missing_members
from sonocal.devices.link import Link
from sonocal.errors import InputError
from sonocal.files.profile import load_profile
from sonocal.lab.device_factory import DeviceFactory
from support.labs import edited_profile, unstored_lab


@pytest.fixture(scope="module")
def factory():
    def never_opened(*args, **kwargs):
        raise AssertionError("Checking a role opens no instrument.")

    with unstored_lab() as lab:
        yield DeviceFactory("tank", lab.tank.context, never_opened)


@pytest.mark.parametrize(
    ("driver", "role", "missing"),
    [
        ("tds2024", Oscilloscope, []),
        ("tds2024", Digitiser, ["record_for"]),
        ("hp53131a", Counter, []),
        ("hp34401a", Counter, ["counting"]),
        ("keysight53220a", Voltmeter, ["bandwidth"]),
        ("fluke1502a", Thermometer, []),
    ],
)
def test_the_members_that_a_driver_lacks_are_found_without_opening_it(driver, role, missing):
    kind = discovery.find("devices.drivers", "DRIVER", driver, "driver")
    assert missing_members(kind(Link("SIM::unused", kind.framing, opener=None), name=driver), role) == missing


def test_any_ophyd_signal_is_a_thermometer_and_a_plain_object_is_not():
    assert missing_members(Signal(name="bath"), Thermometer) == []
    assert missing_members(object(), Thermometer) == ["describe", "name", "read"]


@pytest.mark.parametrize(
    ("place", "driver", "role", "missing"),
    [
        ("scope", "tds2024", Oscilloscope, "range_for, traces"),
        ("generator", "afg3021", Generator, "may_be_on, output, switch_off, tone"),
    ],
)
def test_a_refusal_names_the_place_the_role_and_the_missing_members(place, driver, role, missing, factory, tmp_path):
    described = load_profile(edited_profile(tmp_path, "tank.toml", f'"{driver}"', '"hp34401a"')).benches["tank"]
    with pytest.raises(InputError) as refusal:
        factory.instrument(place, getattr(described, place), role=role)
    assert str(refusal.value) == (
        f'tank.toml, [{place}]: The driver "hp34401a" cannot do this job: the role {role.__name__} needs {missing}, '
        "which it lacks. Choose another driver."
    )


@pytest.mark.parametrize("driver", ["hp34401a", "keysight53220a", "tds2024", "radwag"])
def test_an_instrument_that_measures_something_else_is_no_thermometer(driver, tmp_path):
    refused = pytest.raises(InputError, match=rf'\[thermometer\]: The driver "{driver}" .* no reading in degC')
    with unstored_lab(edited_profile(tmp_path, "tank.toml", '"fluke1502a"', f'"{driver}"')) as lab, refused:
        lab.bench("tank")
