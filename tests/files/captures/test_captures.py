import re
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sonocal.errors import InputError
from sonocal.files.captures import LARGEST_CAPTURE, read_capture
from support.captures import CODES, DT, KEYSIGHT, LAYOUTS, LECROY, T0, TEKTRONIX, TIMES, VOLTS, isf, rows, tds
from support.labs import outside_sample
from support.saving import EDITS, WAYS, damaged, written

TABLE = [["time (us)", "voltage (mV)"], *(line.split() for line in rows("{us:.2f} {mv:.1f}").splitlines())]
LINES = KEYSIGHT.splitlines(keepends=True)
# A capture's cells are bare numbers under one header.
NO_CAPTURE_IS_SAVED_SO = {"units in the cells", "header on each page", "Markdown"}


def assert_is_the_record(channel):
    assert channel.waveform.volts == pytest.approx(VOLTS, abs=1e-12)
    assert (channel.waveform.dt, channel.unit) == (pytest.approx(DT, rel=1e-6), "V")
    assert channel.waveform.t0 == pytest.approx(T0, abs=DT / 20)
    assert channel.warnings == []


def with_line(number, text):
    return "".join([*LINES[: number - 1], text, *LINES[number:]])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_recognised_from_its_content(tmp_path, layout):
    make, data = LAYOUTS[layout]
    capture = read_capture(written(tmp_path, data, "capture.dat"))
    assert capture.format == make
    assert_is_the_record(capture.channel())


@pytest.mark.parametrize("way", sorted(WAYS.keys() - NO_CAPTURE_IS_SAVED_SO))
def test_plain_columns_read_the_same_however_they_were_saved(tmp_path, way):
    capture = read_capture(written(tmp_path, WAYS[way](TABLE)))
    assert_is_the_record(capture.channel())
    assert capture.warnings == []


@pytest.mark.parametrize("way", sorted(NO_CAPTURE_IS_SAVED_SO))
def test_other_ways_are_never_misread(tmp_path, way):
    with suppress(InputError):
        assert_is_the_record(read_capture(written(tmp_path, WAYS[way](TABLE))).channel())


def test_the_times_may_follow_the_voltages_under_a_comment(tmp_path):
    body = "".join(f"{volts:.17g},{time:.17g}\n" for time, volts in zip(TIMES, VOLTS, strict=True))
    assert_is_the_record(read_capture(written(tmp_path, f"# An echo\nvoltage (V),time (s)\n{body}")).channel())


def test_sample_captures_give_their_listed_values():
    listed = [line.split("\t") for line in outside_sample("SOURCES.tsv").read_text(encoding="utf-8").splitlines()]
    captures = [(row[0], row[5]) for row in listed if row[0].startswith(("scope/", "pulses/"))]
    binary = [name for name, _ in captures if name.endswith((".trc", ".bin", ".wfm"))]
    for name in binary:  # sonocal has no reader for these formats, and must take none of them for something else.
        with pytest.raises(InputError, match=re.escape(name.partition("/")[2])):
            read_capture(outside_sample(name))
    captures = [(name, expected) for name, expected in captures if name not in binary and "n=" in expected]
    assert len(captures) >= 14
    for name, expected in captures:
        channels, at = read_capture(outside_sample(name)).channels, 0
        figures = re.findall(
            r"(?:(CH|col)(\d) )?\b(n|dt|t0|min|max|first)=(\S+?)(?:;| |$)", expected.split("authors")[0]
        )
        assert len(figures) >= 4
        for kind, number, key, value in figures:
            at = int(number) - (2 if kind == "col" else 1) if kind else at
            wave = channels[at].waveform
            found = {"n": len(wave.volts), "dt": wave.dt, "t0": wave.t0, "first": wave.volts[0]}
            found |= {"min": wave.volts.min(), "max": wave.volts.max()}
            assert found[key] == pytest.approx(float(value), rel=1e-5, abs=0), (name, key)
        assert any(channel.clipped for channel in channels) == ("envelope" in name), name
        assert any(channel.peak_detect for channel in channels) == ("envelope" in name), name


