"""The tables of one response's section."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from windtail.report.figures.style import name_of
from windtail.report.response_results import ResponseResults
from windtail.report.results import CONDITIONAL_METHODS
from windtail.report.tables import cells as cell
from windtail.report.tables.cells import MOST_ROWS, Number, Sheet

CONDITIONAL = "A conditional level is that of one load case lasting for the whole period. It is not a long-term load."


def estimates(subject: ResponseResults) -> Sheet:
    rows = [
        {
            "Method": name_of(analysis.method),
            "Years": cell.count(period),
            **cell.level(estimate, subject.with_unit("Value")),
            f"To {name_of(subject.reference)}": cell.change(subject.excess(analysis.method, period)),
            "Runs": cell.count(analysis.runs),
            "Governing condition": cell.condition(estimate.condition),
        }
        for period in sorted(subject.study.return_periods, key=lambda period: (period != subject.period, -period))
        for analysis in subject.group
        if (estimate := subject.estimates.get((analysis.method, period)))
    ]
    return Sheet("", rows, CONDITIONAL if any(method in CONDITIONAL_METHODS for method, _ in subject.estimates) else "")


def design_points(subject: ResponseResults) -> Iterator[Sheet]:
    exact = {
        (method, row.return_period, row.contour): cell.probability(row.fractile)
        for method, rows in subject.each("exact_fractiles", all_periods=True)
        for row in rows.itertuples()
    }
    published = {method: rows["percent"].iloc[0] for method, rows in subject.each("published_interval")}
    lines = [
        {
            "Method": name_of(method),
            "Contour": f"{row.contour}, {cell.span(row.contour_period)}" + " (governs)" * row.governs,
            "Design condition": cell.condition(row),
            "Seeds": cell.count(row.seeds),
            subject.with_unit("Level"): cell.number(row.value),
            "Fractile": cell.probability(row.fractile),
            "Exact fractile": exact.get((method, row.return_period, row.contour), ""),
            "CI% as published": cell.percent(published[method] / 100)
            if row.governs and method in published and method != "subpopulations"
            else "",
        }
        for method, rows in subject.each("designs", all_periods=True)
        for row in rows.itertuples()
        # The contours of sub-populations have periods of their own, and serve all of the study's.
        if row.return_period == subject.period or method == "subpopulations"
    ]
    notes = ["The fractile is that of the 1-hour extreme at the design condition."]
    notes += ["The exact fractile would make the contour's level equal FLTA's."] * bool(exact)
    notes += ["CI% is the figure of Li, Gao and Moan (2016), and is not a 95 % interval."] * bool(published)
    yield Sheet("Design points on the contours", lines, " ".join(notes))


def populations(subject: ResponseResults) -> Iterator[Sheet]:
    lines: dict[str, dict[str, str]] = {}
    for method, rows in subject.each("population_shares"):
        for row in rows.itertuples():
            line = lines.setdefault(row.population, {"Population": row.population})
            line |= {
                "Share of time": cell.probability(row.weight),
                f"Share, {name_of(method)}": cell.percent(row.share),
            }
    for method, rows in subject.each("populations"):
        for row in rows.itertuples():
            line = lines.setdefault(row.population, {"Population": row.population})
            line[subject.with_unit(f"Level, {name_of(method)}")] = cell.number(row.value)
    note = f"Shares are of the {subject.period:g}-year exceedance. Levels are as if that population acted all the time."
    yield Sheet("Sub-populations", list(lines.values()), note)


def inverse_form_tests(subject: ResponseResults) -> Iterator[Sheet]:
    together = {
        period: Number(f"{runs['together'].sum()} of {len(runs)} runs")
        for _, rows in subject.each("coincidence", all_periods=True)
        for period, runs in rows.groupby("return_period")
    }
    lines = [
        {
            "Years": cell.count(row.return_period),
            "Design condition": cell.condition(row),
            "Seeds": cell.count(row.seeds),
            subject.with_unit("84th percentile"): cell.number(row.percentile),
            "Width": cell.percent(row.width),
            "Converged": "yes" if row.converged else "no",
            "With the highest wave": together.get(row.return_period, ""),
        }
        for _, rows in subject.each("percentile_test", all_periods=True)
        for row in rows.itertuples()
    ]
    note = "The width is that of the percentile's bootstrap 90 % interval, and should be under 15 %."
    note += " The last column counts extremes within one peak period of the highest crest." * bool(together)
    yield Sheet("Inverse FORM's tests", lines, note)


def loadings(subject: ResponseResults) -> Iterator[Sheet]:
    lines = [
        {"Loading": row.loading, "Years": cell.count(row.return_period), **cell.level(row, subject.with_unit("Level"))}
        for _, rows in subject.each("loading", all_periods=True)
        for row in rows.itertuples()
    ]
    yield Sheet("Superposition", lines, "Each level holds the gravity load once.")


def acer_levels(subject: ResponseResults) -> Iterator[Sheet]:
    moments = {
        row.case: {"Mean": cell.number(row.mean), "Std": cell.number(row.std)}
        for _, rows in subject.each("acer_statistics")
        for row in rows.itertuples()
    }
    for method, rows in subject.each("acer_levels", all_periods=True):
        lines = [
            {
                "Load case": row.case,
                "Years": cell.count(row.return_period),
                **cell.level(row, "ACER"),
                "Gumbel": cell.number(row.gumbel),
                "Gumbel's interval": cell.interval(row.gumbel_low, row.gumbel_high),
                "In a run": cell.number(row.largest),
                "Tail marker": cell.number(row.tail_marker),
                **moments.get(row.case, {}),
            }
            for row in _worst(subject, rows).itertuples()
        ]
        note = "“In a run” is the most extreme value simulated." + cell.left_out(len(rows), f"{method}.acer_levels")
        yield Sheet(subject.with_unit("ACER and Gumbel, conditional on the load case"), lines, note)


def load_cases(subject: ResponseResults) -> Iterator[Sheet]:
    for method, rows in subject.each("cases"):
        lines = [
            {
                "Load case": cell.condition(row) + (" (governs)" if row.governs else ""),
                "Runs": cell.count(row.runs),
                "Most extreme in a run": cell.number(row.largest),
                **(cell.level(row, f"{subject.period:g}-year level, conditional") if np.isfinite(row.value) else {}),
            }
            for row in _worst(subject, rows).itertuples()
        ]
        yield Sheet(subject.with_unit("Load cases"), lines, cell.left_out(len(rows), f"{method}.cases"))


def fit_diagnostics(subject: ResponseResults) -> Iterator[Sheet]:
    lines = [
        {
            "Method": name_of(method),
            "State": row.state + ", maxima alone" * (row.data == "maxima"),
            "Runs": cell.count(row.runs),
            "Block (s)": cell.count(round(row.block_seconds)),
            "Extremal index": cell.ratio(row.extremal_index),
            "Variance inflation": cell.ratio(row.variance_inflation),
            "In the tail": cell.percent(row.tail_share),
        }
        for method, rows in subject.each("fit_blocks")
        for row in rows.itertuples()
    ]
    note = (
        "An extremal index of 1 means independent blocks. The inflation widens intervals for dependence that remains."
    )
    yield Sheet("The blocks of the pooled fit", lines, note)


def _worst(subject: ResponseResults, rows: pd.DataFrame) -> pd.DataFrame:
    """The most severe load cases, in the order given."""
    severity = subject.response.sign * rows["value"].fillna(rows["largest"]).to_numpy(float)
    return rows.iloc[np.sort(np.argsort(-severity)[:MOST_ROWS])]
