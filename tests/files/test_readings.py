import io
import math
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sonocal.analysis.methods.reciprocity import VARIABLES
from sonocal.errors import InputError
from sonocal.files.cells import read_cell
from sonocal.files.readings import read_readings
from sonocal.files.table import LARGEST_TABLE, MOST_ROWS, read_table
from sonocal.files.text import decode, read_toml
from support.saving import EDITS, WAYS, damaged, workbook, written

TABLE = [
    ["frequency (MHz)", "echo_voltage (mV)", "effective_area (mm2)", "echo_voltage_limit (%)"],
    ["1", "369.5", "367", "3"],
    ["2.5", "164", "89.2", "2.5"],
    ["3", "656", "104", "3"],
]
KEYS = ("frequency", "echo_voltage", "effective_area", "echo_voltage_limit_relative")
IN_SI = [1e6, 0.3695, 367e-6, 0.03, 2.5e6, 0.164, 89.2e-6, 0.025, 3e6, 0.656, 104e-6, 0.03]
HEADER = "frequency (MHz),echo_voltage (V)\n"


def read(folder, content):
    return read_readings(written(folder, content), VARIABLES)


@pytest.mark.parametrize("way", WAYS)
def test_readings_are_the_same_however_they_were_saved(tmp_path, way):
    assert [row[key] for row in read(tmp_path, WAYS[way](TABLE)).rows for key in KEYS] == pytest.approx(IN_SI)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Гідрофон 7", "cp1251"), ("Šćepanović", "cp1250"), ("Müller", "cp1252"), ("ї", "utf-16")]
)
def test_a_name_keeps_its_letters(tmp_path, name, encoding):
    assert read(tmp_path, f"item;frequency (MHz)\n{name};1,5\n".encode(encoding)).rows[0]["item"] == name


def test_units_may_be_cyrillic(tmp_path):
    row = read(tmp_path, "frequency (МГц);echo_voltage (мВ)\n1,5;20\n".encode("cp1251")).rows[0]
    assert (row["frequency"], row["echo_voltage"]) == (1.5e6, 0.02)


@pytest.mark.parametrize("second", ["B", "2515"])
def test_a_first_row_of_ones_is_not_a_row_of_units(tmp_path, second):
    table = read_table(written(tmp_path, f"lab,value,u\nA,1,1\n{second},2,1\n"), {"lab", "value", "u"}.__contains__)
    assert [cells[0] for _, cells in table.rows] == ["A", second]


def test_an_empty_cell_is_not_zero(tmp_path):
    readings = read(tmp_path, HEADER + "1,0.3\n2,\n")
    assert math.isnan(readings.rows[1]["echo_voltage"])
    assert "is empty on line 3" in readings.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "a header and no rows"),
        (HEADER + "1,0.3\n2,#DIV/0!\n", 'line 3, column "echo_voltage": "#DIV/0!" is not a number'),
        (HEADER + "1,0,3\n", "line 2: it has more cells"),
        (HEADER + '1,"0.3\n2,0.4\n', "a quote opens here"),
        ("frequency (MHz),g1\n1,0.8-\n", "ends in a minus sign"),
        (HEADER + "1,3 kg\n", "wrong kind of unit"),
        (HEADER.replace(",", ";") + "1;1.234\n", "could be a decimal or a number of thousands"),
        (HEADER.replace("echo", "eco") + "1,0.3\n", 'Did you mean "echo_voltage"'),
        ("frequency,echo_voltage (V)\n1,0.3\n", "It has no unit"),
        (workbook([HEADER.strip().split(","), ["1", "=1/3"]]), "a formula with no saved result"),
        (b"PK\x03\x04 and no more", "cannot be read as an xlsx"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_read_for_sure_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_table_past_a_limit_is_refused(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(51 * 2**20))
    for content, message in [
        (packed.getvalue(), "unpacks to more than the limit of 50 MiB"),
        (bytes(LARGEST_TABLE + 1), "above the limit of 20 MiB"),
        (HEADER + "1,1\n" * 3 * MOST_ROWS, "limit of 100000 rows"),
        (HEADER.strip() + ",x" * 600 + "\n1,1\n", "limit of 500 columns"),
    ]:
        with pytest.raises(InputError, match=message):
            read(tmp_path, content)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_toml_reads_the_same_in_each_encoding(tmp_path, encoding):
    assert read_toml(written(tmp_path, 'name = "Лабораторія"\r\n'.encode(encoding))) == {"name": "Лабораторія"}


def test_toml_in_a_code_page_that_is_only_a_guess_is_refused(tmp_path):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_toml(written(tmp_path, 'name = "村更酷醋"\n'.encode("gbk")))


@given(st.floats(1e-9, 1e9), st.sampled_from(".,"), st.sampled_from(["{!r}", "{:.17e}", "{!r} V"]))
def test_a_number_is_read_exactly_with_either_decimal_mark(value, mark, form):
    assert read_cell(form.format(value).replace(".", mark), mark, "V", "V") == value


@settings(max_examples=300)
@given(st.sampled_from([save(TABLE) for save in WAYS.values()]) | st.binary(), EDITS)
def test_any_bytes_give_readings_or_a_message(tmp_path_factory, data, edits):
    with suppress(InputError):
        rows = read(tmp_path_factory.getbasetemp(), damaged(data, edits)).rows
        assert rows
        assert not any(row.get(key) in (0, math.inf) for row in rows for key in KEYS[:3])


@given(st.just(b'[scope]\nrange = "5 V"\nchannels = [1, 2]\n') | st.binary(), EDITS)
def test_any_bytes_give_text_and_toml_or_a_message(tmp_path_factory, data, edits):
    with suppress(InputError):
        assert "\r" not in decode(damaged(data, edits), "file")
        assert isinstance(read_toml(written(tmp_path_factory.getbasetemp(), damaged(data, edits))), dict)
