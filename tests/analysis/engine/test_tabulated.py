import pandas as pd
import pytest

from sonocal import evaluate
from sonocal.errors import InputError
from support.labs import ROOT


def test_a_setting_supplies_the_column_that_a_table_of_repeats_lacks(tmp_path):
    repeats = pd.read_csv(ROOT / "examples" / "hydrophone_2515.csv", comment="#").iloc[[0, 0, 0]]
    repeats["hydrophone_voltage (V)"] = [0.070, 0.078, 0.086]
    whole, lacking = tmp_path / "whole.csv", tmp_path / "lacking.csv"
    repeats.to_csv(whole, index=False)
    repeats.drop(columns="echo_voltage (V)").to_csv(lacking, index=False)
    with pytest.raises(InputError, match=r"echo_voltage.*--set"):
        evaluate("reciprocity", lacking)
    given, expected = evaluate("reciprocity", lacking, echo_voltage="369 mV"), evaluate("reciprocity", whole)
    assert (given.point().value, given.point().U) == pytest.approx((expected.point().value, expected.point().U))
    assert given.point().u_a / given.point().value == pytest.approx(0.008 / 0.078 / 3**0.5)
