"""What a column's heading says: the quantity, its unit, and for wind its height."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from windtail.core.units import LENGTHS, SPEEDS

_BRACKETS = re.compile(r"\s*[(\[\uff08]([^()\[\]\uff08]*)[)\]\uff09]\s*$")  # also the wide ones of East Asian keyboards
_NUMBER = r"(?<![\d.])(\d+(?:[.,]\d+)?)"
_AVERAGING = re.compile(
    rf"{_NUMBER}[-\s_]*(min(ute)?s?|h(ou)?rs?|h|sec(ond)?s?|s)(?![a-z])|(?<![a-z])(hourly|mean|average|avg)(?![a-z])",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(
    rf"(?:(?<![a-z])at|@)?[\s_]*{_NUMBER}[\s_]*(m|met(?:er|re)s?|ft|feet)(?![a-z/]|[\s_]?s(?![a-z]))"
    r"([\s_]*(height|agl|asl|amsl|msl)(?![a-z]))?",
    re.IGNORECASE,
)
_NO_UNIT = re.compile(r"[-\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}_./?\s]*|n/?a|nan|none", re.IGNORECASE)
_SECONDS = {"s": 1, "m": 60, "h": 3600}
_LOWEST_BARE, _HIGHEST_HEIGHT = 10, 2000  # a smaller number without a unit is more often that of a sensor


def folded(name: str) -> str:
    """A name without letter case and punctuation, so that `Wind speed` and `wind_speed` are the same."""
    return re.sub(r"[\W_]", "", name.casefold())


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as `Hs (m)` into its name and its unit."""
    unit = _BRACKETS.search(heading)
    return (heading[: unit.start()], unit[1].strip()) if unit and unit.start() else (heading, "")


@dataclass(frozen=True)
class Quantity:
    name: str
    aliases: str = ""
    """The quantity's other names, separated by spaces."""
    units: dict[str, float] = field(default_factory=dict)
    """The size of each known unit, by its folded name. The first is windtail's."""

    def is_called(self, name: str) -> bool:
        """A name may be followed by another of its names in brackets, as in `Peak wave period (T_{p})`."""
        if folded(name) in self._known or folded(self.without_unit(name)[0]) in self._known:
            return True
        return {folded(part) for part in name_and_unit(name)} <= self._known

    def place_of(self, name: str) -> int:
        """Which of its names this is, from 0."""
        names = [folded(alias) for alias in (self.name, *self.aliases.split())]
        return names.index(folded(name) if folded(name) in names else folded(self.without_unit(name)[0]))

    @cached_property
    def _known(self) -> set[str]:
        return {folded(alias) for alias in (self.name, *self.aliases.split())}

    def without_unit(self, name: str) -> tuple[str, str]:
        """Split a name such as `hs_ft` into the bare name and its unit."""
        for gap in re.finditer(r"[_ ,]+", name):
            if folded(name[gap.end() :]) in self.units:
                return name[: gap.start()], name[gap.end() :]
        return name, ""


def plain_unit(unit: str) -> str:
    """A unit with the degree sign and its lookalikes spelt out; empty for a mark that stands for none, such as `-`."""
    return "" if _NO_UNIT.fullmatch(unit) else re.sub("[°º˚]", "deg", unit)


def unit_spellings(units: Mapping[str, float]) -> dict[str, float]:
    """The size of each spelling of these units, by its folded name."""
    return {
        folded(spelling): size for unit, size in units.items() for spelling in (unit, *_SPELLINGS.get(unit, "").split())
    }


_SPELLINGS = {
    "m/s": "ms-1 mps m/sec meters/second metres/second meterspersecond",
    "kt": "kn kts knot knots",
    "km/h": "kph kmph km/hr",
    "m": "meter meters metre metres",
    "ft": "feet",
    "s": "sec secs second seconds",
    "deg": "degs degree degrees",
    "rad": "radian radians",
}
_SPEEDS, _LENGTHS, _TIMES = unit_spellings(SPEEDS), unit_spellings(LENGTHS), unit_spellings({"s": 1.0})

