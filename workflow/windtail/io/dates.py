"""The times of a table's rows, however the dates are spelt."""

import re
from typing import TYPE_CHECKING

import numpy as np

from windtail.core.errors import WindtailError
from windtail.io.column_names import Quantity, folded
from windtail.io.numbers import is_blank
from windtail.io.tables import Table

if TYPE_CHECKING:
    import pandas as pd

DATE = Quantity("date", "datum dato")
TIME = Quantity("time", "datetime timestamp valid_time time_utc date_utc datetime_utc time_index utc")
_PARTS = {
    "year": ("year", "yyyy", "yy", "yr"),
    "month": ("month", "mo", "mon", "mm", "m"),
    "day": ("day", "dd", "dy", "d"),
    "hour": ("hour", "hh", "hr", "h"),
    "minute": ("minute", "min", "mn", "mm"),
}
_YEAR_LAST = r"^(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)[ ,T]*(.*)$"
_CLEAR_ORDER = r"^\d{4}\D|^\d{8}[ T]|[A-Za-z]{3}.*\d"
_HOUR_AFTER_DASH = r"^(\d{4}-\d\d-\d\d)[-_](\d\d)$"
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_ISO_ADVICE = "write dates as 2020-01-31 18:00"


def read_times(table: Table, heading: str | None = None) -> np.ndarray | None:
    """Each row's time as datetime64 in seconds, or None if the table has no dates."""
    date, time = (None, heading) if heading else (table.find(DATE), table.find(TIME))
    if not heading and not date and (parts := _parts(table)):
        times, heading = _from_parts(table, parts), parts["day"]
    elif heading := date or time:
        cells = table.text(heading)
        clock = time or next((name for name in table.headings if folded(name) in _PARTS["hour"][:-1]), None)
        if date and clock:
            cells = [_joined(day, hour) for day, hour in zip(cells, table.text(clock), strict=True)]
        times = _from_text(table, heading, cells)
    else:
        return None
    table.refuse(times.isna(), heading, f"is not a date; {_ISO_ADVICE}")
    return times.dt.round("s").dt.tz_localize(None).to_numpy("datetime64[s]")


def _joined(day: str, clock: str) -> str:
    if re.search(r"\d[-/.]\d+[-/.]\d", clock):
        return clock
    clock = f"{clock}:00" if clock.isdigit() and len(clock) <= 2 else clock
    return f"{day.removesuffix(' 00:00:00')} {clock}"


def _parts(table: Table) -> dict[str, str]:
    """The times from columns of year, month and so on. Of two called MM, the month comes first."""
    parts: dict[str, str] = {}
    for part, names in _PARTS.items():
        free = [heading for heading in table.headings if folded(heading) in names and heading not in parts.values()]
        # A single letter can be many things, so it counts only in the column after that of the part before.
        following = table.headings[table.headings.index([*parts.values()][-1]) + 1 :][:1] if parts else []
        if free := [name for name in free if len(folded(name)) > 1] or [name for name in free if name in following]:
            parts[part] = free[0]
    return parts if parts.keys() >= {"year", "month", "day"} else {}


def _from_parts(table: Table, parts: dict[str, str]) -> "pd.Series":
    import pandas as pd

    values = {part: table.numbers(heading) for part, heading in parts.items()}
    values["year"] = _full_year(values["year"])
    return pd.to_datetime(pd.DataFrame(values), errors="coerce", utc=True)


def _full_year(year: np.ndarray) -> np.ndarray:
    return np.where(year >= 100, year, year + np.where(year < 50, 2000, 1900))


def _from_text(table: Table, heading: str, cells: list[str]) -> "pd.Series":
    import pandas as pd

    table.refuse(map(is_blank, cells), heading, "is not a date")
    text = pd.Series(cells).str.replace("[\xa0\u202f]", " ", regex=True)
    if re.fullmatch(r"[-+]?[\d.,eE+]+", cells[0]) and not re.match(_YEAR_LAST + r"|\d{4}\.\d\d?\.", cells[0]):
        return _from_numbers(table, heading, text)
    if re.match(_YEAR_LAST, cells[0]):
        return _from_year_last(table, heading, text)
    if re.fullmatch(_HOUR_AFTER_DASH, cells[0]):  # pandas would take it for a time zone
        text = text.str.replace(_HOUR_AFTER_DASH, r"\1 \2:00", regex=True)
    return _parsed(text)


def _parsed(text: "pd.Series") -> "pd.Series":
    """Dates with the year first or the month in words. Others are NaT, since pandas would guess their order."""
    import pandas as pd

    return pd.to_datetime(
        text.where(text.str.contains(_CLEAR_ORDER, na=False)), format="mixed", errors="coerce", utc=True
    )


def _from_numbers(table: Table, heading: str, text: "pd.Series") -> "pd.Series":
    import pandas as pd

    numbers = table.numbers(heading)
    if form := _COMPACT.get(len(text[0])):
        times = pd.to_datetime(text, format=form, errors="coerce", utc=True)
        if times.notna().all():
            return times
    for lowest, highest, unit, origin in (
        (1e4, 8e4, "D", "1899-12-30"),
        (1e8, 5e9, "s", "unix"),
        (1e11, 5e12, "ms", "unix"),
    ):
        is_counter = unit == "D" and not (numbers % 1).any()  # Excel's days have fractions; a count of hours has none
        if lowest < numbers.min() and numbers.max() < highest and not is_counter:
            return pd.Series(pd.to_datetime(numbers, unit=unit, origin=origin, utc=True)).dt.round("min")  # type: ignore[call-overload]
    raise table.error(0, heading, f"is not a date; {_ISO_ADVICE}, or give the hours between rows with --step")


def _from_year_last(table: Table, heading: str, text: "pd.Series") -> "pd.Series":
    """Read dates as day first or month first: whichever gives real dates, or else a record without jumps."""
    first, second, year, clock = (column for _, column in text.str.extract(_YEAR_LAST).items())
    table.refuse(year.isna(), heading, f"is not spelt like the dates above it; {_ISO_ADVICE}")
    year = year.map({short: str(_full_year(np.array(int(short)))) for short in year.unique()})
    readings = []
    for day, month in ((first, second), (second, first)):
        year_first = (year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + " " + clock).str.strip()
        readings.append(_parsed(year_first.where(month.astype(int) <= 12)))
    readings.sort(key=lambda times: (times.isna().sum(), times.max() - times.min()))
    best, other = readings
    if other.isna().any() or best.equals(other) or 5 * (best.max() - best.min()) < other.max() - other.min():
        return best
    raise WindtailError(f"{table.path}: {heading} '{text[0]}' could have the day or the month first; {_ISO_ADVICE}")