@pytest.mark.parametrize(
    ("units", "names", "form"),
    [
        ("Vertical Units,V,A", "TIME,CH1,CH2", "{t:.6e},{v:.4g},0.5"),
        ("Vertical Units,V,,Vertical Units,A", "TIME,CH1,CH2", "{t:.6e},{v:.4g},0.5"),
        ("Vertical Units,V,,Vertical Units,A", "TIME,CH1,,TIME,CH2", "{t:.6e},{v:.4g},,{t:.6e},0.5"),
    ],
)
def test_each_of_tektronixs_channels_has_its_own_unit(tmp_path, units, names, form):
    header = TEKTRONIX.replace("Vertical Units,V", units).replace("TIME,CH1", names)
    capture = read_capture(written(tmp_path, header + rows(form)))
    assert_is_the_record(capture.channel("1"))
    assert (capture.channel("ch2").unit, capture.channel("ch2").waveform.volts[0]) == ("A", 0.5)
    with pytest.raises(InputError, match='is in "A", where V is needed'):
        capture.measurable("CH2")


@pytest.mark.parametrize(
    "content",
    [
        isf(np.clip(2 * CODES, -128, 127)),
        tds(np.clip(2 * CODES, -127, 127) * 0.002),
        rows("{t:.6e},{v:.4f}", volts=np.clip(VOLTS, -0.08, 0.08)),
        with_line(50, f"{TIMES[47]:.6e},9.9E+37\n"),
        with_line(50, f"{TIMES[47]:.6e},-\N{INFINITY}\n"),
    ],
    ids=["ISF", "TDS", "flat tops", "Keysight's over-range", "PicoScope's over-range"],
)
def test_clipping_is_reported(tmp_path, content):
    capture = read_capture(written(tmp_path, content))
    assert "looks clipped" in " ".join(capture.warnings)
    assert np.abs(capture.channel().waveform.volts).max() < 0.3


@given(st.integers(5, 120), st.floats(8, 400), st.floats(0, 1), st.integers(0, 100))
def test_a_quantised_sine_does_not_look_clipped(tmp_path_factory, codes, period, noise, seed):
    samples = np.arange(1000)
    volts = np.round(codes * np.sin(2 * np.pi * samples / period) + np.random.default_rng(seed).normal(0, noise, 1000))
    path = written(tmp_path_factory.getbasetemp(), rows("{t}e-9,{v}", samples, volts))
    assert read_capture(path).channel().clipped == 0


@pytest.mark.parametrize(
    "content",
    [
        isf(more="PT_FMT ENV;"),
        tds().replace("Pt Fmt,Y", "Pt Fmt,ENV"),
        TEKTRONIX.replace("TIME,CH1", "TIME,CH1 Peak Detect") + rows("{t:.6e},{v:.4g}"),
    ],
    ids=["ISF", "TDS", "newer Tektronix"],
)
def test_peak_detect_data_is_reported_and_never_measured(tmp_path, content):
    capture = read_capture(written(tmp_path, content))
    assert "peak-detect" in capture.warnings[0]
    with pytest.raises(InputError, match="peak-detect"):
        capture.measurable(None)


def test_empty_cells_at_a_channels_start_move_its_start(tmp_path):
    wave = read_capture(written(tmp_path, with_line(3, f"{T0},\n"))).channel().waveform
    assert (len(wave.volts), wave.t0) == (99, pytest.approx(T0 + DT))


