"""`find_focus` against a coarse-then-fine grid, from 5 mm off sideways and 20 % off in depth: focus.py [LABS].

`find_focus` runs whole, through the drivers, and every capture counts. The grid has every advantage: it reads the
simulator's field with no noise, needs no capture to set the drive or the range, and is the smallest found that brings
every lab within 1 %. Its fine grid fills the best cell of its coarse one. It searches 20 % either way in depth, and
sideways either the profile's `search_offset`, as `find_focus` does, or only the 5 mm that the labs are off.
"""

import itertools
import math
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from sonocal.files.profile import load_profile, profile_folder
from sonocal.lab.session import Lab
from sonocal.lab.simulation import Simulation

TOLERANCE, OFFSET, DEPTH, CYCLES = 0.01, 5e-3, 0.2, 20
BOWLS = {
    "500 kHz": {},
    "5 MHz": {'"32 mm"': '"9.5 mm"', '"64 mm"': '"38 mm"', '"500 kHz"': '"5 MHz"'},
}


def profile_with(edits, folder):
    file = Path(shutil.copytree(profile_folder("xyz"), Path(folder) / "profile")) / "tank.toml"
    text = file.read_text(encoding="utf-8")
    for old, new in edits.items():
        text = text.replace(old, new)
    file.write_text(text, encoding="utf-8")
    return load_profile(file.parent)


def one_lab(profile, seed):
    bowl = profile.benches["tank"].transducers["bowl"]
    off = {"misalignment.offset": OFFSET, "misalignment.depth": (-1) ** seed * DEPTH * bowl.radius_of_curvature}
    with Lab(profile, None, Simulation(profile, seed, off)) as lab:
        triggers = []
        lab.RE.msg_hook = lambda message: triggers.append(
            message.command == "trigger" and message.obj is lab.tank.scope
        )
        lab.run("find_focus")
        return sum(triggers), 1 - lab.simulation.lab.twin("tank").pressure_share(bowl.frequency, CYCLES)


def tabulated(profile):
    """Give the field's share of its peak against the offset and the distance from the focus, and the focal distance."""
    frequency = profile.benches["tank"].transducers["bowl"].frequency
    with Lab(profile, None, Simulation(profile, 1, {"errors": "off"})) as lab:
        field = lab.simulation.lab.twin("tank")._free_field("bowl", frequency, 0.01, CYCLES)
    radii, depths = 0.03 * np.linspace(0, 1, 120) ** 3, 2.1 * DEPTH * field.focus * np.linspace(-1, 1, 61) ** 3
    table = np.sqrt([[field.integral((r, 0.0, field.focus + z)) for z in depths] for r in radii])
    return RegularGridInterpolator((radii, depths), table / table.max()), field.focus


def best_cell(share, middle, reach, counts):
    axes = (at + far * ((2 * np.arange(n) + 1) / n - 1) for at, far, n in zip(middle, reach, counts, strict=True))
    places = np.stack(np.meshgrid(*axes), -1).reshape(-1, 3)
    levels = share((np.hypot(places[:, 0], places[:, 1]), places[:, 2]))
    return places[np.argmax(levels)], levels.max()


def smallest_grid(share, focus, sideways, labs):
    random, reach = np.random.default_rng(1), np.array([sideways, sideways, DEPTH * focus])
    turns, depths = random.uniform(0, 2 * math.pi, labs), random.uniform(-DEPTH, DEPTH, labs) * focus
    starts, fewest = np.column_stack([OFFSET * np.cos(turns), OFFSET * np.sin(turns), depths]), math.inf
    for n, m in sorted(itertools.product(range(3, 80), range(1, 14)), key=lambda sides: sides[0] ** 2 * sides[1]):
        if n * n * m >= fewest:
            break
        cell, found = reach / (n, n, m), []
        for start in starts:
            found.append(best_cell(share, start, reach, (n, n, m))[0])
            if best_cell(share, found[-1], cell, (31, 31, 15))[1] < 1 - TOLERANCE:
                break
        else:
            for p, q in sorted(
                itertools.product(range(1, 32), range(1, 16)), key=lambda sides: sides[0] ** 2 * sides[1]
            ):
                if all(best_cell(share, each, cell, (p, p, q))[1] >= 1 - TOLERANCE for each in found):
                    fewest = min(fewest, n * n * m + p * p * q)
                    break
    return fewest


def main(labs="100"):
    print("| Bowl | Labs within 1 % | Worst loss, % | Captures, mean | Most | Grid to search_offset | Grid to 5 mm |")
    print("|---|---|---|---|---|---|---|")
    for name, edits in BOWLS.items():
        with tempfile.TemporaryDirectory() as folder:
            profile = profile_with(edits, folder)
            captures, losses = zip(*(one_lab(profile, seed) for seed in range(1, int(labs) + 1)), strict=True)
            field = tabulated(profile)
        reaches = profile.benches["tank"].geometry.search_offset, OFFSET
        grids = " | ".join(str(smallest_grid(*field, reach, int(labs))) for reach in reaches)
        within = f"{sum(lost <= TOLERANCE for lost in losses)} of {labs}"
        print(
            f"| {name} | {within} | {100 * max(losses):.2f} | {fmean(captures):.0f} | {max(captures)} | {grids} |",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
