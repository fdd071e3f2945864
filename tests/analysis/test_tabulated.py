import pytest

from sonocal import evaluate
from sonocal.errors import InputError

HEADER = "frequency (MHz),radius (mm),sound_speed (m/s),gravity (m/s2),mass (mg)"


def test_a_setting_supplies_the_column_that_a_table_of_repeats_lacks(tmp_path):
    masses = (28.4, 28.9, 27.7)
    whole, lacking = tmp_path / "whole.csv", tmp_path / "lacking.csv"
    whole.write_text("\n".join([HEADER, *(f"1.877,12.5,1491.5,9.81,{mass}" for mass in masses)]))
    lacking.write_text(whole.read_text().replace("sound_speed (m/s),", "").replace("1491.5,", ""))
    with pytest.raises(InputError, match=r"sound_speed.*--set"):
        evaluate("radiation_force", lacking)
    given, expected = evaluate("radiation_force", lacking, sound_speed=1491.5), evaluate("radiation_force", whole)
    assert (given.point().value, given.point().u_a) == pytest.approx((expected.point().value, expected.point().u_a))
    assert given.point().u_a > 0
