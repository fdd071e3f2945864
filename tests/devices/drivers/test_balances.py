from types import SimpleNamespace

import bluesky.plans as bp
import numpy as np
import pytest

from sonocal.devices.drivers.mettler import Mettler
from sonocal.devices.drivers.radwag import Radwag
from sonocal.devices.drivers.sartorius import Sartorius
from sonocal.devices.weighing import Sample, backdated
from sonocal.errors import InstrumentError, SignalError
from support.labs import edited_profile, unstored_lab
from support.wire import Script, lines

STOP_RADWAG = ("C0", "C0 A")
STOP_METTLER = (("SI", "S S      0.000 g"), ("I4", 'I4 A "B021"'))
READ = "\x1bP"


def scripted(driver, *exchanges):
    script = Script(*lines(*exchanges, send="\r\n", receive="\r\n"))
    return SimpleNamespace(script=script, device=driver(script.link(driver), name="balance"))


def weighed(device):
    reading = device.read()
    return reading["balance_mass"]["value"], reading["balance_stable"]["value"]


@pytest.mark.parametrize(
    ("driver", "exchanges", "expected"),
    [
        (Radwag, [STOP_RADWAG, ("SI", "SI   -      8.5 g  ")], (-8.5e-3, True)),
        (Radwag, [STOP_RADWAG, ("SI", "SI A\r\nSI ?     58.237 mg ")], (58.237e-6, False)),
        (Mettler, [*STOP_METTLER, ("SI", "S D   -0.40215 g")], (-0.40215e-3, False)),
        (Mettler, [*STOP_METTLER, ("SI", "S S     100.83 mg")], (100.83e-6, True)),
        (Sartorius, [(READ, "+  0.00000 g  "), (READ, "-  0.40215    ")], (-0.40215e-3, False)),
        (Sartorius, [(READ, "+      0.0 g  "), (READ, "N     + 123.5[6] g  ")], (123.56e-3, True)),
    ],
)
def test_a_reading_keeps_its_sign_its_unit_and_its_flag(driver, exchanges, expected):
    bench = scripted(driver, *exchanges)
    mass, stable = weighed(bench.device)
    assert (mass, stable) == (pytest.approx(expected[0], rel=1e-12), expected[1])
    bench.script.finished()


@pytest.mark.parametrize(
    ("driver", "exchanges", "error", "words"),
    [
        (Radwag, [STOP_RADWAG, ("SI", "SI ^      0.000 g  ")], SignalError, "overloaded"),
        (Radwag, [STOP_RADWAG, ("SI", "SI v      0.000 g  ")], SignalError, "underloaded"),
        (Radwag, [STOP_RADWAG, ("SI", "SI I")], InstrumentError, "busy"),
        (Radwag, [STOP_RADWAG, ("SI", "ES ")], InstrumentError, "ES"),
        (Radwag, [STOP_RADWAG, ("SI", "SI        1.000 oz ")], InstrumentError, "oz"),
        (Mettler, [*STOP_METTLER, ("SI", "S +")], SignalError, "overloaded"),
        (Mettler, [*STOP_METTLER, ("SI", "S S    0.4")], InstrumentError, "S S"),
        (Sartorius, [(READ, "      High    ")], SignalError, "overloaded"),
        (Sartorius, [(READ, "Stat     Err 101    ")], InstrumentError, "Err 101"),
    ],
)
def test_a_line_with_no_mass_is_an_error_and_never_zero(driver, exchanges, error, words):
    with pytest.raises(error, match=words):
        scripted(driver, *exchanges).device.read()


@pytest.mark.parametrize(
    ("driver", "exchanges"),
    [
        (Radwag, [("NB", 'NB A "4711"'), STOP_RADWAG, ("T", "T A\r\nT D")]),
        (Mettler, [("I4", 'S D 0.1 g\r\nI4 A "4711"'), *STOP_METTLER, ("T", "T S   30.00000 g")]),
        (Sartorius, [("\x1bx1_", "MSA"), ("\x1bx2_", "4711"), "\x1bT", (READ, "+  0.1    "), (READ, "+  0.0 g  ")]),
    ],
)
def test_it_gives_its_serial_number_and_waits_for_its_tare(driver, exchanges):
    bench = scripted(driver, *exchanges)
    bench.device.identify().wait()
    bench.device.tare().wait()
    assert bench.device.identity.split(",")[2] == "4711"
    bench.script.finished()


