"""The page's tables of one response."""

from collections.abc import Iterator

import numpy as np

from windtail.analysis.results import is_conditional
from windtail.report import cells as cell
from windtail.report.cells import MOST_ROWS, Number, Table, fit_part, name_of
from windtail.report.response_results import ResponseResults

CONDITIONAL_NOTE = (
    "A conditional value is that of one load case lasting for the whole period. It is not a long-term load."
)
_SITE_NOTES = {
    "Site's uncertainty": "The site's uncertainty is a 95 % interval from resampling its record's years, and adds to "
    "the other.",
    "From impossible seas": "Impossible seas would break, or are too long. Their share is of the value's exceedance.",
}
_LEAST_SHARE = 0.005


def estimates(results: ResponseResults) -> Table:
    rows = [
        {
            "Method": name_of(analysis.method),
            "Years": cell.count(period),
            **cell.value_and_interval(estimate, results.with_unit("Value")),
            f"To {name_of(results.reference)}": cell.change(results.relative_difference(analysis.method, period)),
            "Site's uncertainty": cell.to_each_side(results.site_reach(analysis.method, period)),
            "From impossible seas": _share_if_any(results.from_impossible_seas(analysis.method, period)),
            "Runs": cell.count(analysis.runs_for(results.name)),
            "Governing condition": cell.condition(estimate.condition),
        }
        for period in sorted(results.study.return_periods, key=lambda period: (period != results.period, -period))
        for analysis in results.analyses
        if (estimate := results.estimates.get((analysis.method, period)))
    ]
    notes = [CONDITIONAL_NOTE] * any(is_conditional(method) for method, _ in results.estimates)
    notes += [note for heading, note in _SITE_NOTES.items() if any(row[heading] for row in rows)]
    return Table("", rows, " ".join(notes))


def _share_if_any(share: float | None) -> str:
    return cell.percent(share) if share and share >= _LEAST_SHARE else ""


def design_points(results: ResponseResults) -> Iterator[Table]:
    exact = {
        (method, row.return_period, row.contour): cell.probability(row.fractile)
        for method, row in results.rows("exact_fractiles", all_periods=True)
    }
    published = {
        method: rows["percent"].iloc[0] for method, rows in results.rows_by_method("published_interval").items()
    }
    lines = [
        {
            "Method": name_of(method),
            "Contour": f"{row.contour}, {cell.span(row.contour_period)}" + " (governs)" * row.governs,
            "Design condition": cell.condition(row),
            "Seeds": cell.count(row.seeds),
            results.with_unit("Value"): cell.number(row.value),
            "Fractile": cell.probability(row.fractile),
            "Exact fractile": exact.get((method, row.return_period, row.contour), ""),
            "CI% as published": cell.percent(published[method] / 100)
            if row.governs and method in published and not results.has_population_contours(method)
            else "",
        }
        for method, row in results.rows("designs", all_periods=True)
        # The contours of sub-populations have periods of their own, and serve all of the study's.
        if row.return_period == results.period or results.has_population_contours(method)
    ]
    notes = ["The fractile is that of the 1-hour extreme at the design condition."]
    notes += ["The exact fractile would make the contour's value equal FLTA's."] * bool(exact)
    notes += ["CI% is the figure of Li, Gao and Moan (2016), and is not a 95 % interval."] * bool(published)
    yield Table("Design points on the contours", lines, " ".join(notes))


def populations(results: ResponseResults) -> Iterator[Table]:
    lines: dict[str, dict[str, str]] = {}
    for method, row in results.rows("population_shares"):
        line = lines.setdefault(row.population, {"Population": row.population})
        line |= {"Share of time": cell.probability(row.weight), f"Share, {name_of(method)}": cell.percent(row.share)}
    for method, row in results.rows("populations"):
        line = lines.setdefault(row.population, {"Population": row.population})
        line[results.with_unit(f"Value, {name_of(method)}")] = cell.number(row.value)
    note = f"Shares are of the {results.period:g}-year exceedance. Values are as if that population acted all the time."
    yield Table("Sub-populations", list(lines.values()), note)


def inverse_form_tests(results: ResponseResults) -> Iterator[Table]:
    together = {
        period: Number(f"{runs['together'].sum()} of {len(runs)} runs")
        for rows in results.rows_by_method("coincidence", all_periods=True).values()
        for period, runs in rows.groupby("return_period")
    }
    lines = [
        {
            "Years": cell.count(row.return_period),
            "Design condition": cell.condition(row),
            "Seeds": cell.count(row.seeds),
            results.with_unit("84th percentile"): cell.number(row.percentile),
            "Width": cell.percent(row.width),
            "Converged": "yes" if row.converged else "no",
            "With the highest wave": together.get(row.return_period, ""),
        }
        for _, row in results.rows("percentile_test", all_periods=True)
    ]
    note = "The width is that of the percentile's bootstrap 90 % interval, and should be under 15 %."
    note += " The last column counts extremes within one peak period of the highest crest." * bool(together)
    yield Table("Inverse FORM's tests", lines, note)


