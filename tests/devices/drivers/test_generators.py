"""The Keysight, Rigol and Siglent generators: their exact commands and replies, and their traps."""

import random
from contextlib import contextmanager

import numpy as np
import pytest

from sonocal.devices.drivers.keysight33500 import Keysight33500
from sonocal.devices.drivers.rigol_dg import RigolDG
from sonocal.devices.drivers.siglent_sdg import SiglentSDG
from sonocal.devices.roles import Generator, Tone, Waveform
from sonocal.errors import InputError, InstrumentError, LimitError, LinkError
from sonocal.schema import equipment
from sonocal.testing.rig import ideal_world, rig
from support.wire import Script, lines

CLEAN = ("SYST:ERR?", '+0,"No error"')
BURST = Tone(2e6, 0.2, 30, 0.002)


def checked(command, value, reply):
    return f"{command} {value}", CLEAN, (f"{command}?", reply)


def played(driver, *exchanges, **options):
    script = Script(*lines(*exchanges))
    generator = driver(script.link(driver), name="generator", max_amplitude=0.3, **options)
    generator.set(BURST).wait()
    script.finished()
    return generator


@contextmanager
def wired(driver, **entry):
    described = equipment.Generator(driver=driver, address="generator", max_amplitude="10 V", **entry)
    with rig(described, Generator, ideal_world()) as bench:
        yield bench.device, bench.virtual


def test_exact_commands_of_a_33220a():
    frequency, cycles, period = ("FREQ?", "+2.0E+06"), ("BURS:NCYC?", "+3.0E+01"), ("BURS:INT:PER?", "+2.0E-03")
    generator = played(
        Keysight33500,
        ("*IDN?", "Agilent Technologies,33220A,MY44000001,2.02-2.02-22-2"), "OUTP OFF", ("OUTP?", "0"), "*CLS",
        "BURS:STAT OFF", "SWE:STAT OFF", "AM:STAT OFF", "FM:STAT OFF", "PM:STAT OFF", "FSK:STAT OFF", "PWM:STAT OFF",
        "FUNC SIN", "VOLT:OFFS 0", "VOLT:RANG:AUTO ON", "OUTP:POL NORM", "BURS:MODE TRIG", "BURS:PHAS 0",
        "TRIG:SOUR IMM", "OUTP:SYNC ON", CLEAN,
        *checked("OUTP:LOAD", 50, "+5.0E+01"), *checked("VOLT:UNIT", "VPP", "VPP"), ("VOLT?", "+1.0E-01"),
        ("FREQ?", "+1.0E+03"), ("BURS:NCYC?", "+1.0E+00"), ("BURS:INT:PER?", "+1.0E-02"), ("VOLT?", "+1.0E-01"),
        "FREQ 2000000", CLEAN, frequency, "BURS:NCYC 30", CLEAN, cycles, "BURS:INT:PER 0.002", CLEAN, period,
        *checked("BURS:STAT", "ON", "1"), *checked("VOLT", 0.2, "+2.0E-01"),
        frequency, cycles, period, ("BURS:STAT?", "1"),
    )  # fmt: skip
    assert generator.tone == BURST


def test_exact_commands_that_set_up_the_second_channel_of_a_33522b():
    modes = ("BURS", "SWE", "AM", "FM", "PM", "FSK", "PWM", "BPSK", "SUM")
    own = ["TRAC OFF", "FREQ:COUP OFF", "VOLT:COUP OFF", "COMB:FEED NONE", "VOLT:LIM:STAT OFF"]
    own += [*(f"{mode}:STAT OFF" for mode in modes), "FREQ:MODE CW", "PHAS 0"]
    script = Script(*lines(
        ("*IDN?", "Agilent Technologies,33522B,MY52800001,3.05-1.19-2.00-52-00"), "OUTP2 OFF", ("OUTP2?", "0"), "*CLS",
        *(f"SOUR2:{command}" for command in own),
        "OUTP2:MODE NORM", "OUTP2:SYNC:MODE NORM", "OUTP2:SYNC:POL NORM", "TRIG2:DEL 0", "SOUR2:FUNC SIN",
        "SOUR2:VOLT:OFFS 0", "SOUR2:VOLT:RANG:AUTO ON", "OUTP2:POL NORM", "SOUR2:BURS:MODE TRIG", "SOUR2:BURS:PHAS 0",
        "TRIG2:SOUR IMM", "OUTP:SYNC ON", "OUTP:SYNC:SOUR CH2", CLEAN,
        *checked("OUTP2:LOAD", 50, "+5.0E+01"), *checked("SOUR2:VOLT:UNIT", "VPP", "VPP"), ("SOUR2:VOLT?", "+4.0E+00"),
        *checked("SOUR2:VOLT", 0.001, "+1.0E-03"),
        "SOUR2:VOLT:LIM:HIGH 0.151", "SOUR2:VOLT:LIM:LOW -0.151", "SOUR2:VOLT:LIM:STAT ON", CLEAN,
    ))  # fmt: skip
    Keysight33500(script.link(Keysight33500), name="generator", max_amplitude=0.3, channel=2).connect().wait()
    script.finished()


