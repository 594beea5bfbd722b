"""A table of the page as text, and the wording of its cells."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from windtail.core.conditions import Condition, setting_labels
from windtail.core.variables import SETTING_NAMES
from windtail.methods.registry import METHODS
from windtail.metocean.contours import HOURS_PER_YEAR

MISSING = "\N{EN DASH}"
MOST_ROWS = 24
"""The page shows at most so many rows of a table that grows with the user's load cases."""
_LOADS_ACROSS = 6


class Number(str):
    """A cell that is set to the right."""


@dataclass
class Table:
    title: str
    rows: list[dict[str, str]]
    """Each row holds its cells by their columns' headings. A column with no entry is left out."""
    note: str = ""

    @property
    def columns(self) -> dict[str, bool]:
        """The headings, each with whether its column holds numbers."""
        headings = dict.fromkeys(heading for row in self.rows for heading in row)
        cells = {heading: [row[heading] for row in self.rows if row.get(heading)] for heading in headings}
        return {
            heading: any(isinstance(cell, Number) for cell in filled) for heading, filled in cells.items() if filled
        }


def across(
    title: str, rows: Mapping[str, dict[str, str]], loads: Mapping[str, dict[str, str]], note: str = ""
) -> Iterator[Table]:
    """Tables with a column for each load, a few at a time. `loads` has each one's cells by the key of their row."""
    for start in range(0, len(loads), _LOADS_ACROSS):
        shown = list(loads.items())[start : start + _LOADS_ACROSS]
        lines = [
            # The space keeps a load apart from a leading column of the same name.
            dict(list(leading.items())[: 1 if start else None]) | {f"{load} ": by.get(key, "") for load, by in shown}
            for key, leading in rows.items()
        ]
        yield Table(title + ", continued" * bool(start), lines, "" if start else note)


def four_digits(value: float) -> str:
    """The value to four significant digits, without an exponent where that is readable."""
    if not math.isfinite(value) or value == 0 or not 1e-3 <= abs(value) < 1e9:
        return f"{value:.4g}"
    decimals = 3 - math.floor(math.log10(abs(value)))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def number(value: float) -> Number:
    return Number(MISSING if math.isnan(value) else four_digits(value).replace("inf", "∞"))


def count(value: float) -> Number:
    return Number(f"{value:,.10g}")


def interval(low: float, high: float, format_end: Callable[[float], str] = number) -> Number:
    return Number("none" if math.isnan(low) and math.isnan(high) else f"{format_end(low)} to {format_end(high)}")


def change(fraction: float | None) -> Number:
    if fraction is None:
        return Number("")
    return Number(f"{round(100 * fraction, 1) + 0.0:+,.1f}\xa0%" if math.isfinite(fraction) else MISSING)


def to_each_side(fraction: float | None) -> Number:
    return Number("" if fraction is None else f"±{percent(fraction)}")


def percent(fraction: float) -> Number:
    return Number(f"{100 * fraction:.1f}\xa0%" if math.isfinite(fraction) else MISSING)


def ratio(value: float) -> Number:
    return Number(f"{value:,.3f}") if math.isfinite(value) else number(value)


def probability(value: float) -> Number:
    """A probability, with enough digits to tell it from 0 and from 1."""
    if math.isnan(value):
        return Number(MISSING)
    return Number(f"{value:.{1 - math.floor(math.log10(1 - value))}f}" if 0.99 < value < 1 else f"{value:.3g}")


def duration(core_hours: float) -> Number:
    for size, unit in (1, "hours"), (1 / 60, "minutes"), (1 / 3600, "seconds"):
        if core_hours >= size:
            return Number(f"{core_hours / size:,.{1 if core_hours < 10 * size else 0}f} core-{unit}")
    return Number("under 1 core-second" if core_hours else MISSING)


def span(years: float) -> str:
    """A return period in years, or in hours if it is short."""
    if years < 0.5:
        return f"{years * HOURS_PER_YEAR:,.0f}\xa0h"
    return "1\xa0year" if years == 1 else f"{float(f'{years:.3g}'):,g}\xa0years"


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def counted(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def condition(at: Any) -> str:
    """The text of a `Condition`, or of a row that has its columns."""
    sea = f"Hs\xa0{at.hs:.4g}\xa0m, Tp\xa0{at.tp:.4g}\xa0s, " if at.hs else ""
    own = at.settings if isinstance(at, Condition) else {name: getattr(at, name, None) for name in SETTING_NAMES}
    settings = (label.replace(" ", "\xa0") for label in setting_labels(own))
    return ", ".join([f"{at.wind_speed:.4g}\xa0m/s, {sea}{at.state}", *settings])


def value_and_interval(at: Any, heading: str) -> dict[str, str]:
    """The cells of anything with a `value`, `low` and `high`."""
    return {heading: number(at.value), "95 % interval": interval(at.low, at.high)}


def left_out(rows: int, file: str) -> str:
    """The note under a table of which the page shows only a part."""
    return f" These are {MOST_ROWS} of the {rows:,} rows of tables/{file}.csv." if rows > MOST_ROWS else ""


def fit_part(state: str, data: str) -> str:
    """The label of one part of a pooled fit. Maxima of blocks are the usual data, and go without saying."""
    return f"{state}, {data}".replace(", blocks", "").replace("maxima", "maxima alone")


def name_of(method: str) -> str:
    """The method's label, which says so if its values are conditional."""
    return METHODS[method].label + (" (conditional)" if METHODS[method].conditional else "")
