"""Reading a run's setup by type, and what is said of an entry that is missing or of another type."""

import pytest

from sonocal.analysis.benches.balance.verdicts import limit_of
from sonocal.analysis.engine.specifications import tolerance_of, value_of
from sonocal.analysis.run import Run
from sonocal.analysis.uncertainty.inputs import Influence, Input, Term
from sonocal.errors import InputError

GAIN = {"u": 0.01, "relative": True, "distribution": "rectangular"}
SETUP = {
    "scope": {"model": "TDS", "serial": "C01", "calibrated": "2024-03-05", "gain": GAIN, "inverting": False},
    "thermometer": {"serial": "", "accuracy": {"u": 2, "relative": False, "distribution": "normal", "correction": -1}},
    "voltmeter": None,
    "channels": {"echo": 1},
    "basin": {"size": [6, 4.5, 3], "depth": 0, "slope": None},
    "hydrophones": {
        "HN 0%2E5%2F2 50%25": {
            "radius": {"value": 2.5e-4, **GAIN},
            "calibration": [{"frequency": 1000000}, {"frequency": "2 MHz"}],
        }
    },
}
NAME = "HN 0.5/2 50%"
RUN = Run({"uid": "0123456789abcdef", "lab": {"name": "Acme"}, "setup": SETUP})


def test_entries_come_with_their_type_and_a_stored_integer_serves_as_a_float():
    basin, scope = RUN.section("basin"), RUN.section("scope")
    found = [basin.number("depth"), *basin.numbers("size"), RUN.section("channels").integer("echo")]
    assert list(map(repr, found)) == ["0.0", "6.0", "4.5", "3.0", "1"]
    assert scope.text("model") == "TDS"
    assert scope.flag("inverting") is False
    assert [basin.optional_number(name) for name in ("depth", "slope", "width")] == [0.0, None, None]


def test_zero_and_false_are_given_but_none_and_empty_text_are_not():
    assert RUN.section("basin").has("depth")
    assert RUN.section("scope").has("inverting")
    assert not RUN.section().has("voltmeter")
    assert not RUN.section().has("analyser")
    assert not RUN.section("thermometer").has("serial")


def test_a_users_name_is_written_as_in_the_profile():
    assert RUN.section("hydrophones").has(NAME)
    assert RUN.section("hydrophones", NAME).sections("calibration")[0].number("frequency") == 1e6


def test_tolerances_and_stated_values_become_terms_and_inputs():
    gain = Term(Influence("gain of TDS C01, calibrated 2024-03-05", "rectangular"), 0.01, relative=True)
    assert tolerance_of(RUN, "scope", "gain") == gain
    radius = Term(Influence(f"radius of hydrophones.{NAME} of Acme", "rectangular"), 0.01, relative=True)
    assert value_of(RUN, "hydrophones", NAME, "radius") == Input(2.5e-4, (radius,))


def test_a_correction_becomes_the_mean_of_its_influence():
    assert RUN.section("thermometer").tolerance("accuracy", "offset").influence.mean == -0.5


def test_the_unchecked_look_up_gives_what_is_stored():
    assert RUN.setup("voltmeter") is None
    assert RUN.setup("hydrophones", NAME, "radius", "value") == 2.5e-4
    assert limit_of(RUN.setup("scope", "gain"), 200) == pytest.approx(2 * 3**0.5)


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda: RUN.section("analyser"), "setup: analyser is missing."),
        (lambda: RUN.section("voltmeter", "gain"), "setup: voltmeter is missing."),
        (lambda: RUN.influence("analyser", aspect="gain"), "setup: analyser is missing."),
        (lambda: tolerance_of(RUN, "scope", "timebase"), "setup [scope]: timebase is missing."),
        (lambda: value_of(RUN, "scope", "gain"), "setup [scope.gain]: value is missing."),
        (lambda: RUN.section("basin").number("slope"), "setup [basin]: slope is missing."),
        (lambda: RUN.section("channels", "echo"), "setup [channels]: echo is 1, not a table."),
        (lambda: RUN.section("basin").sections("size"), "setup [basin]: size[0] is 6, not a table."),
        (lambda: RUN.section("scope").numbers("model"), "setup [scope]: model is 'TDS', not a list."),
        (lambda: RUN.section("scope").number("inverting"), "setup [scope]: inverting is False, not a number."),
        (lambda: RUN.section("scope").optional_number("model"), "setup [scope]: model is 'TDS', not a number."),
        (lambda: RUN.section("scope").integer("inverting"), "setup [scope]: inverting is False, not an integer."),
        (lambda: RUN.section("scope", "gain").integer("u"), "setup [scope.gain]: u is 0.01, not an integer."),
        (lambda: RUN.section("channels").text("echo"), "setup [channels]: echo is 1, not text."),
        (lambda: RUN.section("channels").flag("echo"), "setup [channels]: echo is 1, not true or false."),
        (
            lambda: RUN.section("hydrophones", NAME).sections("calibration")[1].number("frequency"),
            f"setup [hydrophones.{NAME}.calibration[1]]: frequency is '2 MHz', not a number.",
        ),
    ],
)
def test_an_error_names_the_run_and_the_place(read, message):
    with pytest.raises(InputError) as raised:
        read()
    assert str(raised.value).startswith(f"Run 01234567, {message}")


def test_a_run_with_no_setup_says_so():
    with pytest.raises(InputError, match="Run 01234567 holds no setup"):
        Run({"uid": RUN.uid}).section("scope")
