"""The `methods.dlc` block: the cases to run, the study's changes to the standard ones, and their design basis."""

import math
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, WrapValidator, computed_field, model_validator

from windtail.config.base import (
    DAY,
    Count,
    Duration,
    NonNegative,
    Number,
    Positive,
    Section,
    WaveHeight,
    WavePeriod,
    WindSpeed,
    lowest_first,
)
from windtail.config.load_cases import CaseWithoutSea, LoadCase, LoadCases
from windtail.config.simulation import CaseTurbulence, Current, Shear, WaterLevel, WaveDirection, YawError
from windtail.core.conditions import FEATHERED, Event, State
from windtail.io.yaml_files import read_yaml

ALL = "all"
ONSET = 10.0
"""The seconds of the record before a gust starts. Events are timed from that moment too."""
_LONGEST_GUST = 12.0
_T = TypeVar("_T")


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def case_name(value: Any) -> Any:
    """A case's name as text: 1.3, "1.3" and "DLC 1.3" are the same."""
    text = str(value).strip() if isinstance(value, str | int | float) and not isinstance(value, bool) else value
    number = text[3:].strip() if isinstance(text, str) and text[:3].lower() == "dlc" else ""
    return number if number[:1].isdigit() else text


def _or_else(wanted: str) -> WrapValidator:
    """One message for a value that may be a word or numbers."""

    def validate(value: Any, handler: Any) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError(f"should be {wanted}, not {value!r}") from None

    return WrapValidator(validate)


Several = Annotated[list[_T], Field(min_length=1), BeforeValidator(listed)]
CaseName = Annotated[str, Field(min_length=1, max_length=40), BeforeValidator(case_name)]
WindWord = Literal["operating", "idling", "cut-in", "rated-2", "rated", "rated+2", "cut-out", "1-year", "50-year"]
_Speed = Annotated[WindSpeed, Field(gt=0)]
_PitchRate = Annotated[Positive, Field(le=45)]
_Wind = Annotated[
    _Speed | WindWord,
    _or_else("up to 150 m/s, or operating, idling, cut-in, rated-2, rated, rated+2, cut-out, 1-year or 50-year"),
]
_Levels = Annotated[
    Literal["mean", "normal", "extreme"] | Several[WaterLevel], _or_else("mean, normal, extreme, or metres")
]
_Current = Annotated[
    Literal["none", "normal", "1-year", "50-year"] | Current, _or_else("none, normal, 1-year, 50-year, or m/s")
]


