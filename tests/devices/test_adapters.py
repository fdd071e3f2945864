"""The manual's adapters, on the real PyMeasure and QCoDeS, against a virtual 33522B on a loopback socket."""

import sys
from functools import partial
from typing import ClassVar

import pytest
from bluesky.plan_stubs import mv

from sonocal import open_lab
from sonocal.devices.adapters import PyMeasureGenerator, QcodesGenerator, SensorAdapter
from sonocal.devices.link import Framing, Link, open_visa
from sonocal.devices.roles import Tone
from sonocal.errors import DriveError, InputError, InstrumentError, LimitError, LinkError
from sonocal.schema.equipment import Instrument
from sonocal.simulator.instruments.keysight33500 import VirtualKeysight33500
from sonocal.simulator.loopback import served
from sonocal.testing.generator import check_generator
from sonocal.testing.rig import ideal_world
from support.labs import ROOT, edited_profile
from support.manual import BLOCK
from support.sequencers import seconds_until, started

each_library = pytest.mark.parametrize("name", ["MyPyMeasureGenerator", "MyQcodesGenerator"])
LEFT_ON = """
import sys
from sonocal import open_lab
from sonocal.devices import Tone
lab = open_lab(sys.argv[1], sys.argv[2], progress=False)
lab.tank.generator.set(Tone(5e6, 0.01, 20)).wait()
lab.tank.generator.output.put(True)
sys.stdin.read()
"""


class Rigol(QcodesGenerator):
    off_on = ("OFF", "ON")
    names: ClassVar = {"frequency": "ch1.freq", "amplitude": "ch1.ampl", "output": "ch1.state", "load": "ch1.impedance"}
    names |= {"burst": "ch1.burst.on", "cycles": "ch1.burst.ncycles", "period": "ch1.burst.period"}

    def open(self, address):
        from qcodes.instrument_drivers.rigol import RigolDG1062

        return RigolDG1062(f"rigol_{id(self)}", address, visalib="@py", device_clear=False)

    def prepare(self, instrument):
        instrument.write("*RST")
        instrument.ch1.sync("ON")


class Teledyne(PyMeasureGenerator):
    names: ClassVar = {"frequency": "ch_1.frequency", "amplitude": "ch_1.amplitude", "output": "ch_1.output_enabled"}

    def open(self, address):
        from pymeasure.instruments.teledyne import TeledyneT3AFG

        return TeledyneT3AFG(address, visa_library="@py", write_termination="\n")

    def prepare(self, instrument):
        for command in ("*RST", "C1:OUTP LOAD,50", "C1:SYNC ON"):
            instrument.write(command)


