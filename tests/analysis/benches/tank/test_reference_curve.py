import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.benches.tank.reference_curve import Curve
from sonocal.analysis.uncertainty.inputs import Influence, Input, Term
from sonocal.errors import InputError

NODES = [1e6, 2e6, 3.5e6, 4e6, 7e6]


def parabola(frequency):
    return 5 + (frequency / 1e6 - 3) ** 2 / 10


def curve():
    points = [Input(parabola(f), (Term(Influence("shared"), 0.2), Term(Influence(f"own {f}"), 0.1))) for f in NODES]
    return Curve("the reference", NODES, points)


@given(st.floats(1e6, 7e6))
def test_the_uncertainty_of_interpolation_is_the_lines_distance_from_a_parabola(frequency):
    line, bend = curve().at(frequency)
    assert sum(term.u for term in bend) == pytest.approx(line.value - parabola(frequency), abs=1e-7)


def test_a_shared_error_stays_whole_between_points_and_their_own_errors_are_weighted():
    line, _ = curve().at(1.25e6)
    sizes = {term.influence.id: term.size(line.value) for term in line.terms}
    assert sizes == pytest.approx({"shared": 0.2, "own 1000000.0": 0.075, "own 2000000.0": 0.025})


@pytest.mark.parametrize("frequency", [0.999e6, 7.001e6])
def test_it_is_never_extrapolated(frequency):
    with pytest.raises(InputError, match=r"outside the calibration of the reference \(1 MHz to 7 MHz\)"):
        curve().at(frequency)