def test_exact_commands_of_a_rigol():
    frequency, cycles = (":SOUR1:FREQ?", "2.000000E+06"), (":SOUR1:BURS:NCYC?", "30")
    period, level = (":SOUR1:BURS:INT:PER?", "2.000000E-03"), (":SOUR1:VOLT?", "2.500000E-01")
    played(
        RigolDG,
        ":OUTP1 OFF", (":OUTP1?", "OFF"), "*CLS", ":COUP OFF", ":SOUR1:TRACK OFF", ":OUTP1:VOLL:STAT OFF",
        ":SOUR1:BURS OFF", ":SOUR1:MOD OFF", ":SOUR1:SWE:STAT OFF", ":SOUR1:FUNC SIN", ":SOUR1:HARM OFF",
        ":SOUR1:SUM OFF", ":SOUR1:VOLT:OFFS 0", ":SOUR1:PHAS 0", ":OUTP1:POL NORM", ":OUTP1:MODE NORM",
        ":OUTP1:SYNC ON", ":OUTP1:SYNC:POL POS", ":OUTP1:SYNC:DEL 0", ":SOUR1:BURS:MODE TRIG",
        ":SOUR1:BURS:TRIG:SOUR INT", ":SOUR1:BURS:TRIG:TRIGO POS", ":SOUR1:BURS:PHAS 0", ":SOUR1:BURS:TDEL 0",
        ":SOUR1:BURS:IDLE FPT", CLEAN,
        *checked(":OUTP1:IMP", 50, "5.000000E+01"), *checked(":SOUR1:VOLT:UNIT", "VPP", "VPP"), level,
        ":OUTP1:VOLL:HIGH 0.151", ":OUTP1:VOLL:LOW -0.151", ":OUTP1:VOLL:STAT ON", CLEAN,
        (":SOUR1:FREQ?", "5.000000E+06"), (":SOUR1:BURS:NCYC?", "900"), (":SOUR1:BURS:INT:PER?", "1.000000E-03"), level,
        *checked(":SOUR1:VOLT", 0.2, "2.000000E-01"),
        ":SOUR1:BURS:NCYC 30", CLEAN, cycles, ":SOUR1:BURS:INT:PER 0.002", CLEAN, period,
        ":SOUR1:FREQ 2000000", CLEAN, frequency, *checked(":SOUR1:BURS", "ON", "ON"),
        (":SOUR1:VOLT?", "2.000000E-01"), cycles, period, frequency,
    )  # fmt: skip


def test_exact_commands_of_a_siglent():
    def wave(hertz="1000", volts="0.1"):
        rest = "AMPVRMS,0.035Vrms,MAX_OUTPUT_AMP,1V,OFST,0V,HLEV,0.05V,LLEV,-0.05V,PHSE,0"
        return "C1:BSWV?", f"C1:BSWV WVTP,SINE,FRQ,{hertz}HZ,PERI,0.001S,AMP,{volts}V,{rest}"

    def burst(period="0.002", cycles="30"):
        rest = "DLAY,2.4e-07S,GATE_NCYC,NCYC,CARR,WVTP,SINE,FRQ,2e+06HZ,AMP,0.1V,OFST,0V,PHSE,0"
        return "C1:BTWV?", f"C1:BTWV STATE,ON,PRD,{period}S,STPS,0,TRSR,INT,TRMD,RISE,TIME,{cycles},{rest}"

    output, off = ("C1:OUTP?", "C1:OUTP OFF,LOAD,50,POWERON_STATE,OFF,PLRT,NOR"), ("C1:BTWV?", "C1:BTWV STATE,OFF")
    generator = played(
        SiglentSDG,
        "C1:OUTP OFF", ("C1:OUTP?", "C1:OUTP OFF,LOAD,HZ,PLRT,NOR"), "C1:OUTP LOAD,50", "C1:BSWV MAX_OUTPUT_AMP,1",
        "COUP TRACE,OFF,FCOUP,OFF,PCOUP,OFF,ACOUP,OFF", "C1:MDWV STATE,OFF", "C1:SWWV STATE,OFF", "C1:BTWV STATE,OFF",
        "C1:BSWV WVTP,SINE", "C1:BSWV OFST,0", "C1:BSWV PHSE,0", "C1:OUTP PLRT,NOR",
        ("C1:MDWV?", "C1:MDWV STATE,OFF"), ("C1:SWWV?", "C1:SWWVSTATE,OFF"), off, wave(), wave(), wave(), output,
        "C1:HARM HARMSTATE,OFF", "C1:CMBN OFF", "C1:NOISE_ADD STATE,OFF", "C1:SYNC ON",
        "C1:OUTP LOAD,50", output, wave(), wave(), off, off, wave(),
        "C1:BSWV FRQ,2000000", wave("2e+06"), "C1:BTWV TIME,30", off, "C1:BTWV PRD,0.002", off, off, output,
        "C1:BTWV STATE,ON", "C1:BTWV GATE_NCYC,NCYC", "C1:BTWV TRSR,INT", "C1:BTWV TRMD,RISE", "C1:BTWV STPS,0",
        *[burst("0.01", "1")] * 5, "C1:BTWV DLAY,0", "C1:BTWV TIME,1",
        "C1:BTWV PRD,0.002", burst(cycles="1"), "C1:BTWV TIME,30", burst(), burst(), burst(),
        "C1:BSWV AMP,0.2", wave("2e+06", "0.2"), wave("2e+06", "0.2"), burst(), burst(), burst(),
    )  # fmt: skip
    assert generator.tone == BURST


