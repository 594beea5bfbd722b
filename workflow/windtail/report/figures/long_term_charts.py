"""The figures that hold the methods side by side, and those of the methods that sum over bins."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from windtail.report.figures.chart import Axis, Chart, Level, Rule, interval_chart
from windtail.report.figures.style import DASHES, GREY, Pen, name_of, pen_of
from windtail.report.response_results import ResponseResults
from windtail.report.results import CONDITIONAL_METHODS
from windtail.report.tables.cells import change

WIND = Axis("Hub wind speed (m/s)", floor=0)
HS = Axis("Hs (m)", floor=0)
TP = Axis("Tp (s)", floor=0)
PERIOD = Axis("Return period (years)", log=True)
GUIDE = Pen(GREY, dash=DASHES[4], width=0.8)


def cut_out(subject: ResponseResults) -> Rule:
    return Rule("x", subject.study.turbine.cut_out, GUIDE, "cut-out")


def reference_rule(subject: ResponseResults, other_than: str = "") -> list[Rule]:
    if subject.answer is None or subject.reference in (other_than, *CONDITIONAL_METHODS):
        return []
    pen = replace(pen_of(subject.reference).line, width=0.8)
    return [Rule("y", subject.answer.value, pen, name_of(subject.reference))]


def methods(subject: ResponseResults) -> Iterator[Chart]:
    levels = [
        Level(f"{name_of(method)} {change(subject.excess(method, subject.period))}", method, e.value, e.low, e.high)
        for method, e in (subject.long_term or subject.headlines).items()
    ]
    title = f"The {subject.period:g}-year value by each method"
    caption = "With 95 % intervals." + f" Differences are from {name_of(subject.reference)}." * bool(subject.long_term)
    chart = interval_chart("methods", title, caption, subject.label, levels)
    chart.rules = [rule._replace(axis="x", label="") for rule in reference_rule(subject)]
    if len(levels) > 1:
        yield chart


def exceedance_curves(subject: ResponseResults) -> Iterator[Chart]:
    caption = f"With the 95 % interval of {name_of(subject.reference)}."
    chart = Chart("return-period", "Level against return period", caption, PERIOD, Axis(subject.label))
    for method, rows in subject.each("levels", *subject.long_term, all_periods=True):
        rows = rows.sort_values("return_period")
        at = (rows["return_period"], rows["value"])
        if method == subject.reference:
            chart.add_range("band" if len(rows) > 1 else "whiskers", at, (rows["low"], rows["high"]), pen_of(method))
        chart.add_method(method, *at)
    if any(len(trace.x) == 1 for trace in chart.traces):
        chart.caption += " A lone mark is a method that gives only the study's own return periods."
    yield chart


def against_wind(subject: ResponseResults) -> Iterator[Chart]:
    chart = Chart("wind", "Response against wind speed", "", WIND, Axis(subject.label), rules=[cut_out(subject)])
    for method, rows in subject.best("wind"):
        pen = pen_of(method)
        chart.caption = f"{name_of(method)}, over the seas of each wind. Solid is operating, and dashed is parked."
        for number, (state, part) in enumerate(rows.sort_values("wind_speed").groupby("state")):
            line = Pen(pen.colour, "o" if len(part) == 1 else "", DASHES[state == "parked"])
            if state == "parked":
                part = _apart_from_operating(part, rows)
            for column, label, own in (
                ("largest", "most extreme in a run", Pen(pen.colour, "o", None, size=2.8, hollow=state == "parked")),
                ("median", "median 1-hour extreme", line),
                ("mean", "mean", line.paler(0.55)),
            ):
                if part[column].notna().any():
                    chart.add(part["wind_speed"], part[column], own, "" if number else label)
    if chart.is_empty:
        for method, rows in subject.best("searched"):
            chart.caption = (
                f"The rough levels, from few runs, by which the search of {name_of(method)} ranks conditions."
            )
            chart.add(rows["wind_speed"], rows["level"], replace(pen_of(method).points, size=3))
    if chart.is_empty:
        for method, rows in subject.each("cases"):
            chart.caption = "The most extreme value in the runs of each load case."
            rows = rows.iloc[np.argsort(-subject.response.sign * rows["largest"].to_numpy())[:300]]
            chart.add(rows["wind_speed"], rows["largest"], pen_of(method).points)
    yield chart


def _apart_from_operating(parked: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """An empty row at each wind with no parked run, so that no line is drawn across those winds."""
    return parked.set_index("wind_speed").reindex(np.unique(rows["wind_speed"])).rename_axis("wind_speed").reset_index()


def shares(subject: ResponseResults) -> Iterator[Chart]:
    for method, rows in subject.best("shares"):
        for variable, name, axis in ("wind_speed", "wind speed", WIND), ("hs", "Hs", HS), ("tp", "Tp", TP):
            own = rows[rows["variable"].to_numpy() == variable]
            caption = (
                f"Each bin's share of the hours that exceed the {subject.period:g}-year level, by {name_of(method)}."
            )
            share = Axis("Share of the exceedance (%)", floor=0)
            chart = Chart(f"share-{name}", f"Where the exceedance comes from: {name}", caption, axis, share)
            centres, bin_of_row = np.unique(own["centre"], return_inverse=True)
            below = np.zeros(len(centres))
            for state, paleness in ("operating", 0.15), ("parked", 0.65):
                if (in_state := own["state"].to_numpy() == state).any():
                    top = below + 100 * np.bincount(bin_of_row, own["share"].to_numpy() * in_state)
                    chart.add_range("bars", (centres, top), (below, top), pen_of(method).paler(paleness), state)
                    below = top
            chart.rules = [cut_out(subject)] if axis is WIND else []
            yield chart


def slta_bins(subject: ResponseResults) -> Iterator[Chart]:
    for method, rows in subject.each("bins"):
        caption = f"The {subject.period:g}-year level from the first so many bins. It should have levelled off."
        bins = Axis("Bins in the sum", log=True)
        chart = Chart("bins", f"{name_of(method)} against the number of bins", caption, bins, Axis(subject.label))
        chart.add_method(method, rows["bins"], rows["value"])
        chart.rules = reference_rule(subject, method)
        yield chart


def convergence(subject: ResponseResults) -> Iterator[Chart]:
    for table, column, title, axis in (
        ("seeds", "seeds", "Convergence against seeds", Axis("Seeds at each condition", log=True)),
        ("convergence", "runs", "Convergence of the adaptive rounds", Axis("Runs so far")),
    ):
        caption = f"The {subject.period:g}-year level from the first so many {column}, with 95 % intervals."
        chart = Chart(table, title, caption, axis, Axis(subject.label))
        found = list(subject.each(table))
        for number, (method, rows) in enumerate(found):
            # Methods often have the same numbers of seeds, and their whiskers would hide each other.
            at = (rows[column] * 1.015 ** (number - (len(found) - 1) / 2), rows["value"])
            chart.add_range("whiskers", at, (rows["low"], rows["high"]), pen_of(method))
            chart.add_method(method, *at)
        if len(found) == 1:
            chart.rules = reference_rule(subject, found[0][0])
        yield chart


def loadings(subject: ResponseResults) -> Iterator[Chart]:
    for method, rows in subject.each("loading"):
        levels = [Level(row.loading, method, row.value, row.low, row.high) for row in rows.itertuples()]
        if subject.reference != method and (coupled := subject.answer):
            label = f"coupled, {name_of(subject.reference)}"
            levels.append(Level(label, subject.reference, coupled.value, coupled.low, coupled.high))
        caption = f"The {subject.period:g}-year levels, with 95 % intervals."
        yield interval_chart("superposition", "Wind, waves and their superposition", caption, subject.label, levels)
