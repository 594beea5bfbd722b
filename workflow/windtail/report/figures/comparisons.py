"""The figures that compare variants and sites."""

from collections.abc import Iterator, Sequence

from windtail.analysis.results import StudyResults
from windtail.report.cells import name_of
from windtail.report.figures.axes import IntervalRow, ReportFigure, interval_plot
from windtail.report.figures.style import GUIDE
from windtail.report.response_results import ResponseResults


def value_by_variant_and_site(same_response: Sequence[ResponseResults]) -> Iterator[ReportFigure]:
    first = same_response[0]
    rows = [
        IntervalRow(results.place, results.reference, estimate.value, estimate.low, estimate.high)
        for results in same_response
        if (results.unit, results.period) == (first.unit, first.period) and (estimate := results.reference_estimate)
    ]
    if len(rows) > 1:
        methods = ", ".join(dict.fromkeys(name_of(row.method) for row in rows))
        caption = f"The {first.period:g}-year value by {methods}, with 95 % intervals."
        yield ReportFigure("places", first.name, caption, interval_plot(first.label, rows))


def ratios_to_first_variant(study: StudyResults, same_response: Sequence[ResponseResults]) -> Iterator[ReportFigure]:
    for results in same_response:
        ratios = [
            row
            for row in study.comparison_rows(results.site, "long_term_ratios")
            if (row.variant, row.response, row.return_period) == (results.variant, results.name, results.period)
        ]
        if not ratios:
            continue
        rows = [
            IntervalRow(name_of(row.method) + (" †" if row.moved else ""), row.method, row.ratio, row.low, row.high)
            for row in ratios
        ]
        ax = interval_plot(f"Ratio to {study.first_variant}", rows)
        ax.axvline(1, **GUIDE)
        caption = f"The {results.period:g}-year value over that of {study.first_variant}, with 95 % intervals."
        if any(row.moved for row in ratios):
            caption += " † The governing condition moves."
        yield ReportFigure(f"ratio-{results.place}", results.title, caption, ax)
