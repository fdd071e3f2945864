import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.benches.tank.calibration_curve import CalibrationCurve
from sonocal.errors import InputError
from sonocal.files.calibration import read_calibration
from support.labs import outside_sample
from support.saving import EDITS, WAYS, damaged, workbook, written

TABLE = [
    ["frequency (MHz)", "sensitivity (mV/MPa)", "phase (deg)", "U (%)"],
    ["1", "50.5", "-10", "8"],
    ["2.5", "52", "-170", "9"],
    ["4", "48", "170", "10"],
]
HYDROPHONE = """# Made up
HYD_MODEL\tHXX
HYD_SN\t7
HYD_POLARITY\tPositive
AMP_MODEL\tNONE
ELECTRICAL_LOAD\tOpenCircuit
DATA_FIELD\tFREQ_MHz
DATA_FIELD\tSENS_DB
DATA_FIELD\tSENS_VPERPA
DATA_FIELD\tCAP_PF
HEADER_END\t0
 1.000\t -260.00\t  1.000E-007\t 12.000
 2.000\t -253.98\t  2.000E-007\t 12.000
 9.000\t -253.98\t  2.000E-007\t 12.000
"""
PREAMPLIFIER = """DATA_FIELD FREQ_MHZ
DATA_FIELD GAIN_DB
DATA_FIELD CAP_PF
HEADER_END 0
000.5000 20.00 4.00
003.0000 20.00 4.00
"""
PTB = """Frequenzen /MHz, Realteil V/Pa,Imagteil / (V/Pa) , Var / (V/Pa)^2, var / (V/Pa)^2, korrelation / (V/Pa)^2
1.0e+00, 3.0e-08, 0.0e+00, 9.0e-18, 3.6e-17, 0.0e+00
2.0e+00, 0.0e+00, 3.0e-08, 9.0e-18, 3.6e-17, 0.0e+00
"""


def sample(name):
    return outside_sample("calibration", name)


@pytest.mark.parametrize(
    ("name", "rows", "band", "frequency", "magnitude"),
    [
        ("onda_HGL0200-2322_20200929.txt", 381, (1e6, 20e6), 2e6, 2.876e-8),
        ("onda_HNR0500-2246_20221219.txt", 575, (3e4, 20e6), 2e6, 2.572e-7),
        ("precision_acoustics_table.txt", 30, (1e6, 30e6), 2e6, 51e-9),
        ("ptb_MW_MH44ReIm.csv", 1000, (1e5, 100e6), 5e6, 2.14068e-8),
        ("ptb_MW_PA1434ReIm.csv", 1000, (1e5, 100e6), 5e6, 2.18354e-9),
    ],
)
def test_vendors_files_give_their_listed_values(name, rows, band, frequency, magnitude):
    curve = read_calibration(sample(name))
    assert (len(curve.frequencies), curve.band) == (rows, band)
    assert curve.magnitude[curve.frequencies == frequency] == pytest.approx([magnitude], rel=1e-5)


def test_ondas_own_pair_combines():
    curve = read_calibration(sample("onda_HGL0200-2322_20200929.txt"), sample("onda_AH-2020-20-100-1238_200929.txt"))
    assert curve.magnitude[curve.frequencies == 2e6] == pytest.approx([2.876e-8 * 10 * 9.781 / (9.781 + 7.08)])


def test_ptbs_variances_give_the_uncertainties_that_ptb_lists_beside_them():
    path = sample("ptb_MW_MH44ReIm.csv")
    curve, listed = read_calibration(path), np.loadtxt(path, delimiter=",", skiprows=1, encoding="latin-1")
    np.testing.assert_allclose(curve.relative_u, listed[:, 8] / listed[:, 7], rtol=1e-4)
    np.testing.assert_allclose(curve.phase_u, listed[:, 10], rtol=1e-4)
    np.testing.assert_allclose(np.exp(1j * curve.phase), np.exp(1j * listed[:, 9]), atol=1e-5)


def test_an_uncertainty_of_unstated_kind_is_halved_with_a_warning():
    curve = read_calibration(sample("precision_acoustics_table.txt"))
    assert curve.relative_u[1] == pytest.approx(0.09)
    assert "k = 2" in curve.warnings[0]


