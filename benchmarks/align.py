"""`align` against a coarse-then-fine grid search, from 3 mm and 2 degrees off: align.py [LABS [FREQUENCY ...]].

Both search the profile's `search_offset` and `search_tilt`. `align` runs whole, through the drivers, and every capture
counts. The grid has every advantage: it reads the simulator's field with no noise, needs no capture to set the path or
the range, and is made for each frequency, with the fewest points that bring every lab within 0.5 %.
"""

import itertools
import math
import sys
from functools import partial
from statistics import fmean

import numpy as np

from sonocal.files.profile import load_profile
from sonocal.lab.session import Lab
from sonocal.lab.simulation import Simulation
from sonocal.plans.stubs.tank.shots import HYDROPHONE, one_shot
from sonocal.units import quantity, show

TOLERANCE = 0.005
OFF = {"misalignment.offset": "3 mm", "misalignment.tilt": "2 deg"}


def two_grids(reach, scale, loss):
    """Give the points a side of the coarse and the fine grid, for a lobe 2 J1(x)/x with x = offset/scale."""
    spacing = 4 * scale * math.sqrt(loss)  # The lobe falls as x^2/8, and a cell's middle is the worst place.
    fewest = math.ceil(2 * reach / (3 * scale))  # Any coarser, and the main lobe could be missed.
    choices = [(n, math.ceil(2 * reach / n / spacing)) for n in range(fewest, 100)]
    return min(choices, key=lambda sides: points(*sides))


def points(coarse, fine):
    return coarse**2 + fine**2 * (fine > 1)


def cells(middle, reach, count):
    return middle + reach * ((2 * np.arange(count) + 1) / count - 1)


def grid_search(tank, twin, frequency, loss):
    geometry, item = tank.description.geometry, tank.description.item
    shot = one_shot(tank, frequency, HYDROPHONE, item=item)
    stages = [
        (("x2", "y2"), geometry.search_offset, shot.path / (shot.wavenumber * shot.radius)),
        (("a2", "b2"), geometry.search_tilt, 1 / (shot.wavenumber * tank.description.hydrophones[item].radius.value)),
    ]
    designs = (
        [two_grids(*stage[1:], loss * share) for stage, share in zip(stages, (w, 1 - w), strict=True)]
        for w in np.linspace(0.05, 0.95, 19)
    )
    design = min(designs, key=lambda design: sum(points(*sides) for sides in design))

    def at(names, place):
        for name, position in zip(names, place, strict=True):
            twin.slides[name].move(twin.slides[name].count_at(position))
        return twin.share_of_peak(frequency)

    at(("x2", "y2", "a2", "b2"), (0, 0, 0, 0))
    # A tilted hydrophone is loudest beside the axis, so both coarse grids come before either fine one.
    found = [((0.0, 0.0), reach) for _, reach, _ in stages]
    for level, index in itertools.product(range(2), range(2)):
        names, (best, reach), count = stages[index][0], found[index], design[index][level]
        best = max(itertools.product(*(cells(middle, reach, count) for middle in best)), key=partial(at, names))
        found[index] = best, reach / count
        at(names, best)
    return sum(points(*sides) for sides in design), 1 - twin.share_of_peak(frequency)


def one_lab(seed, frequency):
    profile = load_profile("sim")
    with Lab(profile, None, Simulation(profile, seed, OFF)) as lab:
        triggers = []
        lab.RE.msg_hook = lambda message: triggers.append(
            message.command == "trigger" and message.obj is lab.tank.scope
        )
        lab.run("align", frequency=frequency)
        twin = lab.simulation.lab.twin("tank")
        return (sum(triggers), 1 - twin.share_of_peak(frequency)), partial(grid_search, lab.tank, twin, frequency)


def main(labs="100", *frequencies):
    print("| Frequency | Search | Labs within 0.5 % | Worst loss, % | Captures, mean | Most | Share of the grid's |")
    print("|---|---|---|---|---|---|---|")
    for frequency in (quantity(given, "Hz") for given in frequencies or ("2MHz", "5MHz", "10MHz")):
        aligned, searches = zip(*(one_lab(seed, frequency) for seed in range(1, int(labs) + 1)), strict=True)
        # The grid is made finer until it does as well.
        for loss in TOLERANCE * 1.3 * 0.9 ** np.arange(20):
            if all(search(loss)[1] <= TOLERANCE for search in searches):
                break
        gridded = [search(loss) for search in searches]
        for name, outcomes in (("align", aligned), ("grid", gridded)):
            captures, losses = zip(*outcomes, strict=True)
            within = f"{sum(lost <= TOLERANCE for lost in losses)} of {labs}"
            counts = f"{fmean(captures):.0f} | {max(captures)} | {fmean(captures) / gridded[0][0]:.2f}"
            print(f"| {show(frequency, 'Hz')} | {name} | {within} | {100 * max(losses):.3f} | {counts} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
