"""bluesky's own callbacks, wrappers and simulators, used on sonocal's plans."""

import matplotlib.pyplot as plt
import pytest
from bluesky import plans as bp
from bluesky.callbacks.best_effort import BestEffortCallback
from bluesky.preprocessors import monitor_during_wrapper, reset_positions_wrapper
from bluesky.simulators import check_limits, summarize_plan

from sonocal.errors import InputError, LimitError
from sonocal.plans import PLANS
from sonocal.plans.stubs.arguments import bench_kind
from support.labs import unstored_lab
from support.plans import quick


@pytest.fixture(scope="module")
def lab():
    with unstored_lab() as lab:
        yield lab


@pytest.fixture(autouse=True)
def no_figures():
    plt.close("all")
    yield
    plt.close("all")


def points_drawn(axes):
    return sum(len(line.get_xdata()) for line in axes.lines) + sum(len(dots.get_offsets()) for dots in axes.collections)


@pytest.mark.filterwarnings("ignore:::bluesky.callbacks")  # It looks for a peak even at one frequency.
@pytest.mark.parametrize("name", PLANS)
@pytest.mark.slow
def test_best_effort_draws_one_or_two_plots_and_the_keys_name_their_instruments(name, monkeypatch):
    drawings = []  # With no screen, each would be made at once, in 50 ms.
    monkeypatch.setattr("matplotlib.backend_bases.FigureCanvasBase.draw_idle", lambda canvas: drawings.append(canvas))
    documents, best_effort = [], BestEffortCallback()
    with unstored_lab() as lab:
        lab.RE(lab.plan(name, **quick(name)), [best_effort, lambda *document: documents.append(document)])
        bench = lab.bench(bench_kind(PLANS[name]))
        devices = [*bench.instruments.values(), *vars(bench).values()]
        instruments = {device.name for device in devices if hasattr(device, "describe")}
        assert lab.result.complete

    plots = [axes for number in plt.get_fignums() for axes in plt.figure(number).axes]
    plots = [axes for axes in plots if axes.get_label() != "<colorbar>"]
    assert len(plots) in (1, 2)
    assert len(drawings) < 100
    assert all(points_drawn(axes) and axes.get_ylabel() for axes in plots)
    assert plots[-1].get_xlabel()

    descriptors = [document for kind, document in documents if kind == "descriptor"]
    sources = {key: each["source"] for descriptor in descriptors for key, each in descriptor["data_keys"].items()}
    named = {name for source in sources.values() for name in source.partition(":")[0].split(", ")}
    assert named <= {*instruments, "clock", "operator", "plan"}
    hinted = [key for descriptor in descriptors for hints in descriptor["hints"].values() for key in hints["fields"]]
    arrays = [key for descriptor in descriptors for key, each in descriptor["data_keys"].items() if each["shape"]]
    assert [key for key in hinted + arrays if sources[key] == "plan"] == []


@pytest.mark.parametrize("tool", [summarize_plan, check_limits])
@pytest.mark.parametrize("name", PLANS)
def test_a_plan_that_cannot_be_summarised_says_why_and_points_to_the_rehearsal(name, tool, lab):
    with pytest.raises(InputError, match=r"decides each step from what it has read.*--dry-run"):
        tool(lab.plan(name, **quick(name)))


def test_a_stock_plan_on_our_axes_is_summarised_and_has_its_limits_checked(lab, capsys):
    axis, thermometer = lab.tank.x2, lab.tank.thermometer
    summarize_plan(bp.scan([thermometer], axis, 0.001, 0.002, 2))
    assert "x2 -> 0.002" in capsys.readouterr().out
    check_limits(bp.scan([thermometer], axis, 0.001, 0.002, 2))
    with pytest.raises(LimitError, match="x2: 5 m is outside its limits"):
        check_limits(bp.scan([thermometer], axis, 0, 5, 2))


@pytest.mark.parametrize("name", ["hydrophone_reciprocity", "ultrasound_power", "fringe_counting", "water_column"])
def test_reset_positions_puts_every_axis_back_and_leaves_the_sources_off(name):
    with unstored_lab() as lab:
        bench = lab.bench(bench_kind(PLANS[name]))
        axes = [device for place, device in bench.instruments.items() if place.startswith("axes.")]
        before, visited = [axis.position for axis in axes], set()
        for axis in axes:
            axis.subscribe(lambda value, obj, **_: visited.add((obj.name, value)), run=False)
        lab.RE(reset_positions_wrapper(lab.plan(name, **quick(name))))
        assert lab.result.complete
        assert [axis.position for axis in axes] == pytest.approx(before, abs=1e-9)
        assert not axes or len(visited) > len(axes)
        assert not any(source.output.get() for source in bench.guard.sources)


def test_the_thermometer_can_be_monitored_during_a_calibration():
    documents = []
    with unstored_lab(errors="off") as lab:
        plan = lab.plan("hydrophone_reciprocity", **quick("hydrophone_reciprocity"))
        lab.RE(monitor_during_wrapper(plan, [lab.tank.thermometer]), lambda *document: documents.append(document))
        (point,), (truth,) = lab.result.points, lab.truths(lab.result)
    assert abs(point.value - truth) < point.U
    (monitor,) = (d["uid"] for kind, d in documents if kind == "descriptor" and d["name"] == "thermometer_monitor")
    readings = [d["data"]["thermometer"] for kind, d in documents if kind == "event" and d["descriptor"] == monitor]
    assert len(readings) > 1
    assert readings == pytest.approx([21] * len(readings), abs=1)
