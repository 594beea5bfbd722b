"""Variants and sites side by side."""

from collections.abc import Iterator, Sequence
from typing import Any

from windtail.report.figures.chart import Chart, Level, Rule, interval_chart
from windtail.report.figures.long_term_charts import GUIDE
from windtail.report.figures.style import name_of
from windtail.report.response_results import ResponseResults, place_of
from windtail.report.results import StudyResults
from windtail.report.tables import cells as cell
from windtail.report.tables.cells import Sheet


def across_places(same_response: Sequence[ResponseResults]) -> Iterator[Chart]:
    first = same_response[0]
    alike = [subject for subject in same_response if (subject.unit, subject.period) == (first.unit, first.period)]
    levels = [Level(s.place, s.reference, e.value, e.low, e.high) for s in alike if (e := s.answer)]
    if len(levels) > 1:
        methods = ", ".join(dict.fromkeys(name_of(level.method) for level in levels))
        caption = f"The {first.period:g}-year value by {methods}, with 95 % intervals."
        yield interval_chart("places", first.name, caption, first.label, levels)


def ratios(results: StudyResults, same_response: Sequence[ResponseResults]) -> Iterator[Chart]:
    reference = next(iter(results.studies))
    for subject in same_response:
        rows = [
            row
            for row in _rows(results, subject.site, "long_term_ratios")
            if (row.variant, row.response, row.return_period) == (subject.variant, subject.name, subject.period)
        ]
        levels = [
            Level(name_of(row.method) + " †" * row.moved, row.method, row.ratio, row.low, row.high) for row in rows
        ]
        caption = f"The {subject.period:g}-year value over that of {reference}, with 95 % intervals."
        caption += " † The governing condition moves." * any(row.moved for row in rows)
        chart = interval_chart(f"ratio-{subject.place}", subject.title, caption, f"Ratio to {reference}", levels)
        chart.rules = [Rule("x", 1, GUIDE)]
        yield chart


def site_sheet(results: StudyResults, subjects: Sequence[ResponseResults]) -> Sheet:
    by_response: dict[tuple[str, str], dict[str, float]] = {}
    first: dict[tuple[str, str], ResponseResults] = {}
    for subject in subjects:
        if subject.answer:
            first.setdefault((subject.variant, subject.name), subject)
            by_response.setdefault((subject.variant, subject.name), {})[subject.site] = subject.answer.value
    lines = [
        {
            "Response": first[key].label,
            "Variant": key[0] if len(results.studies) > 1 else "",
            **{f"At {site}": cell.number(value) for site, value in values.items()},
            "Governing site": max(values, key=lambda site: first[key].response.sign * values[site]),
        }
        for key, values in by_response.items()
        if len(values) > 1
    ]
    return Sheet("Sites", lines, "The values of the summary.")


def variant_sheets(results: StudyResults) -> Iterator[Sheet]:
    reference = next(iter(results.studies))
    for site in results.comparisons:
        at = f" at {site}" if place_of(results, reference, site) != reference else ""
        lines = [
            {
                **_compared(row),
                "Method": name_of(row.method),
                "Years": cell.count(row.return_period),
                **_ratio(row),
                "Governing condition": f"moves from {row.reference_condition} to {row.condition}"
                if row.moved
                else "stays",
            }
            for row in _rows(results, site, "long_term_ratios")
        ]
        yield Sheet(f"Long-term values over those of {reference}{at}", lines)
        lines = [
            {
                **_compared(row),
                "Condition": row.condition,
                "Governs": row.governs,
                "Pairs": cell.count(row.pairs),
                **_ratio(row),
            }
            for row in _rows(results, site, "short_term_ratios")
        ]
        note = "The mean extreme of a run, with the same seeds in both variants."
        yield Sheet(f"At each other's design conditions{at}", lines, note)


def _rows(results: StudyResults, site: str, name: str) -> list[Any]:
    result = results.comparisons.get(site)
    return list(result.tables[name].itertuples()) if result and name in result.tables else []


def _compared(row: Any) -> dict[str, str]:
    return {"Response": cell.with_unit(row.response, row.unit), "Variant": row.variant}


def _ratio(row: Any) -> dict[str, str]:
    return {
        "Value": cell.number(row.value),
        "Reference": cell.number(row.reference),
        "Ratio": cell.ratio(row.ratio),
        "95 % interval": cell.interval(row.low, row.high, cell.ratio),
    }
