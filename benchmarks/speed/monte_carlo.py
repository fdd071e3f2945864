"""Monte Carlo of the reciprocity budget, beside MetroloPy, suncal, and NumPy drawing the random numbers alone."""

import math
import tomllib
from pathlib import Path

import metrolopy
import numpy as np
import suncal

from sonocal import budget

from .measuring import Figure, as_fast, as_long

FILE = Path(__file__).parents[2] / "examples" / "reciprocity_1MHz.toml"
TRIALS, TURNS = 10**6, 5
TABLES = tomllib.loads(FILE.read_text(encoding="utf-8"))


def inputs():
    """Give each input's name, distribution, value, size and degrees of freedom."""
    for name, table in TABLES["inputs"].items():
        form = next(key for key in ("half_width", "U", "u") if key in table)
        size = table["value"] * float(table[form].rstrip("% ")) / 100 / table.get("k", 1)
        shape = "rectangular" if form == "half_width" else "t" if "dof" in table else "normal"
        yield name, shape, table["value"], size, table.get("dof")


def with_sonocal():
    found = budget(FILE, trials=TRIALS, probability=0.95).point().monte_carlo
    return found.value, found.u, found.symmetric_low, found.symmetric_high


def sensitivity(I1, U1, U2, KR, area, Z, r, G1, G2, loss, repeat):
    return U2 / G2 * metrolopy.sqrt(r * G1 * loss * 2 * area / (U1 * KR * I1 * Z)) * repeat


def with_metrolopy():
    given = {
        name: metrolopy.gummy(metrolopy.UniformDist(center=value, half_width=size))
        if shape == "rectangular"
        else metrolopy.gummy(value, size, dof=dof or math.inf)
        for name, shape, value, size, dof in inputs()
    }
    result = sensitivity(**given)
    result.p, result.cimethod = 0.95, "symmetric"
    result.sim(TRIALS)
    return result.xsim, result.usim, *result.cisim


def with_suncal():
    model = suncal.Model(f"M = {TABLES['outputs']['M']['model']}")
    for name, shape, value, size, dof in inputs():
        variable = model.var(name).measure(value)
        if shape == "rectangular":
            variable.typeb(dist="uniform", a=size)
        elif shape == "t":
            variable.typeb(dist="t", scale=size, df=dof)
        else:
            variable.typeb(dist="normal", std=size)
    result = model.monte_carlo(samples=TRIALS)
    interval = result.expand("M", conf=0.95)
    return result.expected["M"], result.uncertainty["M"], interval.low, interval.high


def draws_alone():
    random = np.random.default_rng(1)
    for _, shape, _, _, dof in inputs():
        if shape == "t":
            random.standard_t(dof, TRIALS)
        else:
            (random.random if shape == "rectangular" else random.standard_normal)(TRIALS)


def measure(setting):
    ours, metrolopys, suncals, draws = setting.best(TURNS, with_sonocal, with_metrolopy, with_suncal, draws_alone)
    yield as_fast("10^6 trials", ours, "MetroloPy", metrolopys, 2)
    yield as_fast("10^6 trials", ours, "suncal", suncals, 3)
    yield as_long("10^6 trials", ours, "the draws alone", draws, 1.5)
    # Two samples' interval ends differ by about 0.4 % of u by chance.
    found = with_sonocal()
    gap = 100 * np.abs(np.array([with_metrolopy(), with_suncal()], dtype=float) - found).max() / found[1]
    yield Figure("Its mean, u and interval", "both of theirs", f"within {gap:.1f} % of u", "2 %", gap / 2)
