"""What `windtail fit-site` prints of a fit."""

import math
from collections.abc import Iterator, Sequence

from windtail.config.site import Site
from windtail.metocean.hindcast import Hindcast, count_outside
from windtail.metocean.hindcast.checks import Range, variables_of
from windtail.metocean.hindcast.forms import Evidence


def summary(site: Site, evidence: Sequence[Evidence], record: Hindcast, years: float) -> str:
    read = [
        f"Read {len(record.wind):,} complete rows, {record.step_hours:g} h apart: {record.years:#.3g} years.",
        "Columns: " + ", ".join(f"{heading} ({count:,} missing)" for heading, count in record.missing.items()),
    ]
    parts = read, _forms(site, evidence), _return_values(site, record, years), _outside(site, record, years)
    return "\n\n".join("\n".join(part) for part in parts) + "\n"


def _forms(site: Site, evidence: Sequence[Evidence]) -> Iterator[str]:
    parts = "years" if site.resampled else "parts"
    yield f"Forms, by their misfit to {parts} that were left out (the simplest that does about best is chosen):"
    rows = [
        (
            each.variable,
            each.form,
            f"{each.misfit:.3f} +- {each.standard_error:.3f}",
            f"{each.worse:.0%}",
            "chosen" * each.chosen,
        )
        for each in evidence
    ]
    yield from _aligned([("", "", "misfit over the best", f"share of {parts} worse", ""), *rows])
    if (limits := site.tp_limits) and limits.up_to_hs:
        steepest = f"1/{1 / limits.steepness:.1f}"
        yield f"Seas are limited to the record's: a steepness of {steepest}, and a Tp of {limits.longest:.1f} s."


def _return_values(site: Site, record: Hindcast, years: float) -> Iterator[str]:
    yield f"Return values, with the wind at {record.height:g} m:"
    rows = [
        (
            f"{period:g}-year {variable.name} ({variable.unit})",
            _shown(variable.fitted(period)),
            _shown(Range(variable.recorded(period))),
            _shown(variable.over_threshold(period)),
            f"{variable.rows.max():.1f}",
        )
        for variable in variables_of(site, record)
        for period in sorted({1, years})
    ]
    yield from _aligned([("", "fit", "record", "peaks over threshold", "largest"), *rows])
    if site.resampled:
        yield "The intervals are of 90 %. The fit and the record count hours, and the peaks count storms."
    else:
        yield "The record is too short for intervals, and for values of its own. Those take five years."


def _shown(found: Range) -> str:
    if math.isnan(found.value):
        return "-"
    return f"{found.value:.1f}" + ("" if math.isnan(found.low) else f" ({found.low:.1f} to {found.high:.1f})")


def _outside(site: Site, record: Hindcast, years: float) -> Iterator[str]:
    yield "Rows outside each contour (and how many should be):"
    by_period: dict[float, dict[str, str]] = {}
    for count in count_outside(site, record, years):
        by_period.setdefault(count.years, {})[count.region] = f"{count.rows:,} ({count.expected:,.1f})"
    rows = [(f"{period:g}-year", *counts.values()) for period, counts in by_period.items()]
    yield from _aligned([("", *by_period[years]), *rows])


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