@pytest.mark.parametrize("reply", ["C2:OUTP OFF,LOAD,50", "OFF", "C1:OUTP ", "C1:OUTP LOAD,50"])
def test_a_siglent_is_not_taken_to_be_off_on_a_reply_that_does_not_say_so(reply):
    script = Script(*lines(*["C1:OUTP OFF", ("C1:OUTP?", reply)] * 2))
    with pytest.raises(LinkError):
        SiglentSDG(script.link(SiglentSDG), name="generator").switch_off().wait()


def test_a_siglent_that_clamps_in_silence_is_found_out():
    with wired("siglent_sdg") as (generator, virtual):
        generator.connect().wait()
        virtual.receive(b"C1:BSWV MAX_OUTPUT_AMP,1\n")
        with pytest.raises(InstrumentError, match="AMP was set to 3, but reads back as 1"):
            generator.set(Tone(1e6, 3)).wait()


@pytest.mark.parametrize(
    ("model", "tone", "words"),
    [
        ("33220A", Tone(7e6, 1, 10), "bursts go up to 6 MHz"),
        ("33220A", Tone(1e6, 1, 60_000, 1), "outside the range"),
        ("33220A", Tone(1e6, 0.005), "outside the range"),
        ("33210A", Tone(11e6, 1), "outside the range"),
        ("33511B", Tone(25e6, 1), "outside the range"),
        ("33522B", Tone(1e6, 1, 100, 100.5e-6), "do not fit"),
        ("33522B", Waveform(np.zeros(8), 1, 1, 2), "no Waveform"),
    ],
)
def test_a_keysight_keeps_to_the_ranges_of_the_model_that_answers(model, tone, words):
    with wired("keysight33500", model=model) as (generator, _), pytest.raises(LimitError, match=words):
        generator.set(tone).wait()


def test_a_channel_that_is_not_there_is_refused():
    with wired("keysight33500", model="33220A", options={"channel": 2}) as (generator, _):
        assert "has one channel" in str(generator.connect().exception())
    for driver in (Keysight33500, RigolDG, SiglentSDG):
        with pytest.raises(InputError, match="channel"):
            driver(Script().link(driver), name="generator", channel="1 ON")


@pytest.mark.parametrize("driver", ["afg3021", "keysight33500", "rigol_dg", "siglent_sdg"])
def test_no_step_between_two_tones_is_stronger_or_longer_than_both(driver):
    chance, seen = random.Random(driver), []
    with wired(driver) as (generator, virtual):

        def strength():
            drive = virtual.drive
            return drive.amplitude, drive.cycles / drive.frequency / virtual.period if drive.cycles else 1.0

        def witness(line, answer=virtual.answer):
            reply = answer(line)
            seen.extend([strength()] if virtual.drive.amplitude else [])
            return reply

        generator.set(BURST).wait()
        generator.output.put(True)
        virtual.answer = witness
        for _ in range(60):
            frequency, cycles = 10 ** chance.uniform(3, 6.7), round(10 ** chance.uniform(0, 3.5))
            period = cycles / frequency * chance.uniform(1.2, 20) + 1e-5
            before = strength()
            seen.clear()
            generator.set(Tone(frequency, chance.uniform(0.02, 9), chance.choice([None, *[cycles] * 4]), period)).wait()
            assert np.all(np.max(seen, axis=0) <= np.maximum(before, strength()) * (1 + 1e-9))
