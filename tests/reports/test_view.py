import subprocess
import sys
import threading
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

from sonocal import budget, compare, evaluate
from sonocal.analysis.figures import Chart, Display
from sonocal.reports import tables
from sonocal.reports.live import LivePlot
from sonocal.reports.plots import drawing
from sonocal.reports.result_table import points_table
from support.labs import ROOT, unstored_lab

NAME = "[bold]=1+1 <b>$x^{ & ї"


def page(view):
    return ElementTree.fromstring(view._repr_html_())


def rows(view):
    return [["".join(cell.itertext()) for cell in row] for row in page(view).iter("tr")]


def test_a_notebook_gets_real_tables_whose_cells_stay_text(tmp_path):
    result = evaluate("reciprocity", ROOT / "examples" / "hydrophone_2515.csv", attenuation_paths="echo")
    assert rows(result)[0][:3] == ["Frequency", "Value", "U"]
    assert [row[0] for row in rows(result)[1:]] == [f"{n} MHz" for n in range(1, 6)]
    assert "echo_voltage" in [row[0] for row in rows(result.budget())]
    assert rows(budget(ROOT / "examples" / "gum_h2.toml"))[0][0] == "Output"
    (tmp_path / "labs.csv").write_text(f"lab,value,u\n{NAME},1.0,0.1\nB,1.1,0.1\n", encoding="utf-8")
    assert any(NAME in row for row in rows(compare(tmp_path / "labs.csv")))


NOTEBOOK = """
from IPython.core.interactiveshell import InteractiveShell

shell = InteractiveShell.instance()
shell.enable_gui = lambda gui: None
shell.enable_matplotlib("inline")
shell.display_formatter.active_types = shell.display_formatter.format_types
shell.display_pub.publish = shell.displayhook.write_format_data = lambda data, *_, **__: print("image/png" in data)
shell.displayhook.write_output_prompt = lambda: None
shell.run_cell("import sonocal; result = sonocal.budget('examples/gum_h2.toml')")
for cell in ("result.plot()", "figure = result.plot()"):
    print(cell)
    shell.run_cell(cell)
"""


def test_a_notebook_shows_a_plot_once_whether_or_not_it_is_the_cells_value():
    said = subprocess.run([sys.executable, "-c", NOTEBOOK], cwd=ROOT, capture_output=True, text=True, check=True)
    assert said.stdout.splitlines() == ["result.plot()", "True", "figure = result.plot()", "True"]


def test_a_level_is_off_by_decibels_and_a_plain_value_by_per_cent():
    result = evaluate("reciprocity", ROOT / "examples" / "hydrophone_2515.csv")
    plain = result.points[0]
    both = replace(result, points=[plain, replace(plain, display=Display("dB re 1 V/uPa", 1e6, decibels=True))])
    lines = tables.plain(points_table(both, ("Truth", [plain.value / 2] * 2))).splitlines()
    assert [line.split()[-2:] for line in lines[-2:]] == [["+100.00", "%"], ["+6.02", "dB"]]


@pytest.mark.parametrize(
    ("frequencies", "scale"),
    [
        ([500, 630, 800, 1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000], "log"),
        ([n * 1e6 for n in range(1, 21)], "linear"),
        ([5, 500], "log"),
        ([1e6], "linear"),
    ],
)
def test_third_octaves_get_a_logarithmic_axis_and_even_steps_a_linear_one(frequencies, scale):
    point = evaluate("reciprocity", ROOT / "examples" / "hydrophone_2515.csv").points[0]
    drawing.draw_values(axes := Figure().add_subplot(), [replace(point, frequency=f) for f in frequencies])
    assert axes.get_xscale() == scale


def test_all_six_charts_of_a_volume_lead_and_no_error_bars_at_one_frequency_follow():
    result = evaluate("reciprocity", ROOT / "examples" / "hydrophone_2515.csv")
    charts = [Chart(str(n), "x", "y", leads=True) for n in range(6)]
    points = [replace(point, frequency=1e6) for point in result.points]
    figure = drawing.draw(replace(result, charts=charts, points=points))
    assert [axes.get_title()[:6] for axes in figure.axes] == [*"012345", "Budget"]


def test_an_items_name_stays_text_in_the_table_the_page_and_the_plot(tmp_path):
    text = (ROOT / "examples" / "hydrophone_2515.csv").read_text(encoding="utf-8").replace("\n2515,", f"\n{NAME},")
    (tmp_path / "named.csv").write_text(text, encoding="utf-8")
    result = evaluate("reciprocity", tmp_path / "named.csv")
    assert NAME in repr(result)
    assert f"{result.title}: {NAME}" in "".join(page(result).itertext())
    assert NAME in result.plot(tmp_path / "plot.png").get_suptitle()
    assert list(result.to_dataframe()["item"]) == [NAME] * 5


def test_the_live_plot_grows_point_by_point():
    plot, ended, drawn = LivePlot(), threading.Event(), []
    ended.set()
    with unstored_lab() as lab:
        lab.on_point.append(drawn.append)
        lab.run("reflector_echo", frequencies="3MHz,4MHz", repeats=2)
    for count, point in enumerate(drawn, 1):
        plot.point(point)
        plot.block(ended)
        assert len(plot.figure.axes[0].lines[0].get_xdata()) == count
    assert "INCOMPLETE" in plot.figure.get_suptitle()