def test_an_empty_cell_within_the_signal_is_never_zero_and_never_measured(tmp_path):
    capture = read_capture(written(tmp_path, with_line(47, f"{TIMES[44]:.6e},\n")))
    assert capture.channel().waveform.volts[44] == pytest.approx((VOLTS[43] + VOLTS[45]) / 2)
    assert "1 empty cells" in capture.warnings[0]
    with pytest.raises(InputError, match="empty cells within the signal"):
        capture.measurable(None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (with_line(40, f"{TIMES[37]:.6e},0.1x\n"), r'line 40, column 2: "0.1x" is not a number'),
        (with_line(3, "-2.0x-06,0\n"), "line 3, column 1"),
        (with_line(5, "lost,0\n"), "line 5, column 1"),
        ("time (us),volts (V)\nms,V\n" + rows("{us},{v}"), "has a second unit below it"),
        ("Time,Channel A\nfortnights,V\n" + rows("{us},{v}"), 'its first column is in "fortnights"'),
        (with_line(40, ""), "line 40: the times do not rise in even steps"),
        (with_line(40, ",0.1\n"), "line 40: it has no time"),
        (with_line(40, f"{TIMES[37]:.6e},0,1\n"), "line 40: it has more cells"),
        (KEYSIGHT + "".join(LINES[2:]), "line 103: the times do not rise"),
        (KEYSIGHT.replace("second", "Hz"), "not a record in time"),
        ("sample,volts\n" + rows("{i},{v}"), "states no interval"),
        ("frequency,sensitivity\nMHz,mV/MPa\n1,50\n2,51\n3,52\n", "not a record in time"),
        (rows("{v}"), "no columns of time and voltage"),
        (LECROY.replace("Segments,1", "Segments,4"), "4 segments"),
        (isf()[:-10], "cut short"),
        (isf().replace(b"NR_PT 100", b"NR_PT 999999999"), "limit of 25,000,000 points"),
        ("5\n2.e-09\n250\n.48\n.1\n.2\n", "should have the 5 voltages"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_a_damaged_capture_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_capture(written(tmp_path, content))


def test_a_short_capture_says_so(tmp_path):
    capture = read_capture(written(tmp_path, TEKTRONIX + rows("{t:.6e},{v:.4g}", TIMES[:60], VOLTS[:60])))
    assert "60 of the 100 points" in capture.warnings[0]


def test_a_capture_past_a_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(LARGEST_CAPTURE + 1)
    with pytest.raises(InputError, match="above the limit of 1024 MiB"):
        read_capture(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="limit of 25,000,000 points"):
        read_capture(written(tmp_path, b"\n" * 26_000_000))


@pytest.mark.parametrize(
    ("end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r", "utf-8"), ("\n", "cp1252"), ("\r\n", "utf-16")]
)
def test_a_long_capture_is_read_whole_and_its_errors_keep_their_line(tmp_path, end, encoding):
    def saved(text):
        return written(tmp_path, text.replace("\n", end).encode(encoding))

    text = "time (\N{MICRO SIGN}s),volts (V)\n" + "".join(f"{i},{i % 7}\n" for i in range(100_000))
    wave = read_capture(saved(text)).channel().waveform
    assert (wave.volts == np.arange(100_000) % 7).all()
    assert wave.dt == pytest.approx(1e-6)
    for damage, message in (("\n90000,?", "line 90002, column 2"), ("\n90000,\x01", "line 90002 has the control")):
        with pytest.raises(InputError, match=message if encoding != "cp1252" or "?" in damage else "not a text file"):
            read_capture(saved(text.replace("\n90000,", damage)))


def test_a_long_captures_text_is_never_in_memory_whole(tmp_path):
    path = written(tmp_path, "time (s),volts (V)\n" + "".join(f"{i:.40e},{i % 7:.40e}\n" for i in range(100_000)))
    tracemalloc.start()
    try:
        read_capture(path)
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size
    finally:
        tracemalloc.stop()


@settings(max_examples=250)
@given(st.sampled_from([data for _, data in LAYOUTS.values()] + [b"3\n2e-9\n1\n1\n1\n2\n3\n"]) | st.binary(), EDITS)
def test_any_bytes_give_a_sound_capture_or_a_message(tmp_path_factory, data, edits):
    with suppress(InputError):
        for channel in read_capture(written(tmp_path_factory.getbasetemp(), damaged(data, edits))).channels:
            wave = channel.waveform
            assert len(wave.volts) > 1
            assert np.isfinite([*wave.volts, wave.t0, wave.dt]).all()
            assert wave.dt > 0
