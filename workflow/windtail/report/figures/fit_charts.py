"""The figures that hold fitted tails against the runs, and the spectra of load cases."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from windtail.metocean.contours import exceedance
from windtail.report.figures.chart import Axis, Chart, Rule
from windtail.report.figures.long_term_charts import GUIDE, WIND
from windtail.report.figures.style import DASHES, MARKERS, Pen, name_of, pen_of
from windtail.report.response_results import ResponseResults

_VARIATE = Axis("Gumbel variate, -ln(-ln F)")
_CURVES_IN_A_PLOT = 4
_MOST_CASES = 6


def gumbel_plots(subject: ResponseResults) -> Iterator[Chart]:
    found = list(subject.each("gumbel_plot"))
    for start in range(0, len(found), _CURVES_IN_A_PLOT):
        caption = "The runs' extremes at each method's governing condition, and its fit there."
        chart = Chart("gumbel", "Gumbel plot", caption, _VARIATE, Axis(subject.label))
        for method, rows in found[start : start + _CURVES_IN_A_PLOT]:
            pen = pen_of(method)
            chart.add(rows["variate"], rows["fitted"], replace(pen.line, width=1))
            chart.add(rows["variate"], rows["observed"], replace(pen.points, size=3.2), name_of(method))
        yield chart


def pooled_tail(subject: ResponseResults) -> Iterator[Chart]:
    for method, rows in subject.best("fit_tail"):
        caption = (
            f"{name_of(method)}'s extremes of all conditions on one scale. The marks should follow the fit's lines."
        )
        chart = Chart("tail", "The pooled fit's tail", caption, _VARIATE, Axis("Standardised extreme"))
        for label, pen, part in _pools(method, rows):
            chart.add(part["variate"], part["fitted"], pen.line)
            chart.add(part["variate"], part["observed"], pen.points, label)
        yield chart


def tail_shape(subject: ResponseResults) -> Iterator[Chart]:
    for method, rows in subject.best("fit_shape"):
        caption = (
            f"In {name_of(method)}'s fit, with 95 % intervals. A Gaussian process has about 0.6; below 0 is bounded."
        )
        chart = Chart("shape", "The shape of the tail", caption, WIND, Axis("Shape"))
        for label, pen, part in _pools(method, rows):
            at = (part["wind_speed"], part["shape"])
            chart.add_range("band" if len(part) > 1 else "whiskers", at, (part["low"], part["high"]), pen)
            chart.add(*at, pen, label)
        chart.rules = [Rule("y", 1, GUIDE, "Gumbel")]
        yield chart


def _pools(method: str, rows: pd.DataFrame) -> Iterator[tuple[str, Pen, pd.DataFrame]]:
    """The parts of a pooled fit: each state's runs with blocks, and those with a maximum alone."""
    for (state, data), part in rows.groupby(["state", "data"]):
        parked, alone = state == "parked", data == "maxima"
        pen = Pen(pen_of(method).colour, MARKERS[2 * alone + parked], DASHES[2 * alone + parked], 1, 3, parked)
        yield state + ", maxima alone" * alone, pen.paler(0.35 * parked), part


def acer_rates(subject: ResponseResults) -> Iterator[Chart]:
    for method, rates in subject.each("acer_rates"):
        pen = pen_of(method)
        for case in _worst_cases(subject):
            caption = f"{case}. The curves should merge as k rises. The 95 % band is that of the fitted k."
            axis = Axis("Exceedances an hour", log=True)
            chart = Chart("acer", "ACER: convergence in k", caption, Axis(subject.label), axis)
            tails = [rows[rows["case"] == case] for _, rows in subject.each("acer_tails")]
            for k, curve in rates[rates["case"] == case].groupby("k"):
                at = (curve["level"], curve["rate"])
                if any(k in tail["k"].to_numpy() for tail in tails):
                    chart.add_range("band", at, (curve["low"].where(curve["low"] > 0), curve["high"]), pen)
                chart.add(*at, replace(pen, marker="", dash=DASHES[-k], width=1).paler(0.11 * (6 - k)), f"k = {k}")
            yield chart
            yield from _acer_tail(subject, chart, case)


def _acer_tail(subject: ResponseResults, convergence: Chart, case: str) -> Iterator[Chart]:
    for method, rows in subject.each("acer_tails"):
        if not len(tail := rows[rows["case"] == case]):
            continue
        caption = f"{case}. The levels are conditional on this case lasting for the whole period."
        chart = Chart("acer-tail", "ACER: the fitted tail", caption, convergence.x, convergence.y)
        pen, k = pen_of(method), tail["k"].iloc[0]
        for band in (trace for trace in convergence.traces if trace.kind == "band"):
            chart.traces.append(band)
            chart.add(band.x, band.y, Pen(pen.colour, "o", None, size=1.8), f"k = {k}")
        chart.add(tail["level"], tail["rate"], Pen(pen.colour, width=1), "fit")
        chart.rules = [Rule("x", tail["level"].iloc[0], GUIDE, "tail marker")]
        for _, levels in subject.each("acer_levels"):
            for row in levels[levels["case"] == case].itertuples():
                at = (row.value, exceedance(subject.period))
                chart.add_range("spans", at, (row.low, row.high), pen)
                chart.add(*at, replace(pen.points, size=6), f"{subject.period:g}-year level")
        yield chart


def spectra(subject: ResponseResults) -> Iterator[Chart]:
    for method, rows in subject.each("acer_spectra"):
        density = Axis(f"Density (({subject.unit})²/Hz)" if subject.unit else "Density (1/Hz)", log=True)
        density = density._replace(floor=1e-7 * rows["density"].max())
        caption = "One-sided, averaged over the records of each load case."
        chart = Chart("spectra", "Response spectra", caption, Axis("Frequency (Hz)", log=True), density)
        for number, case in enumerate(_worst_cases(subject)):
            curve = rows[rows["case"] == case]
            pen = replace(pen_of(method), marker="", dash=DASHES[number], width=1).paler(0.18 * (number % 3))
            chart.add(curve["frequency"], curve["density"], pen, case)
        yield chart


def _worst_cases(subject: ResponseResults) -> list[str]:
    for _, rows in subject.each("acer_levels"):
        severity = subject.response.sign * rows["value"].fillna(rows["largest"]).to_numpy()
        return list(rows["case"].iloc[np.sort(np.argsort(-severity)[:_MOST_CASES])])
    return []
