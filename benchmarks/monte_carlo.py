"""Monte Carlo of the reciprocity budget, beside MetroloPy, suncal, and NumPy drawing the random numbers alone.

Each makes 10^6 trials and a 95 % interval. sonocal starts from the file, and also gives the first-order budget, the
shortest interval and a histogram; the others are asked for their symmetric interval only. They take turns, and each
one's best time counts. CPU time is that of all threads. It prints rows of "what | beside | ratio | target".
"""

import math
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import metrolopy
import numpy as np
import suncal

from sonocal import budget

FILE = Path(__file__).parents[1] / "examples" / "reciprocity_1MHz.toml"
TRIALS, TURNS = 10**6, 7
TABLES = tomllib.loads(FILE.read_text(encoding="utf-8"))
MEMORY = """
import resource, sys
from sonocal import budget
def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
idle = peak()
budget(sys.argv[1], trials=10**7)
print(peak() - idle)
"""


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


def row(what, beside, ratio, target, met):
    print(f"| {what} | {beside} | {ratio} | {target}{'' if met else ': MISSED'} |", flush=True)
    return met


def memory():
    """A child's peak starts at that of the process which it was forked from, so a small one stands between."""
    if sys.platform == "win32":
        return True
    between = "import subprocess, sys; sys.exit(subprocess.call([sys.executable, '-c', *sys.argv[1:]]))"
    above = float(subprocess.run([sys.executable, "-c", between, MEMORY, FILE], capture_output=True, check=True).stdout)
    return row("Monte Carlo, 10^7 trials: memory", "the idle process", f"{above:.0f} MB more", "under 300", above < 300)


def main():
    works = {"sonocal": with_sonocal, "MetroloPy": with_metrolopy, "suncal": with_suncal, "draws": draws_alone}
    found, times = {}, {name: [] for name in works}
    for _ in range(TURNS):
        for name, work in works.items():
            wall, cpu = time.perf_counter(), time.process_time()
            found[name] = work()
            times[name].append((time.perf_counter() - wall, time.process_time() - cpu))
    met = []
    for index, clock in enumerate(("wall", "CPU")):
        best = {name: min(turn[index] for turn in turns) for name, turns in times.items()}
        what = f"Monte Carlo, 10^6 trials: {1000 * best['sonocal']:.0f} ms of {clock} time"
        for peer, least, aim in (("MetroloPy", 2, ", aiming for 4"), ("suncal", 3, "")):
            ratio = best[peer] / best["sonocal"]
            met.append(row(what, peer, f"{ratio:.1f} times as fast", f"at least {least}{aim}", ratio >= least))
        ratio = best["sonocal"] / best["draws"]
        met.append(
            row(what, "drawing the random numbers alone", f"{ratio:.2f} times as long", "at most 1.5", ratio <= 1.5)
        )
    for peer in ("MetroloPy", "suncal"):
        # Two samples' interval ends differ by about 0.4 % of u by chance.
        gap = np.abs(np.array(found[peer], dtype=float) - found["sonocal"]).max() / found["sonocal"][1]
        met.append(row("Monte Carlo: mean, u and interval", peer, f"within {100 * gap:.2f} % of u", "2 %", gap < 0.02))
    return 0 if all([*met, memory()]) else 1


if __name__ == "__main__":
    sys.exit(main())
