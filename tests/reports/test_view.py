import threading

from sonocal import evaluate
from sonocal.reports.live import LivePlot
from support.labs import ROOT, unstored_lab

NAME = "[bold]=1+1 <b>$x^{ & ї"


def test_an_items_name_stays_text_in_the_table_the_page_and_the_plot(tmp_path):
    text = (ROOT / "examples" / "hydrophone_2515.csv").read_text(encoding="utf-8").replace("\n2515,", f"\n{NAME},")
    (tmp_path / "named.csv").write_text(text, encoding="utf-8")
    result = evaluate("reciprocity", tmp_path / "named.csv")
    assert NAME in repr(result)
    assert "&lt;b&gt;" in result._repr_html_()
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
