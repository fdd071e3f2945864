"""A hydrophone's calibration from a file: a DCC, Onda's, Precision Acoustics', PTB's or a plain table."""

import os
from pathlib import Path

import numpy as np

from .. import units
from ..analysis.benches.tank.calibration_curve import CalibrationCurve
from ..errors import InputError
from .calibration_table import table_curve
from .dcc import is_dcc, read_dcc
from .onda import onda_curve, read_onda

_CREDIBLE = (1e-13, 10.0)  # V/Pa


def read_calibration(
    path: str | os.PathLike[str],
    preamplifier: str | os.PathLike[str] | None = None,
    *,
    connector_capacitance: float = 0.0,
) -> CalibrationCurve:
    """Read a hydrophone's calibration. Its format is recognised from its content.

    Parameters
    ----------
    path
        A DCC, a file of Onda's, a table of Precision Acoustics' or PTB's, or a table of frequency and sensitivity.
    preamplifier
        Onda's file of the preamplifier, whose gain and loading are applied to an open-circuit calibration.
    connector_capacitance
        In farads: that of any adaptor or cable between the hydrophone and the preamplifier.
    """
    path = Path(path)
    certificate = is_dcc(path)
    hydrophone = None if certificate else read_onda(path)
    amplifier = None if preamplifier is None else read_onda(Path(preamplifier))
    if preamplifier is not None and (hydrophone is None or amplifier is None):
        other = path if hydrophone is None else Path(preamplifier)
        raise InputError(
            f"{other.name} is not a file of Onda's. Only those give the capacitances that join a hydrophone to a "
            "preamplifier: for others, give one calibration of the two together."
        )
    if connector_capacitance and amplifier is None:
        raise InputError("connector_capacitance needs the preamplifier's file too.")
    with np.errstate(all="ignore"):
        if hydrophone:
            curve = onda_curve(hydrophone, amplifier, connector_capacitance)
        else:
            curve = read_dcc(path) if certificate else table_curve(path)
    if (odd := ~((curve.magnitude > _CREDIBLE[0]) & (curve.magnitude < _CREDIBLE[1]))).any():
        raise InputError(
            f"{path.name}: {curve.magnitude[odd][0]:.3g} V/Pa at {units.show(curve.frequencies[odd][0], 'Hz')} "
            "is no hydrophone's sensitivity. Check the unit."
        )
    return curve