class DesignLoadCase(Section):
    """A key that is left out keeps the standard case's value. The defaults are those of a case of your own."""

    like: CaseName | None = None
    """For a case of your own: the standard case that it starts from, with the study's changes to that one."""
    situation: str = ""
    """What the case stands for, in a few words for the report."""
    state: State = "operating"
    """The turbine's state at the start of the run."""
    wind_model: Literal["NTM", "ETM", "EWM", "EOG", "ECD", "EWS"] = "NTM"
    """Normal, extreme or storm turbulence; or a gust, a gust with a turn or a shear, without turbulence."""
    wind_speed: Several[_Wind] = ["operating"]
    """Hub wind speeds in m/s, and the words `operating`, `idling`, `cut-in`, `rated-2`, `rated`, `rated+2`, `cut-out`,
    `1-year` and `50-year`."""
    wind_step: Annotated[Number, Field(ge=0.1, le=150)] = 2
    """The step of `operating` and `idling`, m/s."""
    turbulence: CaseTurbulence | None = None
    """In place of the wind model's: an intensity as a fraction. An IEC class replaces the study's."""
    shear: Shear | None = None
    """In place of the wind model's power-law exponent."""
    sea_state: Literal["NSS", "SSS", "ESS-1", "ESS-50", "joint", "none"] = "NSS"
    """The normal or severe sea state, the extreme one of 1 or 50 years, or for fatigue all of the site's seas."""
    seas: Annotated[Count, Field(le=200)] = 3
    """The peak periods over a sea state's range. With `joint`, each wind speed has so many seas for each seed."""
    hs: WaveHeight | None = None
    """In place of the sea state's Hs, m."""
    tp: Several[WavePeriod] | None = None
    """In place of the sea state's peak periods, s."""
    yaw_error: Several[YawError] = [0]
    """Degrees."""
    wave_direction: Several[WaveDirection] = [0]
    """The waves' misalignment with the wind, degrees."""
    water_level: _Levels = "mean"
    """The mean level alone, or with both ends of one of `water_levels`; or levels in metres."""
    current: _Current = "normal"
    """One of `currents`, or a speed in m/s."""
    azimuth: Several[Annotated[Number, Field(ge=0, lt=360)]] | None = None
    """The first blade's at the start, degrees. Left out, they suit the rotor and the responses."""
    event: Event = "none"
    """The generator is lost at once, except in a normal stop. The blades then feather."""
    event_time: Several[Annotated[Number, Field(ge=-ONSET, le=DAY)]] = [0]
    """Seconds from the start of the gust. That is 10 s into the record, whether or not there is a gust."""
    pitch_delay: Annotated[NonNegative, Field(le=DAY)] = 0
    """Seconds from the event until the blades start to feather."""
    pitch_rate: _PitchRate | None = None
    """Degrees a second, at which they feather. Left out, it is one of `pitch_rates`."""
    seeds: Annotated[Count, Field(le=10_000)] = 6
    """Runs of each condition. The cases may have 500,000 conditions together, and each run for fatigue is one."""
    duration: Duration | None = None
    """Seconds of each run that count. Left out, it is `simulation.duration`."""
    statistic: Literal["mean", "upper half", "largest", "long-term", "fatigue"] = "mean"
    """Of a condition's extremes; or the study's long-term 50-year value, with no runs; or the lifetime's damage."""
    safety_factor: Positive = 1.35
    """The partial safety factor for loads."""
    share: Annotated[Positive, Field(le=1)] = 1
    """For fatigue: the share of the state's time that the case stands for."""
    responses: Several[str] | None = None
    """The responses that the case applies to. Left out, all."""
    source: str = ""
    """Where the definition comes from, for the report."""

    @property
    def has_gust(self) -> bool:
        return self.wind_model in ("EOG", "ECD", "EWS")

    @property
    def is_fatigue(self) -> bool:
        return self.statistic == "fatigue"

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if key in self.model_fields_set}

    def contradiction(self, usual_duration: float) -> str:
        """Why these keys cannot go together; empty if they can."""
        duration, has_event = self.duration or usual_duration, self.event != "none"
        if self.is_fatigue and (self.has_gust or has_event):
            return "fatigue is weighted by time, so it cannot have a gust or an event"
        if self.sea_state == "joint" and not self.is_fatigue:
            return "sea_state joint is for the statistic fatigue"
        if self.sea_state == "joint" and (self.hs is not None or self.tp):
            return "sea_state joint takes all its seas from the site: set sea_state to NSS to give hs or tp"
        if self.hs and not self.tp:
            return "needs tp, since it gives hs"
        if has_event and self.state == "parked":
            return f"a parked turbine has no {self.event}"
        if self.has_gust and duration < ONSET + _LONGEST_GUST:
            return f"its gust would outlast a duration of {duration:g} s; it needs {ONSET + _LONGEST_GUST:g} s"
        feathered = ONSET + max(self.event_time) + self.pitch_delay + FEATHERED / (self.pitch_rate or math.inf)
        if has_event and self.pitch_rate and duration < feathered:
            return (
                f"at a pitch_rate of {self.pitch_rate:g} deg/s the blades would not be feathered within a duration of "
                f"{duration:g} s; it needs {feathered:.0f} s"
            )
        return ""


@cache
def standard_cases() -> dict[str, DesignLoadCase]:
    rows = read_yaml(Path(__file__).with_name("dlc_cases.yaml"))
    return {name: DesignLoadCase.model_validate(row) for name, row in rows.items()}


def _seas_only(rows: list[LoadCase]) -> list[LoadCase]:
    if isinstance(rows[0], CaseWithoutSea):
        raise ValueError("needs the columns hs and tp")
    for key in ("state", "wind_seed", "wave_seed", *rows[0].settings):
        if any(getattr(row, key) is not None for row in rows):
            raise ValueError(f"should have only wind_speed, hs and tp, and no {key}")
    winds = [row.wind_speed for row in rows]
    if len(counts := {winds.count(wind): wind for wind in reversed(winds)}) > 1:
        found = " and ".join(f"{count} at {wind:g} m/s" for count, wind in sorted(counts.items())[:2])
        raise ValueError(f"should have the same number of rows at each wind speed, but has {found}")
    return rows


def _bare_key_changes_nothing(value: Any) -> Any:
    return {} if value is None else value


def _one_entry_a_case(changes: Any) -> Any:
    """A variant may spell a name otherwise than the study does, and its keys are then a second entry."""
    if not (isinstance(changes, dict) and all(isinstance(keys, dict | None) for keys in changes.values())):
        return changes
    merged: dict[Any, dict[str, Any]] = {}
    for name, keys in changes.items():
        merged.setdefault(case_name(name), {}).update(keys or {})
    return merged


SeaTable = Annotated[LoadCases, AfterValidator(_seas_only)]
_Range = Annotated[tuple[WaterLevel, WaterLevel], AfterValidator(lowest_first)]


class ExtremeSea(Section):
    hs: Annotated[WaveHeight, Field(gt=0)]
    """Metres."""
    tp: Several[WavePeriod]
    """The peak periods to run, s."""


class SeaStates(Section):
    normal: SeaTable | None = None
    """A list or a table file of `wind_speed`, `hs` and `tp`, with a row for each period to run at each wind."""
    severe: SeaTable | None = None
    """Likewise."""
    one_year: ExtremeSea | None = None
    """The extreme sea state of one year."""
    fifty_year: ExtremeSea | None = None
    """That of 50 years."""
    hours: Literal[1, 3] = 1
    """The length of these sea states. With 3, Hs is raised by 9 % to that of one hour, except in `normal`."""


