"""Every oscilloscope's driver keeps the contract, and a driver with a fault does not."""

import re
from dataclasses import replace

import pytest

from sonocal.devices.drivers.infiniivision import InfiniiVision
from sonocal.devices.link import Link
from sonocal.devices.oscilloscope import OscilloscopeInstrument
from sonocal.devices.sweeps import SweepMean
from sonocal.testing.oscilloscope import check_oscilloscope
from support.oscilloscopes import DRIVERS

MODELS = {
    "tds2024": ["TBS 1202B-EDU"],
    "mso": ["MDO3012"],
    "infiniivision": ["DSO6012A", "DSOX1204G"],
    "rigol_ds": ["DS1202Z-E", "DHO802", "DHO1074"],
    "siglent_sds": ["SDS1202X-E", "SDS2104X Plus", "SDS2102X HD", "SDS5034X"],
    "picoscope5000": ["5242D"],
}
# What each driver sends to undo the front panel. Without any one of these, the trace must come out wrong.
NEEDED = {
    ("tds2024", ""): "HEAD DAT:ENC SEL: INV CH.:COUP BAN CH.:POS DIS:FORM VIEW TYP SOU.CH2 EDGE:COUP SLO LEV MAI:MOD",
    ("mso", ""): "DAT:ENC DEL:MOD TER CH.:COUP BAN INV CH.:POS OFFS DESK B:STATE TYP EDGE:SOU EDGE:COUP SLO LEV A:MOD",
    ("infiniivision", ""): "CLS TIM:MODE REF FORM UNS BYT DISP IMP CHAN.:COUP BWL INV OFFS SKEW PROB$ TRIG:MODE SWE "
    "EDGE:SOUR EDGE:COUP SLOP LEV ACQ:TYPE WAV:POIN.[0-9] DIG",
    ("rigol_ds", ""): "CLS TIM:MODE ENAB ACQ:TYPE DISP CHAN.:COUP BWL INV CHAN.:OFFS TCAL PROB TRIG:MODE TRIG:COUP "
    "EDGE:SOUR SLOP LEV RUN WAV:MODE WAV:FORM",
    ("rigol_ds", "DHO804"): "CHAN.:POS TCAL",
    ("siglent_sds", ""): "CHDR XYDS ACQW TRA CPL INVS OFST SKEW ATTN BWL TRSE TRCP TRSL TRLV TRMD.AUTO WFSU",
    ("siglent_sds", "SDS2104X HD"): "ACQ:MODE ACQ:TYPE WIND WIDT BYT WAV:INT SWIT CHAN.:COUP IMP BWL INV OFFS SKEW "
    "PROB TRIG:TYPE EDGE:SOUR EDGE:COUP SLOP LEV",
}


@pytest.mark.parametrize("driver", DRIVERS)
def test_every_driver_keeps_the_contract(driver):
    check_oscilloscope(driver)


@pytest.mark.parametrize(("driver", "model"), [(driver, model) for driver in MODELS for model in MODELS[driver]])
@pytest.mark.slow
def test_other_models_keep_it_with_an_external_trigger(driver, model):
    check_oscilloscope(driver, model=model, trigger_channel="EXT", trigger_level="2 V")


@pytest.mark.parametrize(
    ("driver", "entry"),
    [
        ("rigol_ds", {"model": "MSO5074", "trigger_channel": 4, "probes": {4: 10}}),
        ("siglent_sds", {"options": {"points": 2500}}),
        *(("picoscope5000", {"options": {"resolution": bits}}) for bits in (8, 14, 15)),
    ],
)
def test_it_is_kept_with_options(driver, entry):
    check_oscilloscope(driver, **entry)


@pytest.mark.parametrize(
    ("driver", "model", "dropped"),
    [(*key, command) for key, commands in NEEDED.items() for command in commands.split()],
)
def test_a_driver_that_leaves_a_setting_as_found_fails(driver, model, dropped, monkeypatch):
    write, ensure = Link.write, OscilloscopeInstrument.ensure

    def write_the_rest(link, line, *args):
        if kept := [command for command in line.split(";:") if "?" in command or not re.search(dropped, command)]:
            write(link, ";:".join(kept), *args)

    def ensure_the_rest(scope, command, *args, **kwargs):
        if not re.search(dropped, command):
            ensure(scope, command, *args, **kwargs)

    monkeypatch.setattr(Link, "write", write_the_rest)
    monkeypatch.setattr(OscilloscopeInstrument, "ensure", ensure_the_rest)
    with pytest.raises(AssertionError, match=f'"{driver}" fails'):
        check_oscilloscope(driver, model=model)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda trace: replace(trace, scale=trace.scale * 1.05), "volts and times"),
        (lambda trace: replace(trace, codes=-trace.codes), "volts and times"),
        (lambda trace: replace(trace, t0=trace.t0 + trace.dt), "volts and times"),
        (lambda trace: replace(trace, dt=trace.dt * 1.001), "volts and times"),
        (lambda trace: replace(trace, codes=trace.codes[: 5000 - (trace.t0 < 0)]), "one length"),
        (lambda trace: replace(trace, codes=trace.codes[::4], dt=4 * trace.dt), "20 MHz"),
        (lambda trace: replace(trace, rail=2 * trace.rail), "not marked as clipped"),
    ],
)
def test_a_spoilt_trace_fails(spoil, message, monkeypatch):
    trace = SweepMean.trace
    monkeypatch.setattr(SweepMean, "trace", lambda mean: spoil(trace(mean)))
    with pytest.raises(AssertionError, match=message):
        check_oscilloscope("rigol_ds")


@pytest.mark.parametrize(
    ("driver", "target", "fault", "message"),
    [
        ("picoscope5000", "oscilloscope.OscilloscopeInstrument.probe", lambda *_: 1, "10x probe"),
        ("rigol_ds", "drivers.rigol_ds.RigolDS.arming_time", 0.0, "fails"),
        ("siglent_sds", "drivers.siglent_sds.SiglentSDS.arming_time", 0.0, "fails"),
        ("infiniivision", "drivers.infiniivision.InfiniiVision.has_finished", lambda _: True, "no trigger"),
        ("rigol_ds", "oscilloscope.DigitiserInstrument.record_for", lambda _, d, n: (n, d / n), "long records"),
    ],
)
def test_other_faults_fail(driver, target, fault, message, monkeypatch):
    monkeypatch.setattr(f"sonocal.devices.{target}", fault)
    with pytest.raises(AssertionError, match=message):
        check_oscilloscope(driver)


def test_too_few_averages_fail(monkeypatch):
    capture = InfiniiVision.capture
    monkeypatch.setattr(InfiniiVision, "capture", lambda s, a: capture(s, replace(a, averages=min(a.averages, 64))))
    with pytest.raises(AssertionError, match="128 sweeps leave"):
        check_oscilloscope("infiniivision")