def loadings(results: ResponseResults) -> Iterator[Table]:
    lines = [
        {
            "Loading": row.loading,
            "Years": cell.count(row.return_period),
            **cell.value_and_interval(row, results.with_unit("Value")),
        }
        for _, row in results.rows("loading", all_periods=True)
    ]
    yield Table("Superposition", lines, "Each value holds the gravity load once.")


def acer_return_values(results: ResponseResults) -> Iterator[Table]:
    moments = {
        row.case: {"Mean": cell.number(row.mean), "Std": cell.number(row.std)}
        for _, row in results.rows("acer_statistics")
    }
    for method, rows in results.rows_by_method("acer_levels", all_periods=True).items():
        lines = [
            {
                "Load case": row.case,
                "Years": cell.count(row.return_period),
                **cell.value_and_interval(row, "ACER"),
                "Gumbel": cell.number(row.gumbel),
                "Gumbel's interval": cell.interval(row.gumbel_low, row.gumbel_high),
                "In a run": cell.number(row.largest),
                "Tail marker": cell.number(row.tail_marker),
                **moments.get(row.case, {}),
            }
            for row in results.most_severe(rows, MOST_ROWS).itertuples()
        ]
        note = "“In a run” is the most extreme value simulated." + cell.left_out(len(rows), f"{method}.acer_levels")
        yield Table(results.with_unit("ACER and Gumbel, conditional on the load case"), lines, note)


def load_cases(results: ResponseResults) -> Iterator[Table]:
    for method, rows in results.rows_by_method("cases").items():
        lines = [
            {
                "Load case": cell.condition(row) + (" (governs)" if row.governs else ""),
                "Runs": cell.count(row.runs),
                "Most extreme in a run": cell.number(row.largest),
                **(
                    cell.value_and_interval(row, f"{results.period:g}-year value, conditional")
                    if np.isfinite(row.value)
                    else {}
                ),
            }
            for row in results.most_severe(rows, MOST_ROWS).itertuples()
        ]
        yield Table(results.with_unit("Load cases"), lines, cell.left_out(len(rows), f"{method}.cases"))


def fit_diagnostics(results: ResponseResults) -> Iterator[Table]:
    lines = [
        {
            "Method": name_of(method),
            "State": fit_part(row.state, row.data),
            "Runs": cell.count(row.runs),
            "Block (s)": cell.count(round(row.block_seconds)),
            "Extremal index": cell.ratio(row.extremal_index),
            "Variance inflation": cell.ratio(row.variance_inflation),
            "In the tail": cell.percent(row.tail_share),
        }
        for method, row in results.rows("fit_blocks")
    ]
    note = (
        "An extremal index of 1 means independent blocks. The inflation widens intervals for dependence that remains."
    )
    yield Table("The blocks of the pooled fit", lines, note)


def events(results: ResponseResults) -> Iterator[Table]:
    for method, rows in results.rows_by_method("events").items():
        lines = [
            {
                "Event": cell.count(row.event),
                "Condition": cell.condition(row),
                results.with_unit("Extreme"): cell.number(row.value),
                "At (s)": cell.number(row.time),
            }
            for row in rows.itertuples()
        ]
        note = (
            f"The figures and the concurrent loads are of the first. tables/{method}.events.csv has the noise of each, "
            "from which windtail deck --noise writes its input."
        )
        yield Table(f"{name_of(method)}: simulated events near the {results.period:g}-year value", lines, note)


def bands(results: ResponseResults) -> Iterator[Table]:
    for method, rows in results.rows_by_method("bands").items():
        lines = [
            {
                "Band": row.band,
                "Memory (s)": cell.number(round(row.memory, 0)),
                "Its period (s)": cell.number(row.period),
                "Short runs": cell.count(row.runs),
                "Their length (s)": f"{row.transient:g} + {row.duration:g}",
                "Share of the events": cell.percent(row.share),
            }
            for row in rows.itertuples()
        ]
        found = next(results.rows_by_method("diagnostics")[method].itertuples())
        sources = (
            f"The events have {found.sources:.1f} effective ancestors two levels before. "
            f"tables/{method}.chains.csv has the levels. "
            if method in results.rows_by_method("chains")
            else f"The value rests on {found.sources:.1f} effective runs that exceed it. "
        )
        note = (
            "The memory is the time that the response needs to forget the start of a run. "
            f"{sources}The extremal index is {found.extremal_index:.2f}, where 1 means that no hour has two events."
        )
        yield Table(f"{name_of(method)}: the bands of wind and state", lines, note)
