"""What holds for every oscilloscope, in a lab."""

import itertools
import math
import re
import tomllib
from contextlib import closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from bluesky import RunEngine
from bluesky.plans import count

from sonocal import discovery
from sonocal.devices.roles import Acquisition
from sonocal.errors import InstrumentError, LimitError, LinkError
from sonocal.files.profile import load_profile
from sonocal.lab.session import Lab
from sonocal.lab.simulation import Simulation, virtual_lab
from sonocal.simulator.server import LabServer
from sonocal.simulator.world import World
from support.labs import ROOT, edited_profile, unstored_lab
from support.oscilloscopes import DRIVERS, Sine, capture, wired
from support.wire import Script

OTHERS = [(driver, "") for driver in DRIVERS if driver != "tds2024"]
OTHERS += [("infiniivision", "DSO6014A"), ("rigol_ds", "DHO804"), ("siglent_sds", "SDS2104X Plus")]
TWO_CHANNELS = {
    "tds2024": "TBS 1202B-EDU",
    "mso": "MSO3012",
    "infiniivision": "DSO-X 2022A",
    "rigol_ds": "DS1202Z-E",
    "siglent_sds": "SDS1202X-E",
    "picoscope5000": "5242D",
}
SPOILT = {
    "lost": lambda _: b"",
    "garbled": lambda reply: b"\xfa" + reply[1:],
    "short": lambda r: r[: (len(r) - 1) // 2],
}
SCATTER = 0.003  # A tenth of the usual, so that it does not hide what an oscilloscope does.
slow = pytest.mark.slow


def tank_with(folder, driver, model):
    """The simulated tank, with that oscilloscope and a generator that makes bursts at 20 MHz."""
    generator = ('"afg3021"', '"keysight33500"\nmax_burst_frequency = "20 MHz"', '"AFG3021B"', '""')
    return edited_profile(folder, "tank.toml", '"tds2024"', f'"{driver}"', '"TDS2024B"', f'"{model}"', *generator)


def substitution(lab, frequency):
    with lab:
        return lab.run("hydrophone_substitution", frequencies=frequency, repeats=2).points[0]


@cache
def through_the_tds2024(frequency):
    with TemporaryDirectory() as folder:
        return substitution(unstored_lab(tank_with(Path(folder), "tds2024", ""), scatter=SCATTER), frequency)


def assert_agrees(point, frequency):
    """The hidden errors are the same through every oscilloscope, so only the scatter of the repeats sets them apart."""
    usual = through_the_tds2024(frequency)
    assert abs(point.value - usual.value) < 2 * math.hypot(point.u_a, usual.u_a)


@pytest.mark.parametrize("frequency", ["4 MHz", "20 MHz"])
@pytest.mark.parametrize(("driver", "model"), OTHERS)
@slow
def test_a_substitution_gives_the_same_result(driver, model, frequency, tmp_path):
    point = substitution(unstored_lab(tank_with(tmp_path, driver, model), scatter=SCATTER), frequency)
    assert_agrees(point, frequency)


@slow
@pytest.mark.parametrize(("driver", "model"), [("tds2024", ""), *OTHERS])
def test_and_so_it_does_through_pyvisa_py_on_loopback_sockets(driver, model, tmp_path):
    profile = load_profile(tank_with(tmp_path, driver, model))
    with closing(LabServer(virtual_lab(profile, 1, {"scatter": SCATTER}))) as server:
        point = substitution(Lab(profile, None, Simulation(profile, None, {"server": server.port})), "4 MHz")
    assert_agrees(point, "4 MHz")


@slow
@pytest.mark.parametrize(("driver", "model"), [("tds2024", ""), *OTHERS])
@pytest.mark.parametrize("kind", SPOILT)
def test_any_one_spoilt_reply_gives_a_link_error_or_a_true_trace_and_then_it_recovers(driver, model, kind):
    def assert_true():
        trace = capture(scope, Acquisition({1: 0.8}, 1e-4, 2e-5, averages=4))
        assert np.abs(trace.volts - Sine().volts(1, trace.t0 + trace.dt * np.arange(len(trace.codes)))).max() < 0.01

    def receive(message):
        reply = sound(message)
        replies.extend(filter(None, [reply]))
        return SPOILT[kind](reply) if reply and len(replies) == spoilt else reply

    errors = 0
    for spoilt in itertools.count(1):
        with wired(driver, model=model) as (scope, virtual):
            sound, virtual.receive, replies = virtual.receive, receive, []
            try:
                assert_true()
            except LinkError:
                errors += 1
                assert_true()
            if len(replies) < spoilt:
                break
    assert errors > 10


@slow
@pytest.mark.parametrize("driver", [driver for driver in DRIVERS if driver not in ("tds2024", "mso")])
@pytest.mark.parametrize(
    ("bench", "plan"),
    [("shaker", "sine_approximation"), ("column", "water_column"), ("pool", "free_field_reciprocity")],
)
def test_one_with_long_records_serves_the_other_benches(driver, bench, plan, tmp_path):
    arguments = tomllib.loads((ROOT / "tests" / "plans" / "quick" / f"{plan}.toml").read_text(encoding="utf-8"))
    with unstored_lab(edited_profile(tmp_path, f"{bench}.toml", '"mso"', f'"{driver}"')) as lab:
        point = lab.run(plan, **arguments).points[0]
        assert abs(point.value - lab.simulation.truth(bench, point)) < point.U


@pytest.mark.parametrize("driver", DRIVERS)
def test_count_records_the_wired_channels_before_any_set(driver):
    events = []
    with wired(driver) as (scope, virtual):
        virtual.values["mode"] = "SAMPLE"  # Until it is set, a Tektronix captures as its front panel says.
        scope.wired = (3,)
        RunEngine(context_managers=[])(count([scope]), {"event": lambda _, event: events.append(event["data"])})
    assert {key for key in events[0] if "_ch" in key} == {
        f"instrument_ch3{end}" for end in ("", "_amplitude", "_clipped")
    }
    assert len(events[0]["instrument_ch3"]) == scope.describe()["instrument_ch3"]["shape"][0]


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_two_channel_model_is_refused_a_channel_that_it_lacks(driver):
    with wired(driver, model=TWO_CHANNELS[driver], trigger_channel="EXT") as (scope, virtual):
        virtual.values["mode"] = "SAMPLE"
        scope.wired = (1, 3)
        assert scope.problem() == ""  # Nothing is known of it yet.
        scope.identify().wait()
        assert scope.problem().endswith("has no channel 3, which [channels] names. Its inputs are 1, 2 and EXT.")
        with pytest.raises(InstrumentError, match="no channel 3"):
            scope.connect().wait()
        scope.wired = ()
        scope.trigger().wait()
        assert list(scope.traces) == [1, 2]
        with pytest.raises(LimitError, match="1 to 2"):
            scope.set(Acquisition({3: 1.0}, 0, 1e-5))


@pytest.mark.parametrize("driver", DRIVERS)
def test_check_refuses_it_too(driver, tmp_path, cli):
    checked = cli("check", "--profile", tank_with(tmp_path, driver, TWO_CHANNELS[driver]), "--json")
    assert checked.status != 0
    assert "no channel 4, which trigger_channel names" in checked.out + checked.err


@pytest.mark.parametrize(
    ("driver", "identity", "problem"),
    [
        ("tds2024", "TEKTRONIX,TDS 2001C,C010001,CF:91.1CT FV:v24.26", "no channel 3"),
        ("mso", "TEKTRONIX,MDO3024,C010001,CF:91.1CT FV:v1.30", "no EXT input"),
        ("rigol_ds", "RIGOL TECHNOLOGIES,DS1054Z,DS1ZA000000001,00.04.04.SP4", "no EXT input"),
        ("rigol_ds", "Rigol Technologies,DS1102E,DS1EB000000001,00.04.02.01.00", "not of a series"),
        ("siglent_sds", "Siglent Technologies,SDS1104X-E,SDSMM000000001,8.2.6.1.37R9", "no EXT input"),
        ("siglent_sds", "Siglent Technologies,SDS6204A,SDS6A000000001,1.4.4.1", "not of a series"),
        ("siglent_sds", "Siglent Technologies,SDS2354X Plus,SDS2P000000001,5.4.1.5.2R3", "^$"),
        ("infiniivision", "KEYSIGHT TECHNOLOGIES,MSO-X 4154A,MY00000001,07.50", "^$"),
    ],
)
def test_a_problem_is_told_from_the_identity_alone(driver, identity, problem):
    kind = discovery.find("devices.drivers", "DRIVER", driver, "driver")
    scope = kind(Script().link(kind), name="scope", trigger_channel="EXT")
    scope.identity, scope.wired = identity, (1, 3)
    assert any(model in identity.upper() for model in kind.models)
    assert re.search(problem, scope.problem())


@pytest.mark.parametrize("driver", [driver for driver in DRIVERS if driver != "picoscope5000"])
def test_a_probe_factor_that_is_changed_at_the_front_panel_is_seen(driver):
    with wired(driver) as (scope, virtual):
        capture(scope, Acquisition({1: 1.0}, 0, 1e-4))
        scope.stage()
        virtual.values["probe1"] = 10
        with pytest.raises(InstrumentError, match=r"(?i)prob|attn"):
            scope.trigger().wait()
        assert capture(scope, Acquisition({1: 1.0}, 0, 1e-4)).volts.max() == pytest.approx(0.7, abs=0.02)


def test_jitter_costs_an_average_in_software_what_the_manual_says():
    with wired("rigol_ds", World(1, "tank", {}), Sine(20e6)) as (scope, _):
        trace = capture(scope, Acquisition({1: 0.8}, 0, 5e-6, averages=512))
    assert trace.dt == pytest.approx(4e-9)
    assert math.sqrt(2) * trace.volts.std() == pytest.approx(0.7 * np.sinc(20e6 * 4e-9), rel=0.002)


@pytest.mark.parametrize("driver", [driver for driver in DRIVERS if driver != "tds2024"])
@pytest.mark.parametrize(
    "wrong", [{"points": 10**7}, {"averages": 0}, {"duration": 0}, {"duration": math.nan}, {"ranges": {}}]
)
def test_what_it_cannot_do_is_refused_before_anything_is_sent(driver, wrong):
    kind = discovery.find("devices.drivers", "DRIVER", driver, "driver")
    with pytest.raises(LimitError):
        kind(Script().link(kind), name="scope").set(
            Acquisition(**{"ranges": {1: 1}, "start": 0, "duration": 1, **wrong})
        )