WIND = Quantity("wind_speed", "wind ws wspd wsp windspd u uw v vhub uhub hub_wind mean_wind_speed ff si", _SPEEDS)
SPEED = Quantity("wind_speed", f"{WIND.aliases} w spd speed wind_spd", WIND.units)
EASTWARD = Quantity("u", "uwnd ugrd u_wind wind_u x_wind eastward_wind u_component_of_wind", WIND.units)
NORTHWARD = Quantity("v", "vwnd vgrd v_wind wind_v y_wind northward_wind v_component_of_wind", WIND.units)
"""Its names are in the order of those that they pair with."""
HS = Quantity(
    "hs",
    "hm0 hmo hsig swh wvht vhm0 wavehs wave_height sig_wave_height sign_wave_height significant_wave_height "
    "sea_surface_wave_significant_height",
    _LENGTHS,
)
TP = Quantity(
    "tp",
    "dpd pp1d vtpk tpeak wavetp peak_period peak_wave_period wave_peak_period spectral_peak_period "
    "peak_spectral_period dominant_wave_period sea_surface_wave_period_at_variance_spectral_density_maximum",
    _TIMES,
)
PEAK_FREQUENCY = Quantity(
    "fp", "fpeak peak_frequency peak_wave_frequency", {"hz": 1.0, "1s": 1.0, "s1": 1.0, "rads": 0.5 / math.pi}
)
MEAN_PERIOD = Quantity(
    "tz",
    "t02 tm02 tm2 mp2 vtm02 apd zero_crossing_period zero_upcrossing_period mean_zero_crossing_period "
    "zero_crossing_wave_period "
    "tm t01 tm01 tm1 mp1 tmp te tm10 vtm10 mwp mean_period mean_wave_period average_wave_period energy_period",
    _TIMES,
)
"""Periods that are not Tp, and must never pass for it."""


def name_and_height(heading: str) -> tuple[str, float | None]:
    """`wind_speed_100m`, `WS100 (m/s)` and `1-hour mean wind speed at 100 m` are wind speeds at 100 m.

    A number without a unit is a height only beside a usual name of the wind, and if it is the only number. A mean over
    less than ten minutes is a gust, and its name says so.
    """
    plain = re.sub(r"s(\*\*|\^)?-1", "s", heading)
    text = _AVERAGING.sub(" ", plain)
    heights = [_number(found[1]) * LENGTHS["ft" if found[2][0] in "fF" else "m"] for found in _WITH_UNIT.finditer(text)]
    text = _WITH_UNIT.sub(" ", text)
    numbers = [_number(number) for number in re.findall(_NUMBER, text)]
    name = _bare(re.sub(rf"(?:(?<![a-z])at|@)?[\s_]*{_NUMBER}", " ", text, flags=re.IGNORECASE))
    is_wind = any(quantity.is_called(name) for quantity in (SPEED, EASTWARD, NORTHWARD))
    if is_wind and len(numbers) == 1 and numbers[0] >= _LOWEST_BARE:
        heights += numbers
    is_clear = len(set(heights)) == 1 and len(numbers) <= 1 and 0 < heights[0] <= _HIGHEST_HEIGHT
    return name + " gust" * any(map(_is_brief, _AVERAGING.finditer(plain))), heights[0] if is_clear else None


def states_averaging(heading: str) -> bool:
    return bool(_AVERAGING.search(re.sub(r"s(\*\*|\^)?-1", "s", heading)))


def _is_brief(averaging: re.Match[str]) -> bool:
    return bool(averaging[1]) and _number(averaging[1]) * _SECONDS[averaging[2][0].lower()] < 600


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _bare(text: str) -> str:
    return re.split(r"[(\[\uff08]", text)[0].strip(" ,_-")
