import re
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from tests.support.report_page import HOSTILE
from tests.support.synthetic_results import synthetic_results, with_responses
from windtail.methods.registry import METHODS
from windtail.methods.tables import add_rows
from windtail.report.figures import contours, long_term
from windtail.report.figures.axes import IntervalRow, interval_plot, new_axes
from windtail.report.figures.files import to_svg
from windtail.report.figures.layout import lay_out
from windtail.report.figures.style import curve_style, report_style
from windtail.report.page import RESPONSE_FIGURES
from windtail.report.response_results import split_by_response

SVG = "{http://www.w3.org/2000/svg}"
LONG_NAME = "Mudline overturning moment of the monopile about the worst axis, WITH MARINE GROWTH"


@pytest.fixture(autouse=True)
def in_the_reports_style():
    with report_style():
        yield


def svg_of(ax):
    lay_out(ax)
    return to_svg(ax, "title")


def one_curve(x, y, xscale="linear"):
    ax = new_axes("x", "y")
    ax.set_xscale(xscale)
    ax.plot(x, y, color="#123456", label="_curve")
    return ax


def assert_nothing_overlaps(ax):
    """No label or legend entry touches another, the plot or the figure's edge, as matplotlib draws them."""
    lay_out(ax)
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    legend = ax.get_legend()
    texts = [ax.xaxis.label, ax.yaxis.label, *ax.get_xticklabels(), *ax.get_yticklabels()]
    parts = [text for text in texts if text.get_text()] + ([*legend.texts, *legend.legend_handles] if legend else [])
    boxes = [(part, part.get_window_extent(canvas.get_renderer())) for part in parts] + [("the plot", ax.bbox)]
    for part, box in boxes:
        assert ax.figure.bbox.contains(*box.min) and ax.figure.bbox.contains(*box.max), part
    for (first, first_box), (second, second_box) in combinations(boxes, 2):
        assert not first_box.fully_overlaps(second_box), (first, second)


def test_nothing_overlaps_in_any_figure_of_all_methods_and_a_long_name(every_method):
    (subset,) = synthetic_results({"subset": {"budget": 40, "transient": 60}}).analyses
    name, loads = subset.result.estimates[0].response, np.linspace(1, 9, 600)
    add_rows(
        subset.result,
        "predictions",
        response=name,
        round=2 + (loads > 5),
        band="storm",
        predicted=loads,
        simulated=loads**1.1,
        share=0,
    )
    (dlc,) = synthetic_results({"dlc": {"cases": ["1.3", "6.1"], "every_case": {"seeds": 2, "duration": 600}}}).analyses
    every_method = replace(every_method, analyses=[subset, dlc, *every_method.analyses])
    (results,) = split_by_response(with_responses(every_method, [LONG_NAME]))
    for draw in RESPONSE_FIGURES:
        figures = list(draw(results))
        assert figures, draw
        for figure in figures:
            assert_nothing_overlaps(figure.ax)


def test_nothing_overlaps_in_the_figures_of_variants_and_sites(compared):
    study = with_responses(compared, [LONG_NAME])
    responses = split_by_response(study)
    figures = [*long_term.value_by_variant_and_site(responses)]
    figures += long_term.ratios_to_first_variant(study, responses)
    assert len(figures) == 3
    for figure in figures:
        assert_nothing_overlaps(figure.ax)


@pytest.mark.parametrize("labels", [[], HOSTILE, [LONG_NAME, "W" * 14, "i", "M" * 14]])
@pytest.mark.parametrize("size", [1e-7, 1, -3e8])
def test_nothing_overlaps_with_every_method_in_the_legend_and_wide_ticks(labels, size):
    ax = new_axes(LONG_NAME, LONG_NAME)
    for number, method in enumerate(METHODS):
        ax.plot([size, 2 * size], [size, number * size], **curve_style(method))
    for label in labels:
        ax.plot(size, size, label=label)
    assert_nothing_overlaps(ax)
    assert len(ax.get_legend().texts) == len(METHODS) + len(labels)


def test_a_curve_passes_through_the_ticks_of_its_values():
    root = ElementTree.fromstring(svg_of(one_curve([1, 10, 1000], [0, 50, 100], "log")))
    (style,) = re.findall(r"\.(c\d+)\{[^}]*#123456", root.find(f"{SVG}style").text)
    path = next(path for path in root.iter(f"{SVG}path") if path.get("class") == style)
    points = np.array(re.findall(r"[\d.]+", path.get("d")), float).reshape(-1, 2)
    ticks = {text.text: float(text.get("x")) for text in root.iter(f"{SVG}text")}
    assert points[:, 0] == pytest.approx([ticks["1"], ticks["10"], ticks["1,000"]], abs=0.11)
    assert points[1, 1] == pytest.approx(points[::2, 1].mean(), abs=0.11)
    assert points[2, 1] < points[0, 1]
    assert "_curve" in ticks


def test_a_figure_depends_neither_on_the_one_before_nor_on_the_users_settings(every_method):
    (results,) = split_by_response(every_method)
    alone = svg_of(one_curve([1, 2], [3, 4]))
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "black", "font.size": 30}):
        with report_style():
            for figure in *long_term.value_by_method(results), *contours.isoquants(results):
                svg_of(figure.ax)
            assert svg_of(one_curve([1, 2], [3, 4])) == alone
        assert mpl.rcParams["font.size"] == 30


@pytest.mark.parametrize("values", [(0, 0), (5, 5), (-3e-9, 2e-9), (1.2e8, 1.2001e8), (-0.31, -0.3), (999.9, 1000.1)])
def test_ticks_are_distinct_and_say_where_they_are(values):
    ax = one_curve(values, values)
    lay_out(ax)
    for axis in ax.xaxis, ax.yaxis:
        places, labels = list(axis.get_ticklocs()), [label.get_text() for label in axis.get_ticklabels()]
        assert len(set(labels)) == len(places) >= 2
        labelled = [float(label.replace(",", "")) for label in labels]
        assert labelled == pytest.approx(places, rel=0, abs=1e-6 * np.ptp(places))


@pytest.mark.parametrize("high", [1e9, np.inf])
def test_a_huge_interval_runs_off_the_plot_and_does_not_flatten_the_others(high):
    ax = interval_plot("x", [IntervalRow("a", "flta", 10, 9, 11), IntervalRow("b", "ecm", 12, 8, high)])
    lay_out(ax)
    left, right = ax.get_xlim()
    assert 6 < left < 8 and 12 < right < 26
    assert ax.collections[1].get_segments()[0][1, 0] > right


def test_shares_are_drawn_to_a_hundred_percent(every_method):
    figures = long_term.exceedance_shares(*split_by_response(every_method))
    bars = [[patch.get_data() for patch in figure.ax.patches] for figure in figures]
    totals = [sum(np.nansum(state.values - state.baseline) for state in states) for states in bars]
    assert totals == pytest.approx([100] * 3)


def test_ecms_error_at_its_own_fractile_is_that_of_its_estimate(every_method):
    (results,) = split_by_response(every_method)
    (figure,) = contours.against_fractile(results)
    error = np.interp(-np.log(-np.log(0.9)), *figure.ax.lines[0].get_xydata().T)
    assert error == pytest.approx(
        100 * (results.headlines["ecm"].value / results.headlines["adaptive"].value - 1), abs=0.3
    )


def test_each_method_has_its_own_colour_and_marker():
    for first, second in combinations(map(curve_style, METHODS), 2):
        assert first["color"] != second["color"] and first["marker"] != second["marker"]
