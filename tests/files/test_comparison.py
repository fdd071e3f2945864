import json
import math
from contextlib import suppress

import pytest
from hypothesis import given

from sonocal import compare
from sonocal.errors import InputError
from support.saving import EDITS, WAYS, damaged, written

LINEAR = """frequency (MHz),lab,value (mV/MPa),standard_uncertainty (mV/MPa)
1.5,Systema,827.41,31.61
1.5,PTB,873.61,46.04
2,Systema,692.42,24.32
2,PTB,707.95,37.31"""
LEVELS = """item,channel,frequency (Hz),lab,value (dB),U (dB),k,included
VHS90,X,6.3,HAARI,-222.46,1.0,2,yes
VHS90,X,6.3,VNIIFTRI,-222.82,0.8,2,yes
VHS90,X,6.3,Third,-221.5,1.2,2,no"""
DECISION_TREE = "Laboratory,MeasuredValues,StdUnc,DegreesOfFreedom\nA,10.5,1.5,60\nB,12.5,1.5,4"
TABLES = {"linear": LINEAR, "levels": LEVELS, "decision tree": DECISION_TREE}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", TABLES)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, name, way):
    saved = WAYS[way]([line.split(",") for line in TABLES[name].splitlines()])
    assert compare(written(tmp_path, saved)).points == compare(written(tmp_path, TABLES[name])).points


@pytest.mark.parametrize(
    "table",
    [
        "lab,value,u\nA,10,1\nB,20,2",
        "lab,value,U,k\nA,10,2,2\nB,20,6,3",
        "lab,value,U (k=2)\nA,10,2\nB,20,4",
        "lab,value,value_U\nA,10,2\nB,20,4",
        "lab,value,u,U,k\nA,10,1,2,2\nB,20,,4,2",
        "lab,value (V),u (%)\nA,10,10\nB,20,10",
        "lab,value,u\nA,10 V,1000 mV\nB,20000 mV,10 %",
        "lab,value,u,unit\nA,10,1,V\nB,0.02,0.002,kV",
        "lab,value,u\nA,10,1\nB,20,2\nC,n/a,",
        "lab,value,u\nA,10,1\nB,20,2\nMean,15,1.5",
        "lab,value,u\nA,10,1\nB,20,2\n-C,99,1",
        "lab,value,u,excluded\nA,10,1,\nB,20,2,no\nC,99,1,TRUE",
    ],
)
def test_each_way_to_state_the_same_two_results(tmp_path, table):
    (point,) = compare(written(tmp_path, table)).points
    assert (point.reference, point.u_reference) == pytest.approx((12, math.sqrt(0.8)))


def test_a_first_lab_whose_numbers_are_all_one_is_not_a_row_of_units(tmp_path):
    (point,) = compare(written(tmp_path, "lab,value,u\nA,1,1\nB,2,1\nC,3,1")).points
    assert (point.reference, point.unit) == (pytest.approx(2), "")


def test_the_decision_trees_degrees_of_freedom_are_kept(tmp_path):
    (point,) = compare(written(tmp_path, DECISION_TREE + "\nC,11.5,1.5,")).to_dict()["points"]
    assert [(lab["lab"], lab["dof"]) for lab in point["labs"]] == [("A", 60), ("B", 4), ("C", None)]


@pytest.mark.parametrize("unit", ["dB", "DB", "d B", "decibels", "dB re 1 V/uPa"])
def test_levels_are_averaged_as_linear_values(tmp_path, unit):
    """1 +- 1 and 10 +- 1 have the mean 5.5."""
    table = f"lab,value ({unit}),u (dB)\nA,0,{20 * math.log10(2)}\nB,20,{20 * math.log10(1.1)}"
    (point,) = compare(written(tmp_path, table)).points
    assert (point.reference, point.chi2) == pytest.approx((20 * math.log10(5.5), 81 / 2))


def test_each_lab_may_send_its_own_file(tmp_path):
    one = written(tmp_path, "frequency (kHz),value (V),u (V)\n1000,10,1", "Lviv.csv")
    other = written(tmp_path, "frequency (MHz),value (mV),u (%)\n1,20000,10", "other.csv")
    (point,) = compare(one, f"Graz={other}").points
    assert ([lab.lab for lab in point.labs], point.reference) == (["Lviv", "Graz"], pytest.approx(12))


def test_what_is_left_out_is_said(tmp_path):
    table = "lab,value,u,remark\nA,10,1,late\nB,11,1,\nC,,,\nTotal,21,2,"
    unused, blank, total = compare(written(tmp_path, table)).warnings
    assert ("remark" in unused, "line 4" in blank, "line 5" in total) == (True, True, True)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("lab,value,u\nA,3,1\nB,2,-1", 'line 3, column "u": "-1" is negative'),
        ("lab,value,u\nA,3,0\nB,2,1", 'line 2, column "u": "0" is zero'),
        ("lab,value,u\nA,3,\nB,2,1", "line 2.*needs its uncertainty"),
        ("lab,value,u\nA,3O.2,1\nB,2,1", 'line 2.*"3O.2" is not a number'),
        ("lab,value,u\nA,3,1", "single lab: A"),
        ("lab,value,u\nA,3,1\n,2,1", "line 3.*Name the lab"),
        ("lab,value,u\nA,3,1\nA,2,1", "line 3: A already has a result"),
        ("lab,value\nA,1\nB,2", 'needs a column "u"'),
        ("value,u\n1,1\n2,1", 'needs a column "lab"'),
        ("LAB,VALUE,U\nA,3,1\nB,2,1", "standard uncertainty or an expanded one"),
        ("lab,value,u,k\nA,3,1,2\nB,2,1,2", "standard uncertainty or an expanded one"),
        ("lab,value,U,k\nA,3,1,95\nB,2,1,2", "coverage factor is from 1 to 20"),
        ("lab,value,u,U,k\nA,3,1,1,2\nB,2,1,2,2", "U divided by k is not u"),
        ("lab,value,u,inclded\nA,3,1,no\nB,2,1,yes", 'Did you mean "included"'),
        ("lab,value,u,included\nA,3,1,maybe\nB,2,1,yes", "neither yes nor no"),
        ("lab,value (V),u (Pa)\nA,3,1\nB,2,1", "does not suit"),
        ("lab,value,u\nA,-200 dB re 1 V/uPa,1\nB,-80 dB re 1 V/Pa,1", "cannot be compared"),
        ("frequency,lab,value,u\n1,A,3,1\n1,B,2,1", "no unit"),
        ("frequency (Hz),lab,value,u\n5,A,3,1\n,B,2,1\n,C,2,1", 'line 3, column "frequency": It is empty'),
        ("item,lab,value,u\nP,A,3,1\n,B,2,1\nQ,A,3,1\n,C,2,1", 'line 3, column "item": It is empty'),
    ],
)
def test_a_bad_table_gets_its_place_and_cause(tmp_path, table, words):
    with pytest.raises(InputError, match=words):
        compare(written(tmp_path, table))


@pytest.mark.parametrize("name", TABLES)
@given(edits=EDITS)
def test_any_damage_gives_a_result_or_a_clear_error(tmp_path_factory, name, edits):
    path = written(tmp_path_factory.getbasetemp(), damaged(TABLES[name].encode(), edits))
    with suppress(InputError):
        comparison = compare(path)
        assert json.loads(json.dumps(comparison.to_dict(), allow_nan=False))["points"]
        assert "Degrees of equivalence" in repr(comparison)
