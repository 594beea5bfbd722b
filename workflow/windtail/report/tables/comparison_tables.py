"""The tables that compare variants and sites."""

from collections.abc import Iterator, Sequence
from typing import Any

from windtail.report.method_info import name_of
from windtail.report.response_results import ResponseResults
from windtail.report.results import StudyResults
from windtail.report.tables import cells as cell
from windtail.report.tables.cells import Table


def sites(study: StudyResults, responses: Sequence[ResponseResults]) -> Table:
    by_response: dict[tuple[str, str], dict[str, float]] = {}
    first: dict[tuple[str, str], ResponseResults] = {}
    for results in responses:
        if estimate := results.reference_estimate:
            first.setdefault((results.variant, results.name), results)
            by_response.setdefault((results.variant, results.name), {})[results.site] = estimate.value
    lines = [
        {
            "Response": first[key].label,
            "Variant": first[key].variant if len(study.studies) > 1 else "",
            **{f"At {site}": cell.number(value) for site, value in values.items()},
            "Governing site": max(values, key=lambda site: first[key].response.sign * values[site]),
        }
        for key, values in by_response.items()
        if len(values) > 1
    ]
    return Table("Sites", lines, "The values of the summary.")


def variant_ratios(study: StudyResults) -> Iterator[Table]:
    for site in study.comparisons:
        at = f" at {site}" if study.has_several_sites else ""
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
            for row in study.comparison_rows(site, "long_term_ratios")
        ]
        yield Table(f"Long-term values over those of {study.first_variant}{at}", lines)
        lines = [
            {
                **_compared(row),
                "Condition": row.condition,
                "Governs": row.governs,
                "Pairs": cell.count(row.pairs),
                **_ratio(row),
            }
            for row in study.comparison_rows(site, "short_term_ratios")
        ]
        note = "The mean extreme of a run, with the same seeds in both variants."
        yield Table(f"At each other's design conditions{at}", lines, note)


def _compared(row: Any) -> dict[str, str]:
    return {"Response": cell.with_unit(row.response, row.unit), "Variant": row.variant}


def _ratio(row: Any) -> dict[str, str]:
    return {
        "Value": cell.number(row.value),
        "Reference": cell.number(row.reference),
        "Ratio": cell.ratio(row.ratio),
        "95 % interval": cell.interval(row.low, row.high, cell.ratio),
    }
