import numpy as np
import pytest
from scipy.optimize import brentq

from sonocal import replay
from sonocal.errors import InputError
from support.labs import edited_profile, unstored_lab
from support.queues import lab_in, tank_twin


def errors(lab, result):
    return [point.value / truth - 1 for point, truth in zip(result.points, lab.truths(result), strict=True) if truth]


def finding(result):
    return result.listings[-1].rows[0][-1]


@pytest.mark.parametrize("place", [{}, {"distance": "66 mm"}, {"here": True}])
def test_a_weak_source_gives_its_peaks_at_each_drive_and_is_linear_throughout(place):
    with unstored_lab("xyz", errors="off") as lab:
        if "here" in place:
            lab.run("find_focus")
        result = lab.run("drive_sweep", points=4, repeats=2, **place)
        assert errors(lab, result) == pytest.approx([0] * 8, abs=0.015)
    assert [point.details["drive"] for point in result.points] == pytest.approx([2.5, 5, 7.5, 10] * 2, rel=0.005)
    assert finding(result) == "Linear throughout, up to 9.99 V"  # The generator rounds 31.62 mV to 31.6.
    assert result.charts[0].leads


def test_the_limit_of_linearity_is_where_the_true_peaks_depart_by_the_tolerance(tmp_path):
    with lab_in(tmp_path, "xyz", errors="off", source__gain=5) as lab:
        result = lab.run("drive_sweep", drive="20 V", repeats=2)
        assert finding(result).startswith("Linear throughout")
        limit = replay(result.run, store=lab.store.path, tolerance="3 %").points[-1]

        def per_volt(drive):
            details = {"drive": drive, "cycles": 20}
            point = {"method": "drive_sweep", "item": "bowl", "frequency": 500e3, "details": details}
            names = "peak_positive_pressure", "peak_negative_pressure"
            return np.array([tank_twin(lab).truth(point | {"quantity": name}) for name in names]) / drive

        true = brentq(lambda drive: abs(per_volt(drive) / per_volt(0.01) - 1).max() - 0.03, 1, 20, xtol=0.01)
    assert limit.quantity == "linear_limit"
    assert limit.value == pytest.approx(true, rel=0.05)
    of_the_readings = [each.component for each in limit.influences if each.id.startswith(("noise", "interpolation"))]
    # The calibration has no phase, and ends an octave below the drive. So the harmonics' phase is most of the budget.
    assert 2 * np.hypot(*of_the_readings) < 0.05 * true < limit.U < 0.5 * true


@pytest.mark.parametrize("place", [{}, {"distance": "54 mm"}])
def test_it_stops_short_of_max_pressure_with_a_warning_and_a_result(place):
    with unstored_lab("xyz", source__gain=10) as lab:
        result = lab.run("drive_sweep", drive="60 V", repeats=2, **place)
        assert 2.4e6 < tank_twin(lab).greatest_pressure < 4e6
    assert result.complete
    assert any("short of 60 V" in warning and "max_pressure" in warning for warning in result.warnings)
    assert all(point.details["drive"] < 30 for point in result.points if point.unit == "Pa")


def test_noise_is_not_taken_for_a_departure(tmp_path):
    with lab_in(tmp_path, "xyz", seed=1, noise=3) as lab:
        run = lab.run("drive_sweep", points=4, repeats=2).run
        result = replay(run, store=lab.store.path, tolerance="0.1 %")
    assert finding(result) == "Not judged, for noise"
    assert {point.unit for point in result.points} == {"Pa"}


def test_a_source_that_drives_itself_is_refused(tmp_path):
    own = 'self_driven = { repetition = { value = "2 ms", U = "1 %" }, cycles = 4 }'
    profile = edited_profile(tmp_path, "tank.toml", 'drive = "10 V"\nmax_drive = "60 V"', own, base="xyz")
    with unstored_lab(profile) as lab, pytest.raises(InputError, match="drives itself"):
        lab.check("drive_sweep")
