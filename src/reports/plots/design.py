"""A design study as a plot."""

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.budgets.study import Study
from .drawing import STYLE

_MOST_INPUTS = 8


def draw_study(study: Study, figure: Figure) -> None:
    varying = [name for name in study.grid[0] if len({point[name] for point in study.grid}) > 1][:2]
    with rc_context(STYLE):
        figure.clear()
        figure.set_layout_engine("constrained")
        figure.set_size_inches(11, 7.5 if varying else 4.2)
        grid = figure.add_gridspec(2 if varying else 1, 2)
        _draw_costs(figure.add_subplot(grid[0, 0]), study)
        _draw_rounds(figure.add_subplot(grid[0, 1]), study)
        for index, name in enumerate(varying):
            _draw_range(figure.add_subplot(grid[1, index] if len(varying) > 1 else grid[1, :]), study, name)
        figure.suptitle(study.title, fontsize=12)


def _label(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _draw_target(axes: Axes, study: Study) -> None:
    axes.axhline(study.target, color="C3", linestyle="--", linewidth=1, label="Target")
    axes.set_ylabel(_label("U", study.unit))
    axes.set_ylim(0, 1.03 * axes.get_ylim()[1])
    axes.legend()


def _draw_costs(axes: Axes, study: Study) -> None:
    axes.plot([s.cost for s in study.sets], [s.U for s in study.sets], ".", color="0.7", label="Every set")
    axes.step([s.cost for s in study.front], [s.U for s in study.front], "o-", where="post", ms=4, label="The best")
    for number, each in enumerate(study.rounds, 1):
        axes.annotate(f"Round {number}", (each.cost, each.U), (-4, -13), textcoords="offset points")
    if study.cheapest:
        axes.plot(study.cheapest.cost, study.cheapest.U, "*", color="C2", ms=14, label="The cheapest that meets it")
    if study.cost_limit is not None:
        axes.axvline(study.cost_limit, color="black", linestyle=":", linewidth=1, label="Cost limit")
    axes.set(title="The largest U against cost", xlabel=_label("Cost", study.currency))
    axes.locator_params("x", nbins=6)
    _draw_target(axes, study)


def _draw_rounds(axes: Axes, study: Study) -> None:
    sizes = [{row.name: row.contribution for row in each.contributions} for each in study.rounds]
    every = dict.fromkeys(name for each in sizes for name in each)
    names = sorted(every, key=lambda name: -max(each.get(name, 0) for each in sizes))[:_MOST_INPUTS]
    height = 0.8 / len(sizes)
    for index, each in enumerate(sizes):
        places = np.arange(len(names)) - 0.4 + (index + 0.5) * height
        axes.barh(places, [each.get(name, 0) for name in names], height, label=f"Round {index + 1}")
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.set(title="Contributions at each round's worst point", xlabel=_label("Contribution to u", study.unit))
    axes.legend()


def _draw_range(axes: Axes, study: Study, name: str) -> None:
    places = np.array([point[name] for point in study.grid])
    x = np.unique(places)
    for number, each in enumerate(study.rounds, 1):
        axes.plot(x, [np.array(each.U_by_point)[places == at].max() for at in x], "o-", ms=3, label=f"Round {number}")
    axes.set(title=f"The largest U at each {name}", xlabel=name, xscale="log" if 0 < 30 * x[0] < x[-1] else "linear")
    _draw_target(axes, study)
