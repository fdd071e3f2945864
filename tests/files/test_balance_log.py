import pytest

from sonocal.errors import InputError
from sonocal.files.balance_log import read_balance_log
from support.labs import ROOT

LOG = ROOT / "examples" / "balance_terminal.log"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "log.txt").write_text(text, encoding=encoding)
    return read_balance_log(tmp_path / "log.txt")


def test_the_stamp_wraps_at_the_hour_and_the_sign_stands_apart(cli):
    log = read_balance_log(LOG)
    assert (len(log.masses), log.elapsed[-1], log.readability) == (35, 35.73, 1e-6)
    assert (log.masses[1], log.masses[12]) == (1e-6, -402e-6)
    assert cli("inspect", LOG, "--json").json["kind"] == "balance_log"


@pytest.mark.parametrize(
    "text",
    [
        "Mass against time, 21 March\n23:59:59.75 SI   -  0.00125 g  \n00:00:00.25 SI ?    0.40200 g  \n",
        "[2026-03-21 12:59:59.750] S S -1.25 mg\n[2026-03-21 13:00:00.250] S D 402.00 mg\n",
        "12:59:59.75 PM\tN     -  0,00125 g\n1:00:00.25 PM\tN     +  0,4020[0]\n",
        "10.0,-0.00125,g\n10.5,0.40200,g\n",
        "time (s),mass (mg)\n10,-1.25\n10.5,402\n",
        "time,mass\ns,mg\n10,-1.25\n10.5,402\n",
        "Reading [g];Time\n- 0,00125;09:00:00,0\n0,402;09:00:00,5\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_same_readings_however_they_were_logged(tmp_path, text, encoding):
    log = read(tmp_path, text, encoding)
    assert (log.elapsed, log.masses, log.readability, log.warnings) == ([0, 0.5], [-1.25e-6, 402e-6], 1e-8, [])


def test_lines_with_no_reading_and_a_frame_cut_short_are_left_out_with_a_warning(tmp_path):
    log = read(tmp_path, "00:01.0 S S 0.402 g\n00:02.0 S I\n00:03.0 S S 0.403 g\n00:04.0 S S 0.4")
    assert log.lines == [1, 3]
    assert "line 2, 4" in log.warnings[0]


def test_readings_that_share_a_stamp_are_spread_within_it(tmp_path):
    log = read(tmp_path, "".join(f"10:00:0{n // 2} 0.1 g\n" for n in range(4)))
    assert log.elapsed == [0, 0.5, 1, 1.5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("00:01.0 SI   0.1 g\n00:02.0 SI ^  0.000 g\n", "line 2: the balance was overloaded"),
        ("00:01.0 + 0.1 g\n00:02.0   High\n", "line 2: the balance was overloaded"),
        ("10:05.0 0.1 g\n10:02.0 0.1 g\n", "line 2: its time is before"),
        ("00:01.0 0.1\n00:02.0 0.1\n", "no reading has a unit"),
        ("00:01.0 0.1 V\n", "line 1: .* wrong kind of unit"),
        ("+ 0.402 g\n+ 0.403 g\n", "needs a time and a mass"),
        ("time (s),mass\n1,2\n", 'line 2, column "mass": It has no unit'),
        ("time (s),mass (mg)\n#DIV/0!,2\n2,2\n", 'line 2, column "time"'),
        ("1 0.1 g\n" * 200_001, "limit"),
    ],
    ids=lambda text: text[:25],
)
def test_a_log_that_cannot_be_trusted_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)
