import pytest

from support.captures import KEYSIGHT, VOLTS, isf
from support.labs import ROOT, outside_sample
from support.saving import written


def test_a_capture_is_described_and_plotted(cli, tmp_path):
    found = cli("inspect", written(tmp_path, isf()), "--json", "--plot", tmp_path / "plot.png").json
    assert (found["kind"], found["format"]) == ("capture", "Tektronix ISF")
    expected = {"name": "Ch1", "n": 100, "dt": 4e-8, "t0": -2e-6, "min": VOLTS.min(), "max": VOLTS.max()}
    assert {key: found["channels"][0][key] for key in expected} == pytest.approx(expected)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_channels_name_stays_text(cli, tmp_path):
    assert "<b>$x$" in cli("inspect", written(tmp_path, KEYSIGHT.replace("x-axis,1", "x-axis,<b>$x$"))).out


def test_a_calibration_is_described(cli, tmp_path):
    found = cli("inspect", written(tmp_path, "frequency (MHz),sensitivity (mV/MPa)\n1,50\n2,51\n3,49\n"), "--json").json
    assert (found["kind"], found["n"], found["band"]) == ("calibration", 3, [1e6, 3e6])


def test_ondas_preamplifier_gives_its_listed_values(cli):
    found = cli("inspect", outside_sample("calibration", "onda_AH-2020-20-100-1238_200929.txt"), "--json").json
    assert (found["kind"], found["n"], found["band"]) == ("preamplifier", 321, [5e4, 1e8])
    at = found["frequencies"].index(2e6)
    figures = [found["gain"][at], found["phase"][at], found["capacitance"][at] * 1e12]
    assert figures == pytest.approx([10, -0.02967, 7.08], rel=1e-3)


def test_a_table_is_described_and_has_no_plot(cli, tmp_path):
    table = ROOT / "examples" / "hydrophone_2515.csv"
    found = cli("inspect", table, "--json").json
    assert (found["kind"], found["n"], found["columns"][1]) == ("table", 5, {"name": "frequency", "unit": "MHz"})
    assert cli("inspect", table, "--plot", tmp_path / "plot.png").status == 2


def test_what_is_none_of_these_is_refused(cli, tmp_path):
    finished = cli("inspect", written(tmp_path, "Dear customer\n"))
    assert (finished.status, finished.out) == (2, "")
    assert "is not a capture" in finished.err