@pytest.fixture
def mylab(tmp_path, monkeypatch):
    blocks = [block for _, block in BLOCK.findall((ROOT / "docs/adapters.md").read_text(encoding="utf-8"))]
    source = "\n".join(block for block in blocks if "class " in block)
    (tmp_path / "adapted_lab.py").write_text(source, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    yield __import__("adapted_lab")
    del sys.modules["adapted_lab"]


@pytest.fixture
def instrument():
    virtual = VirtualKeysight33500(Instrument(driver="keysight33500", address="a", serial="SIM-G1"), ideal_world())
    with served(virtual) as address:
        yield virtual, address


def real_profile(folder, name, address):
    """A bench that is not simulated. Only its generator is used, and no other address in it can be opened."""
    profile = edited_profile(folder, "tank.toml", '"afg3021"', f'"adapted_lab:{name}"', "SIM::generator", address)
    (profile / "lab.toml").write_text('name = "Adapted"\nvisa_library = "@py"\n')
    return profile


def made(kind, address):
    return kind(Link(address, Framing(), opener=partial(open_visa, library="@py")), name="generator")


@each_library
def test_it_keeps_the_contract_of_a_generator(name, mylab):
    check_generator(f"adapted_lab:{name}", virtual="keysight33500")


def test_other_makers_generators_keep_it_too():
    check_generator(f"{__name__}:Rigol", virtual="rigol_dg")
    check_generator(f"{__name__}:Teledyne", virtual="siglent_sdg", bursts=False)
    with pytest.raises(AssertionError, match="plays no bursts"):
        check_generator(f"{__name__}:Teledyne", virtual="siglent_sdg")


def test_the_contract_names_a_command_that_the_virtual_instrument_lacks(mylab, monkeypatch):
    monkeypatch.setattr(mylab.MyPyMeasureGenerator, "prepare", lambda self, g: g.write("SYST:PRES"))
    with pytest.raises(AssertionError, match="virtual instrument does not know SYST:PRES"):
        check_generator("adapted_lab:MyPyMeasureGenerator", virtual="keysight33500")


@pytest.mark.parametrize("then_fails", [False, True])
def test_a_setting_that_switches_the_output_on_leaves_no_source_on_unseen(then_fails, mylab, instrument):
    class Applying(mylab.MyPyMeasureGenerator):
        def set_value(self, instrument, name, value):
            if name != "frequency":
                return super().set_value(instrument, name, value)
            instrument.ask(f"APPL:SIN {value};*OPC?")
            if then_fails:
                raise OSError("no reply")

    virtual, address = instrument
    generator = made(Applying, address)
    with pytest.raises(InstrumentError, match="no reply" if then_fails else "switched its output on"):
        generator.set(Tone(1e6, 0.1)).wait()
    generator.link.close()
    assert generator.may_be_on == bool(virtual.values["output"]) == then_fails


def test_the_contract_finds_a_prepare_that_does_too_little(mylab, monkeypatch):
    monkeypatch.setattr(mylab.MyPyMeasureGenerator, "prepare", lambda self, g: g.write("*RST;OUTP:POL INV"))
    with pytest.raises(AssertionError, match="polarity"):
        check_generator("adapted_lab:MyPyMeasureGenerator", virtual="keysight33500")


@each_library
def test_a_bench_limits_it_and_its_guard_switches_it_off(name, mylab, instrument, tmp_path):
    virtual, address = instrument
    with open_lab(real_profile(tmp_path, name, address), tmp_path / "store", progress=False) as lab:
        generator = lab.tank.generator
        generator.identify().wait()
        assert "33522B,SIM-G1" in generator.identity
        with pytest.raises(LimitError, match="300 mV"):
            generator.set(Tone(5e6, 0.31, 20))
        lab.RE(mv(generator, Tone(5e6, 0.01712345, 20)))
        generator.output.put(True)
        with pytest.raises(DriveError, match="max_drive"):
            generator.amplitude.put(0.2)
        assert virtual.drive.amplitude == generator.tone.amplitude == 0.0171
        assert lab.sources_on() == ["tank.generator"]
    assert not virtual.values["output"]


@pytest.mark.slow
@each_library
def test_the_watchdog_switches_it_off(name, mylab, instrument, tmp_path):
    virtual, address = instrument
    command = [sys.executable, "-c", LEFT_ON, real_profile(tmp_path, name, address), tmp_path / "store"]
    with started(command) as process:
        seconds_until(lambda: virtual.values["output"], process)
        process.kill()
        seconds_until(lambda: not virtual.values["output"])
    assert not virtual.values["output"]


@each_library
def test_it_opens_its_instrument_again_after_a_failure(name, mylab, instrument):
    virtual, address = instrument
    generator = made(getattr(mylab, name), address)
    generator.output.put(True)
    virtual.on("[SOURce1:]FREQuency?", lambda _: "?")
    virtual._found.clear()
    with pytest.raises(LinkError):
        generator.frequency.get()
    generator.switch_off().wait()
    generator.link.close()
    assert not virtual.values["output"]


def test_a_misspelt_name_is_not_taken_for_a_setting(mylab, instrument):
    class Misspelt(mylab.MyPyMeasureGenerator):
        names = mylab.MyPyMeasureGenerator.names | {"output": "outptu"}

    generator = made(Misspelt, instrument[1])
    with pytest.raises(InstrumentError, match="no property outptu"):
        generator.switch_off().wait()
    generator.link.close()


def test_names_are_checked_and_an_adapter_without_bursts_refuses_them():
    def adapter(*names):
        return made(type("Mine", (PyMeasureGenerator,), {"names": {name: name for name in names}}), "nowhere")

    with pytest.raises(InputError, match="lack cycles, output, period"):
        adapter("frequency", "amplitude", "burst")
    with pytest.raises(InputError, match="hold laod"):
        adapter("frequency", "amplitude", "output", "laod")
    with pytest.raises(LimitError, match="no bursts"):
        adapter("frequency", "amplitude", "output").set(Tone(1e6, 1, 5))


def test_a_sensor_is_adapted_too(mylab, instrument):
    class Frequency(SensorAdapter):
        unit = "Hz"
        open = mylab.MyPyMeasureGenerator.open

        def value_of(self, instrument):
            return instrument.frequency

    sensor = made(Frequency, instrument[1])
    instrument[0].values["frequency"] = 1234.5
    assert sensor.read()["generator"]["value"] == 1234.5
    sensor.link.close()