@pytest.mark.parametrize(
    ("driver", "exchanges"), [(Radwag, [STOP_RADWAG, ("T", "T A\r\nT E")]), (Mettler, [*STOP_METTLER, ("T", "T I")])]
)
def test_a_tare_that_finds_no_rest_says_so(driver, exchanges):
    with pytest.raises(SignalError, match="never settles"):
        scripted(driver, *exchanges).device.tare().wait()


@pytest.mark.parametrize(
    ("driver", "stop", "start"),
    [
        (Radwag, [STOP_RADWAG], ("C1", "C1 A\r\nSI ? -  0.00100 g  \r\nSI I\r\nSI   -  0.00200 g  ")),
        (Mettler, STOP_METTLER, ("SIR", "S D -0.00100 g\r\nS I\r\nS S -0.00200 g")),
    ],
)
def test_a_stream_keeps_every_sample_with_its_time_and_flag_and_is_stopped(driver, stop, start):
    bench = scripted(driver, *stop, start, *stop)
    clock, read = bench.device.link.clock, bench.script.read_raw
    bench.device.kickoff().wait()
    began = clock.now()
    bench.script.read_raw = lambda: (clock.sleep(0.25), read())[1]
    bench.device.listen(began + 0.7).wait()
    bench.device.complete().wait()
    (page,) = bench.device.collect_pages()
    assert page["data"] == {
        "balance_time": pytest.approx([began + 0.25, began + 0.75]),
        "balance_mass": pytest.approx([-1e-6, -2e-6]),
        "balance_stable": [False, True],
    }
    bench.script.finished()


def test_samples_that_queued_are_spread_over_the_time_that_nobody_read():
    late = [Sample(time, 0.0, True) for time in (0.25, 1.2, 1.2, 1.2, 1.25)]
    spread = backdated(late, [True, False, False, False, True], began=0.0)
    assert [sample.time for sample in spread] == pytest.approx([0.25, 0.5, 0.75, 1.0, 1.25])


@pytest.mark.parametrize("driver", ["radwag", "mettler", "sartorius"])
def test_each_flies_in_the_stock_plan_at_its_rate(driver, tmp_path):
    profile = edited_profile(tmp_path, "balance.toml", '"radwag"', f'"{driver}"')
    with unstored_lab(profile, errors="off") as lab:
        pages = []
        lab.RE(bp.fly([lab.balance.balance]), lambda name, page: name == "event_page" and pages.append(page["data"]))
    (data,) = pages
    assert len(data["balance_time"]) == pytest.approx(40, abs=1)
    assert np.diff(data["balance_time"][1:]) == pytest.approx(0.25, abs=0.002)
    assert data["balance_mass"] == pytest.approx([0.03] * len(data["balance_mass"]), abs=1e-7)


@pytest.mark.parametrize("status", ["Stat        C       ", "Stat     Cal.Int.   ", "      --      "])
def test_a_sartorius_that_calibrates_itself_is_waited_for_but_not_in_a_recording(status):
    bench = scripted(Sartorius, (READ, status), *[(READ, "+  0.00100 g  ")] * 2, (READ, status))
    assert weighed(bench.device) == (pytest.approx(1e-6), True)
    bench.device.kickoff().wait()
    with pytest.raises(SignalError, match="calibrate itself"):
        bench.device.listen(5).wait()


def test_a_sartorius_that_prints_only_when_stable_is_called_that():
    bench = scripted(Sartorius, *[(READ, "+  0.00100 g  ")] * 2)
    read = bench.script.read_raw
    bench.script.read_raw = lambda: (bench.device.link.clock.sleep(3), read())[1]
    bench.device.kickoff().wait()
    with pytest.raises(InstrumentError, match="print without stability"):
        bench.device.listen(20).wait()


def test_a_silent_sartorius_points_to_its_serial_settings():
    with pytest.raises(InstrumentError, match=r'data_bits.*"odd"'):
        scripted(Sartorius, "\x1bx1_").device.identify().wait()
