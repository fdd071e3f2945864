"""Whatever a queue file, a command line or a script gives a plan, it is taken or refused with a message."""

import inspect
import math
import random
from datetime import date, time
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sonocal import open_lab
from sonocal.errors import InputError, SonocalError
from sonocal.plans import PLANS
from support.plans import quick

UNITS = ("", "Hz", "V", "W", "m", "s", "deg", "%", "m/s2")
NUMBERS = [0, 1, -1, 3, 17, 0.5, 1e-3, 1e-9, 1e-14, 1e-300, 5e-324, 1.94e6, 1e9, 1e14, 1e300, 10**30, 10**400]
ODD = [
    *NUMBERS,
    *(math.nan, math.inf, True, False, None, date(2026, 1, 1), time(2), b"x", 1j, Path("none"), Path(), object()),
    *("", " ", ",", "x", "last", ".", "a/b.txt", "none.msgpack", "\0.", "x" * 5000, "x." * 5000, "1e999", "5%,..0"),
    *([], [[]], [None], [1.94e6], [1e300], [""], [{}], [["start", {}]], [["x", {}]], ["last", "last"]),
    *({}, {"a": 1}, {"type_a": []}, {"hints": 3}, {"uid": 1}, {"time": "x"}, {"a.b": 1}, {"scan_id": "x"}),
    *({"sample": 3}, {"settings": 3}, {"warnings": 3}, {"a": date(2026, 1, 1)}, {"a": 10**30}, {"command": 1}),
]
SCALARS = st.one_of(
    st.sampled_from(ODD),
    st.floats(),
    st.integers(),
    st.text(max_size=8),
    st.builds("{}e{} {}".format, st.integers(-9, 9), st.integers(-20, 20), st.sampled_from(UNITS)),
)
VALUES = SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(st.text(max_size=4), SCALARS, max_size=2)


def arguments_of(name):
    return list(inspect.signature(PLANS[name]).parameters)[1:]


def is_taken(lab, name, arguments):
    try:
        lab.check(name, **arguments)
    except InputError as error:
        assert len(str(error)) < 1000
        return False
    return True


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with open_lab("sim", tmp_path_factory.mktemp("store"), progress=False) as lab:
        lab.run("reflector_echo", **quick("reflector_echo"))  # So that "last" is a run.
        yield lab


@pytest.mark.parametrize("name", PLANS)
def test_each_odd_value_of_each_argument_is_taken_or_refused(lab, name):
    for argument in arguments_of(name):
        taken = [is_taken(lab, name, {argument: value}) for value in ODD]
        assert not all(taken), argument


@pytest.mark.parametrize("name", PLANS)
@settings(max_examples=40)
@given(data=st.data())
def test_any_values_of_several_arguments_are_taken_or_refused(lab, name, data):
    changes = data.draw(st.dictionaries(st.sampled_from(arguments_of(name)), VALUES, min_size=1, max_size=3))
    if is_taken(lab, name, quick(name) | changes):
        assert not [value for value in changes.values() if isinstance(value, float) and math.isnan(value)]


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANS)
def test_an_odd_value_that_is_taken_ends_in_a_result_or_a_message(lab, name):
    tries = [quick(name) | {argument: value} for argument in arguments_of(name) for value in ODD if value is not None]
    taken = [arguments for arguments in tries if is_taken(lab, name, arguments)]
    for arguments in random.Random(name).sample(taken, 2):
        try:
            assert lab.run(name, **arguments).plan == name
        except SonocalError as error:
            assert "Traceback" not in str(error)


@pytest.mark.parametrize(
    ("name", "argument", "value", "words"),
    [
        ("ultrasound_power", "resonance", 1.94e6, "1940000.0 is not a run"),
        ("hydrophone_reciprocity", "scans", 1.5, "1.5 is not a run"),
        ("hydrophone_substitution", "calibration", 3, "3 is not a run"),
        ("hydrophone_reciprocity", "echo", [], r"\[\] is not a run"),
        ("ultrasound_power", "voltage", 1e300, "1e.300 V is not a credible"),
    ],
)
def test_the_message_names_the_plan_the_argument_and_the_value(lab, name, argument, value, words):
    with pytest.raises(InputError, match=f"{name}, {argument}: {words}"):
        lab.check(name, **{argument: value})