@pytest.mark.parametrize("way", WAYS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, way):
    curve = read_calibration(written(tmp_path, WAYS[way](TABLE)))
    assert curve.frequencies.tolist() == [1e6, 2.5e6, 4e6]
    assert curve.magnitude.tolist() == [50.5e-9, 52e-9, 48e-9]
    np.testing.assert_allclose(np.degrees(curve.phase), [-10, -170, -190])
    np.testing.assert_allclose(curve.relative_u, [0.04, 0.045, 0.05])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("sensitivity (dB re 1 V/µPa),u (dB)", "-260,0.423786"),
        ("Sensitivity (dB re 1V/Pa),Standard uncertainty (%)", "-140,5"),
        ("value (V/Pa),U (nV/Pa),k", "1e-7,15,3"),
        ("M (мВ/МПа),Uncertainty (k=1) (%)", "100,5"),
    ],
)
def test_forms_of_sensitivity_and_uncertainty(tmp_path, header, row):
    curve = read_calibration(written(tmp_path, f"frequency (kHz),{header}\n500,{row}\n"))
    assert (curve.magnitude[0], curve.relative_u[0]) == pytest.approx((1e-7, 0.05), rel=1e-5)


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\t", ";").replace(".", ",").encode(),
        lambda text: text.replace("\t", ",").encode(),
        lambda text: workbook([line.split("\t") for line in text.splitlines()]),
    ],
)
def test_a_preamplifier_loads_the_hydrophone_and_narrows_the_band(tmp_path, save):
    files = written(tmp_path, save(HYDROPHONE), "h.txt"), written(tmp_path, PREAMPLIFIER, "a.txt")
    curve = read_calibration(*files)
    assert curve.magnitude == pytest.approx([7.5e-7, 15e-7])
    assert not curve.open_circuit and not curve.warnings
    assert [source["file"] for source in curve.sources] == ["h.txt", "a.txt"]
    assert read_calibration(*files, connector_capacitance=4e-12).magnitude == pytest.approx([6e-7, 12e-7])
    assert "open-circuit" in read_calibration(files[0]).warnings[0]


@pytest.mark.parametrize(
    ("content", "preamplifier", "message"),
    [
        (HYDROPHONE.replace("OpenCircuit", "50Ohm"), PREAMPLIFIER, "count twice"),
        (HYDROPHONE, HYDROPHONE, "not a preamplifier's"),
        (PREAMPLIFIER, None, "is a preamplifier's"),
        (PTB, PREAMPLIFIER, "not a file of Onda's"),
        (HYDROPHONE.replace("-260.00", "-250.00"), None, "at 1 MHz, SENS_DB and SENS_VPERPA disagree"),
        (HYDROPHONE[:-12], None, "line 14"),
        (PTB.replace("9.0e-18", "-9.0e-18"), None, "line 2: these variances"),
        ("frequency (MHz),sensitivity (dB)\n1,-260", None, "need their reference"),
        ("frequency (MHz),sensitivity\n1,50", None, "no unit"),
        ("frequency (MHz),sensitivity (V/Pa)\n1,50", None, "Check the unit"),
        ("frequency (MHz),sensitivity (mV/MPa)\n1,50\n2,", None, "line 3.*empty"),
        ("frequency (MHz),sensitivity (mV/MPa)\n1,50\n1,51", None, "line 2 has this frequency too"),
        ("frequency (mhz),sensitivity (mv/mpa),u (%)\n1,50,4", None, "letter case"),
    ],
)
def test_what_could_give_a_wrong_sensitivity_is_refused(tmp_path, content, preamplifier, message):
    with pytest.raises(InputError, match=message):
        read_calibration(written(tmp_path, content), preamplifier and written(tmp_path, preamplifier, "a.txt"))


def test_a_curve_survives_json(tmp_path):
    curve = read_calibration(written(tmp_path, PTB))
    again = CalibrationCurve.from_dict(json.loads(json.dumps(curve.to_dict(), allow_nan=False)))
    assert again.to_dict() == curve.to_dict()
    assert again.relative_u == pytest.approx([0.1, 0.2])


@given(st.sampled_from([HYDROPHONE.encode(), PTB.encode(), WAYS["decimal commas"](TABLE), b""]), EDITS)
def test_any_bytes_give_a_sound_curve_or_a_message(tmp_path_factory, data, edits):
    with suppress(InputError):
        curve = read_calibration(written(tmp_path_factory.getbasetemp(), damaged(data, edits)))
        json.dumps(curve.to_dict(), allow_nan=False)
        assert (curve.magnitude > 0).all() and (np.diff(curve.frequencies) > 0).all()
