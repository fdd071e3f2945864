"""Every driver keeps the contract of its role, and each contract can fail."""

import pytest

from sonocal import discovery
from sonocal.devices import roles
from sonocal.devices.axis import Axis
from sonocal.devices.drivers import (
    afg3021,
    fluke1502a,
    grbl,
    hp34401a,
    hp53131a,
    keysight33500,
    marlin,
    radwag,
    rigol_dg,
    sartorius,
    siglent_sdg,
    zaber,
)
from sonocal.devices.generator import GeneratorInstrument
from sonocal.devices.link import Link
from sonocal.devices.sensor import Sensor
from sonocal.devices.weighing import Balance
from sonocal.schema.equipment import Generator
from sonocal.testing.axis import check_axis
from sonocal.testing.generator import check_generator
from sonocal.testing.meters import check_balance, check_counter, check_thermometer, check_voltmeter
from sonocal.testing.rig import ideal_world, rig

DRIVERS = {
    name: discovery.offered("devices.drivers", name, "DRIVER") for name in discovery.module_names("devices.drivers")
}
FITS = {
    check_generator: lambda driver: issubclass(driver, GeneratorInstrument),
    check_axis: lambda driver: issubclass(driver, Axis),
    check_thermometer: lambda driver: issubclass(driver, Sensor) and driver.unit == "degC",
    check_counter: lambda driver: hasattr(driver, "gate"),
    check_voltmeter: lambda driver: hasattr(driver, "bandwidth") and not hasattr(driver, "output"),
    check_balance: lambda driver: issubclass(driver, Balance),
}
CASES = [(check, name) for check, fits in FITS.items() for name, driver in DRIVERS.items() if driver and fits(driver)]
GENERATORS = [name for check, name in CASES if check is check_generator]


@pytest.mark.parametrize(("check", "driver"), CASES)
def test_a_driver_keeps_its_contract(check, driver):
    check(driver)


def test_every_role_has_drivers_to_check():
    assert {check for check, _ in CASES} == set(FITS)


@pytest.mark.parametrize(
    ("driver", "entry"),
    [
        *[("keysight33500", {"model": model}) for model in ("33210A", "33220A", "33509B", "33611A", "33622A")],
        *[(driver, {"options": {"channel": 2}}) for driver in ("keysight33500", "rigol_dg", "siglent_sdg")],
        *[(driver, {"max_amplitude": "0.3 V", "virtual": driver}) for driver in GENERATORS],
        *[(driver, {"max_amplitude": "10 V"}) for driver in GENERATORS],
    ],
)
def test_a_generator_keeps_it_as_each_model_on_each_channel_and_on_a_socket(driver, entry):
    check_generator(driver, **entry)


@pytest.mark.parametrize("driver", GENERATORS)
def test_a_generators_contract_sees_each_setting_that_a_driver_could_leave_as_found(driver, monkeypatch):
    with rig(Generator(driver=driver, address="a", max_amplitude="1 V"), roles.Generator, ideal_world()) as bench:
        kind, names = type(bench.virtual), [*bench.virtual._spoilers, "offset", "load"]
    assert len(names) >= 14
    stuck, change = [], kind.change
    monkeypatch.setattr(kind, "change", lambda self, key, value: key in stuck or change(self, key, value))
    check_generator(driver)
    for stuck[:] in ([name] for name in names):
        with pytest.raises(AssertionError, match="breaks its contract"):
            check_generator(driver)


def dropping(word):
    """A link that loses each command that holds the word."""
    return lambda self, command, timeout=None, write=Link.write: word in command or write(self, command, timeout)


def in_the_given_order(self, tone):
    timing = [(self.cycles, tone.cycles), (self.period, tone.period)] * bool(tone.cycles)
    return [(self.frequency, tone.frequency), (self.amplitude, tone.amplitude), *timing, (self.burst, bool(timing))]


@pytest.mark.parametrize(
    ("check", "driver", "owner", "member", "mutant", "breach"),
    [
        (check_generator, "rigol_dg", Link, "write", dropping("IDLE"), "burst idle level"),
        (check_generator, "rigol_dg", rigol_dg, "_PLAIN_SINE", (), "refused"),
        (check_generator, "keysight33500", Link, "write", dropping("OUTP:POL"), "polarity"),
        (check_generator, "keysight33500", Link, "write", dropping("LIM:STAT OFF"), "Settings conflict"),
        (check_generator, "keysight33500", keysight33500.DRIVER, "_steps", in_the_given_order, "Settings conflict"),
        (check_generator, "siglent_sdg", siglent_sdg, "_PLAIN_BURST", (), "burst trigger"),
        (check_generator, "afg3021", afg3021.DRIVER, "_switch_off", lambda self: None, "left the output on"),
        (check_generator, "afg3021", afg3021.DRIVER, "check_change", lambda *_: None, "past the bench's interlock"),
        (check_generator, "afg3021", afg3021.DRIVER, "check_value", lambda *_: None, "check_value accepts"),
        (check_axis, "zaber", zaber.DRIVER, "_busy", lambda self: False, "stopped at"),
        (check_axis, "zaber", zaber.DRIVER, "_halt", lambda self: None, "did not end a move"),
        (check_axis, "zaber", zaber.DRIVER, "check_value", lambda *_: None, "outside its limits"),
        (check_axis, "grbl", grbl.DRIVER, "_seek", lambda self: None, "not been homed"),
        (check_axis, "marlin", marlin, "_MODES", ("G21", "G90", "M420 S0"), "after an idle hour"),
        (check_axis, "marlin", marlin, "_MODES", ("G21", "M84 S0"), "stopped at"),
        (check_axis, "marlin", marlin.DRIVER, "_count", lambda self: self._place()[0] / self._step, "after a restart"),
        (check_thermometer, "fluke1502a", fluke1502a.DRIVER, "measure", lambda self: 21.347, "truth is 37.002"),
        (check_counter, "hp53131a", Link, "write", dropping("MATH"), "it reads 6000"),
        (check_counter, "hp53131a", Link, "write", dropping("STOP:SOUR"), "gate time"),
        (check_counter, "hp53131a", hp53131a.DRIVER, "_set_up", lambda self: None, "Undefined header"),
        (check_voltmeter, "hp34401a", Link, "write", dropping("CONF"), "it reads -0.1 V"),
        (check_voltmeter, "hp34401a", hp34401a.DRIVER, "query_number", lambda s, *a: float(s.link.query(*a)), "overl"),
        (check_balance, "sartorius", sartorius.DRIVER, "_tare", lambda self: None, "truth is 0 kg"),
        (check_balance, "radwag", radwag.DRIVER, "_kilograms", lambda _, n, unit: abs(float(n)) / 1e3, "truth is -"),
    ],
)
def test_a_driver_with_a_mistake_is_found_out(check, driver, owner, member, mutant, breach, monkeypatch):
    monkeypatch.setattr(owner, member, mutant)
    with pytest.raises(AssertionError, match=f'"{driver}" breaks its contract: .*{breach}'):
        check(driver)