class WaterLevels(Section):
    normal: _Range | None = None
    """The lowest and the highest tide, in metres above the model's still water. 1.6, 6.3 and 6.4 require it."""
    extreme: _Range | None = None
    """The same with the 50-year storm surges. 6.1 and 6.2 require it."""


class Currents(Section):
    normal: Current | None = None
    """At the surface, m/s. Left out, it is `simulation.current`, or the model's own. A case at sea needs one."""
    one_year: Current | None = None
    """6.3 requires it."""
    fifty_year: Current | None = None
    """6.1 and 6.2 require it."""


class PitchRates(Section):
    emergency: _PitchRate | None = None
    """Degrees a second, at which the blades feather after a grid loss and in an emergency stop. Those require it."""
    normal: _PitchRate | None = None
    """Likewise for a normal stop. Left out, it is that of ROSCO's shutdown, if the model has that switched on."""


class DlcSettings(Section):
    cases: Several[CaseName] | None = None
    """Their names, or `all`. Left out: the ultimate cases and your own, and with a `wohler_exponent` 1.2 and 6.4."""
    changes: Annotated[dict[CaseName, DesignLoadCase], BeforeValidator(_one_entry_a_case)] = {}
    """By name: the keys to change in a standard case, or those of a case of your own."""
    every_case: Annotated[DesignLoadCase, BeforeValidator(_bare_key_changes_nothing)] = DesignLoadCase()
    """Keys to change in all cases, before `changes`. Fatigue and long-term cases keep their statistic and factor."""
    extreme_wind: Literal["class", "site"] | _Speed | None = None
    """Where the 1- and 50-year winds come from. A number is the 50-year ten-minute mean at the hub, m/s. Left out:
    `turbine.wind_class` if there is one, and else the site."""
    sea_states: SeaStates = SeaStates()
    """Your own sea states. Those that are left out come from the site."""
    water_levels: WaterLevels = WaterLevels()
    """The ranges of the water level."""
    currents: Currents = Currents()
    """The currents."""
    pitch_rates: PitchRates = PitchRates()
    """How fast the turbine feathers its blades."""

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        standard = standard_cases()
        known = ", ".join(standard)
        if self.every_case.like:
            raise ValueError("every_case cannot have `like`")
        for name, changes in self.changes.items():
            if name == ALL:
                raise ValueError("changes.all: put changes to all cases under every_case")
            if changes.like and (name in standard or changes.like not in standard):
                raise ValueError(f"changes.{name}.like: a case of your own can be like one of {known}")
            if name not in standard and not changes.like and {"wind_model", "safety_factor"} - changes.model_fields_set:
                raise ValueError(
                    f"changes.{name}: is none of {known}, and a case of your own needs `like`, "
                    "or wind_model and safety_factor"
                )
            if name not in standard and self.cases and not {name, ALL} & set(self.cases):
                raise ValueError(f"changes.{name}: your own case would not be run; add it to `cases`")
        if unknown := [name for name in self.cases or () if name not in (*standard, *self.changes, ALL)]:
            raise ValueError(f"cases: there is no case '{unknown[0]}'; allowed: {known}, all, or one under `changes`")
        return self

    @computed_field  # type: ignore[prop-decorator]
    @property
    def definitions(self) -> dict[str, DesignLoadCase]:
        """Every case that the study knows, with its changes. It and `given` are dumped, for the results' digest."""
        return {name: self._unchanged(name).model_copy(update=given) for name, given in self.given.items()}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def given(self) -> dict[str, dict[str, Any]]:
        """For each case, the keys that the study sets itself."""
        found = {}
        for name in standard_cases() | self.changes:
            found[name] = self.every_case.given
            if self._unchanged(name).statistic in ("fatigue", "long-term"):
                found[name] = {k: v for k, v in found[name].items() if k not in ("statistic", "safety_factor")}
            for each in (self._origin(name), name):
                found[name] |= self.changes[each].given if each in self.changes else {}
            event = found[name].get("event", self._unchanged(name).event)
            rate = self.pitch_rates.normal if event == "normal stop" else self.pitch_rates.emergency
            if rate and event != "none":
                found[name].setdefault("pitch_rate", rate)
        return found

    def _origin(self, name: str) -> str:
        return (name in self.changes and self.changes[name].like) or name

    def _unchanged(self, name: str) -> DesignLoadCase:
        return standard_cases().get(self._origin(name)) or DesignLoadCase()

    def is_asked_for(self, name: str) -> bool:
        """Whether the study names a case. One that is only in the default set is left out if it cannot be run."""
        return name in (self.cases or ()) or name not in standard_cases()

    def chosen(self, with_fatigue: bool) -> dict[str, DesignLoadCase]:
        definitions = self.definitions
        if self.cases and ALL not in self.cases:
            return {name: definitions[name] for name in self.cases}
        wanted = (name for name, case in definitions.items() if self.cases or with_fatigue or not case.is_fatigue)
        return {name: definitions[name] for name in (*wanted, *filter(self.is_asked_for, definitions))}
