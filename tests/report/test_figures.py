import re
from itertools import combinations
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest

from windtail.methods.registry import METHODS
from windtail.report.figures import contour_charts, long_term_charts
from windtail.report.figures.chart import Axis, Chart
from windtail.report.figures.drawing import Easel
from windtail.report.figures.scales import Scale
from windtail.report.figures.style import Pen, pen_of
from windtail.report.response_results import subjects_of

SVG = "{http://www.w3.org/2000/svg}"


def drawn(*charts):
    with Easel() as easel:
        return [easel.draw(chart, "title")[0] for chart in charts][-1]


def one_curve(x, y, log=False):
    chart = Chart("key", "title", "", Axis("x", log=log), Axis("y"))
    chart.add(x, y, Pen("#123456"), "_curve")
    return chart


def test_a_curve_passes_through_the_ticks_of_its_values():
    root = ElementTree.fromstring(drawn(one_curve([1, 10, 1000], [0, 50, 100], log=True)))
    (style,) = re.findall(r"\.(c\d+)\{[^}]*#123456", root.find(f"{SVG}style").text)
    path = next(path for path in root.iter(f"{SVG}path") if path.get("class") == style)
    points = np.array(re.findall(r"[\d.]+", path.get("d")), float).reshape(-1, 2)
    ticks = {text.text: float(text.get("x")) for text in root.iter(f"{SVG}text")}
    assert points[:, 0] == pytest.approx([ticks["1"], ticks["10"], ticks["1,000"]], abs=0.11)
    assert points[1, 1] == pytest.approx(points[::2, 1].mean(), abs=0.11)
    assert points[2, 1] < points[0, 1]
    assert "_curve" in ticks


def test_a_figure_depends_neither_on_the_one_before_nor_on_the_users_settings(every_method):
    (subject,) = subjects_of(every_method)
    chart = one_curve([1, 2], [3, 4])
    alone = drawn(chart)
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "black", "font.size": 30}):
        assert drawn(*long_term_charts.methods(subject), *contour_charts.isoquants(subject), chart) == alone
        assert mpl.rcParams["font.size"] == 30


@pytest.mark.parametrize("values", [(0, 0), (5, 5), (-3e-9, 2e-9), (1.2e8, 1.2001e8), (-0.31, -0.3), (999.9, 1000.1)])
def test_ticks_are_distinct_and_say_where_they_are(values):
    ticks = Scale(Axis("x"), [np.array(values, float)], []).ticks()
    assert len(set(ticks.values())) == len(ticks) >= 2
    labelled = [float(label.replace(",", "")) for label in ticks.values()]
    assert labelled == pytest.approx(list(ticks), rel=0, abs=1e-6 * np.ptp(list(ticks)))


def test_shares_are_drawn_to_a_hundred_percent(every_method):
    charts = list(long_term_charts.shares(*subjects_of(every_method)))
    assert [sum((bars.high - bars.low).sum() for bars in chart.traces) for chart in charts] == pytest.approx([100] * 3)


def test_ecms_error_at_its_own_fractile_is_that_of_its_estimate(every_method):
    (subject,) = subjects_of(every_method)
    (chart,) = contour_charts.fractile_error(subject)
    error = np.interp(-np.log(-np.log(0.9)), chart.traces[0].x, chart.traces[0].y)
    assert error == pytest.approx(100 * (subject.headlines["ecm"].value / subject.headlines["flta"].value - 1), abs=0.3)


def test_each_method_has_its_own_colour_and_marker():
    for first, second in combinations(map(pen_of, METHODS), 2):
        assert first.colour != second.colour and first.marker != second.marker
