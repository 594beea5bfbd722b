"""The figures of the methods that search contours."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats
from windtail.report.figures.chart import Axis, Chart, Isolines, Rule
from windtail.report.figures.long_term_charts import GUIDE, HS, PERIOD, TP, WIND, cut_out, reference_rule
from windtail.report.figures.style import DASHES, Pen, name_of, pen_of
from windtail.report.response_results import ResponseResults
from windtail.report.tables.cells import percent, span

_PLANES = {"wind_speed-hs": ("wind_speed", "wind speed", WIND), "tp-hs": ("tp", "Tp", TP)}
_POPULATIONS = "subpopulations"
_FRACTILE_TICKS = (0.01, 0.5, 0.9, 0.99, 0.999, 0.9999)


def contours(subject: ResponseResults) -> Iterator[Chart]:
    for plane, (variable, name, axis) in _PLANES.items():
        caption = f"With each method's governing condition at {subject.period:g} years. Hollow marks are parked."
        chart = Chart(f"contours-{name}", f"Contours and design points: {name} and Hs", caption, axis, HS)
        drawn = set()
        for method, designs in subject.each("designs"):
            for contour in designs[["contour", "contour_period"]].itertuples(index=False):
                line = _outline(subject, method, plane, *contour)
                if method != _POPULATIONS and contour not in drawn and len(line) > 2:
                    drawn.add(contour)
                    label = f"{contour.contour} contour, {span(contour.contour_period)}"
                    chart.add(line[variable], line["hs"], replace(pen_of(method).line, width=1), label)
        if chart.is_empty:
            continue
        # Each mark is smaller than the last, so that those at one point all show.
        sizes = np.linspace(9, 5, len(subject.long_term))
        for (method, estimate), size in zip(subject.long_term.items(), sizes, strict=True):
            at = estimate.condition
            pen = replace(pen_of(method).points, size=size, hollow=at.state == "parked")
            chart.add(getattr(at, variable), at.hs, pen, name_of(method))
        chart.rules = [cut_out(subject)] if axis is WIND else []
        yield chart


def fractile_error(subject: ResponseResults) -> Iterator[Chart]:
    for method, rows in subject.each("fractiles", "ecm"):
        rows = rows[rows["fractile"].between(_FRACTILE_TICKS[0], 0.999991)]
        axis = Axis("Fractile of the 1-hour extreme", ticks={float(_variate(p)[0]): f"{p:g}" for p in _FRACTILE_TICKS})
        against = reference_rule(subject, method)
        if against and against[0].value:
            caption = f"At ECM's design condition, against {against[0].label}. The curve meets 0 at the exact fractile."
            chart = Chart("fractile", "ECM's error against fractile", caption, axis, Axis("Error (%)"))
            chart.rules = [against[0]._replace(value=0)]
            values = 100 * (rows["value"] / against[0].value - 1)
        else:
            caption = "At ECM's design condition. The study has no better method to give its error."
            chart = Chart("fractile", "ECM's level against fractile", caption, axis, Axis(subject.label))
            values = rows["value"]
        chart.add(_variate(rows["fractile"]), values, pen_of(method).line, name_of(method))
        for _, designs in subject.each("designs", method):
            chart.rules.append(Rule("x", _variate(designs["fractile"])[0], GUIDE, "fractile in use"))
        yield chart


def scan(subject: ResponseResults) -> Iterator[Chart]:
    for method, rows in subject.each("scan"):
        caption = "The level extrapolated from each operating wind speed in its median sea."
        chart = Chart("scan", f"{name_of(method)}'s choice of the inner contour", caption, WIND, Axis(subject.label))
        rows, chosen = rows.dropna(subset="level"), rows[rows["chosen"]]
        chart.add(rows["wind_speed"], rows["level"], pen_of(method).line, name_of(method))
        chart.add(chosen["wind_speed"], chosen["level"], _design_point(method), "chosen")
        chart.rules = [cut_out(subject)]
        yield chart


def population_curves(subject: ResponseResults) -> Iterator[Chart]:
    for _, total in subject.each("levels", _POPULATIONS, all_periods=True):
        caption = "Each population as if it acted all the time, with its share of time."
        caption += " The thin lines are FLTA's." * (("flta", "populations") in subject.tables)
        chart = Chart("populations", "Exceedance curves of the sub-populations", caption, PERIOD, Axis(subject.label))
        pens: dict[str, Pen] = {}
        for method, rows in subject.each("populations", all_periods=True):
            for population, curve in rows.sort_values("return_period", kind="stable").groupby("population", sort=False):
                pen = pens.setdefault(population, pen_of(_POPULATIONS).numbered(len(pens) + 1))
                label = f"{population}, {percent(curve['weight'].iloc[0])}"
                if method != _POPULATIONS:
                    pen, label = replace(pen, colour=pen_of(method).colour, marker="", width=0.6), ""
                chart.add(curve["return_period"], curve["value"], replace(pen, hollow=True, size=3.5), label)
        total = total.sort_values("return_period")
        pen = replace(pen_of(_POPULATIONS), dash=DASHES[0], width=2, size=6.5)
        chart.add(total["return_period"], total["value"], pen, "weighted sum")
        yield chart


def isoquants(subject: ResponseResults) -> Iterator[Chart]:
    for method, rows in subject.each("isoquants"):
        for (population, plane), points in rows.groupby(["population", "plane"], sort=False):
            variable, _, axis = _PLANES[plane]
            caption = f"The grey lines join conditions with the same level of {subject.label}."
            chart = Chart(f"isoquants-{population}", f"Contours and isoquants: {population}", caption, axis, HS)
            for _, designs in subject.each("designs", method, all_periods=True):
                designs = designs[designs["contour"] == population].sort_values("contour_period")
                for number, design in enumerate(designs.itertuples()):
                    line = _outline(subject, method, plane, population, design.contour_period)
                    pen = replace(pen_of(method).numbered(number), marker="")
                    chart.add(line[variable], line["hs"], pen, span(design.contour_period))
                    values = points[[variable, "hs", "level"]].to_numpy(float)
                    chart.isolines = Isolines(values, line[[variable, "hs"]].to_numpy(float))
                chart.add(designs[variable], designs["hs"], _design_point(method), "design points")
            chart.rules = [cut_out(subject)] if axis is WIND else []
            if points["hs"].any():
                yield chart


def coincidence(subject: ResponseResults) -> Iterator[Chart]:
    for method, rows in subject.each("coincidence"):
        caption = (
            f"Each run at the design point of {name_of(method)}, by the time from its highest crest to its extreme."
        )
        lag = Axis("Time after the highest crest (s)")
        chart = Chart("coincidence", "Extreme load and highest wave", caption, lag, Axis(subject.label))
        for together, part in rows.groupby("together"):
            pen = Pen(pen_of(method).colour, "o", None, hollow=not together)
            chart.add(part["lag"], part["load"], pen, f"{'within' if together else 'beyond'} one Tp: {len(part)}")
        yield chart


def _outline(subject: ResponseResults, method: str, plane: str, contour: str, period: float) -> pd.DataFrame:
    lines = subject.tables.get((method, "outlines"))
    if lines is None:
        return pd.DataFrame(columns=["wind_speed", "hs", "tp"])
    return lines[
        (lines["contour_period"].to_numpy() == period) & (lines["plane"] == plane) & (lines["contour"] == contour)
    ]


def _design_point(method: str) -> Pen:
    return replace(pen_of(method).points, size=6.5)


def _variate(fractile: ArrayLike) -> Floats:
    return np.atleast_1d(-np.log(-np.log(np.asarray(fractile, float))))
